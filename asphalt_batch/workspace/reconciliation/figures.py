"""The figures that submissions report, their amounts, and which of them count now.

A figure is all the rows of one submission for one source, place and period. A later figure
replaces the earlier ones for its place and period, and those for any part of that period.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import row_hashes
from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.common.frames import map_categories, with_blank_columns
from asphalt_batch.common.periods import enclosing_periods, months_of
from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.common.text import count_of, join_words, name_key
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.hot_mix import temperature_of
from asphalt_batch.workbook.sender_units import TONNE, format_amount, usual_mass_unit
from asphalt_batch.workspace.store import columns_describing

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

# The `day` of a row that has no date.
UNDATED = 0


def place_columns() -> list[str]:
    """The columns that name a place, in the order of `Place.names`."""
    return ["region", "facility", *columns_describing("equipment")]


class Place(NamedTuple):
    """Where an activity happened. A name that was left blank is ''."""

    region: str
    facility: str
    # One name for each equipment column of the sheets, such as Tank.
    equipment: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (self.region, self.facility, *self.equipment)


class ReportedFigure(NamedTuple):
    """The rows of one submission for one source, place and period."""

    submission: int
    source: str
    # '' for an Allocation sheet, which applies to every period.
    period: str
    # The place as the file spells it, and the same in lower case, for comparing.
    place: Place
    place_key: Place
    # Each row's `ref`, which is its number in the whole store.
    refs: tuple[int, ...]

    def __str__(self) -> str:
        """Such as 'Hot mix, North, Acme Ltd, 2026-03'."""
        return ", ".join(filter(None, (SHEET_NAMES[self.source], *self.place.names, self.period)))

    def contains_period_of(self, other: ReportedFigure) -> bool:
        """Whether the other figure's period is this figure's period, or a part of it."""
        return self.period == other.period or self.period in enclosing_periods(other.period)

    def overlaps(self, other: ReportedFigure) -> bool:
        """Whether the two periods have a month in common."""
        return self.contains_period_of(other) or other.contains_period_of(self)


def only_rows(figures: Sequence[ReportedFigure], refs: Collection[int]) -> list[ReportedFigure]:
    """The figures, cut down to their rows that are in `refs`. Empty figures are left out."""
    parts = (old._replace(refs=tuple(ref for ref in old.refs if ref in refs)) for old in figures)
    return [part for part in parts if part.refs]


def without_rows(figures: Sequence[ReportedFigure], refs: Collection[int]) -> list[ReportedFigure]:
    """The figures without their rows that are in `refs`. Empty figures are left out."""
    return only_rows(figures, {ref for ref in refs_of(figures) if ref not in refs})


def refs_of(figures: Sequence[ReportedFigure]) -> set[int]:
    """The `ref` of every row of these figures."""
    return {ref for figure in figures for ref in figure.refs}


def reported_figures(rows: pd.DataFrame) -> dict[int, list[ReportedFigure]]:
    """Group stored rows into figures. Returns each submission's figures, in the rows' order.

    `rows` needs the columns submission, ref, source and period, and those of `place_columns`.
    """
    name_columns = place_columns()
    keys = {f"{column} key": map_categories(rows[column], name_key) for column in name_columns}
    table = rows[["submission", "source", "period", *name_columns]].assign(**keys)
    groups = table.groupby(["submission", "source", "period", *keys], observed=True, sort=False)
    # With the refs sorted by group, each group's refs are one slice of the list.
    refs = rows.ref.to_numpy()[np.argsort(groups.ngroup().to_numpy(), kind="stable")].tolist()
    ends = np.cumsum(groups.size().to_numpy()).tolist()
    first_rows = groups.head(1)

    @cache
    def place_and_key(region: str, facility: str, *equipment: str) -> tuple[Place, Place]:
        key = Place(name_key(region), name_key(facility), tuple(map(name_key, equipment)))
        return Place(region, facility, equipment), key

    places = map(place_and_key, *(first_rows[column].tolist() for column in name_columns))
    by_submission = defaultdict(list)
    start = 0
    for submission, source, period, (place, place_key), end in zip(
        first_rows.submission.tolist(),
        first_rows.source.tolist(),
        first_rows.period.tolist(),
        places,
        ends,
        strict=True,
    ):
        figure_refs = tuple(refs[start:end])
        by_submission[submission].append(
            ReportedFigure(submission, source, period, place, place_key, figure_refs)
        )
        start = end
    return by_submission


class RowAmount(NamedTuple):
    """What one row reports, in the form in which two submissions are compared."""

    # NaN for a notation key, and for a tank that has only a vent flow.
    tonnes: float
    notation: str
    # The day of the month, or 0 if the row has no date.
    day: int
    # The row's value in each product column, such as Cure type. A blank is ''.
    product: tuple[str, ...]
    # Its value in each column that says how a plant was run, such as Fuel.
    operation: tuple[str, ...]
    # A hash of all the row's values, except the names of its place and its notes.
    signature: int
    # Where its cells are, and the units that they were written in.
    origin: str = ""

    @property
    def is_activity(self) -> bool:
        return not self.notation and self.tonnes != 0

    @property
    def value(self) -> float | str:
        """The notation key or the tonnes. A row that has neither is known by its signature."""
        if self.notation:
            return self.notation
        return f"#{self.signature}" if math.isnan(self.tonnes) else self.tonnes


def row_amounts(rows: pd.DataFrame, methods: MethodSettings) -> list[RowAmount]:
    """One `RowAmount` for each validated activity row, in the same order."""
    product_columns = columns_describing("product")
    operation_columns = columns_describing("operation")
    text_columns = [*product_columns, *operation_columns]
    rows = with_blank_columns(rows.reset_index(drop=True), [*text_columns, "origin"], ["day"])
    values = rows.drop(columns=[*place_columns(), "notes", "submission", "ref"], errors="ignore")
    # Mix type is free text. Only warm mix is another product than hot mix.
    warm_or_hot = map_categories(temperature_of(rows.mix_type), lambda kind: kind or "hot")
    products = rows[product_columns].assign(mix_type=warm_or_hot)
    return list(
        map(
            RowAmount,
            tonnes_of(SOURCES.values(), rows, methods).round(6).tolist(),
            rows.notation.tolist(),
            rows.day.fillna(0).astype(int).tolist(),
            zip(*(products[column].tolist() for column in product_columns), strict=True),
            zip(*(rows[column].tolist() for column in operation_columns), strict=True),
            row_hashes(values).tolist(),
            rows.origin.tolist(),
        )
    )


class RowAmounts(dict[int, RowAmount]):
    """Each row's amount by its `ref`. The methods look at all the rows of some figures."""

    # The unit of the amounts in messages.
    unit = TONNE

    def use_unit_of(self, *figures: ReportedFigure) -> None:
        """Write amounts from now on in the unit that the sender of these figures used."""
        self.unit = usual_mass_unit(row.origin for row in self.rows_of(*figures))

    def rows_of(self, *figures: ReportedFigure) -> list[RowAmount]:
        return [self[ref] for figure in figures for ref in figure.refs]

    def tonnes(self, *figures: ReportedFigure) -> float:
        """The sum of the rows, rounded so that equal sums compare as equal."""
        return round(math.fsum(row.tonnes for row in self.rows_of(*figures) if row.tonnes > 0), 6)

    def has_numbers(self, *figures: ReportedFigure) -> bool:
        """Whether any row has a number, even 0, and not a notation key such as NE."""
        return any(not row.notation for row in self.rows_of(*figures))

    def has_activity(self, *figures: ReportedFigure) -> bool:
        """Whether any row has a number other than 0, so that losing it would lose emissions."""
        return any(row.is_activity for row in self.rows_of(*figures))

    def signatures(self, *figures: ReportedFigure) -> list[int]:
        """The rows' hashes, sorted. Figures with the same values have equal lists."""
        return sorted(row.signature for row in self.rows_of(*figures))

    def entries(self, *figures: ReportedFigure) -> set[tuple[int, int]]:
        """The day and the hash of each row that has activity."""
        return {(row.day, row.signature) for row in self.rows_of(*figures) if row.is_activity}

    def days(self, *figures: ReportedFigure) -> set[int]:
        """The rows' days of the month, with `UNDATED` if some row has none."""
        return {row.day for row in self.rows_of(*figures)}

    def describe(self, *figures: ReportedFigure) -> str:
        """The amount for a message, such as '120 t', '120 t and NE' or '2 rows'."""
        rows = self.rows_of(*figures)
        notation_keys = sorted({row.notation for row in rows} - {""})
        if any(row.tonnes >= 0 for row in rows):
            return join_words([format_amount(self.tonnes(*figures), self.unit), *notation_keys])
        return join_words(notation_keys) or count_of(len(rows), "row")


class FigureUpdate(NamedTuple):
    """What one submission would do to the current figures."""

    # Each figure of the submission, with the current figures that it replaces.
    replacements: dict[ReportedFigure, list[ReportedFigure]]
    # Other current figures that go, because the compiler decided on `replace`.
    removed: list[ReportedFigure]

    @property
    def replaced(self) -> list[ReportedFigure]:
        """All current figures that a figure of the submission replaces."""
        return [old for old_figures in self.replacements.values() for old in old_figures]


@cache
def _period_and_its_parts(period: str) -> frozenset[str]:
    """For 2026-Q1, that quarter and its months. For a year, also its quarters."""
    months = months_of(period) if period else ()
    overlapping = {other for month in months for other in (month, *enclosing_periods(month))}
    parts = {other for other in overlapping if period in enclosing_periods(other)}
    return frozenset({period, *parts})


# A source, a region and a facility.
_FacilityKey = tuple[str, str, str]


def _facility_key(figure: ReportedFigure) -> _FacilityKey:
    return figure.source, figure.place_key.region, figure.place_key.facility


class CurrentFigures:
    """The figures that count, after some submissions have been applied in order."""

    def __init__(self) -> None:
        # The outer key is the region's loose spelling, so that similar names are found together.
        self._current: dict[str, dict[_FacilityKey, list[ReportedFigure]]] = defaultdict(dict)
        self._replaced: dict[_FacilityKey, list[ReportedFigure]] = defaultdict(list)

    def __iter__(self) -> Iterator[ReportedFigure]:
        for facilities in self._current.values():
            for figures in facilities.values():
                yield from figures

    def __contains__(self, figure: ReportedFigure) -> bool:
        """Whether the figure still counts with all its rows."""
        return figure in self._at_facility(figure)

    def _at_facility(self, figure: ReportedFigure) -> list[ReportedFigure]:
        """The stored list of current figures for this figure's source, region and facility."""
        facilities = self._current[loose_name_key(figure.place.region)]
        return facilities.setdefault(_facility_key(figure), [])

    def at_same_place(self, figure: ReportedFigure) -> list[ReportedFigure]:
        """The current figures for this figure's source and place, in any period."""
        place_key = figure.place_key
        return [old for old in self._at_facility(figure) if old.place_key == place_key]

    def replaced_at_same_place(self, figure: ReportedFigure) -> list[ReportedFigure]:
        """The figures that once counted for this figure's source and place, the oldest first."""
        replaced = self._replaced[_facility_key(figure)]
        return [old for old in replaced if old.place_key == figure.place_key]

    def in_region(self, region: str) -> Iterator[ReportedFigure]:
        """The current figures of the region, under any spelling that is loosely the same."""
        for figures in self._current[loose_name_key(region)].values():
            yield from figures

    def plan_update(
        self,
        figures: Sequence[ReportedFigure],
        choice: str = "",
        affected_refs: Collection[int] = (),
        *,
        whole_facility: bool = False,
    ) -> FigureUpdate:
        """Work out what one submission's `figures` would replace. Nothing is changed yet.

        If the submission was held, `affected_refs` are the current rows that it was held for.
        They stay if the `choice` is 'add', and go if it is 'replace'. If it is 'exact', they go
        and all other rows stay. With `whole_facility`, a figure replaces those of all its
        facility's equipment, and not only its own.
        """
        replacements: dict[ReportedFigure, list[ReportedFigure]] = {}
        matched: set[ReportedFigure] = set()
        for new in figures:
            candidates = self._at_facility(new) if whole_facility else self.at_same_place(new)
            periods = _period_and_its_parts(new.period)
            replaced = [old for old in candidates if old.period in periods and old not in matched]
            matched.update(replaced)
            if choice == "add":
                replaced = without_rows(replaced, affected_refs)
            elif choice == "exact":
                replaced = only_rows(replaced, affected_refs)
            replacements[new] = replaced
        removed = []
        # Searching all the figures is slow, so it is done only if some row is still to be found.
        if choice in ("replace", "exact") and not refs_of([*matched]).issuperset(affected_refs):
            removed = only_rows([old for old in self if old not in matched], affected_refs)
        return FigureUpdate(replacements, removed)

    def apply(self, update: FigureUpdate) -> None:
        """Remove what the update replaces or removes, and add its new figures."""
        for new, old_figures in update.replacements.items():
            for old in old_figures:
                self._remove(old, remember=new.place_key == old.place_key)
        for old in update.removed:
            self._remove(old, remember=True)
        for new in update.replacements:
            self._at_facility(new).append(new)

    def _remove(self, part: ReportedFigure, *, remember: bool) -> None:
        """Remove a current figure, or only some of its rows."""
        figures = self._at_facility(part)
        (whole,) = (figure for figure in figures if part.refs[0] in figure.refs)
        figures.remove(whole)
        if part != whole:
            figures += without_rows([whole], set(part.refs))
        if remember:
            self._replaced[_facility_key(part)].append(part)
