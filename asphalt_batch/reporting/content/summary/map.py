"""The map: the lead pollutant of each region or subregion, and what could not be drawn."""

from __future__ import annotations

import numpy as np
import pandas as pd

from asphalt_batch.analysis import subregions
from asphalt_batch.analysis.coverage import GAP_STATES
from asphalt_batch.analysis.totals import concat_totals, total
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import text_where, unique_values, with_blank_columns
from asphalt_batch.common.notation import MISSING, NO_EMISSION_KEYS, NOT_DUE
from asphalt_batch.common.text import format_number, join_words, name_key
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Map
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.reporting.content.summary.region_names import with_names
from asphalt_batch.reporting.content.summary.tonnes import lead_period_totals
from asphalt_batch.reporting.maps.drawing import Area, draw_map
from asphalt_batch.reporting.maps.outlines import Outlines, PlaceNames, read_outlines
from asphalt_batch.settings import Settings

# ColorBrewer's Blues, from the least to the most.
_CLASS_COLOURS = ("#C6DBEF", "#9ECAE1", "#6BAED6", "#3182BD", "#08519C")
_ZERO = "#FFFFFF", "Zero"
_MISSING = "#F4B860", "Not reported"
_NOT_DUE = "#F7EBC8", "Not due yet"
_NO_NUMBER = "#A9A9A9", "No estimate"
_MOST_NAMES = 5
# From one class to the next, amounts grow by a ratio between these.
_LEAST_RATIO, _GREATEST_RATIO = 1.5, 4


def map_block(report: Report) -> Map | None:
    """The map of the period that the summary leads with, if the settings name a map file.

    It is None too if no place could be drawn. `map_notes` then says why.
    """
    return _map_and_notes(report)[0]


def map_notes(report: Report) -> list[str]:
    """The sentences that name the places which could not be drawn, and say what to do."""
    return _map_and_notes(report)[1]


@cached_on_report
def _map_and_notes(report: Report) -> tuple[Map | None, list[str]]:
    settings = report.inventory.settings
    if not settings.report.map or not report.lead_pollutants:
        return None, []
    outlines, pollutant = read_outlines(settings.report.map), report.lead_pollutants[0]
    places, unplaced_kg = _place_totals(report, outlines, pollutant)
    regions, parts = places.region.tolist(), places.subregion.tolist()
    matches = outlines.match(_names_of(places, settings))
    names = [
        part or region for region, part in zip(with_names(report, regions), parts, strict=True)
    ]
    problems = []
    for code, outcome in (("map-unmatched", set()), ("map-unmatched.ambiguous", None)):
        if unmatched := [
            name for name, match in zip(names, matches, strict=True) if match == outcome
        ]:
            listed = join_words(unmatched, most=_MOST_NAMES)
            problems.append(str(message(code, names=listed, file=settings.report.map.name)))
    is_drawn = np.array([bool(match) for match in matches], bool)
    if not is_drawn.any():
        return None, problems

    unit, kg_per_unit = report.unit_of(pollutant)
    amounts = places.kg.to_numpy() / kg_per_unit
    amounts = np.where(np.isnan(amounts) & places.gap.isin(NO_EMISSION_KEYS), 0, amounts)
    marks = np.array(marks_of(places.assign(kg=amounts)))
    colours, legend = _classes(amounts, marks, is_drawn, unit)
    areas: dict[int, Area] = {}
    for name, match, amount, mark, colour in zip(
        names, matches, amounts, marks, colours, strict=True
    ):
        text = mark if np.isnan(amount) else f"{format_number(amount)} {unit}{mark}"
        areas |= dict.fromkeys(match or (), Area(name, colour, text))
    # One region's report shows no other outline, since it may be sent to that region.
    drawing, has_insets = draw_map(outlines, areas, legend, with_neighbours=len(set(regions)) > 1)

    notes = list(problems)
    if incomplete := np.array(names)[is_drawn & (marks == INCOMPLETE_MARK)].tolist():
        notes.append(f"{INCOMPLETE_MARK} Incomplete: {join_words(incomplete, most=_MOST_NAMES)}.")
    if unplaced_kg:
        amount = report.format_mass(unplaced_kg, pollutant)
        notes.append(f"The map leaves out {amount} that is not shared out to subregions.")
    if has_insets:
        notes.append("The boxes show far-away areas, not at their true size.")
    kind = "subregion" if any(parts) else "region"
    title = f"{report.name_of(pollutant)} by {kind}, {report.lead_period}"
    return Map(title, drawing, " ".join(notes)), problems


def _place_totals(report: Report, outlines: Outlines, pollutant: str) -> tuple[pd.DataFrame, float]:
    """Totals by `region` and `subregion`, and the kg that belong to no subregion on the map.

    A region is split only if the file has some of its subregions. Otherwise its subregion is ''.
    """
    inventory, keys = report.latest_year, ["region", "subregion"]
    if not report.detail or inventory.allocation.empty:
        totals = with_blank_columns(lead_period_totals(report, [pollutant]), ["subregion"])
        return _with_absent_regions(report, total(totals, *keys), pollutant), 0.0
    rows = inventory.rows
    by_site = lead_period_totals(
        report, [pollutant], source=rows.source, period=rows.period, site=subregions.sites(rows)
    )
    totals = subregions.split_totals(by_site, inventory.allocation)
    is_shared = ~totals.surrogate.isin([subregions.NO_SURROGATE, subregions.FACILITY])
    parts = totals.loc[is_shared, keys].drop_duplicates()
    is_known = [bool(match) for match in outlines.match(_names_of(parts, inventory.settings))]
    is_split = totals.region.isin(parts.region[np.array(is_known, bool)])
    totals = totals.assign(subregion=text_where(~is_split, "", totals.subregion))
    is_unplaced = is_split & ~is_shared
    placed = total(totals[~is_unplaced], *keys)
    return _with_absent_regions(report, placed, pollutant), totals.kg[is_unplaced].sum()


def _with_absent_regions(report: Report, places: pd.DataFrame, pollutant: str) -> pd.DataFrame:
    """Mark the places of each region that has not sent everything, and add those with no total."""
    if report.coverage is None:
        return places
    coverage = report.coverage[report.coverage.month.isin(report.lead_months)]
    late = set(unique_values(coverage.region[coverage.state.isin(GAP_STATES)]))
    every_place = places[["region", "subregion"]].astype(object)
    absent = sorted(set(unique_values(coverage.region)) - set(every_place.region))
    every_place = pd.concat([every_place, pd.DataFrame({"region": absent, "subregion": ""})])
    gaps = every_place.assign(
        pollutant=pollutant,
        kg=np.nan,
        gap=np.where(every_place.region.isin(late), MISSING, NOT_DUE),
    )
    gaps = gaps[gaps.region.isin([*late, *absent])]
    return total(concat_totals([places, gaps], "region", "subregion"), "region", "subregion")


def _names_of(places: pd.DataFrame, settings: Settings) -> list[PlaceNames]:
    """What each place may be called. A region also has its other spellings and its FIPS code."""
    other_names = {
        name_key(name): list(more) for name, more in settings.inventory.spellings.items()
    }
    for name, code in settings.export.fips.items():
        other_names.setdefault(name_key(name), []).append(code)
    names = []
    for region, subregion in zip(places.region.tolist(), places.subregion.tolist(), strict=True):
        region_names = [region, *other_names.get(name_key(region), ())]
        names.append(
            PlaceNames([subregion], region_names) if subregion else PlaceNames(region_names)
        )
    return names


def _classes(
    amounts: Floats, marks: np.ndarray, is_drawn: np.ndarray, unit: str
) -> tuple[list[str], list[tuple[str, str]]]:
    """The colour of each amount, and the legend. Each class spans the same ratio of amounts."""
    colours = np.select(
        [amounts == 0, marks == MISSING, marks == NOT_DUE],
        [_ZERO[0], _MISSING[0], _NOT_DUE[0]],
        _NO_NUMBER[0],
    )
    legend = []
    emits = is_drawn & (amounts > 0)
    if emits.any():
        least, most, count = amounts[emits].min(), amounts[emits].max(), len(_CLASS_COLOURS)
        ratio = np.clip((most / least) ** (1 / count), _LEAST_RATIO, _GREATEST_RATIO)
        limits = most / ratio ** np.arange(count - 1, 0, -1)
        classes = np.searchsorted(limits, amounts)
        for number in np.unique(classes[emits]):
            in_class = emits & (classes == number)
            colours[in_class] = _CLASS_COLOURS[number]
            ends = map(format_number, (amounts[in_class].min(), amounts[in_class].max()))
            legend.append((_CLASS_COLOURS[number], f"{' to '.join(dict.fromkeys(ends))} {unit}"))
    others = _ZERO, _MISSING, _NOT_DUE, _NO_NUMBER
    legend += [entry for entry in others if entry[0] in colours[is_drawn]]
    return colours.tolist(), legend
