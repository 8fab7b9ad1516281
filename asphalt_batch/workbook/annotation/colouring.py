"""A workbook again, with each cell coloured by its role and the control totals in front."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.workbook.account import Role, SheetAccount
from asphalt_batch.workbook.annotation.control_totals import counted_rows, left_out_rows
from asphalt_batch.workbook.annotation.copies import HEADINGS, READING_SHEET, ROLE_COLOURS, Copy
from asphalt_batch.workbook.annotation.front_sheet import FrontSheet
from asphalt_batch.workbook.editor.sheet import EditableSheet, position
from asphalt_batch.workbook.editor.styles import CellAppearance, StyleTable

_MEANINGS = {
    Role.HEADER: "Names a column",
    Role.ACTIVITY: "Read as activity",
    Role.LABEL: "Says what a row is about, such as its region or period",
    Role.SUMMARY: "Sums up or repeats other rows, so not counted",
    Role.CAPTION: "A title or other words around a table",
    Role.NOTE: "A remark",
    Role.UNREAD: "Not read",
}
_WIDTHS = (22, 56, 14, 18, 10, 40)


def colour_by_role(
    copy: Copy,
    name: str,
    roles: Mapping[str, NDArray[np.uint8]],
    accounts: Sequence[SheetAccount],
    *,
    accepted: bool,
) -> None:
    for sheet, page in copy.pages.items():
        if sheet in roles:
            _colour(page, roles[sheet], copy.book.styles)
    front = FrontSheet(copy.book, READING_SHEET, _WIDTHS)
    front.heading(f"{HEADINGS[READING_SHEET]}{name}")
    front.line(
        "It was accepted. This copy is for looking at: make any change in the original."
        if accepted
        else "It was rejected, so nothing of it counts. The totals may change once it is corrected."
    )
    front.line("" if copy.pages else "The workbook itself could not be copied here.")
    _add_legend(front)
    _add_control_totals(front, accounts)
    # Unlike the zip comment this outlasts saving, so the copy never counts beside its original.
    copy.book.set_author(OUTPUT_MARK)


def _colour(page: EditableSheet, roles: NDArray[np.uint8], styles: StyleTable) -> None:
    rows, columns = roles.shape
    for cell in page.cells():
        row, column = position(cell.attrib["r"])
        if row < rows and column < columns and (role := int(roles[row, column])):
            cell.set("s", styles.with_fill(cell.get("s", "0"), ROLE_COLOURS[Role(role)]))


def _add_legend(front: FrontSheet) -> None:
    front.header(("Colour", "Means"))
    for role, meaning in _MEANINGS.items():
        front.row((role.name.capitalize(), meaning), {0: CellAppearance(ROLE_COLOURS[role])})


def _add_control_totals(front: FrontSheet, accounts: Sequence[SheetAccount]) -> None:
    tables = {
        "Control totals": (
            ("Sheet", "Read as", "Rows counted", "Amount counted", "Unit", "Numbers left out"),
            list[tuple](counted_rows(accounts)),
        ),
        "Left out": (
            ("Sheet", "Reason", "Numbers", "Sum as typed", "Unit", "Cells"),
            list[tuple](left_out_rows(accounts, whole=True)),
        ),
    }
    for title, (headers, rows) in tables.items():
        if rows:
            front.line()
            front.heading(title)
            front.header(headers)
        for row in rows:
            front.row(row)
