from asphalt_batch.workbook.structure.sheet_names import match_name as match_name  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.sheet_names import HELP_SHEET as HELP_SHEET  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.sheet_names import PROBLEMS_SHEET as PROBLEMS_SHEET  # noqa  # fmt: skip  # SHIM
