"""What a scan of a sheet finds apart from its plain values, and how that is added to them."""

from collections import defaultdict
from typing import NamedTuple

from asphalt_batch.workbook.cells import Cell, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.formulas.references import (
    FormulaText,
    WorkbookNames,
    record_formulas,
)
from asphalt_batch.workbook.formats.formulas.staleness import mark_stale
from asphalt_batch.workbook.formats.styles import (
    CellStyle,
    Place,
    TextRun,
    record_rich_text,
    record_style,
)


class CalculationMode(NamedTuple):
    """Whether Excel recalculates a workbook's formulas only when the user asks it to."""

    manual: bool = False
    # The file says that it was saved without being calculated.
    saved_uncalculated: bool = False


class SheetScan:
    """A sheet's size, styles, rich text and formulas, collected by a format's reader."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.extent = limits.SheetExtent()
        # Cells that calamine reads wrongly: errors, and formulas that were never calculated.
        self.replaced: dict[Place, Cell] = {}
        self.styled: defaultdict[CellStyle, list[Place]] = defaultdict(list)
        self.runs: dict[Place, list[TextRun]] = {}
        self.formulas: dict[Place, FormulaText] = {}

    def apply(self, workbook_names: WorkbookNames) -> None:
        """Add all that the scan collected to the sheet, whose rows must have been read."""
        sheet, rows = self.sheet, self.sheet.rows
        for (row, column), cell in self.replaced.items():
            sheet.put(row, column, cell)
        height = len(rows)
        width = len(rows[0]) if rows else 0
        for style, places in self.styled.items():
            filled = [
                (row, column)
                for row, column in places
                if row < height and column < width and rows[row][column] != ""
            ]
            record_style(sheet, filled, style)
        for place, runs in self.runs.items():
            record_rich_text(sheet, place, runs)
        record_formulas(sheet, self.formulas, workbook_names)


def finish_sheets(
    scans: list[SheetScan], workbook_names: WorkbookNames, mode: CalculationMode
) -> list[Sheet]:
    """Apply each scan to its sheet, mark out-of-date formula results, and return the sheets."""
    sheets = [scan.sheet for scan in scans]
    for scan in scans:
        if not scan.sheet.refusal:
            scan.apply(workbook_names)
    if mode.manual:
        formulas = {scan.sheet.name: scan.formulas for scan in scans}
        mark_stale(sheets, formulas, workbook_names, saved_uncalculated=mode.saved_uncalculated)
    return sheets
