from asphalt_batch.workbook.structure.header_rows import best_fit as best_fit  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.header_rows import find_blocks as find_blocks  # noqa  # fmt: skip  # SHIM
