"""Under manual calculation, the saved numbers that their formulas no longer give."""

import math
from typing import Any

from asphalt_batch.workbook.cells import Marked, Reference, Sheet, Stale
from asphalt_batch.workbook.formats.formulas.arithmetic import Calculation, UnknownError
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.formulas.references import Scope
from asphalt_batch.workbook.formats.styles import Place

# Running totals read n² cells. Past this many, ranges count as what we cannot work out.
_RANGE_CELLS = 3_000_000
# Keeps a chain of formulas that runs against the order of the cells within Python's stack.
_DEEPEST = 30


def mark_stale(
    sheets: list[Sheet], formulas: dict[str, dict[Place, Written]], scope: Scope, *, doubted: bool
) -> None:
    """`doubted`: the file says that it was saved without being calculated."""
    book = _Recalculation(sheets, formulas, scope, doubted)
    stale = []
    for sheet in sheets:
        for row, column in () if sheet.refusal else formulas[sheet.name]:
            if (saved := _stored(cell := _cell(sheet, row, column))) is None:
                continue
            shown, scale = (cell.value, cell.scale) if isinstance(cell, Marked) else (saved, 1)
            if (result := book.result(sheet, (row, column))) is None:
                stale += [(sheet, row, column, Stale(shown))] * doubted
            elif not math.isclose(result, saved, rel_tol=1e-9, abs_tol=1e-9):
                stale.append((sheet, row, column, Stale(shown, result * scale)))
    for sheet, row, column, cell in stale:
        sheet.rows[row] = sheet.rows[row].copy()  # an .ods shares one list among repeated rows
        sheet.put(row, column, cell)


def _cell(sheet: Sheet, row: int, column: int) -> Any:
    return sheet.rows[row][column] if row < len(sheet.rows) and column < len(sheet.rows[0]) else ""


def _stored(cell: Any) -> float | None:
    if isinstance(cell, Marked):
        return cell.value / cell.scale
    return float(cell) if type(cell) in (float, int) else None


class _Recalculation:
    def __init__(
        self,
        sheets: list[Sheet],
        formulas: dict[str, dict[Place, Written]],
        scope: Scope,
        doubted: bool,
    ) -> None:
        self._sheets = {sheet.name: sheet for sheet in sheets if not sheet.refusal}
        self._formulas, self._scope, self._doubted = formulas, scope, doubted
        self._results: dict[tuple[str, Place], float | None] = {}
        self._open: set[tuple[str, Place]] = set()
        self._range_cells = 0

    def result(self, sheet: Sheet, place: Place) -> float | None:
        key = (sheet.name, place)
        if key in self._results or key in self._open or len(self._open) > _DEEPEST:
            return self._results.get(key)
        self._open.add(key)
        try:
            self._results[key] = Calculation(
                self._scope.terms(self._formulas[sheet.name][place], sheet.name, place),
                lambda area: self._number(self._sheet(area, sheet), area),
                lambda area: self._numbers(self._sheet(area, sheet), area),
            ).result()
        except (UnknownError, RecursionError):
            self._results[key] = None
        self._open.remove(key)
        return self._results[key]

    def _sheet(self, area: Reference, home: Sheet) -> Sheet:
        if sheet := self._sheets.get(area.sheet or home.name):
            return sheet
        raise UnknownError

    def _value(self, sheet: Sheet, place: Place) -> float | str:
        cell = _cell(sheet, *place)
        if place in self._formulas[sheet.name] and not isinstance(cell, str):
            if (result := self.result(sheet, place)) is not None:
                return result
            if self._doubted or (sheet.name, place) in self._open:
                raise UnknownError
        if (value := cell if isinstance(cell, str) else _stored(cell)) is None:
            raise UnknownError
        return value

    def _number(self, sheet: Sheet, area: Reference) -> float:
        value = self._value(sheet, (area.top, area.left))
        if isinstance(value, str) and value:
            raise UnknownError  # how Excel reads text as a number depends on its locale
        return value or 0.0

    def _numbers(self, sheet: Sheet, area: Reference) -> list[float]:
        rows = range(area.top, min(area.bottom + 1, len(sheet.rows)))
        columns = range(area.left, min(area.right + 1, len(sheet.rows[0]) if rows else 0))
        if self._range_cells + len(rows) * len(columns) > _RANGE_CELLS:
            raise UnknownError
        self._range_cells += len(rows) * len(columns)
        values = (self._value(sheet, (row, column)) for row in rows for column in columns)
        return [value for value in values if not isinstance(value, str)]
