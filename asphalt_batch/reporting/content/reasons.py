"""Why emissions changed from an earlier period, and what was revised since the last edition."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.causes import (
    NUMBER_DETAILS,
    PARTS,
    PLANT_KEYS,
    TEXT_DETAILS,
    causes_of,
    format_detail,
)
from asphalt_batch.analysis.changes import Comparison, compare
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.arrays import group_rows, sum_by
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.periods import add_months, month_title, months_between, months_of
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.content.asphalt_amounts import format_asphalt
from asphalt_batch.reporting.content.document import Block, Table, Text
from asphalt_batch.reporting.content.report import (
    Report,
    cached_on_report,
    shared_by_reports,
    source_names,
    span_title,
)
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.sheets import SHEET_NAMES

_AMOUNT, _DETAILS, _METHOD = PARTS
_PART_NAMES = {_AMOUNT: "amount", _DETAILS: "plant details", _METHOD: "method"}
# The first comparison names more places than the further ones, so that all fit on the page.
_MOST_PLACES, _MOST_FURTHER_PLACES = 4, 2
_MOST_CAUSES, _MOST_REVISIONS, _MOST_DETAILS = 3, 2, 2
# A cause is not named if it is less than this share of the largest one.
_SMALL_SHARE = 0.02
# A change of at least this share is always explained. One below the second would read as '<1%'.
_LARGE_SHARE, _NEGLIGIBLE_SHARE = 0.1, 0.005
_MOST_POLLUTANTS = 3
# One row of a table from `split_changes`.
Plant = Mapping[Any, Any]
# A region, facility and tank, with all of its sources. The last two may be blank.
Place = tuple[str, str, str]


class ComparedPeriods(NamedTuple):
    """Two runs of months, with a comparison for each lead pollutant."""

    earlier: list[str]
    later: list[str]
    by_pollutant: dict[str, Comparison]

    @property
    def title(self) -> str:
        return f"{span_title(self.later)} against {span_title(self.earlier)}"


def with_earlier_periods(report: Report) -> Inventory:
    return report.inventory.context or report.all_years


@shared_by_reports
def compared_periods(report: Report) -> list[ComparedPeriods]:
    """Compare the lead period with each earlier one that has figures."""
    lead, inventory = report.lead_months, with_earlier_periods(report)
    periods = unique_values(inventory.rows.period)
    if not (lead and periods and report.lead_pollutants):
        return []
    known = {month for period in periods for month in months_of(period)}
    if report.is_monthly_edition:
        to_date = months_between(f"{lead[0][:4]}-01", lead[0])
        steps = [(lead, 1), (lead, 12), (to_date, 12)]
    else:
        years_since_first = int(lead[0][:4]) - int(min(known)[:4])
        steps = [(lead, 12), (lead, 12 * max(years_since_first, 1))]
        last_month = max((period for period in periods if period in lead), default="")
        if last_month and not report.edition and add_months(last_month, -1) in periods:
            steps.append(([last_month], 1))
    compared: list[ComparedPeriods] = []
    for number, (later, months_back) in enumerate(steps):
        earlier = [add_months(month, -months_back) for month in later]
        if (later, months_back) in steps[:number] or known.isdisjoint(earlier):
            continue
        comparisons = compare(inventory, earlier, later, report.lead_pollutants)
        used = [later.index(month) for one in comparisons.values() for month in one.months]
        # Months at either end in which nothing can be compared are not part of the title.
        is_whole = all(one.is_whole for one in comparisons.values())
        span = slice(None) if is_whole or not used else slice(min(used), max(used) + 1)
        pair = ComparedPeriods(earlier[span], later[span], comparisons)
        if all(pair.title != other.title for other in compared):
            compared.append(pair)
    return compared


def telling_pollutants(comparisons: list[Comparison]) -> list[Comparison]:
    """The first pollutant, and those with the largest relative changes, in their given order.

    The summary compares and explains these, so that it states no change without its reason.
    """

    def size(comparison: Comparison) -> float:
        # Rounding keeps the given order among pollutants that moved together.
        return round(abs(float(np.nan_to_num(comparison.relative_change))), 6)

    largest = sorted(comparisons[1:], key=size, reverse=True)[: _MOST_POLLUTANTS - 1]
    return [one for one in comparisons if one is comparisons[0] or one in largest]


def why_it_changed(report: Report, name_region: Callable[[str], str] = str) -> list[Block]:
    """Split each of the `compared_periods`, and name its main causes. Empty if there is none."""
    inventory = with_earlier_periods(report)
    if len(unique_values(inventory.rows.period)) < 2:
        return []
    compared = []
    for pair in compared_periods(report):
        with_emissions = [one for one in pair.by_pollutant.values() if one.earlier_kg > 0]
        usable = {one.pollutant: one for one in telling_pollutants(with_emissions)}
        is_year_to_date = report.is_monthly_edition and pair.later != report.lead_months
        if usable and not is_year_to_date:
            compared.append(pair._replace(by_pollutant=usable))
    rows = []
    sentences: list[str] = []
    for pair in compared:
        earlier, later, comparisons = pair
        causes = {
            name: causes_of(comparison, inventory, later[0][:4])
            for name, comparison in comparisons.items()
        }
        for name in causes:
            parts_kg = [causes[name][part].to_numpy().sum() for part in PARTS]
            change_kg = comparisons[name].change_kg if any(parts_kg) else 0.0
            amounts = np.divide([change_kg, *parts_kg], report.kg_per_unit)
            rows.append((pair.title, report.name_of(name), *amounts))
        most = _MOST_FURTHER_PLACES if sentences else _MOST_PLACES
        named = main_causes(report, causes, comparisons, most, name_region)
        if len(compared) == 1:
            sentences += [f"{words}." for words in named]
        elif named:
            sentences.append(f"Since {span_title(earlier)}: {'. '.join(named)}.")
    if not sentences:
        return [Text(["Nothing changed in the places that can be compared."])] if rows else []
    headers = ["Change", *(f"From {name}" for name in _PART_NAMES.values())]
    columns = ["Compared", "Pollutant", *(f"{header} [{report.unit}]" for header in headers)]
    note = (
        "Plant details are such things as fuel, filter and temperature. "
        "Their effect is measured on the later amount."
    )
    if not all(one.is_whole for pair in compared for one in pair.by_pollutant.values()):
        note += " Only the places and months that are complete in both periods are compared."
    table = Table("The parts of each change", pd.DataFrame(rows, columns=columns), note=note)
    return [Text(sentences, "list"), table]


class _Places:
    """One pollutant's table of causes, added up for each `Place`."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.columns = {str(name): column.to_numpy() for name, column in table.items()}
        keys = [labels_of(table[key]) for key in ("region", "facility", "tank")]
        # Places are numbered in the table's order, which decides between equal changes.
        groups, first_rows = group_rows(*keys)
        self.place_of_row, groups_in_order = pd.factorize(groups)
        region, facility, tank = (key[first_rows[groups_in_order]].tolist() for key in keys)
        self.places: list[Place] = list(zip(region, facility, tank, strict=True))
        # The table's `kg_before` is under the later method, and so is not the reported figure.
        self.before_kg = self._sums(self.columns["kg_before"] - self.columns[_METHOD])
        self.after_kg = self._sums(self.columns["kg_after"])
        self.own_change_kg = self._sums(self.columns[_AMOUNT] + self.columns[_DETAILS])

    def _sums(self, values: np.ndarray) -> dict[Place, float]:
        sums = sum_by(self.place_of_row, values, len(self.places))
        return defaultdict(float, zip(self.places, sums.tolist(), strict=True))

    def plants(self, place: Place) -> list[Plant]:
        if place not in self.places:
            return []
        return [
            {name: values[position] for name, values in self.columns.items()}
            for position in np.flatnonzero(self.place_of_row == self.places.index(place))
        ]

    def with_largest(self, values: np.ndarray) -> list[Place]:
        """The place of the row with the largest of `values`, unless all are zero."""
        return [self.places[self.place_of_row[np.abs(values).argmax()]]] if values.any() else []

    def with_largest_change(self) -> list[Place]:
        """The place whose own emission changed most, unless none changed."""
        sizes = {place: abs(kg) for place, kg in self.own_change_kg.items() if kg}
        return [max(sizes, key=sizes.__getitem__)] if sizes else []

    def largest_newcomer(self) -> list[Place]:
        """The new facility with the largest share of its source's amount, unless that is small."""
        tonnes = np.nan_to_num(self.columns["tonnes_after"])
        source = pd.factorize(self.columns["source"])[0]
        share = tonnes / np.where(tonnes > 0, np.bincount(source, tonnes)[source], 1)
        is_new = (self.columns["rows_before"] == 0) & (self.columns["facility"] != "")
        return self.with_largest(np.where(is_new & (share >= _SMALL_SHARE), share, 0))


def main_causes(
    report: Report,
    causes: dict[str, pd.DataFrame],
    comparisons: dict[str, Comparison],
    most: int,
    name_region: Callable[[str], str] = str,
) -> list[str]:
    """Sentences, without full stops, on the places that changed most, and on the method.

    More than `most` places are named only if a large change would otherwise lack its reason.
    """
    by_pollutant = {name: _Places(table) for name, table in causes.items()}
    lead_name, lead = next(iter(by_pollutant.items()))
    # Each place's largest change, as a share of a pollutant's earlier total.
    weights: dict[Place, float] = defaultdict(float)
    for name, places in by_pollutant.items():
        for place, kg in places.own_change_kg.items():
            weights[place] = max(weights[place], abs(kg) / comparisons[name].earlier_kg)
    ranked = sorted(filter(weights.get, weights), key=weights.__getitem__, reverse=True)
    large = [
        place for place in ranked[:most] if weights[place] >= _SMALL_SHARE * weights[ranked[0]]
    ]
    lead_kg = {place: abs(kg) for place, kg in lead.own_change_kg.items() if kg}
    essential = []
    for name, places in by_pollutant.items():
        if name == lead_name or abs(comparisons[name].relative_change) >= _LARGE_SHARE:
            essential += places.with_largest_change()
    essential += [
        place
        for place in lead.largest_newcomer()
        if lead_kg.get(place, 0) >= _LARGE_SHARE * abs(comparisons[lead_name].change_kg)
    ]
    # Amounts move every month. A changed or new plant is news, even if its effect is smaller.
    news = lead.largest_newcomer()
    for places in by_pollutant.values():
        news += places.with_largest(places.columns[_DETAILS])
    news.sort(key=weights.__getitem__, reverse=True)
    chosen = list(dict.fromkeys([*essential, *news, *large]))[: max(most, len(set(essential)))]

    sentences = []
    for place in chosen:
        region, facility, tank = place
        who = _place_name(name_region(region), facility, tank)
        sentences.append(f"{who} {_what_happened(report, place, by_pollutant)}")
    sentences += _method_in_words(report, by_pollutant)
    if sum(lead_kg.get(place, 0) for place in chosen) < sum(lead_kg.values()) / 2:
        sentences.append(_all_places_in_words(report, lead_name, lead))
    return sentences


def _what_happened(report: Report, place: Place, by_pollutant: dict[str, _Places]) -> str:
    """Such as 'had 50% more hot mix (NMVOC from 1.00 to 1.50 t)', with the largest cause first."""
    # For each source and part: its words, and the share of each pollutant here that it moved.
    phrases: dict[tuple[str, str], str] = {}
    shares: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for name, places in by_pollutant.items():
        for plant in places.plants(place):
            for part in filter(plant.get, PARTS):
                cause = plant["source"], part
                phrases.setdefault(cause, _cause_in_words(report, plant, part))
                emitted_kg = max(places.before_kg[place], places.after_kg[place])
                shares[cause][name] = abs(plant[part]) / (emitted_kg or abs(plant[part]))
    weights = {cause: max(moved.values()) for cause, moved in shares.items()}
    largest, *others = sorted(weights, key=weights.__getitem__, reverse=True)
    named = [largest, *(cause for cause in others if weights[cause] >= _NEGLIGIBLE_SHARE)]
    named = named[:_MOST_CAUSES]
    pollutants = [name for name in by_pollutant if any(name in shares[cause] for cause in named)]

    causes = []
    for cause in named:
        words = phrases[cause]
        unmoved = [report.name_of(name) for name in pollutants if name not in shares[cause]]
        if unmoved and cause[1] == _DETAILS:
            words += f" (no effect on {join_words(unmoved, 'or')})"
        causes.append(words)
    amounts = []
    for name in pollutants:
        before = format_number(by_pollutant[name].before_kg[place] / report.kg_per_unit)
        after = report.format_mass(by_pollutant[name].after_kg[place])
        looks_level = after.startswith(f"{before} ")
        change = f"stayed near {after}" if looks_level else f"from {before} to {after}"
        amounts.append(f"{report.name_of(name)} {change}")
    return f"{join_words(causes)} ({', '.join(amounts)})"


def _method_in_words(report: Report, by_pollutant: dict[str, _Places]) -> list[str]:
    amounts = defaultdict(list)
    for name, places in by_pollutant.items():
        sources, kg = places.columns["source"], places.columns[_METHOD]
        for source in dict.fromkeys(sources[kg != 0]):
            amounts[source].append(
                f"{report.name_of(name)} {_signed(report, kg[sources == source].sum())}"
            )
    return [
        f"The local factor for {SHEET_NAMES[source].lower()} differs by year ({', '.join(words)})"
        for source, words in amounts.items()
    ]


def _all_places_in_words(report: Report, pollutant: str, places: _Places) -> str:
    """Count the places by how they changed. The sums add up to the whole change."""
    changes = defaultdict(list)
    for place, before in places.before_kg.items():
        after = places.after_kg[place]
        if abs(after - before) > 1e-9 * before:
            verb = "rose" if after > before else "fell"
            ending = " to nothing" if not after else "" if before else " from nothing"
            changes[verb + ending].append(after - before)
    noun = "place" if any(facility or tank for _, facility, tank in places.places) else "region"
    groups = [
        f"{verb} in {count_of(len(kg), noun)} ({_signed(report, sum(kg))})"
        for verb, kg in sorted(changes.items(), key=lambda group: -abs(sum(group[1])))
    ]
    return f"In all, {report.name_of(pollutant)} {join_words(groups)}"


def _place_name(region: str, facility: str, tank: str) -> str:
    who = f"{facility} ({region})" if facility else region
    if not tank:
        return who
    return f"{tank if tank.lower().startswith('tank') else f'Tank {tank}'} at {who}"


def _cause_in_words(report: Report, plant: Plant, part: str) -> str:
    """What a place did, such as 'changed from gas to waste oil'."""
    what = amount_name(plant["source"])
    if part == _METHOD:
        return f"has another local factor for {SHEET_NAMES[plant['source']].lower()}"
    if part == _DETAILS:
        words = join_words(_changed_details(report, plant)[:_MOST_DETAILS])
        if not words:
            return (
                f"emitted {'more' if plant[_DETAILS] > 0 else 'less'} for the same amount of {what}"
            )
        if plant.get("since"):
            words += f" in {month_title(plant['since'])}"
        elif plant["is_partly_same"] and _changed_texts(plant):
            return f"{words} for part of its {what}"
        is_plain = plant["tank"] or plant["source"] == "hot_mix"
        return words if is_plain else f"{words} for {SHEET_NAMES[plant['source']].lower()}"
    if plant.get("is_spread"):
        return f"has one figure for {what}, which is spread over the months by their days"
    if not plant["rows_before"]:
        return f"is new, or had no figure for {what} before"
    if not plant["rows_after"]:
        return f"has no figure for {what} now"
    before, after = plant["tonnes_before"], plant["tonnes_after"]
    if not (before > 0 and after > 0):
        when = "before" if plant[_AMOUNT] > 0 else "this time"
        return f"had no {what} {when}" if 0 in (before, after) else f"changed its {what}"
    if after >= 2 * before:
        return f"had {format_number(after / before, 2)} times as much {what}"
    direction = "more" if after > before else "less"
    share = abs(after / before - 1)
    how_much = "slightly" if share < _NEGLIGIBLE_SHARE else format_percent(share)
    return f"had {how_much} {direction} {what}"


def amount_name(source: str) -> str:
    """What a source's tonnes are of, for the middle of a sentence."""
    names = {"tank": "tank throughput", "roofing": "roofing asphalt", "total_sales": "asphalt sold"}
    return names.get(source, SHEET_NAMES[source].lower())


def _changed_texts(plant: Plant) -> list[str]:
    phrases = []
    for key, column in TEXT_DETAILS.items():
        before, after = plant.get(f"{key}_before", ""), plant.get(f"{key}_after", "")
        if before and after and before != after:
            name = "" if key == "fuel" else f" {column.name.lower()}"
            phrases.append(f"changed{name} from {before} to {after}")
        elif before != after:
            phrases.append(_given_or_dropped(column.name.lower(), before, after))
    return phrases


def _changed_details(report: Report, plant: Plant) -> list[str]:
    """Phrases such as 'changed from gas to waste oil', for each detail that differs."""
    phrases = _changed_texts(plant)
    for key, column in NUMBER_DETAILS.items():
        name = column.name if column.name.isupper() else column.name.lower()
        before, after = (
            format_detail(key, plant.get(f"{key}_{side}", np.nan), report.in_us_units)
            for side in ("before", "after")
        )
        if before and after and before != after:
            phrases.append(f"changed {name} from {before} to {after}")
        elif before != after:
            phrases.append(_given_or_dropped(name, before, after))
    return phrases


def _given_or_dropped(name: str, before: str, after: str) -> str:
    if after:
        return f"now has its {name} recorded as {after}"
    return f"no longer has its {name} recorded as {before}"


def _signed(report: Report, kg: float) -> str:
    sign = "+" if kg > 0 else "−" if kg < 0 else ""
    return sign + report.format_mass(abs(kg))


def _to_published_periods(edition: EditionFigures) -> pd.DataFrame:
    """The changes to periods that had begun by the last edition. A new month is no change."""
    label = re.search(r"\d{4}(-\d\d)?", edition.previous)
    last_month = months_of(label[0])[-1] if label else ""
    changes = edition.changes
    return changes[map_values(changes.period, lambda text: months_of(text)[0] <= last_month, bool)]


@cached_on_report
def revisions(report: Report) -> list[Block]:
    """Say which published figures were revised since the last edition, and why."""
    if not (edition := report.edition):
        return []
    sentences = []
    changes = _to_published_periods(edition)
    revised, added = changes[changes.before_kg > 0], changes[changes.before_kg == 0]
    pollutants = _pollutants_to_name(report, revised)
    if pollutants:
        sentences.append(
            f"Revised since {edition.previous}: {_revised_totals(report, revised, pollutants)}."
        )
        sentences += _main_revisions(report, revised[revised.pollutant.isin(pollutants)])
    elif edition.previous and not report.inventory.settings.series.late_months:
        # With estimates for late months, a region is shown no changes, although it may have some.
        sentences.append(f"No figure of {edition.previous} was revised.")
    if names := _pollutants_to_name(report, added):
        first = added[added.pollutant == names[0]]
        sentences.append(
            f"Figures were added for {join_words(unique_values(first.period), most=3)}, from "
            f"{join_words(unique_values(first.region), most=3)}: "
            f"{report.name_of(names[0])} {_signed(report, first.after_kg.sum())}."
        )
    sentences += map(str, edition.recalculated)
    return [Text(sentences)] if sentences else []


def _pollutants_to_name(report: Report, changes: pd.DataFrame) -> list[str]:
    """The first two lead pollutants in `changes`, or else its first pollutant."""
    changed = sorted(unique_values(changes.pollutant), key=POLLUTANTS.index)
    return [name for name in report.lead_pollutants if name in changed][:2] or changed[:1]


def _revised_totals(report: Report, revised: pd.DataFrame, pollutants: list[str]) -> str:
    """Such as 'TSP is 2.30 t lower, because the plant details changed'."""
    # An edition from an earlier release did not split the change of activity.
    names = (
        {_AMOUNT: "amounts", _DETAILS: "plant details"}
        if _AMOUNT in revised
        else {"from_activity_kg": "activity"}
    )
    names[_METHOD] = "method"
    revised, totals = revised[revised.pollutant.isin(pollutants)], []
    for pollutant in pollutants:
        kg = revised.loc[revised.pollutant == pollutant, list(names)].sum().sum()
        change = f"{report.format_mass(abs(kg), pollutant)} {'higher' if kg > 0 else 'lower'}"
        totals.append(f"{report.name_of(pollutant)} is {change if kg else 'the same in total'}")
    causes = [f"the {name}" for column, name in names.items() if revised[column].any()]
    return f"{join_words(totals)}, because {join_words(causes)} changed"


def _main_revisions(report: Report, revised: pd.DataFrame) -> list[str]:
    """Name the facilities behind the largest revisions of activity."""
    revised = revised[revised.plant_kg.abs() > 0] if "plant_kg" in revised else revised[:0]
    if revised.empty:
        return []
    totals = revised.groupby("pollutant", observed=True).before_kg.transform("sum")
    revised = revised.assign(weight=revised.plant_kg.abs() / totals)
    plants = revised.groupby(PLANT_KEYS, observed=True)
    sentences = []
    for key in plants.weight.sum().nlargest(_MOST_REVISIONS).index:
        rows = plants.get_group(key)
        plant = rows.iloc[int(rows.weight.to_numpy().argmax())].to_dict()
        periods = sorted(unique_values(rows.period))
        when = plant["period"]
        if len(periods) > 1:
            when = f"{count_of(len(periods), 'period')}, most for {when}"
        part = _DETAILS if plant["is_mostly_details"] else _AMOUNT
        cause = _cause_in_words(report, plant | {part: plant["plant_kg"]}, part)
        before, after = (
            format_asphalt(plant[key], report.inventory.settings)
            for key in ("tonnes_before", "tonnes_after")
        )
        has_both = plant["rows_before"] and plant["rows_after"] and before and after
        if part == _AMOUNT and has_both and before != after:
            cause = f"was corrected from {before} to {after} of {amount_name(plant['source'])}"
        who = _place_name(plant["region"], plant["facility"], plant["tank"])
        sentences.append(f"Revised for {when}: {who} {cause}.")
    if plants.ngroups > _MOST_REVISIONS:
        sentences[-1] += " The table Changes has the others."
    return sentences


def changes_table(report: Report, edition: EditionFigures) -> ReportTable:
    """Tabulate the changes to published periods, by pollutant and with the largest first."""
    changes = _to_published_periods(edition)
    size_kg = changes.from_activity_kg.abs() + changes.from_method_kg.abs()
    changes = changes.take(np.lexsort((-size_kg, map_values(changes.pollutant, POLLUTANTS.index))))
    headers = {
        "before_kg": "Before",
        "after_kg": "After",
        "from_activity_kg": "From activity",
        _METHOD: "From method",
        _AMOUNT: "From amount",
        _DETAILS: "From plant details",
    }
    columns = [
        ReportColumn("Region", labels_of(changes["region"])),
        ReportColumn("Period", labels_of(changes["period"])),
        ReportColumn("Source", source_names(labels_of(changes["source"]))),
        ReportColumn("Pollutant", labels_of(changes["pollutant"])),
    ]
    for name, header in headers.items():
        if name in changes:
            amounts = changes[name].to_numpy() / report.kg_per_unit
            columns.append(ReportColumn(f"{header} [{report.unit}]", amounts, "amount"))
    if edition.previous:
        note = f"These are the changes to the periods of {edition.previous}."
        if _AMOUNT in changes:
            note += " Amount and plant details add up to activity."
    else:
        note = "This is the first edition of the year, so nothing was revised."
    return ReportTable("Changes", columns, note)
