"""The accepted submissions in order, with the compiler's decisions and other spellings of names.

The current figures are never stored. They are worked out by replaying this history.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import map_places
from asphalt_batch.analysis.filling import fill_gaps
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_categories, map_values
from asphalt_batch.common.text import name_key, region_key
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    ReportedFigure,
    reported_figures,
)
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Ruling, Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Facility, Settings


class Alias(NamedTuple):
    """Another spelling of a name. Ledgers and manifests store it as a list in this order."""

    # region, facility, or an equipment column such as tank.
    column: str
    # The region in which it applies, or '' if it is the name of a region.
    region: str
    spelling: str
    preferred: str


def preferred_region(aliases: Sequence[Alias], region: str) -> str:
    """The region's name after applying the aliases in order."""
    for alias in aliases:
        if alias.column == "region" and name_key(region) == name_key(alias.spelling):
            region = alias.preferred
    return region


def preferred_facility(aliases: Sequence[Alias], region: str, facility: str) -> str:
    """The facility's name after applying the aliases. `region` must be the preferred name."""
    for alias in aliases:
        applies = alias.column == "facility" and name_key(region) == name_key(alias.region)
        if applies and name_key(facility) == name_key(alias.spelling):
            facility = alias.preferred
    return facility


class _AliasIndex:
    """Applies aliases in order, without looking at those that are about other names."""

    def __init__(self, aliases: Sequence[Alias]) -> None:
        self._aliases = aliases
        self._positions: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for position, alias in enumerate(aliases):
            key = (alias.column, region_key(alias.region), name_key(alias.spelling))
            self._positions[key].append(position)

    def preferred(self, column: str, region: str, name: str) -> str:
        applied = -1
        while later := [
            position
            for where in ("", region_key(region))
            for position in self._positions.get((column, where, name_key(name)), ())
            if position > applied
        ]:
            applied = min(later)
            name = self._aliases[applied].preferred
        return name


def with_preferred_names(rows: pd.DataFrame, aliases: Sequence[Alias]) -> pd.DataFrame:
    """The rows, with the aliases applied to their region, facility and equipment columns."""
    index, columns = _AliasIndex(aliases), {alias.column for alias in aliases}
    if "region" in columns:
        rows = rows.assign(
            region=map_categories(rows.region, partial(index.preferred, "region", ""))
        )
    for column in columns.intersection(rows.columns) - {"region"}:
        rows = rows.assign(**{column: map_places(rows, column, partial(index.preferred, column))})
    return rows


def has_name(column: pd.Series, name: str) -> np.ndarray:
    """A mask of the rows in which the column has this name, in upper or lower case."""
    return map_values(column, lambda text: name_key(text) == name_key(name), bool)


def _all_aliases(decided: list[Alias], spellings: Mapping[str, Sequence[str]]) -> list[Alias]:
    """Join the aliases from decisions to the `spellings` of regions in the settings and roster.

    The settings win: a decision about a name that they list is left out, and the other decisions
    are changed to use the settings' names of regions.
    """
    listed = [
        Alias("region", "", spelling, region)
        for region, other_spellings in spellings.items()
        for spelling in other_spellings
    ]
    if not listed:
        return decided
    listed_names = {name_key(name) for name in spellings}
    listed_names |= {name_key(alias.spelling) for alias in listed}
    aliases = list(listed)
    for alias in decided:
        if alias.column != "region":
            aliases.append(alias._replace(region=preferred_region(listed, alias.region)))
        elif name_key(alias.spelling) not in listed_names:
            aliases.append(alias._replace(preferred=preferred_region(listed, alias.preferred)))
    return aliases


def _with_other_names(aliases: list[Alias], facilities: Sequence[Facility]) -> list[Alias]:
    """Add the register's other names of facilities to the aliases.

    The register wins. Two names that it lists are not joined by a decision. If it lists only one
    of the two, they stay joined, under that name.
    """
    if not facilities:
        return aliases
    index = _AliasIndex(aliases)
    listed, other_names = set(), []
    for facility in facilities:
        region = index.preferred("region", "", facility.region)
        names = (facility.name, *facility.other_names)
        listed |= {(region_key(region), name_key(name)) for name in names if name}
        other_names += [Alias("facility", region, name, facility.name) for name in names[1:]]
    kept = []
    for alias in aliases:
        region = region_key(alias.region)
        if alias.column != "facility" or (region, name_key(alias.spelling)) not in listed:
            kept.append(alias)
        elif (region, name_key(alias.preferred)) not in listed:
            kept.append(alias._replace(spelling=alias.preferred, preferred=alias.spelling))
    return kept + other_names


def in_order(submissions: Iterable[Submission]) -> list[Submission]:
    """The submissions in the order in which they replace one another."""
    return sorted(submissions, key=lambda submission: submission.order)


def for_years(submissions: Iterable[Submission], years: Collection[str] | None) -> list[Submission]:
    """The submissions with rows in `years` or an Allocation sheet. None means all years."""
    if years is None:
        return list(submissions)
    wanted = {"", *years}
    return [submission for submission in submissions if wanted.intersection(submission.years)]


def rows_in_years(rows: pd.DataFrame, years: Collection[str] | None) -> pd.DataFrame:
    """The rows whose period is in `years`, and the allocation rows. None means all years."""
    if years is None:
        return rows
    return rows[map_values(rows.period, lambda period: period[:4] in ("", *years), bool)]


def with_previous_years(years: Collection[str]) -> set[str]:
    """The years, and the year before each, which shows what places usually report."""
    return {str(int(year) - years_back) for year in years if year for years_back in (0, 1)}


def decided_update(
    current: CurrentFigures, submission: Submission, figures: list[ReportedFigure], ruling: Ruling
) -> FigureUpdate:
    """What the submission's figures do to the current ones. `ruling` is {} if it was not held."""
    return current.plan_update(
        figures,
        ruling.get("choice", ""),
        set(ruling.get("rows", ())),
        # Format 1 replaced all tanks of a facility together. What counted then must still count.
        whole_facility=submission.format == 1,
    )


@dataclass(frozen=True)
class History:
    """Submissions in order, with all that is needed to work out which of their rows count."""

    store: Store
    submissions: list[Submission]
    # By submission ID, for those that were held and then accepted.
    rulings: dict[int, Ruling]
    aliases: list[Alias]
    # By submission ID, the decisions as a sentence for reports.
    decision_texts: dict[int, str]

    @classmethod
    def of(
        cls, store: Store, submissions: Iterable[Submission], years: Collection[str] | None = None
    ) -> History:
        """The history of those `submissions` that are accepted and have rows in `years`."""
        accepted = in_order(entry for entry in submissions if entry.status == "accepted")
        decided = [Alias(*names) for entry in accepted for names in entry.ruling.get("names", ())]
        relevant = for_years(accepted, years)
        return cls(
            store,
            relevant,
            rulings={entry.id: entry.ruling for entry in relevant if entry.ruling},
            aliases=_with_other_names(_all_aliases(decided, store.spellings), store.facilities),
            decision_texts={entry.id: entry.decided for entry in relevant if entry.decisions},
        )

    @classmethod
    def today(cls, store: Store, years: Collection[str] | None = None) -> History:
        """The history of the submissions that are accepted now and have rows in `years`."""
        return cls.of(store, store.submissions.values(), years)

    @classmethod
    def needed_for(cls, store: Store, settings: Settings, years: Collection[str] | None) -> History:
        """Today's history of `years`. If gaps are filled, it has every year, to fill them from."""
        return cls.today(store, None if settings.series.fills else years)

    @classmethod
    def of_edition(cls, store: Store, manifest: dict[str, Any]) -> History:
        """The history as it was when the edition was published."""
        # A manifest of format 1 has no history, and only lists its submissions.
        stored = manifest.get("history") or {
            "order": [submission["id"] for submission in manifest["submissions"]]
        }
        return cls(
            store,
            [store.submissions[number] for number in stored["order"]],
            rulings={int(key): ruling for key, ruling in stored.get("rulings", {}).items()},
            aliases=[Alias(*names) for names in stored.get("aliases", ())],
            decision_texts={int(key): text for key, text in stored.get("decided", {}).items()},
        )

    def for_manifest(self) -> dict[str, Any]:
        """The history as JSON values, which `of_edition` reads back."""
        return {
            "order": [submission.id for submission in self.submissions],
            "rulings": {str(number): ruling for number, ruling in self.rulings.items()},
            "aliases": [list(alias) for alias in self.aliases],
            "decided": {str(number): text for number, text in self.decision_texts.items()},
        }

    def rows(self) -> pd.DataFrame:
        """Every row of the submissions under the preferred names, even if it was replaced."""
        return with_preferred_names(self.store.rows_of(self.submissions), self.aliases)

    def replay(self, figures: dict[int, list[ReportedFigure]]) -> CurrentFigures:
        """Apply the submissions in order. `figures` has each one's figures, by its ID."""
        current = CurrentFigures()
        for submission in self.submissions:
            ruling = self.rulings.get(submission.id, {})
            current.apply(decided_update(current, submission, figures[submission.id], ruling))
        return current

    def current_rows(self, years: Collection[str] | None = None) -> pd.DataFrame:
        """The rows of `years` that count, because no later submission has replaced them."""
        rows = rows_in_years(self.rows(), years)
        # A receipt, an edition and the status page each ask, and a long history is slow to replay.
        order = [(submission.id, submission.format) for submission in self.submissions]
        key = json.dumps([order, self.rulings, self.aliases, years is None or sorted(years)])
        if key not in self.store.current_refs:
            current = self.replay(reported_figures(rows))
            refs = [ref for figure in current for ref in figure.refs]
            self.store.current_refs[key] = np.array(refs, np.int64)
        return rows[rows.ref.isin(self.store.current_refs[key])]

    def activity(self, settings: Settings, years: Collection[str] | None = None) -> pd.DataFrame:
        """The current rows of `years`, with estimates for gaps if the settings ask for them."""
        if not settings.series.fills:
            return self.current_rows(years)
        return rows_in_years(fill_gaps(self.current_rows(), settings), years)

    def inventory(self, rows: pd.DataFrame, settings: Settings, local: LocalTable) -> Inventory:
        """Compute the emissions of `rows`, which are some of this history's rows."""
        return Inventory.compute(rows, self._workbooks_of(rows), settings, local)

    def _workbooks_of(self, rows: pd.DataFrame) -> list[Workbook]:
        """A `Workbook` for each submission in `rows`, without the warnings of replaced sheets."""
        # A row that fills a gap has the `ref` of the row that it was estimated from.
        sizes = rows.drop_duplicates("ref").groupby(["submission", "sheet"], observed=True).size()
        rows_by_sheet: dict[int, dict[str, int]] = defaultdict(dict)
        for (number, sheet), size in zip(sizes.index, sizes.tolist(), strict=True):
            rows_by_sheet[number][sheet] = size
        workbooks = []
        for submission in self.submissions:
            if sheets := rows_by_sheet.get(submission.id):
                workbook = submission.as_workbook()
                workbook.rows = sum(sheets.values())
                workbook.decided = self.decision_texts.get(submission.id, "")
                if workbook.rows < submission.rows:
                    workbook.problems = [
                        problem
                        for problem in workbook.problems
                        if problem.sheet in ("", *sheets) or problem.code == UNCONFIRMED
                    ]
                workbooks.append(workbook)
        return workbooks
