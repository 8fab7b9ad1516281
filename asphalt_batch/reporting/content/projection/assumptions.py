"""What a projection assumes: its growth, its measures, and the base year's methods and defaults."""

from calendar import month_abbr, month_name
from itertools import pairwise

import pandas as pd

from asphalt_batch.common.frames import unique_values
from asphalt_batch.messages import message
from asphalt_batch.projection.engine import Projection
from asphalt_batch.projection.scenarios import SOURCE, Change, Measure
from asphalt_batch.reporting.content.document import Block, Table, Text
from asphalt_batch.reporting.content.projection.figures import note
from asphalt_batch.reporting.content.report import Report, row_tuples
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import unit_named

_ALL = "all"


def assumption_blocks(projection: Projection, report: Report) -> list[Block]:
    """Return the growth and the measures as they were understood, and then the methods."""
    tables = [_measures(projection, report), _defaults(projection, report)]
    return [
        _growth(projection),
        *(table for table in tables if len(table.cells)),
        _methods(projection, report),
    ]


def _growth(projection: Projection) -> Block:
    factors: dict[tuple[str, str, str], list[str]] = {}
    for growth in sorted(projection.scenarios.growth, key=lambda growth: growth.year):
        source, regions = SHEET_NAMES.get(growth.source, _ALL), "; ".join(growth.regions)
        scope = growth.scenario or _ALL, source, regions or _ALL
        factors.setdefault(scope, []).append(f"{growth.factor:g} in {growth.year}")
    if not factors:
        return Text([message("projection-without-growth", year=projection.base_year).found])
    rows = [(*scope, ", ".join(by_year)) for scope, by_year in factors.items()]
    cells = pd.DataFrame(rows, columns=["Scenario", "Source", "Region", "Factor"])
    return Table("Growth", cells, note=note("growth", year=projection.base_year))


def _measures(projection: Projection, report: Report) -> Table:
    rows = [
        (
            measure.scenario or _ALL,
            measure.name,
            _where(measure),
            _when(measure),
            f"{100 * measure.share:g}% × {100 * measure.effectiveness:g}%",
            "; ".join(_change_text(change, measure, report) for change in measure.changes),
        )
        for measure in projection.scenarios.measures
    ]
    headers = ["Scenario", "Measure", "Applies to", "When", "Share × effectiveness", "Change"]
    return Table("Measures, in order", pd.DataFrame(rows, columns=headers), note=note("measures"))


def _where(measure: Measure) -> str:
    """Such as 'Hot mix at Mill in North'."""
    facilities = f" at {'; '.join(measure.facility_names)}" if measure.facilities else ""
    regions = measure.regions or sorted({facility.region for facility in measure.facilities})
    return f"{SHEET_NAMES[measure.source]}{facilities} in {'; '.join(regions) or 'all regions'}"


def _when(measure: Measure) -> str:
    """Such as 'May to Sep, from 2028'."""
    months = measure.months
    names = [month_abbr[month] for month in months]
    is_one_run = all(later == month % 12 + 1 for month, later in pairwise(months))
    season = f"{names[0]} to {names[-1]}" if is_one_run and len(names) > 2 else ", ".join(names)
    first_year = f", from {measure.first_year}" if measure.first_year else ""
    return (season or "all year") + first_year


def _change_text(change: Change, measure: Measure, report: Report) -> str:
    """Such as 'Temperature: at most 150 °C', in the units of the reader's template."""
    if change.key == SOURCE:
        return f"to {SHEET_NAMES[measure.new_source]}, {measure.ratio:g} for 1 by weight"
    column = SOURCES[measure.new_source].sheet.by_key[change.key]
    if isinstance(change.value, str):
        return f"{column.name}: {change.value}"
    unit_name = column.us_unit if report.in_us_units and column.us_unit else column.unit
    unit = unit_named(unit_name, column.kinds)
    value = unit.from_internal(change.value) if unit else change.value
    limit = "at most " if change.at_most else ""
    return f"{column.name}: {limit}{value:,.6g} {unit_name}".strip()


def _defaults(projection: Projection, report: Report) -> Table:
    ranked = row_tuples(projection.base.assumptions(), "assumption", "pollutant", "share")
    rows = [
        (assumption.label, report.name_of(pollutant), 100.0 * share)
        for assumption, pollutant, share in ranked
    ]
    cells = pd.DataFrame(rows, columns=["Assumption", "Pollutant", "Share affected [%]"])
    return Table("Default values", cells, note=note("defaults", year=projection.base_year))


def _methods(projection: Projection, report: Report) -> Text:
    base = projection.base
    used = unique_values(base.emissions.method[base.emissions.kg.notna()])
    settings = base.settings.methods
    first, last = (month_name[month] for month in settings.ozone_season)
    sentences = (
        [note("methods", year=projection.base_year, methods="; ".join(used))] if used else []
    )
    sentences.append(
        note("ozone-season", first=first, last=last, days=settings.paving_days_per_week)
    )
    sentences += [
        f"{name}: {value}." for name, value in report.about if name in ("Program", "Local factors")
    ]
    return Text(sentences, "note")
