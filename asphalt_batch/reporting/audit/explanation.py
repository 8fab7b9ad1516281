from asphalt_batch.reporting.explanation import explain_row as explain_row  # noqa # SHIM
from asphalt_batch.reporting.explanation import explain_total as explain_total  # noqa # SHIM
