"""The one table of a year's nonpoint emissions by US county, which FF10 and CERS both write.

A line is identified by a county's FIPS code, a source classification code (SCC) and a pollutant
code. The tables here call those `fips`, `scc` and `poll`.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_categories, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.exports.counties.monthly import monthly_tons
from asphalt_batch.exports.counties.places import split_over_counties
from asphalt_batch.exports.counties.point_sources import without_point_sources
from asphalt_batch.exports.request import (
    ExportRequest,
    select_years,
    split_by_year,
    warnings_about_totals,
)
from asphalt_batch.factors.pollutants import TABLE
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError


class CountyTable(NamedTuple):
    year: int
    # Short tons, indexed by fips, scc and poll, with a column for each month. NaN is no figure.
    tons: pd.DataFrame
    # With the same index: whether all of a line comes from US EPA's own factors.
    has_epa_factors: pd.Series
    notes: list[Message]
    # False if emissions were left out because their county is not known.
    is_complete: bool


def county_table(request: ExportRequest, subtract_point_sources: bool) -> CountyTable:
    """Return a line for each fips, scc and poll that has a figure in any month of the year."""
    selection = select_years(request.inventory, request.years)
    ((year, (inventory, _)),) = split_by_year(selection)
    inventory, point_source_notes = without_point_sources(inventory, subtract_point_sources)

    series = _with_codes(monthly_tons(inventory, year), inventory)
    has_codes = (series.scc != "") & (series.poll != "")
    lines, place_notes = split_over_counties(series[has_codes], inventory, year)
    placed = lines[lines.fips != ""]
    notes = [
        *warnings_about_totals(selection, "point-source-beside-total"),
        *point_source_notes,
        *place_notes,
        *_uncoded_notes(series[~has_codes]),
        *_not_estimated_notes(placed),
        *_filterable_notes(placed, inventory.settings.methods.guidebook),
    ]
    keys = ["fips", "scc", "poll"]
    groups = placed.groupby(keys, observed=True)
    tons = groups[list(months_of(str(year)))].sum(min_count=1)[groups.tons.count() > 0]
    has_epa_factors = placed.dropna(subset="tons").groupby(keys, observed=True).is_epa.all()
    is_complete = not (lines.tons[lines.fips == ""] > 0).any()
    return CountyTable(year, tons, has_epa_factors, notes, is_complete)


def _with_codes(series: pd.DataFrame, inventory: Inventory) -> pd.DataFrame:
    """Add `scc` and `poll`, each of which is '' where there is no code."""
    export = inventory.settings.export
    default_sccs = factors.read_csv("scc").set_index("ours").code.to_dict()
    sccs = _with_overrides("scc", default_sccs, export.scc)
    polls = _with_overrides("pollutants", TABLE.ff10_code.to_dict(), export.pollutants)
    return series.assign(
        scc=map_categories(series.process, lambda process: sccs[process]),
        # A species is already named by its code.
        poll=map_categories(series.pollutant, lambda name: polls.get(name, name)),
    )


def _with_overrides(
    section: str, default_codes: dict[Any, str], overrides: Mapping[str, str]
) -> dict[str, str]:
    """Return our codes with those of the settings' [export.<section>] in their place."""
    if unknown := [name for name in overrides if name not in default_codes]:
        keys, choices = join_words(unknown), join_words(default_codes, "or")
        raise UsageError(message("ff10-key-unknown", section=section, keys=keys, choices=choices))
    return default_codes | dict(overrides)


def _uncoded_notes(uncoded: pd.DataFrame) -> Iterator[Message]:
    """Give the tons of each source and pollutant that cannot be written, for want of a code."""
    groups = uncoded.dropna(subset="tons").groupby(["process", "pollutant", "scc"], observed=True)
    for process, pollutant, scc, tons in groups.tons.sum().reset_index().itertuples(index=False):
        yield message(
            "ff10-code-missing",
            section="pollutants" if scc else "scc",
            source=process,
            pollutant=pollutant,
            tons=format_number(tons),
        )


def _not_estimated_notes(lines: pd.DataFrame) -> Iterator[Message]:
    """Name what is NE (not estimated) for each source, since a line has no field for that."""
    for process, gaps in lines[lines.has_ne].groupby("process", observed=True):
        yield message(
            "ff10-not-estimated",
            source=process,
            counties=join_words(unique_values(gaps.fips), most=5),
            pollutants=join_words(unique_values(gaps.poll)),
        )


def _filterable_notes(lines: pd.DataFrame, guidebook: str) -> Iterator[Message]:
    """Warn where a code for primary particles (-PRI) gets filterable particles only."""
    estimated = lines.dropna(subset="tons")
    primary_codes = [code for code in unique_values(estimated.poll) if code.endswith("-PRI")]
    sources = unique_values(estimated.source[estimated.poll.isin(primary_codes)])
    if guidebook == factors.AP_42:  # Its hot mix factors include the condensable part.
        sources = [source for source in sources if source != "hot_mix"]
    if sources:
        yield message(
            "ff10-filterable-only",
            pollutants=join_words(primary_codes),
            sources=join_words(sources),
        )
