from asphalt_batch.workbook.structure.headings import Heading as Heading  # noqa  # fmt: skip  # SHIM
from asphalt_batch.workbook.structure.headings import read_heading as read_heading  # noqa  # fmt: skip  # SHIM
