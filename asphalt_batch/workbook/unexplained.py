"""What a sheet has that we cannot explain, however it is read: comments and hidden rows."""

from collections.abc import Collection, Iterator

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Sheet, quoted_text


def hidden_content(sheet: Sheet, table_rows: Collection[int]) -> Iterator[Message]:
    """A mark for each comment on the sheet, and one if any of `table_rows` are hidden."""
    for cell, text in sheet.comments.items():
        problem = message("unconfirmed.comment", text=quoted_text(text))
        yield problem.at(sheet.name, address(*cell)).confirmable(f"Comment: {text}")
    if hidden := sorted(row for row in sheet.hidden_rows if row in table_rows):
        problem = message("unconfirmed.hidden-rows", rows=count_of(len(hidden), "hidden row"))
        yield problem.at(sheet.name, address(hidden[0], 0)).confirmable("Hidden rows")
