"""US EPA's FF10_NONPOINT file, as SMOKE reads it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.coverage import SPREAD
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import spread
from asphalt_batch.common.frames import concat_tables, map_categories, text_where, unique_values
from asphalt_batch.common.notation import NO_EMISSION_KEYS
from asphalt_batch.common.periods import MONTH_NAMES, months_of
from asphalt_batch.common.text import format_number, join_words, name_key
from asphalt_batch.factors.pollutants import TABLE
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import temperature_of
from asphalt_batch.units import KG_PER_SHORT_TON
from asphalt_batch.version import __version__

_MIXES = ("hot_mix", "hot_mix_paving", "warm_mix_paving")
_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
COLUMNS = (
    "country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc", "emis_type",
    "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures", "current_cost",
    "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year",
    "date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS),
    *(f"{month}_pctred" for month in _MONTHS), "comment",
)  # fmt: skip


def _codes(kind: str, codes: dict[Any, str], overrides: Mapping[str, str]) -> dict[str, str]:
    if unknown := [name for name in overrides if name not in codes]:
        raise UsageError(
            f"[export.{kind}] has no key {join_words(unknown)}. Use {join_words(codes, 'or')}."
        )
    return codes | dict(overrides)


def _fips(regions: pd.Series, mapping: Mapping[str, str]) -> pd.Series:
    mapped = {name_key(name): code for name, code in mapping.items()}
    codes = map_categories(regions, lambda name: mapped.get(name_key(name), name))
    if lacking := [name for name in unique_values(codes) if not re.fullmatch("[0-9]{5}", name)]:
        raise UsageError(
            f"No five-digit FIPS code for {join_words(lacking)}. Map each region under [export.fips] "
            f'in the settings, such as "{lacking[0]}" = "37001".'
        )
    return codes


def _booked(inventory: Inventory) -> pd.DataFrame:
    """By month. EPA's paving VOC has sources of its own, and AP-42's species go by CAS number."""
    methods, booked = inventory.settings.methods, inventory.booked("mix_type")
    if methods.paving_voc == EPA:
        laid = map_categories(
            temperature_of(booked.mix_type), lambda kind: f"{kind or 'hot'}_mix_paving"
        )
        is_laid = (booked.source == "hot_mix") & (booked.pollutant == "NMVOC")
        booked = booked.assign(source=text_where(is_laid, laid, booked.source))
    if methods.guidebook != factors.AP_42:
        return booked
    species = inventory.species("region", "period", "source").dropna(subset="emission_kg")
    species = species.assign(
        pollutant=map_categories(species.cas, lambda cas: cas.replace("-", "")),
        kg=species.emission_kg,
    )
    lines = spread(species[["region", "period", "source", "pollutant", "kg"]], methods)
    idle = booked.loc[
        (booked.pollutant == "CO2") & booked.kg.isna(), ["region", "source", "month", "gap"]
    ]
    idle = idle.merge(lines[["region", "source", "pollutant"]].drop_duplicates())
    return concat_tables([booked, lines, idle.assign(kg=np.nan)])


def _not_estimated(booked: pd.DataFrame) -> list[str]:
    """A line has no place for a mark, so the header says what the lines leave out."""
    lacking = booked[(booked.gap == "NE") & (booked.scc != "") & (booked.poll != "")]
    return [
        f"Not estimated, and so not in the figures, for some or all {source} in "
        f"{join_words(unique_values(own.fips), most=5)}: {join_words(unique_values(own.poll))}."
        for source, own in lacking.groupby("source", observed=True)
    ]


def _harmless(remark: str) -> str:
    """SMOKE takes any header line with _POINT in it for the name of a format, and stops."""
    text = " ".join(remark.split())[:240].encode("ascii", "replace").decode()
    return re.sub("(?i)_(?=point)", "-", text)


def ff10_text(
    inventory: Inventory, coverage: pd.DataFrame, year: int, cautions: list[str]
) -> tuple[str, list[str]]:
    """The file, and notes on what has no code. Months are as booked, so they add up to the year."""
    export = inventory.settings.export
    sccs = _codes("scc", factors.read("scc").set_index("ours").code.to_dict(), export.scc)
    polls = _codes("pollutants", TABLE.ff10_code.to_dict(), export.pollutants)
    booked = _booked(inventory)
    polls = {name: name for name in unique_values(booked.pollutant)} | polls
    booked = booked.assign(
        fips=_fips(booked.region, export.fips),
        scc=map_categories(booked.source, sccs.__getitem__),
        poll=map_categories(booked.pollutant, polls.__getitem__),
        tons=booked.kg / KG_PER_SHORT_TON,
    )
    table = booked.dropna(subset="kg")
    coded = (table.scc != "") & (table.poll != "")
    left = table[~coded].groupby(["source", "pollutant"], observed=True).tons.sum().reset_index()
    notes = [
        f"Left out, with no code in [export.{'pollutants' if sccs[source] else 'scc'}]: "
        f"{source} {pollutant}, {format_number(tons)} short tons."
        for source, pollutant, tons in left.itertuples(index=False)
    ]
    notes += _not_estimated(booked)
    primary = [code for code in unique_values(table.poll[coded]) if code.endswith("-PRI")]
    filterable = table.poll.isin(primary) & (
        (table.source != "hot_mix") | (inventory.settings.methods.guidebook != factors.AP_42)
    )
    if sources := unique_values(table.source[coded & filterable]):
        notes.append(
            f"{join_words(primary)} of {join_words(sources)} hold filterable particles only, unless a "
            "local factor adds the condensable part."
        )
    months = months_of(str(year))
    keys = ["fips", "scc", "poll"]
    # A month with no figure stays blank. It is 0 only where nothing was emitted.
    booked["tons"] = booked.tons.mask(booked.tons.isna() & booked.gap.isin(NO_EMISSION_KEYS), 0)
    monthly = booked.groupby([*keys, "month"], observed=True).tons.sum(min_count=1).unstack("month")
    wanted = table[coded].groupby(keys, observed=True).size().index
    by_key = monthly.reindex(index=wanted, columns=months)
    off_season = _off_season(booked, coverage, sccs, export.fips)
    lines = ["#FORMAT=FF10_NONPOINT", "#COUNTRY=US", f"#YEAR={year}"]
    remarks = (f"asphalt-batch {__version__}; short tons", *cautions, *notes)
    lines += [f"#DESC={_harmless(remark)}" for remark in remarks]
    lines.append(",".join(COLUMNS))
    for (region, source, pollutant), values in zip(
        by_key.index, by_key.to_numpy().tolist(), strict=True
    ):
        fields = {"country_cd": "US", "region_cd": region, "scc": source, "poll": pollutant}
        fields |= {"ann_value": repr(float(np.nansum(values))), "calc_year": str(year)}
        for month, name, value in zip(months, _MONTHS, values, strict=True):
            blank = "0.0" if (region, source, month) in off_season else ""
            fields[f"{name}_value"] = blank if np.isnan(value) else repr(value)
        lines.append(",".join(fields.get(name, "") for name in COLUMNS))
    return "\n".join(lines) + "\n", notes


def _off_season(
    booked: pd.DataFrame, coverage: pd.DataFrame, sccs: dict[str, str], fips: Mapping[str, str]
) -> set[tuple[str, str, str]]:
    """By county and code, the months of a reported quarter or year that none of it is spread to."""
    own = coverage[coverage.state == SPREAD]
    own = pd.concat(
        [own.assign(source=own.source.astype(object).replace("hot_mix", name)) for name in _MIXES]
    )
    codes = _fips(own.region, fips), map_categories(own.source, sccs.__getitem__), own.month
    given = booked[["fips", "scc", "month"]].drop_duplicates().itertuples(index=False, name=None)
    return set(zip(*codes, strict=True)) - set(given)
