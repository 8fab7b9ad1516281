"""What a sheet has that we cannot explain, however it is read, and how such text is remembered."""

import re
from collections.abc import Collection, Iterator

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Sheet, quoted_text
from asphalt_batch.workbook.layouts.texts import without_periods

# The feature of a mark for an unknown column starts with this.
COLUMN_FEATURE = "Column "
# Such as 4,200 or 17.5 or 10:33. A plain 17 may be part of a name, as in District 17.
_FIGURE = re.compile(r"\d+(?:[.,:]\d+)+")
# Such as 1,000, which may be a scale.
_POWER_OF_TEN = re.compile(r"1[0.,]*")


def hidden_content(sheet: Sheet, table_rows: Collection[int]) -> Iterator[Message]:
    """A mark for each comment on the sheet, and one if it or any of `table_rows` are hidden."""
    for cell, text in sheet.comments.items():
        problem = message("unconfirmed.comment", text=quoted_text(text))
        feature = f"Comment: {without_periods(text)}"
        yield problem.at(sheet.name, address(*cell)).confirmable(feature)
    name = without_periods(sheet.name)
    if sheet.hidden and len(table_rows):
        problem = message("unconfirmed.hidden-sheet")
        yield problem.at(sheet.name).confirmable(f"Hidden sheet '{name}'")
    if sheet.hidden_rows and (hidden := sheet.hidden_rows.intersection(table_rows)):
        problem = message("unconfirmed.hidden-rows", rows=count_of(len(hidden), "hidden row"))
        at = address(min(hidden), 0)
        yield problem.at(sheet.name, at).confirmable(f"Hidden rows on '{name}'")


def without_figures(text: str) -> str:
    """'Cost {number}' for 'Cost 4,200.50', so that the text is the same with new figures."""
    return _FIGURE.sub(lambda figure: mask_figure(figure[0]), text)


def mask_figure(figure: str) -> str:
    """What stands for a figure in a remembered text."""
    return figure if _POWER_OF_TEN.fullmatch(figure) else "{number}"
