from asphalt_batch.workbook.records import cell_of as cell_of  # SHIM
from asphalt_batch.workbook.records import origins as origins  # SHIM
