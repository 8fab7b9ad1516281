from asphalt_batch.workbook.results import Asked as Asked  # SHIM
from asphalt_batch.workbook.results import LeftOut as LeftOut  # SHIM
from asphalt_batch.workbook.results import Role as Role  # SHIM
from asphalt_batch.workbook.results import SheetAccount as SheetAccount  # SHIM
