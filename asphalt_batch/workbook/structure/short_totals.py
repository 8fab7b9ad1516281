"""Asking when the sender's own SUM or SUBTOTAL leaves out rows that we count.

This runs when it is known which rows count, and what their regions and periods are. Rows are those
of the sheet, from 0.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import CellColumn, Formula, display_text
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Asked, Role
from asphalt_batch.workbook.structure.amounts import loose_numbers
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.phrases import take_periods
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import tokens

_ADDING_FUNCTIONS = {"SUM", "SUBTOTAL"}
_MOST_ROWS_NAMED = 6


class _SumCell(NamedTuple):
    """A formula that adds. It is usually in the column that it adds up, but may be beside it."""

    column: int
    formula: Formula


class _Total(NamedTuple):
    """A formula that adds up counted amounts of one column."""

    row: int
    # The rows that it reaches, directly or through other totals, in order.
    parts: Ints
    # 1 for a total of amounts, 2 for a total of such totals, and so on.
    level: int


class _Shortfall(NamedTuple):
    """A total that leaves out `rows`. The sender has `stated`, and we have `counted`."""

    row: int
    column: int
    unit: str
    rows: Ints
    are_hidden: bool
    stated: float
    counted: float


def check_short_totals(records: Records, view: SheetView) -> None:
    """Ask about each total that leaves out some of `records`. They stay readable."""
    if not view.spec.primary or match_key(view.layout_answer) == "yes":
        return
    if not (sums := _sums_by_column(view)):
        return
    table = _CountedRows(records, view)
    # With months across the columns, one question covers a whole row of totals.
    questions: dict[tuple[int, int], list[_Shortfall]] = defaultdict(list)
    for column in sorted(sums):
        for shortfall in _ColumnTotals(table, column, sums[column]).shortfalls():
            questions[shortfall.row, 0 if table.is_across else column].append(shortfall)
    for shortfalls in questions.values():
        _ask(shortfalls, view)


def _sums_by_column(view: SheetView) -> dict[int, dict[int, _SumCell]]:
    """By column of amounts and by row: the formulas that add it up, in rows that do not count."""
    roles = view.cell_roles
    sums: dict[int, dict[int, _SumCell]] = defaultdict(dict)
    for (row, column), formula in view.sheet.formulas.items():
        if not (formula.references and _only_adds(formula)):
            continue
        # Only columns of amounts are given a unit.
        added = column if column in roles.units else formula.references[0].left
        if added not in roles.units or roles.role_at(row, added) == Role.ACTIVITY:
            continue
        if added == column:
            sums[added][row] = _SumCell(column, formula)
        elif all(area.left == area.right == added for area in formula.references):
            sums[added].setdefault(row, _SumCell(column, formula))
    return sums


def _only_adds(formula: Formula) -> bool:
    adds = bool(formula.functions & _ADDING_FUNCTIONS or formula.operators)
    return (
        adds and formula.functions <= {*_ADDING_FUNCTIONS, "ROUND"} and formula.operators <= {"+"}
    )


def _ask(shortfalls: list[_Shortfall], view: SheetView) -> None:
    """One question for the totals of one row, with both figures."""
    first, roles = shortfalls[0], view.cell_roles
    rows = sorted({row for shortfall in shortfalls for row in shortfall.rows.tolist()})
    unit = first.unit
    stated = f"{sum(shortfall.stated for shortfall in shortfalls):,.10g} {unit}".strip()
    counted = f"{sum(shortfall.counted for shortfall in shortfalls):,.10g} {unit}".strip()
    numbers = join_words((str(row + 1) for row in rows), most=_MOST_ROWS_NAMED)
    question = message(
        "total-leaves-out-rows.hidden" if first.are_hidden else "total-leaves-out-rows",
        stated=stated,
        counted=counted,
        rows=f"rows {numbers}" if len(rows) > 1 else f"row {numbers}",
    )
    feature = f"A total on '{view.sheet.name}' is {stated}, but its rows count as {counted}"
    view.log.add((first.row, first.column), question.confirmable(feature))
    roles.asked.append(Asked(*roles.count_header_at, rows))


class _CountedRows:
    """The labels of a sheet's counted rows. Every array has one entry for each row of the sheet."""

    def __init__(self, records: Records, view: SheetView) -> None:
        self.view, self._records = view, records
        self.rows = records.numbers("row").astype(int) - 1
        self.is_across = len(np.unique(self.rows)) < len(self.rows)

    def _as_read(self, key: str) -> Labels:
        """One of our columns, with the values that came from a title or from the row above."""
        labels, codes = self._records.text(key), np.zeros(len(self.view.grid.filled), int)
        codes[self.rows] = labels.codes + 1
        return Labels.of(["", *labels.names])[codes]

    @cached_property
    def _periods(self) -> Labels:
        return self._as_read("period")

    @cached_property
    def _names(self) -> list[Labels]:
        """The region, the facility, and each other column of text."""
        names = [self._as_read("region"), self._as_read("facility")]
        for index, cells in enumerate(self.view.grid.columns):
            if index not in self.view.cell_roles.units:
                values, codes = cells.non_numbers()
                names.append(Labels.of(map(display_text, values))[codes])
        return names

    def in_group_of(self, parts: Ints, rows: Ints) -> Mask:
        """Which `rows` have every label that all of `parts` share, such as their region or year."""
        in_group = np.ones(len(rows), bool)
        for labels in (*self._names, self._periods, self._periods.map(lambda period: period[:4])):
            if name := _shared_name(labels, parts):
                in_group &= labels[rows].isin(name)
        return in_group

    def fit_label_of(self, total: _Total, rows: Ints) -> Mask:
        """Which `rows` a total's label allows: only North's for 'North total', and so for 'Q1'."""
        fit = np.ones(len(rows), bool)
        cells = [cell for _, cell in self.view.grid.filled_cells(total.row)]
        words = set(tokens(" ".join(cell for cell in cells if isinstance(cell, str))))
        for labels in self._names:
            name = _shared_name(labels, total.parts)
            if name and words.issuperset(tokens(name)):
                fit &= labels[rows].isin(name)
        if self.is_across:
            return fit
        for year, part in self._periods_named_in(total.row):
            periods = self._periods[rows]
            fit &= periods.isin(*(p for p in periods.distinct() if _is_within(p, year, part)))
        return fit

    def _periods_named_in(self, row: int) -> Iterator[tuple[int | None, str]]:
        """The year and the month or quarter of each label in the row that names one period."""
        for index, cell in self.view.grid.filled_cells(row):
            if index in self.view.cell_roles.units or (row, index) in self.view.sheet.formulas:
                continue
            whole = read_period(cell)
            texts = (whole,) if whole else take_periods(display_text(cell))[0]
            if len(texts) == 1 and (when := texts[0].day_first or texts[0].month_first):
                yield when.year, when.part


def _shared_name(labels: Labels, rows: Ints) -> str:
    """The name that all these rows have, or ''."""
    return labels.at(rows[0]) if (labels.codes[rows] == labels.codes[rows[0]]).all() else ""


def _is_within(period: str, year: int | None, part: str) -> bool:
    """Whether a period is in this year (None for any) and part ('02', 'Q1', or '' for all)."""
    if not period:
        return True
    named = f"{year or period[:4]}-{part}".rstrip("-")
    return set(months_of(period)) <= set(months_of(named))


class _ColumnTotals:
    """The totals of one column of amounts. `sums` are by row."""

    def __init__(self, table: _CountedRows, column: int, sums: dict[int, _SumCell]) -> None:
        self.table, self.column, self.sums = table, column, sums
        self.view = view = table.view
        self.numbers = loose_numbers(view.grid.columns[column], view.options.decimal).values
        roles = view.cell_roles.roles()[:, column]
        self.is_summary = roles == Role.SUMMARY
        self.counts = np.zeros(len(roles), bool)
        self.counts[table.rows] = roles[table.rows] == Role.ACTIVITY
        # The rows that are worth a question: they have an amount, and no answer under Count.
        self.is_open = self.counts & (np.nan_to_num(self.numbers) != 0)
        self.is_open[list(view.cell_roles.confirmed_rows)] = False
        self.totals = self._trace_totals()
        self.totals_by_level = Counter(total.level for total in self.totals.values())
        # By level: the rows that any total of that level reaches.
        self.reached = {level: np.zeros(len(roles), bool) for level in self.totals_by_level}
        for total in self.totals.values():
            self.reached[total.level][total.parts] = True
        self.section_edges = {level: self._section_edges(level) for level in self.totals_by_level}

    def _rows_in_formula(self, row: int) -> Ints:
        """The other rows of this column that the formula in `row` refers to."""
        ranges = [
            np.arange(area.top, min(area.bottom + 1, len(self.counts)))
            for area in self.sums[row].formula.references
            if not area.sheet and area.left <= self.column <= area.right
        ]
        return np.setdiff1d(np.concatenate([np.empty(0, int), *ranges]), [row])

    def _trace_totals(self) -> dict[int, _Total]:
        """Each total by its row, inner ones first. One that adds typed totals cannot be traced."""
        totals: dict[int, _Total] = {}
        waiting = {row: self._rows_in_formula(row) for row in self.sums}
        waiting = {row: rows for row, rows in waiting.items() if len(rows)}
        is_total = self.is_summary.copy()
        is_total[list(waiting)] = True  # It may have been left out by a no under Count.
        while True:
            traced_before = len(totals)
            for row, rows in list(waiting.items()):
                inner_rows = rows[is_total[rows]].tolist()
                if not all(inner_row in totals for inner_row in inner_rows):
                    continue
                del waiting[row]
                inner = [totals[inner_row] for inner_row in inner_rows]
                parts = np.concatenate([rows[self.counts[rows]], *(t.parts for t in inner)])
                if len(parts):
                    level = 1 + max((total.level for total in inner), default=0)
                    totals[row] = _Total(row, np.unique(parts), level)
            if len(totals) == traced_before:
                return totals

    def _section_edges(self, level: int) -> Ints:
        """The rows that a total of this level is not expected to reach across, in order."""
        edge_roles = (Role.HEADER, Role.CAPTION) if level == 1 else (Role.HEADER,)
        is_edge = self.view.cell_roles.rows_with_role(*edge_roles) | self.is_summary
        is_edge[[total.row for total in self.totals.values() if total.level < level]] = False
        return np.r_[-1, np.flatnonzero(is_edge), len(is_edge)]

    def shortfalls(self) -> Iterator[_Shortfall]:
        """Each total that leaves out rows. A row is reported once, for its innermost total."""
        reported = np.zeros(len(self.counts), bool)
        for total in self.totals.values():
            hidden, outside = self._hidden_parts(total), self._rows_outside_range(total)
            missed = np.r_[hidden, outside]
            if reported[missed].all():
                continue
            reported[missed] = True
            in_range = np.nansum(self.numbers[total.parts])
            stated = self._stated(total)
            if not stated > 0:  # A script may have saved the formula without its result.
                stated = in_range - np.nansum(self.numbers[hidden])
            counted = in_range + np.nansum(self.numbers[outside])
            column, unit = self.sums[total.row].column, self.view.cell_roles.units[self.column]
            yield _Shortfall(total.row, column, unit, missed, not len(outside), stated, counted)

    def _stated(self, total: _Total) -> float:
        """The result that was saved with the formula, or NaN."""
        cell = self.view.sheet.rows[total.row][self.sums[total.row].column]
        return float(loose_numbers(CellColumn.of([cell])).values[0])

    def _hidden_parts(self, total: _Total) -> Ints:
        """The hidden rows that a SUBTOTAL has passed over.

        It always skips filtered rows, but other hidden rows only on request. Its result tells.
        """
        hidden_rows = self.view.sheet.hidden_rows
        if not hidden_rows or "SUBTOTAL" not in self.sums[total.row].formula.functions:
            return np.empty(0, int)
        parts = total.parts[self.is_open[total.parts]]
        hidden = np.array([row for row in parts.tolist() if row in hidden_rows], int)
        includes_them = np.isclose(self._stated(total), np.nansum(self.numbers[total.parts]))
        return hidden[:0] if includes_them else hidden

    def _rows_outside_range(self, total: _Total) -> Ints:
        """The rows that a total should reach by its place and its label, and does not."""
        rows = np.setdiff1d(self._section_of(total), total.parts)
        # What another total of the same level reaches is that total's group.
        rows = rows[self.is_open[rows] & ~self.reached[total.level][rows]]
        is_a_copy = total.level > 1 and len(self._rows_in_formula(total.row)) == 1
        if not len(rows) or is_a_copy:  # such as 'Brought forward'
            return rows[:0]
        first, last = total.parts[0], total.parts[-1]
        is_skipped = (rows > min(first, total.row)) & (rows < max(last, total.row))
        is_behind = rows > total.row if first < total.row else rows < total.row
        in_group = self.table.in_group_of(total.parts, rows)
        if len(self.totals) == 1 or (total.level > 1 and self.totals_by_level[total.level] == 1):
            belongs = ~is_behind | in_group
        else:  # Among subtotals, a group of one row and the last group often have none.
            belongs = is_skipped | (in_group & ~is_behind)
        return rows[belongs & self.table.fit_label_of(total, rows)]

    def _section_of(self, total: _Total) -> Ints:
        """The rows of a total and its parts, and on both sides those up to the next edge."""
        edges = self.section_edges[total.level]
        edges = edges[edges != total.row]
        top, bottom = min(total.row, total.parts[0]), max(total.row, total.parts[-1])
        above, below = edges[edges < top][-1], edges[edges > bottom][0]
        return np.arange(above + 1, below)
