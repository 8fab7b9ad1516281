from asphalt_batch.sheets.liquid_asphalt import CUTBACK as SHEET  # noqa: F401  # SHIM
