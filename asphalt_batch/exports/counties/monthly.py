"""Each region's short tons by month, for the processes that EPA has codes for.

A `process` is a row of scc.csv. It is the source, except that EPA's paving VOC of the source
hot_mix is under hot_mix_paving or warm_mix_paving.
"""

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import repeat_by_month, spread_over_months
from asphalt_batch.common.frames import concat_tables, map_categories, map_values, text_where
from asphalt_batch.common.notation import NO_EMISSION_KEYS
from asphalt_batch.common.periods import months_of
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import temperature_of
from asphalt_batch.units import KG_PER_SHORT_TON

_KEYS = ["region", "source", "process", "pollutant"]
# The names of the methods that use US EPA's factors have one of these words.
_EPA_METHOD_WORDS = ("EPA", "AP-42", "EIIP")


def monthly_tons(inventory: Inventory, year: int) -> pd.DataFrame:
    """Return a row for each region, source, process and pollutant, with a column for each month.

    A month is 0 only where we know that nothing was emitted, and else NaN if it has no figure.
    `tons` is the year's total, `has_ne` says that a part of it is not estimated, and `is_epa`
    that all of it comes from US EPA's factors.
    """
    months = list(months_of(str(year)))
    monthly = _monthly_emissions(inventory)
    tons = monthly.kg / KG_PER_SHORT_TON
    emits_nothing = tons.isna() & monthly.gap.isin(NO_EMISSION_KEYS)
    monthly = monthly.assign(
        tons=tons, known_tons=tons.mask(emits_nothing, 0), has_ne=monthly.gap == "NE"
    )
    groups = monthly.groupby(_KEYS, observed=True)
    series = groups.tons.sum(min_count=1).reset_index().assign(has_ne=groups.has_ne.any().array)

    by_month = monthly.groupby([*_KEYS, "month"], observed=True).known_tons
    values = _months_across(by_month.sum(min_count=1), series, months)
    has_no_row = np.isnan(_months_across(by_month.size(), series, months))
    # Such as the winter of a year's paving, or the warm mix of a month that had only hot mix.
    is_idle = has_no_row & (_months_across(_is_reported(inventory.rows), series, months) == 1)
    series[months] = np.where(is_idle, 0, values)
    return series.assign(is_epa=_has_only_epa_factors(series, inventory))


def mix_temperatures(mix_types: pd.Series) -> pd.Series:
    """Return hot or warm for each `mix_type`. A mix is hot unless it is said to be warm."""
    return map_categories(temperature_of(mix_types), lambda kind: kind or "hot")


def _months_across(values: pd.Series, series: pd.DataFrame, months: list[str]) -> np.ndarray:
    """Turn values that are indexed by some keys and month into a row for each row of `series`."""
    keys = list(values.index.names[:-1])
    across = values.astype(float).unstack("month").reindex(columns=months)
    return across.reindex(pd.MultiIndex.from_frame(series[keys])).to_numpy(float)


def _is_reported(rows: pd.DataFrame) -> pd.Series:
    """Whether all the activity is known, for each region, source and month that has any row."""
    periods = rows[["region", "source", "period", "notation"]].drop_duplicates()
    months = repeat_by_month(periods, ["period"], lambda text: [(m, 1) for m in months_of(text)])
    months["is_known"] = months.notation.isin(("", *NO_EMISSION_KEYS))
    return months.groupby(["region", "source", "month"], observed=True).is_known.all()


def _has_only_epa_factors(series: pd.DataFrame, inventory: Inventory) -> np.ndarray:
    """Whether no other method has a part in each row of `series`. Species are always EPA's."""
    keys = ["region", "source", "pollutant"]
    lines = inventory.emissions_with("region", "source").dropna(subset="kg")
    is_epa = map_values(
        lines.method, lambda name: any(word in name for word in _EPA_METHOD_WORDS), bool
    )
    others = lines.loc[~is_epa, keys].drop_duplicates()
    return ~pd.MultiIndex.from_frame(series[keys]).isin(pd.MultiIndex.from_frame(others))


def _monthly_emissions(inventory: Inventory) -> pd.DataFrame:
    """Return the columns region, source, process, pollutant, month, kg and gap (a notation key).

    Emissions are in the month of their activity, so that the months add up to the year.
    """
    methods, monthly = inventory.settings.methods, inventory.by_activity_month("mix_type")
    if methods.guidebook == factors.AP_42:
        monthly = _with_species(monthly, inventory)
    if methods.paving_voc != EPA:
        return monthly.assign(process=monthly.source)
    paving = map_categories(mix_temperatures(monthly.mix_type), lambda kind: f"{kind}_mix_paving")
    is_paving = (monthly.source == "hot_mix") & (monthly.pollutant == "NMVOC")
    return monthly.assign(process=text_where(is_paving, paving, monthly.source))


def _with_species(monthly: pd.DataFrame, inventory: Inventory) -> pd.DataFrame:
    """Add AP-42's species, whose pollutant code is their CAS number without hyphens."""
    species = inventory.species("region", "period", "source").dropna(subset="emission_kg")
    if species.empty:
        return monthly
    species = species.assign(
        pollutant=map_categories(species.cas, lambda cas: cas.replace("-", "")),
        kg=species.emission_kg,
    )
    monthly_species = spread_over_months(
        species[["region", "period", "source", "pollutant", "kg"]], inventory.settings.methods
    )
    # Every plant that runs emits CO2. Where CO2 has a notation key, the species get the same key.
    has_no_co2 = (monthly.pollutant == "CO2") & monthly.kg.isna()
    species_gaps = monthly.loc[has_no_co2, ["region", "source", "month", "gap"]].merge(
        monthly_species[["region", "source", "pollutant"]].drop_duplicates()
    )
    return concat_tables([monthly, monthly_species, species_gaps.assign(kg=np.nan)])
