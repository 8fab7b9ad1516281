"""Comparing the sheets: is an unknown one more activity, and do two have the same rows?"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, product
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Mask, sum_by
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words, match_key, name_key
from asphalt_batch.messages import message
from asphalt_batch.units import KG_PER_SHORT_TON
from asphalt_batch.units.constants import KG_PER_TONNE
from asphalt_batch.workbook.cells import FormattedNumber, Sheet, display_text, quoted_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Asked, Log, Role
from asphalt_batch.workbook.structure.amounts import loose_numbers
from asphalt_batch.workbook.structure.grid import CellGrid, CellRoles, SheetView
from asphalt_batch.workbook.structure.header_rows import best_fit, find_header
from asphalt_batch.workbook.structure.headings import PLACE_AND_TIME_KEYS, read_heading
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.structure.short_totals import check_short_totals
from asphalt_batch.workbook.structure.summaries.arithmetic import ROUNDING, agrees, last_place
from asphalt_batch.workbook.structure.workbook_sheets import UnknownSheet, WorkbookSheets
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning, products_in

# The rows that were read from one view of a sheet, with that view.
ReadTables = list[tuple[Records, SheetView]]


class _AmountColumn(NamedTuple):
    """A column that seems to have amounts, on an unknown sheet."""

    header: str
    column: int
    # One for each of the sheet's rows. It is NaN where there is none, and down to the header.
    numbers: Floats


def cross_check(book: WorkbookSheets, tables: ReadTables) -> ReadTables:
    """Ask about unknown sheets and short totals. Returns `tables` less rows that repeat a sheet."""
    if book.unknown_sheets:
        activity = [(records, view) for records, view in tables if view.spec.primary]
        linked = _linked_sheets(
            book.sheets, {view.sheet.name: view.cell_roles for _, view in tables}
        )
        for unknown in book.unknown_sheets:
            _report_unknown_sheet(book, unknown, activity, is_linked=unknown.sheet.name in linked)
    checked = list(tables)
    for index, details, rows in _overlaps(tables):
        records, view = checked[index]
        if len(rows) == len(records):  # Otherwise an earlier overlap has already removed rows.
            checked[index] = records.take(_resolve_overlap(records, view, rows, details)), view
    checked = [(records, view) for records, view in checked if len(records)]
    for records, view in checked:
        check_short_totals(records, view)
    return checked


def _row_amounts(records: Records, spec: TableSpec) -> Floats:
    """Each row's masses, volumes and areas added together, which is enough to tell a repeat by."""
    keys = {key for c in spec.columns if c.additive for key in (c.key, c.volume_key)}
    return np.nansum([np.zeros(len(records)), *map(records.numbers, keys)], axis=0)


def _report_unknown_sheet(
    book: WorkbookSheets, unknown: UnknownSheet, tables: ReadTables, *, is_linked: bool
) -> None:
    """Ask about a sheet that may be more activity, and warn about any other.

    `tables` are the activity that was counted, and `is_linked` says that formulas join the two.
    """
    sheet, grid, candidates = unknown
    name, log, roles = sheet.name, Log(sheet.name, book.problems), book.roles_by_sheet[sheet.name]
    columns = _likely_amounts(grid, candidates)
    amounts = np.concatenate([[], *(column.numbers[column.numbers > 0] for column in columns)])
    is_summary = is_linked or (len(amounts) and tables and _are_sums_of(amounts, tables))
    named_like_ours = (
        len(candidates) == 1 < len(book.specs) and best_fit(grid, candidates).known_cells >= 2
    )
    names_product = named_like_ours or (products_in(name) and not is_linked)
    if is_summary and (not names_product or has_meaning(name, "total")):
        roles.assign_remaining(Role.SUMMARY, "On a sheet that sums up or feeds what was counted")
        log.add(None, message("sheet-is-summary", sheet=name))
        return
    roles.assign_remaining(Role.UNREAD, "On a sheet that was not read")
    # Whoever wrote a layout has seen the workbook. Only another sheet of its kind is a surprise.
    layouts = [view.options for view, _ in book.views if view.options.sheet and view.spec.primary]
    is_harmless = has_meaning(name, "planned", "earlier", "void") or (
        layouts and not _has_amount_header(grid, layouts, candidates)
    )
    names = {"sheet": name, "table": join_words((s.name for s in candidates if s.primary), "or")}
    if named_like_ours:
        problem = message("sheet-may-count.copy", sheet=name, table=candidates[0].name)
    elif not columns or is_harmless:
        if grid.has_figures():  # The sheet is marked as unconfirmed, which says the same.
            return
        problem = message("sheet-unknown", sheet=name)
    elif len(columns) == 1 and (total := _proven_total(columns[0], unknown)):
        header = quoted_text(columns[0].header)
        problem = message("sheet-may-count.with-total", header=header, total=total, **names)
    else:
        problem = message("sheet-may-count", **names)
    log.add(None, problem)


def _proven_total(amounts: _AmountColumn, unknown: UnknownSheet) -> float | None:
    """The sum of a column without its last number, if that is a total which agrees with it.

    Any other column may have subtotals or a second table in it, so its sum could mislead.
    """
    *rows, last = np.flatnonzero(~np.isnan(amounts.numbers)).tolist()
    summed = amounts.numbers[rows].sum(keepdims=True)
    says_total = any(has_meaning(display_text(cell), "total") for cell in unknown.grid.row(last))
    is_total = says_total or (len(rows) > 1 and (last, amounts.column) in unknown.sheet.formulas)
    adds_up = agrees(amounts.numbers[[last]], summed, len(rows)).all()
    return float(summed[0]) if is_total and adds_up else None


def _linked_sheets(sheets: Sequence[Sheet], read: Mapping[str, CellRoles]) -> set[str]:
    """The sheets that counted amounts are calculated from, or that are mostly calculated from them.

    `read` has the cell roles of the sheets that were read, by name.
    """
    # By sheet and cell: the other sheets that a formula for a number refers to.
    links = {
        sheet.name: {
            (row, column): {reference.sheet for reference in formula.references} - {"", sheet.name}
            for (row, column), formula in sheet.formulas.items()
            if isinstance(sheet.rows[row][column], float | int | FormattedNumber)
        }
        for sheet in sheets
    }
    feeding: set[str] = set()
    for name, roles in read.items():
        for at, sources in links[name].items():
            if sources and roles.role_at(*at) == Role.ACTIVITY:
                feeding |= sources
    derived = set(read)
    for _ in sheets:  # Each pass follows the links one sheet further.
        for sheet in sheets:
            if sheet.name in derived or not links[sheet.name]:
                continue
            rows = {row for (row, _), sources in links[sheet.name].items() if sources & derived}
            numeric_rows = sum(any(isinstance(cell, float) for cell in row) for row in sheet.rows)
            if rows and len(rows) >= numeric_rows * 0.6:
                derived.add(sheet.name)
    return feeding | derived


def _likely_amounts(grid: CellGrid, specs: Sequence[TableSpec]) -> list[_AmountColumn]:
    """The amounts of an unknown sheet if it looks like one of `specs`, and else none."""
    for spec in specs:
        if not spec.primary:
            continue
        header_row, known_cells = find_header(grid, spec, Options())
        has_header = known_cells > 1
        for row in [header_row] if has_header else grid.top_rows()[:5]:
            if columns := _amounts_below(grid, row, spec, is_header=has_header):
                return columns
    return []


def _amounts_below(
    grid: CellGrid, row: int, spec: TableSpec, *, is_header: bool
) -> list[_AmountColumn]:
    """The numbers under a row's units or amount headers, if a place or date is there."""
    kinds = spec.by_key[spec.primary].kinds
    headings = [read_heading(cell, spec, Options(), guess=False) for cell in grid.row(row)]
    below = [cells[np.arange(row + 1, len(grid.filled))] for cells in grid.columns]
    has_place_or_time = any(h.key in PLACE_AND_TIME_KEYS or h.period for h in headings)
    first_values = (value for cells in below for value in cells.non_numbers()[0][:5])
    if not (
        has_place_or_time or any(read_period(v) and len(display_text(v)) > 4 for v in first_values)
    ):
        return []
    columns = []
    for index, (heading, cells) in enumerate(zip(headings, below, strict=True)):
        has_unit = len(heading.text) < 40 and take_unit(heading.text, kinds)[0]
        is_amount = (heading.is_amount and is_header) or has_unit
        if is_amount and not has_meaning(heading.text, "beside", "planned", "earlier"):
            numbers = np.r_[np.full(row + 1, np.nan), loose_numbers(cells).values]
            columns.append(_AmountColumn(heading.text, index, numbers))
    return [column for column in columns if (column.numbers > 0).any()]


def _has_amount_header(
    grid: CellGrid, layouts: Sequence[Options], specs: Sequence[TableSpec]
) -> bool:
    """Whether a sheet has a layout's header for the amount, or our own."""
    cells = [cell for row in grid.top_rows()[:10] for cell in grid.row(row) if cell != ""]
    headings = (read_heading(*arguments) for arguments in product(cells, specs, layouts))
    return any(heading.is_amount and heading.by_own_name for heading in headings)


def _are_sums_of(numbers: Floats, tables: ReadTables) -> bool:
    """Whether each number is a counted amount or a subtotal, or all add up to a table's total."""
    totals = np.array([_row_amounts(records, view.spec).sum() for records, view in tables])
    sums = [totals, totals.sum(keepdims=True)]
    for records, view in tables:
        amounts = _row_amounts(records, view.spec)
        sums.append(amounts)
        for keys in (("region",), ("period",), ("facility",), ("region", "period")):
            group_ids, first_rows = records.group(*keys)
            sums.append(sum_by(group_ids, amounts, len(first_rows)))
    known = np.sort(np.concatenate(sums))
    smallest_total = totals[totals > 0].min(initial=np.inf)
    # The numbers may be in t, kg, kt or short tons.
    for scale in (1, 1 / KG_PER_TONNE, KG_PER_TONNE, KG_PER_SHORT_TON / KG_PER_TONNE):
        tonnes = numbers * scale
        slack = np.minimum(last_place(numbers) * scale / 2, tonnes * ROUNDING) + 1e-9 * tonnes
        nearest = known[np.minimum(np.searchsorted(known, tonnes - slack), len(known) - 1)]
        covers_a_table = tonnes.sum() >= smallest_total * (1 - ROUNDING)
        all_are_known = covers_a_table and (np.abs(nearest - tonnes) <= slack).all()
        if all_are_known or np.isclose(totals, tonnes.sum(), rtol=1e-6).any():
            return True
    return False


def _overlaps(tables: ReadTables) -> Iterator[tuple[int, SheetView, Mask]]:
    """Each table that may sum up another sheet: its index, that other sheet, and which rows.

    Of two tables that overlap, the shorter, or else the later, is taken as the summary.
    """
    lengths = [len(records) for records, _ in tables]
    reported: set[tuple[int, int]] = set()
    for index in sorted(range(len(tables)), key=lambda i: (lengths[i], -i)):
        records, view = tables[index]
        for other, (details, other_view) in enumerate(tables):
            comparable = view.spec is other_view.spec and view.spec.primary
            if not comparable or view.sheet is other_view.sheet or (other, index) in reported:
                continue
            if (rows := _rows_covering(records, details, view.spec)).any():
                reported.add((index, other))
                yield index, other_view, rows


def _rows_covering(summary: Records, details: Records, spec: TableSpec) -> Mask:
    """The rows of `summary` for a place, product and month that `details` has too.

    It is all of them if `summary` is shorter, shares a month and has the same total.
    """
    both = (summary, details)
    for header, value in set(spec.implies.values()):  # as for a Warm mix sheet beside Hot mix
        key = spec.by_name[match_key(header)][0].key
        values = [records.text(key).distinct() for records in both]
        if [value] in values and not all(value in table_values for table_values in values):
            return np.zeros(len(summary), bool)
    # A choice that only qualifies the amount, such as Basis, tells rows apart too.
    described = (c.key for c in spec.columns if c in spec.descriptive_columns or c.type == "choice")
    keys = [
        key
        for key in ("region", "facility", *described)
        if all(any(records.text(key).distinct()) for records in both)
    ]
    amounts, detail_amounts = _row_amounts(summary, spec), _row_amounts(details, spec)
    detailed = set(chain.from_iterable(compress(_labelled_months(details, keys), detail_amounts)))
    overlap = np.array([not detailed.isdisjoint(row) for row in _labelled_months(summary, keys)])
    has_same_total = (
        len(summary) < len(details)
        and not _months_in(summary).isdisjoint(_months_in(details))
        and np.isclose(amounts.sum(), detail_amounts.sum(), rtol=ROUNDING / 5)
    )
    return (overlap | bool(has_same_total)) & (amounts > 0)


def _labelled_months(records: Records, keys: list[str]) -> list[list[tuple[str, ...]]]:
    """For each row, a tuple for each month of its period: its values of `keys`, and the month."""
    columns = (records.text(key).map(name_key).tolist() for key in keys)
    return [
        [(*labels, month) for month in months_of(period)] if period else []
        for *labels, period in zip(*columns, records.text("period").tolist(), strict=True)
    ]


def _months_in(records: Records) -> set[str]:
    periods = filter(None, records.text("period").distinct())
    return {month for period in periods for month in months_of(period)}


def _resolve_overlap(records: Records, view: SheetView, overlap: Mask, details: SheetView) -> Mask:
    """Which `records` to keep, where those in `overlap` are also on the sheet `details`.

    A row with a formula over that sheet is left out as a summary. Any other is a question.
    """
    rows, roles, other_sheet = records.numbers("row") - 1, view.cell_roles, details.sheet.name
    formula_rows = [
        row
        for (row, _), formula in view.sheet.formulas.items()
        if any(reference.sheet == other_sheet for reference in formula.references)
    ]
    is_summary = overlap & np.isin(rows, formula_rows)
    answer = view.layout_answer
    confirmed = np.isin(rows, list(roles.confirmed_rows)) | (match_key(answer) == "yes")
    in_doubt = overlap & ~is_summary & ~confirmed
    roles.reassign(rows[is_summary], Role.SUMMARY, f"A formula over the sheet {other_sheet}")
    reason = "The layout answers no" if answer else "Waits for an answer"
    roles.reassign(rows[in_doubt], Role.UNREAD, reason)
    if is_summary.any():
        warning = message("summary-row-left-out.other-sheet", sheet=other_sheet)
        view.log.add((int(rows[is_summary][0]), 0), warning)
    if in_doubt.any() and not answer:
        amounts = _row_amounts(records, view.spec)
        all_in_tonnes = np.isclose(np.nansum(records.numbers(view.spec.primary)), amounts.sum())
        unit, asked = " t" if all_in_tonnes else "", np.unique(rows[in_doubt]).tolist()
        for row in asked:
            amount = f"{amounts[rows == row].sum():,.10g}{unit}"
            first_column, _ = view.grid.filled_cells(row)[0]
            question = message("row-may-repeat.other-sheet", sheet=other_sheet, amount=amount)
            view.log.add((row, first_column), question)
        roles.asked.append(Asked(*roles.count_header_at, asked))
    return ~is_summary & ~in_doubt
