"""Whether a sheet looks like activity, and whether it repeats what another holds."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from asphalt_batch.common.arrays import Floats, Mask, sum_by
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import match_key, name_key
from asphalt_batch.units import KG_PER_SHORT_TON, KG_PER_T
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Marked, Sheet, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.structure.grid import Grid
from asphalt_batch.workbook.structure.headers.finding import find_header
from asphalt_batch.workbook.structure.headers.meaning import read_heading
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.structure.marks import Marks
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.structure.summaries.arithmetic import ROUNDING, last_place
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import says


def amount_of(records: Records, spec: TableSpec) -> Floats:
    """Each row's amounts together, whatever their kinds: enough to tell a repeat by."""
    keys = {k for c in spec.columns if c.additive for k in (c.key, c.volume_key)}
    return np.nansum([np.zeros(len(records)), *map(records.numbers, keys)], axis=0)


def linked_sheets(sheets: Sequence[Sheet], read: Mapping[str, Marks]) -> set[str]:
    """Those from which counted amounts are worked out, or whose numbers mostly follow from them."""
    links = {
        sheet.name: [
            (at, {each.sheet for each in formula.references} - {"", sheet.name})
            for at, formula in sheet.formulas.items()
            if isinstance(sheet.rows[at[0]][at[1]], float | int | Marked)
        ]
        for sheet in sheets
    }
    feeding = {
        name
        for own, marks in read.items()
        for at, names in links[own]
        if names and marks.role_at(*at) == Role.ACTIVITY
        for name in names
    }
    derived = set(read)
    for _ in sheets:
        for sheet in (each for each in sheets if each.name not in derived and links[each.name]):
            rows = {at[0] for at, names in links[sheet.name] if names & derived}
            numeric = sum(any(isinstance(cell, float) for cell in row) for row in sheet.rows)
            if rows and len(rows) >= numeric * 0.6:
                derived.add(sheet.name)
    return feeding | derived


def likely_activity(grid: Grid, specs: Sequence[TableSpec]) -> tuple[TableSpec, Floats] | None:
    """The table that an unknown sheet resembles, and the amounts that it would hold."""
    for spec in (each for each in specs if each.primary):
        row, known = find_header(grid, spec, Options())
        rows = [row] if known > 1 else grid.top_rows()[:5]
        for row in rows:
            headings = [read_heading(cell, spec, Options(), guess=False) for cell in grid.row(row)]
            kinds = spec.by_key[spec.primary].kinds
            columns = [
                index
                for index, each in enumerate(headings)
                if (each.is_amount and known > 1)
                or (len(each.text) < 40 and take_unit(each.text, kinds)[0])
                if not says(each.text, "beside", "planned", "earlier")
            ]
            below = [cells[np.arange(row + 1, len(grid.filled))] for cells in grid.columns]
            placed = any(
                each.key in ("region", "facility", "period", "year") or each.period
                for each in headings
            )
            dated = any(
                read_period(v) and len(show(v)) > 4 for c in below for v in c.others()[0][:5]
            )
            numbers = np.concatenate(
                [np.empty(0), *(loose_numbers(below[i]).values for i in columns)]
            )
            if (placed or dated) and (numbers > 0).any():
                return spec, numbers[numbers > 0]
    return None


def shares_a_header(grid: Grid, layouts: Sequence[Options], specs: Sequence[TableSpec]) -> bool:
    """It has a layout's header for the amount, or our own."""
    cells = [cell for row in grid.top_rows()[:10] for cell in grid.row(row) if cell != ""]
    headings = (read_heading(c, spec, own) for c in cells for spec in specs for own in layouts)
    return any(each.is_amount and each.by_own_name for each in headings)


def sums_up(numbers: Floats, tables: Sequence[tuple[Records, TableSpec]]) -> bool:
    """Each number is a counted amount or a sum of such, or together they make one."""
    totals = np.array([amount_of(*table).sum() for table in tables])
    sums = [totals, totals.sum(keepdims=True)]
    for records, spec in tables:
        amounts = amount_of(records, spec)
        for keys in (("region",), ("period",), ("facility",), ("region", "period")):
            ids, first = records.group(*keys)
            sums += [amounts, sum_by(ids, amounts, len(first))]
    known = np.sort(np.concatenate(sums))
    for scale in (1, 1 / KG_PER_T, KG_PER_T, KG_PER_SHORT_TON / KG_PER_T):
        wanted = numbers * scale
        slack = np.minimum(last_place(numbers) * scale / 2, wanted * ROUNDING) + 1e-9 * wanted
        nearest = known[np.minimum(np.searchsorted(known, wanted - slack), len(known) - 1)]
        covers_a_table = wanted.sum() >= totals[totals > 0].min(initial=np.inf) * (1 - ROUNDING)
        each_is_known = covers_a_table and (np.abs(nearest - wanted) <= slack).all()
        if each_is_known or np.isclose(totals, wanted.sum(), rtol=1e-6).any():
            return True
    return False


def overlapping(
    tables: Sequence[tuple[Records, TableSpec]],
) -> Iterator[tuple[int, int, Mask]]:
    """Each table with rows that another sheet's rows may be the details of: the two, and which."""
    pairs = permutations(range(len(tables)), 2)
    done: set[tuple[int, int]] = set()
    for one, other in sorted(pairs, key=lambda p: (len(tables[p[0]][0]), -p[0])):
        (own, spec), (theirs, same) = tables[one], tables[other]
        if (
            spec is not same
            or not spec.primary
            or own.text("sheet").at(0) == theirs.text("sheet").at(0)
        ):
            continue
        if (other, one) not in done and (rows := _covering(own, theirs, spec)).any():
            done.add((one, other))
            yield one, other, rows


def _covering(own: Records, theirs: Records, spec: TableSpec) -> Mask:
    keys = [
        "region",
        "facility",
        *(c.key for c in spec.columns if c.type == "choice" or c.key in ("tank", "mix_type")),
    ]
    for header, value in set(spec.implies.values()):  # a Warm mix sheet beside Hot mix
        key = spec.by_name[match_key(header)][0].key
        kinds = [each.text(key).distinct() for each in (own, theirs)]
        if [value] in kinds and not all(value in each for each in kinds):
            return np.zeros(len(own), bool)
    keys = [
        key for key in keys if any(own.text(key).distinct()) and any(theirs.text(key).distinct())
    ]

    def cells(records: Records) -> list[list[tuple[object, ...]]]:
        names = zip(
            *(records.text(key).map(name_key).tolist() for key in keys),
            records.text("period").tolist(),
            strict=True,
        )
        return [
            [(*each[:-1], month) for month in months_of(each[-1])] if each[-1] else []
            for each in names
        ]

    ours, details = amount_of(own, spec), amount_of(theirs, spec)
    taken = {cell for row, size in zip(cells(theirs), details, strict=True) if size for cell in row}
    rows = np.array([not taken.isdisjoint(row) for row in cells(own)]) & (ours > 0)
    months = [
        {m for p in each.text("period").distinct() if p for m in months_of(p)}
        for each in (own, theirs)
    ]
    whole = (
        len(own) < len(theirs)
        and months[0] & months[1]
        and np.isclose(ours.sum(), details.sum(), rtol=ROUNDING / 5)
    )
    return rows | (bool(whole) & (ours > 0))
