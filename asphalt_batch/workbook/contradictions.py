"""Asking where a workbook's rows contradict one another, however they were read.

Each rule takes the rows of one source, and yields errors that the compiler can confirm. A row with
Count = yes has been answered, so no rule sees it.
"""

import calendar
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask, group_rows
from asphalt_batch.common.periods import enclosing_periods, months_of
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.units import Kind, unit_named
from asphalt_batch.workbook.columns import COUNT
from asphalt_batch.workbook.records import Records, cell_of, origins

# The key of every amount, and of no other column, ends in its internal unit.
AMOUNT_ENDINGS = ("_t", "_m3", "_squares")
_AMOUNT_KINDS = (Kind.MASS, Kind.VOLUME, Kind.AREA)
# These columns say where a row came from, and not what it says.
_BOOKKEEPING = ("sheet", "row", "source", "origin", "unreadable")
_NOT_DESCRIPTIVE = (*_BOOKKEEPING, "region", "facility", "period", "notation", "notes")


def contradictions(tables: list[Records]) -> Iterator[Message]:
    """The questions about a whole workbook's rows. Each table's rows are in the sheet's order."""
    by_source = defaultdict(list)
    for table in filter(len, tables):
        by_source[table.text("source").at(0)].append(table)
    for parts in by_source.values():
        records = parts[0] if len(parts) == 1 else Records.concat(parts)
        is_answered = records.text("origin").map_values(lambda o: COUNT.key in origins(o), bool)
        # A row with an error, a zero or a notation key cannot make a total wrong unnoticed.
        matters = (records.numbers("unreadable") == 0) & (_amounts_of(records) > 0) & ~is_answered
        if matters.sum() > 1:
            rows = _SourceRows(records if matters.all() else records.take(matters))
            for rule in (_repeated_blocks, _nested_periods, _names_with_accents, _months_backwards):
                yield from rule(rows)


def _amounts_of(records: Records) -> np.ndarray:
    """The sum of each row's amounts, whatever their units. It serves only to compare rows."""
    amounts = np.zeros(len(records))
    for key in records.columns:
        if key.endswith(AMOUNT_ENDINGS):
            amounts += np.fmax(records.numbers(key), 0)
    return amounts


def _ranks(values: np.ndarray) -> Ints:
    """A whole number for each value, the same for equal ones, so that rows can be grouped by it."""
    return np.unique(values, return_inverse=True)[1]


class _SourceRows:
    """One source's rows, and how a message names them. A position is an index into these rows."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.source = records.text("source").at(0)
        self.amounts = _amounts_of(records)
        self.amount_keys = [key for key in records.columns if key.endswith(AMOUNT_ENDINGS)]
        self.sheets, self.periods = records.text("sheet"), records.text("period").compact()
        self.regions = records.text("region").map(name_key)
        self.facilities = records.text("facility").map(name_key)
        # The columns that tell a facility's rows apart, such as Cure type or Tank.
        self.descriptions = [
            column.map(name_key)
            for key, column in records.columns.items()
            if isinstance(column, Labels) and key not in _NOT_DESCRIPTIVE
        ]

    def total(self, positions: Sequence[int] | Ints) -> str:
        """The sum of these rows in the sender's own units, such as '1,200 short ton'."""
        by_unit: dict[str, float] = defaultdict(float)
        part = self.records.take(np.asarray(positions))
        for origin in part.text("origin").distinct():
            for key in self.amount_keys:
                amount = np.nansum(part.numbers(key)[part.text("origin").isin(origin)])
                if amount:  # a volume, such as amount_m3, was typed in the column amount_t
                    name = origins(origin)[key.replace("_m3", "_t")].unit
                    unit = unit_named(name, _AMOUNT_KINDS)
                    by_unit[name] += unit.from_internal(amount) if unit else amount
        return join_words(f"{amount:,.10g} {unit}" for unit, amount in by_unit.items()) or "0"

    def where(self, positions: Sequence[int] | Ints) -> str:
        """Such as 'rows 5 to 8 of Hot mix'."""
        by_sheet: dict[str, list[int]] = defaultdict(list)
        for position in positions:
            by_sheet[self.sheets.at(position)].append(int(self.records.numbers("row")[position]))
        return join_words(f"{_row_list(rows)} of {sheet}" for sheet, rows in by_sheet.items())

    def name(self, position: int) -> str:
        """The row's facility and region as they were typed, such as 'Mill Lane in North'."""
        names = (self.records.text(key).at(position) for key in ("facility", "region"))
        return " in ".join(filter(None, names))

    def ask(self, position: int, key: str, problem: Message, feature: str) -> Message:
        """The problem in the row's cell for the column `key`. A yes to it remembers `feature`."""
        row = SimpleNamespace(
            origin=self.records.text("origin").at(position),
            row=self.records.numbers("row")[position],
        )
        placed = problem.at(self.sheets.at(position), cell_of(row, key, *self.amount_keys))
        return placed.confirmable(f"{feature} ({self.source.replace('_', ' ')})")


def _row_list(numbers: list[int]) -> str:
    """'row 5', 'rows 5 to 8' or 'rows 5, 7 and 9'."""
    first, *others = sorted(set(numbers))
    if not others:
        return f"row {first}"
    if len(others) > 1 and others[-1] - first == len(others):
        return f"rows {first} to {others[-1]}"
    return f"rows {join_words(map(str, (first, *others)))}"


# ---- A block of rows appears twice

# Equal rows are taken as a coincidence if that is more likely than this.
_LEAST_CHANCE = 0.01


class _RepeatedBlock(NamedTuple):
    """The rows `copy` say the same as the earlier rows `original`, one for one."""

    original: Ints
    copy: Ints


def _repeated_blocks(rows: _SourceRows) -> Iterator[Message]:
    """Ask about rows that repeat earlier ones, unless equal loads could explain that."""
    records = rows.records
    subjects = group_rows(rows.regions, rows.facilities, rows.periods, *rows.descriptions)[0]
    figures = group_rows(subjects, _ranks(rows.amounts))[0]
    if len(records) - (figures.max() + 1) < 2:
        return
    other_columns = (
        column if isinstance(column, Labels) else _ranks(column)
        for key, column in records.columns.items()
        if key == "notes" or not (isinstance(column, Labels) or key in _BOOKKEEPING)
    )
    contents, first_positions = group_rows(figures, *other_columns)
    dates = group_rows(rows.periods, _ranks(records.numbers("day")))[0]
    # A log, such as of weighbridge tickets, has several entries for one plant and month.
    is_log = contents.max() > subjects.max()
    blocks = list(_runs_seen_before(contents))
    blocks = list(_unlikely_by_chance(blocks, contents, dates, is_log=bool(is_log)))
    if not blocks and not is_log:
        blocks = _copy_after_sorting(rows, contents, first_positions)
    sheet_rows = records.numbers("row")
    for original, copy in blocks:
        # Where the months run across, one row of the sheet gives several of our rows.
        if len(set(zip(rows.sheets[copy].tolist(), sheet_rows[copy], strict=True))) < 2:
            continue
        once, twice = rows.total(copy), rows.total(np.concatenate([original, copy]))
        problem = message(
            "rows-repeated",
            copy=rows.where(copy),
            original=rows.where(original),
            once=once,
            twice=twice,
        )
        first = f"{rows.name(copy[0])}, {rows.periods.at(copy[0])}"
        feature = f"{len(copy)} amounts with {once} appear twice, from {first}"
        yield rows.ask(copy[0], "region", problem, feature)


def _runs_seen_before(contents: Ints) -> Iterator[_RepeatedBlock]:
    """Each run of two or more rows that occurred earlier in the same order.

    `contents` has one number for each row, the same for equal rows. In 1 2 3 9 1 2 3, it is 1 2 3.
    """
    pairs, first_of_pair = group_rows(contents[:-1], contents[1:])
    earlier = first_of_pair[pairs]
    starts = np.flatnonzero(earlier + 2 <= np.arange(len(pairs)))
    values, stop = contents.tolist(), 0
    for start, original in zip(starts.tolist(), earlier[starts].tolist(), strict=True):
        if start < stop:
            continue
        distance, stop = start - original, start + 2
        limit = min(start + distance, len(values))
        while stop < limit and values[stop] == values[stop - distance]:
            stop += 1
        yield _RepeatedBlock(np.arange(original, stop - distance), np.arange(start, stop))


def _unlikely_by_chance(
    blocks: list[_RepeatedBlock], contents: Ints, dates: Ints, *, is_log: bool
) -> Iterator[_RepeatedBlock]:
    """The blocks that the table's other equal rows do not explain.

    Suppose that 10 of 100 other rows repeat an earlier row. Each of those 10 is followed by a
    second repeat about one time in ten, so a block of two is to be expected. A block of six is not.
    """
    repeats = len(contents) - int(contents.max()) - 1
    lengths = np.array([len(block.copy) for block in blocks], int)
    rows_in_blocks_from = {n: int(lengths[lengths >= n].sum()) for n in set(lengths.tolist())}
    for block in blocks:
        different_rows = len(set(contents[block.copy].tolist()))
        # The same lorries may well come round again on one date, and do so on every date.
        may_be_a_round = is_log and len(set(dates[block.copy].tolist())) == 1
        if different_rows < (3 if may_be_a_round else 2):
            continue
        # Otherwise, blocks that are as long are no coincidences: it may have been pasted thrice.
        pasted = len(block.copy) if may_be_a_round else rows_in_blocks_from[len(block.copy)]
        coincidences = repeats - pasted
        share = coincidences / (len(contents) - pasted)
        if coincidences * share ** (different_rows - 1) < _LEAST_CHANCE:
            yield block


def _copy_after_sorting(
    rows: _SourceRows, contents: Ints, first_positions: Ints
) -> list[_RepeatedBlock]:
    """Sorting scatters a block. It then shows as three or more amounts, each there twice."""
    originals = first_positions[contents]
    copy = np.flatnonzero(originals < np.arange(len(contents)))
    is_block = len(set(rows.amounts[copy].tolist())) >= 3 and np.bincount(contents).max() == 2
    return [_RepeatedBlock(originals[copy], copy)] if is_block else []


# ---- A facility has a quarter or a year, and also a period within it


def _nested_periods(rows: _SourceRows) -> Iterator[Message]:
    """Ask about each row whose period includes that of another row for the same thing."""
    present = set(rows.periods.names)
    longer = present.intersection(p for period in present for p in enclosing_periods(period))
    if not longer:
        return
    places = group_rows(rows.regions, rows.facilities)[0]
    is_longer = rows.periods.isin(*longer)
    # By a place and one of the longer periods: the rows that are inside it.
    inside: dict[tuple[int, str], list[int]] = defaultdict(list)
    for position in np.flatnonzero(np.isin(places, places[is_longer])).tolist():
        for period in enclosing_periods(rows.periods.at(position)):
            inside[places[position], period].append(position)
    outer_rows: dict[int, list[int]] = defaultdict(list)
    subjects = group_rows(places, rows.periods, *rows.descriptions)[0]
    for position in np.flatnonzero(is_longer).tolist():
        outer_rows[subjects[position]].append(position)
    for outer in outer_rows.values():
        first, period = outer[0], rows.periods.at(outer[0])
        inner = np.array(inside.get((places[first], period), ()), int)
        if not len(inner := inner[_may_be_the_same_thing(rows, first, inner)]):
            continue
        figures = {
            "name": rows.name(first),
            "period": period,
            "amount": rows.total(outer),
            "inner_periods": join_words(sorted(rows.periods[inner].distinct())),
            "inner_amount": rows.total(inner),
        }
        problem = message(
            "periods-overlap",
            outer_rows=rows.where(outer),
            inner_rows=rows.where(inner),
            both=rows.total([*outer, *inner]),
            **figures,
        )
        feature = "{name} has {amount} for {period} besides {inner_amount} for {inner_periods}"
        yield rows.ask(first, "period", problem, feature.format_map(figures))


def _may_be_the_same_thing(rows: _SourceRows, position: int, others: Ints) -> Mask:
    """Which of `others` no column, such as Cure type, tells apart from the row. A blank cannot."""
    alike = np.ones(len(others), bool)
    for column in rows.descriptions:
        if word := column.at(position):
            alike &= column[others].isin(word, "")
    return alike


# ---- Two names differ only in accents, and have the same amount

# Unicode does not split these into a letter and an accent.
_WITHOUT_STROKES = str.maketrans("łøđħı", "lodhi")


def _without_accents(name: str) -> str:
    if name.isascii():
        return name
    letters = unicodedata.normalize("NFD", name.translate(_WITHOUT_STROKES))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _names_with_accents(rows: _SourceRows) -> Iterator[Message]:
    """Ask once about each two spellings, such as León and Leon, that have an amount in common."""
    spellings = (rows.regions, rows.facilities)
    plain = [names.map(_without_accents) for names in spellings]
    if all(len(a.names) == len(b.names) for a, b in zip(spellings, plain, strict=True)):
        return
    groups = group_rows(*plain, _ranks(rows.amounts))[0]
    first_by_spelling = np.sort(group_rows(groups, *spellings)[1])
    alike: dict[int, list[int]] = defaultdict(list)
    for position in first_by_spelling.tolist():
        alike[groups[position]].append(position)
    asked = set()
    for first, second in (pair for group in alike.values() for pair in combinations(group, 2)):
        name, other = rows.name(first), rows.name(second)
        if (names := frozenset((name, other))) in asked:
            continue
        asked.add(names)
        amount = rows.total([first])
        problem = message(
            "names-differ-in-accents",
            name=name,
            other=other,
            rows=rows.where([first, second]),
            amount=amount,
            both=rows.total([first, second]),
        )
        key = "facility" if rows.regions.at(first) == rows.regions.at(second) else "region"
        yield rows.ask(second, key, problem, f"'{name}' and '{other}' both have {amount}")


# ---- The months run backwards under one year


def _months_backwards(rows: _SourceRows) -> Iterator[Message]:
    """Ask about months such as October, November, December, January that all have one year."""
    if len(rows.periods.names) < 3:
        return
    years = rows.periods.map(lambda period: period[:4])
    # Months are compared with months, and quarters with quarters.
    lengths = rows.periods.map_values(lambda period: len(months_of(period)), int)
    months = rows.periods.map_values(lambda period: int(months_of(period)[0][5:]), int)
    year_is_apart = rows.records.text("origin").map_values(lambda o: "year" in origins(o), bool)
    own_series = (rows.regions, rows.facilities, *rows.descriptions)
    # Each facility's months in turn, or else all the sheet's, as in a list of jobs.
    for keys in (own_series, ()):
        series = group_rows(rows.sheets, years, lengths, *keys)[0]
        disordered = list(_series_out_of_order(series, months))
        wrapped = {}
        for firsts in disordered:
            first, in_order = firsts[0], months[firsts].tolist()
            is_fiscal_form = bool(keys) and year_is_apart[first]
            if not (last_month := _end_of_next_year(in_order, lengths[first], is_fiscal_form)):
                continue
            last = firsts[-1] if keys else np.flatnonzero(series == series[first])[-1]
            span = slice(first, last + 1)
            if _is_in_time_order(months[span][lengths[span] == lengths[first]]):
                wrapped[first] = last_month
        # In a table that is in no order, some facility's months will run like this by chance.
        if 2 * len(wrapped) < len(disordered) or not wrapped:
            continue
        for first, last_month in wrapped.items():
            positions = np.flatnonzero(series == series[first])
            if keys or not _is_sorted_by_name(rows, positions):
                yield _ask_about_year(rows, positions, months[positions] <= last_month)
        return


def _series_out_of_order(series: Ints, months: Ints) -> Iterator[Ints]:
    """For each series whose months neither rise nor fall: the first row of each month, in order."""
    firsts = group_rows(series, months)[1]
    firsts = firsts[np.lexsort((firsts, series[firsts]))]
    owners, steps = series[firsts], np.diff(months[firsts])
    is_within = owners[1:] == owners[:-1]
    both_ways = np.intersect1d(
        owners[1:][is_within & (steps > 0)], owners[1:][is_within & (steps < 0)]
    )
    starts, stops = np.searchsorted(owners, both_ways), np.searchsorted(owners, both_ways, "right")
    return (firsts[start:stop] for start, stop in zip(starts, stops, strict=True))


def _end_of_next_year(months: list[int], step: int, is_fiscal_form: bool) -> int:
    """If the months run once across New Year, the last of those after it. Otherwise 0.

    `months` are the periods' first months, and `step` is 1 for months or 3 for quarters. Going
    from December straight to January always counts. Where the year is written apart from the
    months (`is_fiscal_form`), the winter months may be missing too.
    """
    names = [calendar.month_name[month] for month in months]
    if step == 1 and names == sorted(names):
        return 0
    for in_order, is_newest_first in ((months, False), (months[::-1], True)):
        turns = [n for n, (before, after) in enumerate(pairwise(in_order), 1) if after < before]
        if len(turns) != 1 or in_order[-1] > in_order[0]:
            continue
        old_year, new_year = in_order[: turns[0]], in_order[turns[0] :]
        is_unbroken = old_year[-1] + step > 12 and new_year[0] == 1
        # One month after a summer's rows is more likely to have been forgotten, and added below.
        skips_winter = len(new_year) > 1 or old_year[-1] >= 10
        if is_unbroken or (is_fiscal_form and skips_winter and not is_newest_first):
            return new_year[-1]
    return 0


def _is_in_time_order(months: Ints) -> bool:
    """Whether the months only go forward from the first, or only back, within twelve months.

    If other rows among a facility's rows break this, the order of the table says nothing of time.
    """
    months_after, months_before = (months - months[0]) % 12, (months[0] - months) % 12
    return bool((np.diff(months_after) >= 0).all() or (np.diff(months_before) >= 0).all())


def _is_sorted_by_name(rows: _SourceRows, positions: Ints) -> bool:
    """Whether the rows have several regions or facilities, in alphabetical order."""
    regions, facilities = rows.regions[positions].tolist(), rows.facilities[positions].tolist()
    names = list(zip(regions, facilities, strict=True))
    return len(set(names)) > 1 and names == sorted(names)


def _ask_about_year(rows: _SourceRows, positions: Ints, is_after_new_year: Mask) -> Message:
    before, after = positions[~is_after_new_year], positions[is_after_new_year]
    old_year, new_year = (sorted(rows.periods[part].distinct()) for part in (before, after))
    year, amount = int(old_year[0][:4]), rows.total(after)
    problem = message(
        "year-unclear.backwards",
        last=old_year[-1],
        first=new_year[0],
        amount=amount,
        rows=rows.where(after),
        year=year,
        next_year=year + 1,
        earlier_amount=rows.total(before),
        previous_year=year - 1,
    )
    feature = f"{rows.name(after[0])} has {amount} for {join_words(new_year)} after {old_year[-1]}"
    return rows.ask(after[0], "period", problem, feature)
