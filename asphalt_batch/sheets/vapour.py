from asphalt_batch.sheets.shared import ASPHALT_DENSITY as DENSITY  # noqa: F401  # SHIM
from asphalt_batch.sheets.storage import ASPHALT_CLASS, TEMPERATURE, THROUGHPUT  # noqa: F401  # SHIM
