from asphalt_batch.factors.local_table import SHEET  # noqa: F401  # SHIM
