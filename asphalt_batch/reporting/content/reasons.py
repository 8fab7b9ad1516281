"""Why emissions changed from an earlier period, and what was revised since the last edition."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.causes import NUMBER_DETAILS, PARTS, PLANT_KEYS, TEXT_DETAILS, causes_of
from asphalt_batch.analysis.changes import Comparison, compare
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.periods import add_months, months_of
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.content.document import Block, Table, Text
from asphalt_batch.reporting.content.report import (
    Report,
    cached_on_report,
    source_names,
    span_title,
)
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.units import parse_unit

_AMOUNT, _DETAILS, _METHOD = PARTS
_PART_NAMES = {_AMOUNT: "amount", _DETAILS: "plant details", _METHOD: "method"}
_MOST_CAUSES, _MOST_REVISIONS, _MOST_DETAILS = 4, 2, 2
# A cause is not named if it is less than this share of the largest one.
_SMALL_SHARE = 0.02
# One row of a table from `split_changes`.
Plant = Mapping[Any, Any]


class ComparedPeriods(NamedTuple):
    """Two runs of months, with a comparison for each lead pollutant that has one."""

    earlier: list[str]
    later: list[str]
    by_pollutant: dict[str, Comparison]


@cached_on_report
def compared_periods(report: Report) -> list[ComparedPeriods]:
    """Compare the lead period with a year before, and the last month with the one before it."""
    months, inventory = report.lead_months, report.inventory.context or report.all_years
    periods = unique_values(inventory.rows.period)
    if not months or len(periods) < 2:
        return []
    pairs = [([add_months(month, -12) for month in months], months)]
    last_month = max((month for month in months if month in periods), default="")
    if report.is_monthly_edition:
        pairs.insert(0, ([add_months(months[0], -1)], months))
    elif not report.edition and last_month and add_months(last_month, -1) in periods:
        pairs.append(([add_months(last_month, -1)], [last_month]))
    known_months = {month for period in periods for month in months_of(period)}
    compared = []
    for earlier, later in pairs:
        if known_months.isdisjoint(earlier):
            continue
        comparisons = compare(inventory, earlier, later, report.lead_pollutants)
        if usable := {name: one for name, one in comparisons.items() if one.earlier_kg > 0}:
            compared.append(ComparedPeriods(earlier, later, usable))
    return compared


@cached_on_report
def why_it_changed(report: Report) -> list[Block]:
    """Split each of the `compared_periods`, and name its main causes. Empty if there is none."""
    inventory, compared = report.inventory.context or report.all_years, compared_periods(report)
    rows, sentences = [], []
    for earlier, later, comparisons in compared:
        title = f"{span_title(later)} against {span_title(earlier)}"
        causes = {
            name: causes_of(comparison, inventory, later[0][:4])
            for name, comparison in comparisons.items()
        }
        shown = _telling_pollutants(causes, comparisons)
        for name in shown:
            parts_kg = [comparisons[name].change_kg, *causes[name][PARTS].sum()]
            if not any(parts_kg[1:]):
                parts_kg[0] = 0.0
            rows.append((title, report.name_of(name), *np.divide(parts_kg, report.kg_per_unit)))
        most = _MOST_CAUSES if len(compared) == 1 else _MOST_CAUSES - 1
        named = _main_causes(report, {name: causes[name] for name in shown}, comparisons, most)
        if len(compared) == 1:
            sentences += [f"{words}." for words in named]
        elif named:
            sentences.append(f"Since {span_title(earlier)}: {'. '.join(named)}.")
    if not sentences:
        return [Text(["Nothing changed in the places that can be compared."])] if rows else []
    headers = ["Change", *(f"From {name}" for name in _PART_NAMES.values())]
    columns = ["Compared", "Pollutant", *(f"{header} [{report.unit}]" for header in headers)]
    note = "Plant details are such things as fuel, filter, temperature and type of product."
    if not all(one.is_whole for pair in compared for one in pair.by_pollutant.values()):
        note += " Only the places and months that are complete in both periods are compared."
    table = Table("The parts of each change", pd.DataFrame(rows, columns=columns), note=note)
    return [Text(sentences, "list"), table]


def _telling_pollutants(
    causes: dict[str, pd.DataFrame], comparisons: dict[str, Comparison]
) -> list[str]:
    """The first lead pollutant, and the one that plant details and method moved most."""

    def moved_share(name: str) -> float:
        moved_kg = np.abs(causes[name][[_DETAILS, _METHOD]].to_numpy()).sum()
        return moved_kg / comparisons[name].earlier_kg

    first, *others = causes
    return [first, max(others, key=moved_share)] if others else [first]


def _main_causes(
    report: Report, causes: dict[str, pd.DataFrame], comparisons: dict[str, Comparison], most: int
) -> list[str]:
    """Sentences, without full stops, on the largest causes and what each did to the pollutants."""
    # For each cause: what it did to each pollutant, and its largest share of an earlier total.
    effects: dict[str, dict[str, float]] = defaultdict(dict)
    weights: dict[str, float] = defaultdict(float)
    news = set()
    tables = list(causes.values())
    for name, table in causes.items():
        for part, words, kg in _largest_causes(report, table, tables, most):
            effects[words][name] = kg
            weights[words] = max(weights[words], abs(kg) / comparisons[name].earlier_kg)
            if part != _AMOUNT:
                news.add(words)
    if not weights:
        return []

    lead = next(iter(causes))
    ranked = sorted(weights, key=weights.__getitem__, reverse=True)
    largest_for_lead = max(ranked, key=lambda words: abs(effects[words].get(lead, 0)))
    # Amounts move every month. A changed plant or method is news, even if its effect is smaller.
    largest_news = [words for words in ranked if words in news][:1]
    large = [words for words in ranked if weights[words] >= _SMALL_SHARE * weights[ranked[0]]]
    chosen = list(dict.fromkeys([largest_for_lead, *largest_news, *large]))[:most]
    sentences = []
    for words in chosen:
        amounts = [
            f"{report.name_of(name)} {_signed(report, kg)}" for name, kg in effects[words].items()
        ]
        sentences.append(f"{words} ({', '.join(amounts)})")
    named_kg = sum(abs(effects[words].get(lead, 0)) for words in chosen)
    if named_kg < np.abs(causes[lead][PARTS].to_numpy()).sum() / 2:
        sentences.append("Many smaller changes make up the rest")
    return sentences


def _largest_causes(
    report: Report, table: pd.DataFrame, tables: list[pd.DataFrame], most: int
) -> Iterator[tuple[str, str, float]]:
    """The part, words and kg in `table` of each cause that is among the largest in any `tables`."""
    plants = _plant_keys(table)
    for part in (_AMOUNT, _DETAILS):
        largest = set()
        for other in tables:
            positions = np.argsort(-np.abs(other[part].to_numpy()), kind="stable")[:most]
            largest.update(_plant_keys(other, positions))
        kg = table[part].to_numpy()
        for position in np.flatnonzero(kg):
            if plants[position] in largest:
                words = _cause_in_words(report, table.iloc[position].to_dict(), part)
                yield part, words, kg[position]
    if table[_METHOD].any():
        for source, sum_kg in table.groupby("source", observed=True)[_METHOD].sum().items():
            if sum_kg:
                name = SHEET_NAMES[str(source)].lower()
                yield _METHOD, f"The local factor for {name} differs by year", sum_kg


def _plant_keys(table: pd.DataFrame, positions: np.ndarray | slice = slice(None)) -> list[tuple]:
    return list(zip(*(table[key].to_numpy()[positions] for key in PLANT_KEYS), strict=True))


def _cause_in_words(report: Report, plant: Plant, part: str) -> str:
    """Such as 'Jessup (North) changed from gas to waste oil'."""
    who = f"{plant['facility']} ({plant['region']})" if plant["facility"] else plant["region"]
    what = _source_name(plant["source"])
    if tank := plant["tank"]:
        who = f"{tank if tank.lower().startswith('tank') else f'Tank {tank}'} at {who}"
    if part == _DETAILS:
        details = _changed_details(report, plant)[:_MOST_DETAILS]
        if details:
            is_plain = tank or plant["source"] == "hot_mix"
            where = "" if is_plain else f", for {SHEET_NAMES[plant['source']].lower()}"
            return f"{who} {join_words(details)}{where}"
        direction = "more" if plant[_DETAILS] > 0 else "less"
        return f"{who} emitted {direction} for the same amount of {what}"
    if plant.get("is_spread"):
        return f"{who} has one figure for {what}, which is spread over the months by their days"
    if not plant["rows_before"]:
        return f"{who} is new, or had no figure for {what} before"
    if not plant["rows_after"]:
        return f"{who} has no figure for {what} now"
    before, after = plant["tonnes_before"], plant["tonnes_after"]
    if not (before > 0 and after > 0):
        when = "before" if plant[_AMOUNT] > 0 else "this time"
        return (
            f"{who} had no {what} {when}" if 0 in (before, after) else f"{who} changed its {what}"
        )
    if after >= 2 * before:
        return f"{who} had {format_number(after / before, 2)} times as much {what}"
    direction = "more" if after > before else "less"
    return f"{who} had {format_percent(abs(after / before - 1))} {direction} {what}"


def _source_name(source: str) -> str:
    """What a source's tonnes are of, for the middle of a sentence."""
    names = {"tank": "tank throughput", "roofing": "roofing asphalt", "total_sales": "asphalt sold"}
    return names.get(source, SHEET_NAMES[source].lower())


def _changed_details(report: Report, plant: Plant) -> list[str]:
    """Phrases such as 'changed fuel from gas to waste oil', for each detail that differs."""
    phrases = []
    verb = "partly changed" if plant["is_partly_same"] else "changed"
    for key, column in TEXT_DETAILS.items():
        before, after = plant.get(f"{key}_before", ""), plant.get(f"{key}_after", "")
        if before and after and before != after:
            name = "" if key == "fuel" else f" {column.name.lower()}"
            phrases.append(f"{verb}{name} from {before} to {after}")
        elif before != after:
            phrases.append(_given_or_dropped(column.name.lower(), before, after))
    for key, column in NUMBER_DETAILS.items():
        name = column.name if column.name.isupper() else column.name.lower()
        before, after = (
            _detail_number(report, key, plant.get(f"{key}_{side}", np.nan))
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


def _detail_number(report: Report, key: str, value: float) -> str:
    """A detail such as '160 °C' in the reader's unit, or '' if it is blank."""
    column = NUMBER_DETAILS[key]
    unit = column.unit
    if report.in_us_units and column.us_unit:
        unit = column.us_unit
        value = parse_unit(unit, column.kinds).from_internal(value)
    return "" if np.isnan(value) else f"{value:.4g}{'' if unit == '%' else ' '}{unit}"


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
        amounts = "; ".join(_revision_in_parts(report, revised, name) for name in pollutants)
        sentences.append(f"Revised since {edition.previous}: {amounts}.")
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


def _revision_in_parts(report: Report, revised: pd.DataFrame, pollutant: str) -> str:
    """Such as 'TSP −2.30 t (amount +0.100 t, plant details −2.40 t)'."""
    # An edition from an earlier release did not split the change of activity.
    names = (
        _PART_NAMES if _AMOUNT in revised else {"from_activity_kg": "activity", _METHOD: "method"}
    )
    sums = revised.loc[revised.pollutant == pollutant, list(names)].sum()
    parts = {names[str(column)]: kg for column, kg in sums.items() if kg}
    change = f"{report.name_of(pollutant)} {_signed(report, sums.sum())}"
    if len(parts) < 2:
        return f"{change} from {next(iter(parts))}" if parts else f"{change} in total"
    return f"{change} ({', '.join(f'{name} {_signed(report, kg)}' for name, kg in parts.items())})"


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
        when = join_words(periods) if len(periods) < 3 else count_of(len(periods), "period")
        part = _DETAILS if plant["is_mostly_details"] else _AMOUNT
        cause = _cause_in_words(report, plant | {part: plant["plant_kg"]}, part)
        sentences.append(f"Revised for {when}: {cause}.")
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
