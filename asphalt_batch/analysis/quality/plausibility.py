"""Checks for amounts, temperatures and implied factors that are unlike the rest.

Amounts are compared as logarithms, so that a difference is a ratio whatever the region's size.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.causes import NUMBER_DETAILS, format_detail
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import SEASON_KEYS, all_seasons, month_shares, with_season
from asphalt_batch.analysis.review import Review, at_group, at_row, row_names
from asphalt_batch.common.frames import map_categories, map_values, unique_values
from asphalt_batch.common.periods import days_in, months_of, year_of
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.records import origins
from asphalt_batch.workbook.sender_units import usual_mass_unit

# How many regions must report a period before their median, and their quartiles, mean anything.
_REGIONS_FOR_SHARED_CHANGE, _REGIONS_FOR_MEDIAN, _REGIONS_FOR_QUARTILES = 3, 4, 8
# Tukey's fence for a value that is "far out", in interquartile ranges.
_FAR_OUT = 3
_FEWEST_MONTHS_IN_YEAR = 6
_FAHRENHEIT_PER_CELSIUS, _FREEZING_FAHRENHEIT = 1.8, 32
_LARGEST_LOG = np.log(sys.float_info.max) - 1
_PERIOD_KEYS = ["source", "region", "period"]
_YEAR_KEYS = ["region", "source", "year"]


def unusual_amounts(review: Review) -> Iterator[Message]:
    """Warn of rows that are about a thousand times off, and then of other jumps in a total."""
    rows = _with_daily_rates(review, review.rows[[*_PERIOD_KEYS, "facility", "tonnes"]])
    log_ratios = _thousandfold_log_ratios(rows, review.limits.thousandfold_ratio)
    if len(log_ratios):
        flagged = review.rows.loc[log_ratios.index].assign(log_ratio=log_ratios)
        for row in review.first_rows(flagged):
            warning = message(
                "amount-thousandfold" if row.log_ratio > 0 else "amount-thousandfold.smaller",
                amount=_as_sent(row.tonnes, row),
                ratio=_format_exp(abs(row.log_ratio)),
                **row_names(row),
            )
            yield at_group(warning, row)
    if len(review.periods) > 1 or len(unique_values(rows.region)) >= _REGIONS_FOR_MEDIAN:
        yield from _jumps(review, rows.assign(thousandfold=rows.index.isin(log_ratios.index)))


def _as_sent(tonnes: float, row: Any, figures: int = 3) -> str:
    """An amount in the unit that the row's sender used, to some significant `figures`."""
    unit = usual_mass_unit([row.origin])
    return f"{format_number(unit.from_internal(float(tonnes)), figures)} {unit.name}"


def _format_exp(logarithm: float) -> str:
    """The number that has this logarithm, to two significant figures."""
    return format_number(float(np.exp(min(logarithm, _LARGEST_LOG))), 2)


def _with_daily_rates(review: Review, table: pd.DataFrame) -> pd.DataFrame:
    """Add two columns to a table of `tonnes` by source, region and period.

    `log_rate` is the logarithm of the tonnes for each day of the period that is in the source's
    season, or NaN for no tonnes. `off_season` says that the whole period is outside that season.
    """
    methods = review.inventory.settings.methods
    groups = with_season(table, methods).groupby(SEASON_KEYS, observed=True)
    days, off_season = np.zeros(len(table)), np.zeros(len(table), bool)
    positions_by_case: dict[Any, Any] = groups.indices
    seasons = all_seasons(methods)
    for (period, season), positions in positions_by_case.items():
        months = [month for month, _ in month_shares(period, seasons[season])]
        days[positions] = sum(map(days_in, months))
        off_season[positions] = not seasons[season].weight(months[0])
    log_rate = np.log(table.tonnes.where(table.tonnes > 0)) - np.log(days)
    return table.assign(log_rate=log_rate, off_season=off_season)


def _usual_log_rate(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """For each row, the median in-season `log_rate` of its group, or NaN if it has fewer than two.

    A median of two would hide half of their difference. So the later one is compared with the
    earlier, and the earlier with itself.
    """
    rates = table.log_rate.mask(table.off_season)
    order = table.period.cat.codes.astype(np.int64) * len(table) + np.arange(len(table))
    ordered = table[keys].assign(rate=rates, order=order.where(rates.notna()))
    groups = ordered.groupby(keys, observed=True)
    median, count = groups.rate.transform("median"), groups.rate.transform("count")
    other_of_two = 2 * median - rates
    earlier_of_two = other_of_two.where(order > groups.order.transform("min"), rates)
    return median.where(count >= 3, earlier_of_two.where(count == 2))


def _thousandfold_log_ratios(rows: pd.DataFrame, ratio: float) -> pd.Series:
    """The logarithm of rate / usual rate, for only those rows that are `ratio` times off or more.

    The usual rate is that of the row's facility, or else of its region, or else of its source.
    """
    limit = np.log(ratio)
    by_source = rows.log_rate.groupby(rows.source, observed=True)
    widest_difference = (by_source.max() - by_source.min()).max()
    if not widest_difference >= limit - 1e-9:
        return pd.Series([], dtype=float)
    usual = _usual_log_rate(rows, ["source", "region", "facility"])
    for wider_keys in (["source", "region"], ["source"]):
        if usual.isna().any():
            usual = usual.fillna(_usual_log_rate(rows, wider_keys))
    log_ratio = rows.log_rate - usual
    return log_ratio[(log_ratio >= limit) | ((log_ratio <= -limit) & ~rows.off_season)]


def _jumps(review: Review, rows: pd.DataFrame) -> Iterator[Message]:
    """Warn of a region's total for a period that is far from its other periods.

    A region with no other period is compared with the other regions. A total is passed over if
    one of its `rows` is marked `thousandfold`, since that row has a warning already.
    """
    groups = rows.groupby(_PERIOD_KEYS, observed=True)
    totals = _with_daily_rates(review, groups[["tonnes", "thousandfold"]].sum().reset_index())
    totals["change"] = totals.log_rate - _usual_log_rate(totals, ["source", "region"])
    against_history = _differs_from_history(totals, review.limits.jump_ratio)
    against_regions = _log_ratio_to_other_regions(totals, review.limits.peer_ratio)
    log_ratio = totals.change.where(against_history, against_regions)
    is_seasonal_fall = (log_ratio <= 0) & totals.off_season
    is_jump = log_ratio.notna() & ~is_seasonal_fall & (totals.thousandfold == 0)
    if not is_jump.any():
        return
    total_ids = groups.ngroup()
    jumped_rows = review.rows.assign(total_id=total_ids)[is_jump.to_numpy()[total_ids]]
    for row in review.first_rows(jumped_rows, ["total_id"]):
        tonnes, change = totals.tonnes[row.total_id], log_ratio[row.total_id]
        if against_history[row.total_id]:
            wording = "amount-jump" if change > 0 else "amount-jump.fell"
        else:
            wording = "amount-jump.against-other-regions"
        usual = _as_sent(np.exp(min(np.log(tonnes) - change, _LARGEST_LOG)), row, figures=2)
        warning = message(wording, amount=_as_sent(tonnes, row), usual=usual, **row_names(row))
        yield at_group(warning, row)


def _differs_from_history(totals: pd.DataFrame, ratio: float) -> pd.Series:
    """Whether each total's `change` from its usual rate is large, and has no ordinary cause."""
    limit = np.log(ratio)
    is_large = totals.change.abs() >= limit
    if not is_large.any():
        return is_large
    # A rise or fall that the other regions share is the weather, not an error.
    changes = totals.groupby(["source", "period"], observed=True).change
    has_enough_regions = changes.transform("count") >= _REGIONS_FOR_SHARED_CHANGE
    shared_change = changes.transform("median").where(has_enough_regions, 0)
    is_unshared = (totals.change - shared_change).abs() >= limit
    happens_every_year = (totals.log_rate - _log_rate_a_year_apart(totals)).abs() < limit
    return is_large & is_unshared & ~happens_every_year


def _log_rate_a_year_apart(totals: pd.DataFrame) -> pd.Series:
    """Each total's `log_rate` in the same period a year earlier, or else a year later, or NaN."""
    totals = totals.assign(
        part_of_year=map_categories(totals.period, lambda period: period[4:]),
        year=map_values(totals.period, year_of),
    )
    series = totals.groupby(["source", "region", "part_of_year"], observed=True)
    earlier, later = (series[["year", "log_rate"]].shift(step) for step in (1, -1))
    a_year_later = later.log_rate.where(later.year == totals.year + 1)
    return earlier.log_rate.where(earlier.year == totals.year - 1, a_year_later)


def _log_ratio_to_other_regions(totals: pd.DataFrame, ratio: float) -> pd.Series:
    """The logarithm of rate / the regions' median rate, for outliers that have no history.

    It is NaN for every other total. Whole years are passed over, because a table of them
    shows how much regions really differ.
    """
    is_part_of_year = map_values(totals.period, lambda period: len(months_of(period)) < 12, bool)
    rates = totals.groupby(["source", "period"], observed=True).log_rate
    regions = rates.transform("count")
    is_compared = totals.change.isna() & is_part_of_year & (regions >= _REGIONS_FOR_MEDIAN)
    if not is_compared.any():
        return pd.Series(np.nan, totals.index)
    low, median, high = (rates.transform("quantile", q, "midpoint") for q in (0.25, 0.5, 0.75))
    fence = (_FAR_OUT * (high - low)).where(regions >= _REGIONS_FOR_QUARTILES, 0)
    log_ratio = totals.log_rate - median
    return log_ratio.where(is_compared & (log_ratio.abs() >= np.maximum(np.log(ratio), fence)))


def temperature_scale(review: Review) -> Iterator[Message]:
    """Warn of a temperature that is unusual as typed, but would be ordinary in the other scale."""
    low, high = review.limits.usual_temperature_c
    celsius = review.rows.temperature_c
    if not (celsius.min() < low or celsius.max() > high):
        return
    fahrenheit = celsius * _FAHRENHEIT_PER_CELSIUS + _FREEZING_FAHRENHEIT
    celsius_if_meant_fahrenheit = (celsius - _FREEZING_FAHRENHEIT) / _FAHRENHEIT_PER_CELSIUS
    too_hot = (celsius > high) & celsius_if_meant_fahrenheit.between(low, high)
    too_cold = (celsius < low) & fahrenheit.between(low, high)
    for row in review.first_rows(review.rows[too_hot | too_cold]):
        if too_hot[row.Index]:
            degrees, scale, other_scale = celsius[row.Index], "°C", "°F"
        else:
            degrees, scale, other_scale = fahrenheit[row.Index], "°F", "°C"
        if origins(row.origin)["temperature_c"].unit == scale:
            warning = message(
                "temperature-scale-doubtful", degrees=degrees, scale=scale, other_scale=other_scale
            )
            yield at_group(warning, row, "temperature_c")


def steps_between_years(review: Review) -> Iterator[Message]:
    """Warn where a region's tonnes of a source, or its kg per tonne, step from year to year."""
    if len(unique_values(review.rows.year)) < 2:
        return
    limit = np.log(review.limits.step_ratio)
    rows = _rows_of_fullest_years(review.rows[review.rows.tonnes > 0])
    groups = rows.groupby(_YEAR_KEYS, observed=True)
    year_ids, years = groups.ngroup(), groups.tonnes.sum().reset_index()
    kg = review.inventory.kg.loc[rows.index].groupby(year_ids).sum(min_count=1)
    factors = kg.div(years.tonnes, axis="index")

    series = [years.region, years.source]
    earlier = years.groupby(series, observed=True).shift()
    earlier_factors = factors.groupby(series, observed=True).shift()
    factor_ratios = factors.where(factors > 0) / earlier_factors.where(earlier_factors > 0)
    factor_steps = factor_ratios.apply(np.log).abs() >= limit
    activity_steps = np.log(years.tonnes / earlier.tonnes).abs() >= limit
    stepped_ids = years.index[activity_steps | factor_steps.any(axis="columns")]

    stepped_rows = rows.assign(year_id=year_ids)[year_ids.isin(stepped_ids)]
    for row in review.first_rows(stepped_rows, ["year_id"]):
        year_id = row.year_id
        names = {**row_names(row), "old_year": earlier.year[year_id], "year": row.year}
        if activity_steps[year_id]:
            old, new = _as_sent(earlier.tonnes[year_id], row), _as_sent(years.tonnes[year_id], row)
            yield at_group(message("activity-step", old=old, new=new, **names), row)
        if factor_steps.loc[year_id].any():
            pollutant, *others = factors.columns[factor_steps.loc[year_id]]
            old_rows, new_rows = rows[year_ids == year_id - 1], rows[year_ids == year_id]
            details, is_new = _changed_details(old_rows, new_rows)
            of_method = _changed_method(
                review.inventory, old_rows, new_rows, pollutant, bool(details)
            )
            wording = "factor-step.from-details" if details and not of_method else "factor-step"
            details = [*of_method, *details]
            if others:
                also = message("factor-step.other-pollutants", pollutants=join_words(others))
                details.insert(0, also)
            warning = message(
                wording,
                pollutant=pollutant,
                old=format_number(earlier_factors[pollutant][year_id]),
                new=format_number(factors[pollutant][year_id]),
                details=" ".join(detail.found for detail in details),
                **names,
            )
            affected_kg = factors[pollutant][year_id] * years.tonnes[year_id]
            column = next((key for key, marks in is_new.items() if marks.any()), "")
            shown_row = next(new_rows[is_new[column]].itertuples()) if column else row
            placed = at_row(warning, shown_row, column)
            yield placed._replace(pollutant=pollutant, affected_kg=affected_kg)


def _rows_of_fullest_years(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the years in which a region reports most months of a source, if six or more."""
    periods = rows[[*_YEAR_KEYS, "period"]].drop_duplicates()
    periods["months"] = map_values(periods.period, lambda period: len(months_of(period)), int)
    months = periods.groupby(_YEAR_KEYS, observed=True).months.sum().clip(upper=12)
    most_months = months.groupby(["region", "source"], observed=True).transform("max")
    fullest = months.index[(months == most_months) & (months >= _FEWEST_MONTHS_IN_YEAR)]
    return rows[rows.set_index(_YEAR_KEYS).index.isin(fullest)]


def _changed_details(
    old_rows: pd.DataFrame, new_rows: pd.DataFrame
) -> tuple[list[Message], dict[str, pd.Series]]:
    """Say which plant details differ between two years' rows of one source.

    For each such column, also mark the new rows with a value that no old row has.
    """
    sheet = SOURCES[new_rows.source.iloc[0]].sheet
    texts = [column for column in sheet.descriptive_columns if column.describes != "equipment"]
    numbers = [column for column in sheet.columns if column.key in NUMBER_DETAILS]
    changes, is_new = [], {}
    for column in (*texts, *numbers):
        old, new = old_rows[column.key], new_rows[column.key]
        has_ended, has_begun = ~old.isin(new.unique()), ~new.isin(old.unique())
        if not (has_ended.any() or has_begun.any()):
            continue
        # The values that both years have would only blur the change.
        old = old[has_ended] if has_ended.any() else old
        new = new[has_begun] if has_begun.any() else new
        if column in texts:
            old_words, new_words = _listed(old), _listed(new)
        else:
            origin = origins(new_rows.origin.iloc[0]).get(column.key)
            in_us_units = origin is not None and origin.unit == column.us_unit
            old_words = format_detail(column.key, old.mean(), in_us_units) or "blank"
            new_words = format_detail(column.key, new.mean(), in_us_units) or "blank"
        if old_words != new_words:
            name = column.name if column.name.isupper() else column.name.lower()
            changes.append(
                message("factor-step.column-changed", column=name, old=old_words, new=new_words)
            )
            is_new[column.key] = has_begun
    return changes, is_new


def _changed_method(
    inventory: Inventory,
    old_rows: pd.DataFrame,
    new_rows: pd.DataFrame,
    pollutant: str,
    has_new_details: bool,
) -> list[Message]:
    """Say if the method differs. With no new details either, say what else explains the step."""
    emissions = inventory.emissions
    lines = emissions[(emissions.pollutant == pollutant) & emissions.kg.notna()]
    old_lines = lines[lines.position.isin(old_rows.index)]
    new_lines = lines[lines.position.isin(new_rows.index)]

    old, new = _listed(old_lines.method), _listed(new_lines.method)
    if old != new:
        return [message("factor-step.column-changed", column="method", old=old, new=new)]
    if has_new_details:
        return []
    old_factors, new_factors = (
        {factor for basis in set(year_lines.basis) for factor in inventory.bases[basis].factors}
        for year_lines in (old_lines, new_lines)
    )
    if old_factors != new_factors:
        return [message("factor-step.factor-changed")]
    return [message("factor-step.values-changed")]


def _listed(column: pd.Series) -> str:
    """The column's different values as words, such as 'batch and blank'."""
    return join_words(sorted(value or "blank" for value in set(column)))
