from asphalt_batch.reporting.explanation import explain_row as explain_row  # SHIM
from asphalt_batch.reporting.explanation import explain_total as explain_total  # SHIM
