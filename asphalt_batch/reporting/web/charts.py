"""The geometry of the charts. Lengths are percentages, so that a chart fits any width."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import MISSING
from asphalt_batch.common.periods import MONTH_NAMES, months_between
from asphalt_batch.common.text import format_interval_end, format_number
from asphalt_batch.reporting.content.report import SOURCE_COLOURS, Report, is_year
from asphalt_batch.reporting.content.tables import TotalsGrid
from asphalt_batch.reporting.content.trend import Trend
from asphalt_batch.sources import SOURCES

_MOST_REGIONS, _MOST_MONTHS, _MOST_AXIS_STEPS = 10, 36, 4
_TONNES_PER_KILOTONNE = 1000


class BarSegment(NamedTuple):
    """One source's part of a bar. `start` and `length` are percentages of the axis."""

    start: float
    length: float
    colour: str
    label: str


class Bar(NamedTuple):
    label: str
    value: str
    segments: list[BarSegment]
    # The ends of the 95% interval, as percentages of the axis. The upper one may exceed 100.
    whisker: tuple[float, float] | None = None
    # The same interval as text, in the report's unit.
    interval: str = ""
    # It includes an estimate for a gap.
    filled: bool = False


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    # The sources shown, as (name, colour). It is empty where the bars' labels name them.
    legend: Sequence[tuple[str, str]] = ()
    # For upright bars: each grid line's height and label.
    ticks: Sequence[tuple[float, str]] = ()


def by_source(report: Report, pollutant: str) -> Chart:
    """Chart the pollutant's sources, the largest first, each with its 95% interval."""
    amounts, sources = report.by_source.kg(pollutant), report.by_source.keys["source"].tolist()
    kg_by_source = {
        sources[row]: float(amounts[row])
        for row in np.argsort(-amounts)
        if not np.isnan(amounts[row])
    }
    intervals = {source: report.intervals.get((source, pollutant)) for source in kg_by_source}
    largest_kg = max(kg_by_source.values())
    highest_kg = max((interval.high for interval in intervals.values() if interval), default=0)
    # An interval can be ten times its bar, and must not squeeze the bars to nothing.
    axis_kg = max(largest_kg, min(highest_kg, 2 * largest_kg))
    percent_per_kg = 100 / (axis_kg or 1)
    bars = []
    for source, kg in kg_by_source.items():
        name, amount = SOURCES[source].name, kg / report.kg_per_unit
        tooltip = f"{name}: {report.format_mass(kg)}"
        segment = BarSegment(0, kg * percent_per_kg, SOURCE_COLOURS[source], tooltip)
        bar = Bar(name, format_number(amount), [segment])
        interval = intervals[source]
        if interval and interval.low < interval.high:
            low = format_interval_end(interval.low / report.kg_per_unit, amount)
            high = format_interval_end(interval.high / report.kg_per_unit, amount)
            whisker = interval.low * percent_per_kg, interval.high * percent_per_kg
            bar = bar._replace(whisker=whisker, interval=f"{low}–{high}")
        bars.append(bar)
    return Chart(f"{report.with_year(f'{pollutant} by source')} [{report.unit}]", bars)


def by_region(report: Report, pollutant: str) -> Chart:
    """Chart the regions that emit most of the pollutant, each divided by source."""
    ranking = np.argsort(-report.by_region.kg(pollutant), kind="stable")
    ranking = ranking[~report.by_region.notation(pollutant)[ranking].isin(MISSING)]
    regions = report.by_region.keys["region"][ranking[:_MOST_REGIONS]].tolist()
    totals = report.latest_year.totals("region", "source")
    kg = _pivot_by_source(totals, "region", regions, pollutant)
    title = f"{report.with_year(f'{pollutant} by region')} [{report.unit}]"
    if len(ranking) > _MOST_REGIONS:
        title += f", the largest {_MOST_REGIONS} of {len(ranking):,}"
    axis_kg = np.nansum(kg, axis=1).max() or 1
    return _stacked_chart(report, title, regions, kg, axis_kg, blank_text="NE")


def has_months(report: Report) -> bool:
    """Whether months are worth showing. They are not if all are spread from whole years."""
    if report.edition and report.edition.whole_year:
        return False
    return not all(map(is_year, unique_values(report.latest_year.rows.period)))


def by_month(report: Report, pollutant: str) -> Chart:
    """Chart the pollutant in the most recent months, each divided by source."""
    if report.edition:
        totals, months = total(report.edition.trend, "month", "source"), report.edition.trend_months
    else:
        totals = report.inventory.monthly("month", "source")
        reported = unique_values(totals.month)
        months = months_between(min(reported), max(reported))[-_MOST_MONTHS:]
    kg = _pivot_by_source(totals, "month", months, pollutant)
    labels = list(map(_short_month_title, months))
    return _upright_chart(report, f"{pollutant} by month [{report.unit}]", labels, kg)


def by_year(report: Report, trend: Trend) -> list[Chart]:
    """Chart the emissions of all sources, and the activity and implied factor of the largest."""
    pollutant, source = trend.pollutant, SOURCES[trend.source].name
    kg = _pivot_by_source(report.all_years.totals("year", "source"), "year", trend.years, pollutant)
    emissions = _upright_chart(report, f"{pollutant} by year [{report.unit}]", trend.years, kg)
    annual = report.all_years.annual()
    is_filled = (annual.pollutant == pollutant) & (annual.filled_kg > 0)
    filled_years = unique_values(annual.year[is_filled])
    bars = [bar._replace(filled=bar.label in filled_years) for bar in emissions.bars]
    return [
        emissions._replace(bars=bars),
        _trend_chart(trend, f"{source}: activity [kt]", trend.tonnes / _TONNES_PER_KILOTONNE),
        _trend_chart(trend, f"{source}: implied {pollutant} factor [kg/t]", trend.implied_factor),
    ]


def _short_month_title(month: str) -> str:
    """Turn '2026-03' into 'Mar 2026'."""
    year, number = month.split("-")
    return f"{MONTH_NAMES[int(number) - 1][:3]} {year}"


def _pivot_by_source(totals: pd.DataFrame, key: str, names: list[str], pollutant: str) -> Floats:
    """Return kg with a row for each of `names` and a column for each source, or NaN for none.

    `totals` are grouped by `key` and source, and `names` are values of `key`.
    """
    grid = TotalsGrid.from_totals(totals, key, "source")
    grid = grid.take(grid.keys[key].isin(*names))
    rows = grid.keys[key].map_values(names.index, int)
    columns = grid.keys["source"].map_values(list(SOURCES).index, int)
    kg = np.full((len(names), len(SOURCES)), np.nan)
    kg[rows, columns] = grid.kg(pollutant)
    return kg


def _stacked_chart(
    report: Report, title: str, labels: list[str], kg: Floats, axis_kg: float, blank_text: str
) -> Chart:
    """Draw a bar for each row of `kg`, which has a column for each source.

    The axis ends at `axis_kg`. A row with no number shows `blank_text`.
    """
    bars = []
    for label, row in zip(labels, kg.tolist(), strict=True):
        segments, stacked_kg = [], 0.0
        for source, source_kg in zip(SOURCES, row, strict=True):
            if source_kg > 0:
                tooltip = f"{label}, {SOURCES[source].name}: {report.format_mass(source_kg)}"
                start, length = stacked_kg / axis_kg * 100, source_kg / axis_kg * 100
                segments.append(BarSegment(start, length, SOURCE_COLOURS[source], tooltip))
                stacked_kg += source_kg
        is_blank = np.isnan(row).all()
        value = blank_text if is_blank else format_number(stacked_kg / report.kg_per_unit)
        bars.append(Bar(label, value, segments))
    has_emissions = [column.any() for column in (kg > 0).T]
    legend = [
        (SOURCES[source].name, SOURCE_COLOURS[source])
        for source, is_drawn in zip(SOURCES, has_emissions, strict=True)
        if is_drawn
    ]
    return Chart(title, bars, legend)


def _upright_chart(report: Report, title: str, labels: list[str], kg: Floats) -> Chart:
    """Draw a stacked bar for each row of `kg`, against an axis with round ticks."""
    axis_end, ticks = _round_axis(np.nansum(kg, axis=1).max() / report.kg_per_unit)
    axis_kg = axis_end * report.kg_per_unit
    chart = _stacked_chart(report, title, labels, kg, axis_kg, blank_text="no data")
    return chart._replace(ticks=ticks)


def _trend_chart(trend: Trend, title: str, values: Floats) -> Chart:
    """Draw one of `values` for each year of the trend, in the colour of its source."""
    axis_end, ticks = _round_axis(float(np.nanmax(values, initial=0)))
    colour, bars = SOURCE_COLOURS[trend.source], []
    for year, value, filled in zip(
        trend.years, values.tolist(), trend.filled.tolist(), strict=True
    ):
        if np.isnan(value):
            bars.append(Bar(year, "no data", []))
        else:
            text = format_number(value)
            segment = BarSegment(0, value / axis_end * 100, colour, f"{year}: {text}")
            bars.append(Bar(year, text, [segment], filled=filled))
    return Chart(title, bars, ticks=ticks)


def _round_axis(highest: float) -> tuple[float, list[tuple[float, str]]]:
    """Return a round end for an axis that reaches `highest`, and each tick's height and label."""
    highest = highest if highest > 0 else 1
    magnitude = 10 ** np.floor(np.log10(highest / _MOST_AXIS_STEPS))
    round_steps = (size * magnitude for size in (1, 2, 5, 10))
    step = next(step for step in round_steps if step * _MOST_AXIS_STEPS >= highest)
    step_count = int(np.ceil(highest / step - 1e-9))
    decimals = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    ticks = [
        (100 * index / step_count, f"{index * step:,.{decimals}f}")
        for index in range(step_count + 1)
    ]
    return step_count * step, ticks
