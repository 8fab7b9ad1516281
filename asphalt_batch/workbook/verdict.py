from asphalt_batch.workbook.results import Workbook as Workbook  # SHIM
