"""What a pass over a sheet finds beside its bare values, and putting the two together."""

from collections import defaultdict
from typing import NamedTuple

from asphalt_batch.workbook.cells import Cell, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.formulas.references import Scope, note_formulas
from asphalt_batch.workbook.formats.formulas.staleness import mark_stale
from asphalt_batch.workbook.formats.styles import Place, Run, Style, note_runs, note_style


class CalculationMode(NamedTuple):
    manual: bool = False
    # The file says that it was saved without being calculated.
    doubted: bool = False


class Survey:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.extent = limits.Extent()
        self.replaced: dict[Place, Cell] = {}
        self.styled: defaultdict[Style, list[Place]] = defaultdict(list)
        self.runs: dict[Place, list[Run]] = {}
        self.formulas: dict[Place, Written] = {}

    def apply(self, scope: Scope) -> None:
        sheet, rows = self.sheet, self.sheet.rows
        for (row, column), cell in self.replaced.items():
            sheet.put(row, column, cell)
        height, width = len(rows), len(rows[0]) if rows else 0
        for style, places in self.styled.items():
            filled = [
                p for p in places if p[0] < height and p[1] < width and rows[p[0]][p[1]] != ""
            ]
            note_style(sheet, filled, style)
        for place, runs in self.runs.items():
            note_runs(sheet, place, runs)
        note_formulas(sheet, self.formulas, scope)


def finish(surveys: list[Survey], scope: Scope, mode: CalculationMode) -> list[Sheet]:
    sheets = [survey.sheet for survey in surveys]
    for survey in surveys:
        if not survey.sheet.refusal:
            survey.apply(scope)
    if mode.manual:
        formulas = {survey.sheet.name: survey.formulas for survey in surveys}
        mark_stale(sheets, formulas, scope, doubted=mode.doubted)
    return sheets
