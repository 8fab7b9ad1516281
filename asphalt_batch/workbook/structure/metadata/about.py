from asphalt_batch.workbook.structure.statements import ABOUT as ABOUT  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.statements import ABOUT_SPEC as ABOUT_SPEC  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.captions import read_about as read_about  # noqa  # fmt: skip  # SHIM
