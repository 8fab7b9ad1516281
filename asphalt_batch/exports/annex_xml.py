from asphalt_batch.workbook.editor import CellValues as Changes  # noqa  # SHIM
from asphalt_batch.workbook.editor import with_cell_values as patched  # noqa  # SHIM
