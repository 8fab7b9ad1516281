from asphalt_batch.sheets.liquid_asphalt import EMULSION as SHEET  # noqa: F401  # SHIM
