"""The file <name>.layout.xlsx, in which a compiler describes a sender's form.

It has a first sheet (`start_page`), a *page* that shows each of the sender's sheets
(`sender_page`), a sheet Words, and a hidden sheet with the drop-down lists. `boxes` has what
`writing` and `reading` must agree on. Nothing is read by its position, only by the labels beside
it, so the compiler may copy a page, rename it, or insert rows.
"""

from asphalt_batch.workbook.layout_workbook.boxes import Original
from asphalt_batch.workbook.layout_workbook.reading import (
    LayoutAnswers,
    is_layout_workbook,
    read_layout_workbook,
)
from asphalt_batch.workbook.layout_workbook.writing import write_layout_workbook

__all__ = [
    "LayoutAnswers",
    "Original",
    "is_layout_workbook",
    "read_layout_workbook",
    "write_layout_workbook",
]
