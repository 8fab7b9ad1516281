"""The export `ff10`: US EPA's FF10_NONPOINT file, as the emissions processor SMOKE reads it.

A line is identified by a county's FIPS code, a source classification code (SCC) and a pollutant
code. The tables here call those `fips`, `scc` and `poll`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.coverage import SPREAD
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import spread_over_months
from asphalt_batch.common.frames import concat_tables, map_categories, text_where, unique_values
from asphalt_batch.common.notation import NO_EMISSION_KEYS
from asphalt_batch.common.periods import MONTH_NAMES, months_of
from asphalt_batch.common.text import format_number, join_words, name_key
from asphalt_batch.exports.request import (
    ExportContent,
    ExportRequest,
    select_years,
    split_by_year,
    warnings_about_totals,
)
from asphalt_batch.factors.pollutants import TABLE
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import temperature_of
from asphalt_batch.units import KG_PER_SHORT_TON
from asphalt_batch.version import __version__

# The sources under which the activity of the sheet Hot mix can be exported.
_HOT_MIX_SOURCES = ("hot_mix", "hot_mix_paving", "warm_mix_paving")
_LONGEST_REMARK = 240
_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
COLUMNS = (
    "country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc", "emis_type",
    "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures", "current_cost",
    "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year",
    "date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS),
    *(f"{month}_pctred" for month in _MONTHS), "comment",
)  # fmt: skip


def build(request: ExportRequest) -> ExportContent:
    """Return one year's file, in short tons. Its notes are also written into its header."""
    selection = select_years(request.inventory, request.years)
    ((year, (inventory, coverage)),) = split_by_year(selection)
    settings = inventory.settings
    default_sccs = factors.read_csv("scc").set_index("ours").code.to_dict()
    scc_by_source = _with_overrides("scc", default_sccs, settings.export.scc)
    poll_codes = _with_overrides(
        "pollutants", TABLE.ff10_code.to_dict(), settings.export.pollutants
    )

    monthly = _monthly_emissions(inventory)
    monthly = monthly.assign(
        fips=_fips_codes(monthly.region, settings.export.fips),
        scc=map_categories(monthly.source, lambda source: scc_by_source[source]),
        # A species is already named by its code.
        poll=map_categories(monthly.pollutant, lambda name: poll_codes.get(name, name)),
        tons=monthly.kg / KG_PER_SHORT_TON,
    )
    has_codes = (monthly.scc != "") & (monthly.poll != "")
    coded = monthly[has_codes]
    notes = [
        *warnings_about_totals(selection),
        *_uncoded_notes(monthly[~has_codes], scc_by_source),
        *_not_estimated_notes(coded),
        *_filterable_notes(coded, settings.methods.guidebook),
    ]
    off_season = _off_season_months(monthly, coverage, scc_by_source, settings.export.fips)
    lines = [*_header_lines(year, notes), *_data_lines(coded, year, off_season)]
    content = ("\n".join(lines) + "\n").encode()
    return ExportContent(lambda path: path.write_bytes(content), notes)


def _with_overrides(
    section: str, default_codes: dict[Any, str], overrides: Mapping[str, str]
) -> dict[str, str]:
    """Return our codes with those of the settings' [export.<section>] in their place."""
    if unknown := [name for name in overrides if name not in default_codes]:
        keys, choices = join_words(unknown), join_words(default_codes, "or")
        raise UsageError(message("ff10-key-unknown", section=section, keys=keys, choices=choices))
    return default_codes | dict(overrides)


def _fips_codes(regions: pd.Series, fips_by_region: Mapping[str, str]) -> pd.Series:
    """Return each region's five-digit code, from the settings or else from its own name."""
    fips_by_key = {name_key(name): code for name, code in fips_by_region.items()}
    codes = map_categories(regions, lambda name: fips_by_key.get(name_key(name), name))
    if invalid := [code for code in unique_values(codes) if not re.fullmatch("[0-9]{5}", code)]:
        raise UsageError(
            message("ff10-fips-missing", regions=join_words(invalid), example=invalid[0])
        )
    return codes


def _monthly_emissions(inventory: Inventory) -> pd.DataFrame:
    """Return the columns region, source, pollutant, month, kg and gap (a notation key).

    Emissions are in the month of their activity, so that the months add up to the year.
    """
    methods, monthly = inventory.settings.methods, inventory.by_activity_month("mix_type")
    if methods.paving_voc == EPA:
        # EPA has one code for the VOC of laying hot mix, and another for warm mix.
        paving_source = map_categories(
            temperature_of(monthly.mix_type), lambda kind: f"{kind or 'hot'}_mix_paving"
        )
        is_paving = (monthly.source == "hot_mix") & (monthly.pollutant == "NMVOC")
        monthly = monthly.assign(source=text_where(is_paving, paving_source, monthly.source))
    if methods.guidebook != factors.AP_42:
        return monthly

    # AP-42 adds species, whose pollutant code is their CAS number without hyphens.
    species = inventory.species("region", "period", "source").dropna(subset="emission_kg")
    species = species.assign(
        pollutant=map_categories(species.cas, lambda cas: cas.replace("-", "")),
        kg=species.emission_kg,
    )
    monthly_species = spread_over_months(
        species[["region", "period", "source", "pollutant", "kg"]], methods
    )
    # Every plant that runs emits CO2. Where CO2 has a notation key, the species get the same key.
    has_no_co2 = (monthly.pollutant == "CO2") & monthly.kg.isna()
    species_gaps = monthly.loc[has_no_co2, ["region", "source", "month", "gap"]].merge(
        monthly_species[["region", "source", "pollutant"]].drop_duplicates()
    )
    return concat_tables([monthly, monthly_species, species_gaps.assign(kg=np.nan)])


def _uncoded_notes(uncoded: pd.DataFrame, scc_by_source: Mapping[str, str]) -> Iterator[Message]:
    """Give the tons of each source and pollutant that cannot be written, for want of a code."""
    totals = uncoded.dropna(subset="kg").groupby(["source", "pollutant"], observed=True).tons.sum()
    for source, pollutant, tons in totals.reset_index().itertuples(index=False):
        yield message(
            "ff10-code-missing",
            section="pollutants" if scc_by_source[source] else "scc",
            source=source,
            pollutant=pollutant,
            tons=format_number(tons),
        )


def _not_estimated_notes(coded: pd.DataFrame) -> Iterator[Message]:
    """Name what is NE (not estimated) for each source, since a line has no field for that."""
    for source, gaps in coded[coded.gap == "NE"].groupby("source", observed=True):
        yield message(
            "ff10-not-estimated",
            source=source,
            counties=join_words(unique_values(gaps.fips), most=5),
            pollutants=join_words(unique_values(gaps.poll)),
        )


def _filterable_notes(coded: pd.DataFrame, guidebook: str) -> Iterator[Message]:
    """Warn where a code for primary particles (-PRI) gets filterable particles only."""
    estimated = coded.dropna(subset="kg")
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


def _off_season_months(
    monthly: pd.DataFrame,
    coverage: pd.DataFrame,
    scc_by_source: Mapping[str, str],
    fips_by_region: Mapping[str, str],
) -> set[tuple[str, str, str]]:
    """Return each (fips, scc, month) that is in a reported quarter or year, but gets none of it."""
    covered = coverage[coverage.state == SPREAD]
    sources = covered.source.astype(object)
    covered = pd.concat(
        [covered.assign(source=sources.replace("hot_mix", name)) for name in _HOT_MIX_SOURCES]
    )
    counties = _fips_codes(covered.region, fips_by_region)
    sccs = map_categories(covered.source, lambda source: scc_by_source[source])
    with_emissions = monthly[["fips", "scc", "month"]].drop_duplicates()
    return set(zip(counties, sccs, covered.month, strict=True)) - set(
        with_emissions.itertuples(index=False, name=None)
    )


def _header_lines(year: int, notes: Sequence[Message]) -> list[str]:
    remarks = [f"asphalt-batch {__version__}; short tons", *(note.as_text() for note in notes)]
    return [
        "#FORMAT=FF10_NONPOINT",
        "#COUNTRY=US",
        f"#YEAR={year}",
        *(f"#DESC={_safe_for_smoke(remark)}" for remark in remarks),
        ",".join(COLUMNS),
    ]


def _safe_for_smoke(remark: str) -> str:
    """Make one short ASCII line without '_POINT', which SMOKE takes for the name of a format."""
    text = " ".join(remark.split())[:_LONGEST_REMARK].encode("ascii", "replace").decode()
    return re.sub("(?i)_(?=point)", "-", text)


def _data_lines(
    coded: pd.DataFrame, year: int, off_season: set[tuple[str, str, str]]
) -> Iterator[str]:
    """Yield a line for each fips, scc and poll that has a figure in any month.

    A month without a figure stays blank. It is 0 only where we know that nothing was emitted.
    """
    keys, months = ["fips", "scc", "poll"], months_of(str(year))
    emits_nothing = coded.tons.isna() & coded.gap.isin(NO_EMISSION_KEYS)
    coded = coded.assign(tons=coded.tons.mask(emits_nothing, 0))
    tons = coded.groupby([*keys, "month"], observed=True).tons.sum(min_count=1).unstack("month")
    with_figures = coded.dropna(subset="kg").groupby(keys, observed=True).size().index
    tons = tons.reindex(index=with_figures, columns=months)
    for (fips, scc, poll), values in zip(tons.index, tons.to_numpy().tolist(), strict=True):
        fields = {"country_cd": "US", "region_cd": fips, "scc": scc, "poll": poll}
        fields |= {"ann_value": repr(float(np.nansum(values))), "calc_year": str(year)}
        for month, month_name, value in zip(months, _MONTHS, values, strict=True):
            if not np.isnan(value):
                fields[f"{month_name}_value"] = repr(value)
            elif (fips, scc, month) in off_season:
                fields[f"{month_name}_value"] = "0.0"
        yield ",".join(fields.get(name, "") for name in COLUMNS)
