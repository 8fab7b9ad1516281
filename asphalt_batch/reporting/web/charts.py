"""The geometry of the charts. Lengths are percentages, so that a chart fits any width."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import MISSING
from asphalt_batch.common.periods import MONTH_NAMES, months_between
from asphalt_batch.common.text import format_interval_end, format_number
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import COLOURS, Report
from asphalt_batch.reporting.content.trend import Trend
from asphalt_batch.sources import SOURCES

MOST_REGIONS, _MOST_MONTHS = 10, 36


class Segment(NamedTuple):
    start: float
    length: float
    colour: str
    label: str


class Bar(NamedTuple):
    label: str
    value: str
    segments: list[Segment]
    # The 95% interval: its ends, the upper of which may lie past 100; and in words.
    whisker: tuple[float, float] | None = None
    interval: str = ""
    # It rests on a filled gap.
    filled: bool = False


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    # The sources shown, as (name, colour); empty where the bars' labels name them.
    legend: list[tuple[str, str]]
    # For columns: each grid line's height and label.
    ticks: list[tuple[float, str]]


def by_source(report: Report, pollutant: str) -> Chart:
    kg, sources = report.by_source.kg(pollutant), report.by_source.keys["source"].tolist()
    shown = [(sources[row], float(kg[row])) for row in np.argsort(-kg) if not np.isnan(kg[row])]
    bounds = {key: found for key, _ in shown if (found := report.bounds.get((key, pollutant)))}
    # An interval can be ten times its bar, and must not squeeze the bars to nothing.
    widest = max((high for _, high, _ in bounds.values()), default=0)
    scale = 100 / (max(shown[0][1], min(widest, 2 * shown[0][1])) or 1)
    bars = []
    for key, value in shown:
        low, high, _ = bounds.get(key, (0, 0, 0))
        segment = Segment(
            0, value * scale, COLOURS[key], f"{SOURCES[key].name}: {report.mass(value)}"
        )
        bar = Bar(SOURCES[key].name, format_number(value / report.unit_kg), [segment])
        interval = "–".join(
            format_interval_end(end / report.unit_kg, value / report.unit_kg) for end in (low, high)
        )
        bars.append(
            bar._replace(whisker=(low * scale, high * scale), interval=interval)
            if low < high
            else bar
        )
    return Chart(f"{report.dated(f'{pollutant} by source')} [{report.unit}]", bars, [], [])


def _stacks(totals: pd.DataFrame, key: str, names: list[str], pollutant: str) -> Floats:
    """kg for each name and source; NaN where there is none. `totals` are by just those two."""
    cells = Grid.of(totals, key, "source")
    cells = cells.take(cells.keys[key].isin(*names))
    grid = np.full((len(names), len(SOURCES)), np.nan)
    at = cells.keys[key].each(names.index, int), cells.keys["source"].each(list(SOURCES).index, int)
    grid[at] = cells.kg(pollutant)
    return grid


def _stacked(
    report: Report, title: str, labels: list[str], grid: Floats, top_kg: float, gap: str
) -> Chart:
    bars = []
    for label, row in zip(labels, grid.tolist(), strict=True):
        segments, start = [], 0.0
        for key, kg in zip(SOURCES, row, strict=True):
            if kg > 0:
                words = f"{label}, {SOURCES[key].name}: {report.mass(kg)}"
                segments.append(
                    Segment(start / top_kg * 100, kg / top_kg * 100, COLOURS[key], words)
                )
                start += kg
        bars.append(
            Bar(
                label,
                gap if np.isnan(row).all() else format_number(start / report.unit_kg),
                segments,
            )
        )
    present = [column.any() for column in (grid > 0).T]
    legend = [
        (SOURCES[key].name, COLOURS[key]) for key, has in zip(SOURCES, present, strict=True) if has
    ]
    return Chart(title, bars, legend, [])


def by_region(report: Report, pollutant: str) -> Chart:
    order = np.argsort(-report.by_region.kg(pollutant), kind="stable")
    order = order[~report.by_region.notation(pollutant)[order].isin(MISSING)]
    names = report.by_region.keys["region"][order[:MOST_REGIONS]].tolist()
    grid = _stacks(report.latest.totals("region", "source"), "region", names, pollutant)
    cut = f", the largest {MOST_REGIONS} of {len(order):,}" if len(order) > MOST_REGIONS else ""
    title = f"{report.dated(f'{pollutant} by region')} [{report.unit}]{cut}"
    return _stacked(report, title, names, grid, np.nansum(grid, axis=1).max() or 1, "NE")


def by_month(report: Report, pollutant: str) -> Chart:
    if report.edition:
        totals, months = total(report.edition.trend, "month", "source"), report.edition.trend_months
    else:
        totals = report.inventory.monthly("month", "source")
        reported = unique_values(totals.month)
        months = months_between(min(reported), max(reported))[-_MOST_MONTHS:]
    grid = _stacks(totals, "month", months, pollutant)
    labels = [f"{MONTH_NAMES[int(month[5:]) - 1][:3]} {month[:4]}" for month in months]
    return _columns(report, f"{pollutant} by month [{report.unit}]", labels, grid)


def _axis(highest: float) -> tuple[float, list[tuple[float, str]]]:
    """A round top, and its ticks."""
    highest = highest if highest > 0 else 1
    magnitude = 10 ** np.floor(np.log10(highest / 4))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude * 4 >= highest)
    steps = int(np.ceil(highest / step - 1e-9))
    places = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    return steps * step, [(100 * n / steps, f"{n * step:,.{places}f}") for n in range(steps + 1)]


def _columns(report: Report, title: str, labels: list[str], grid: Floats) -> Chart:
    top, ticks = _axis(np.nansum(grid, axis=1).max() / report.unit_kg)
    return _stacked(report, title, labels, grid, top * report.unit_kg, "no data")._replace(
        ticks=ticks
    )


def has_months(report: Report) -> bool:
    """Months that are all made up from years get no chart."""
    whole_year = report.edition and report.edition.whole_year
    return not whole_year and any(
        len(period) > 4 for period in unique_values(report.latest.rows.period)
    )


def _of_one_source(trend: Trend, title: str, values: Floats) -> Chart:
    top, ticks = _axis(float(np.nanmax(values, initial=0)))
    bars = [
        Bar(year, "no data", [])
        if np.isnan(value)
        else Bar(
            year,
            format_number(value),
            [
                Segment(
                    0, value / top * 100, COLOURS[trend.source], f"{year}: {format_number(value)}"
                )
            ],
            filled=filled,
        )
        for year, value, filled in zip(
            trend.years, values.tolist(), trend.filled.tolist(), strict=True
        )
    ]
    return Chart(title, bars, [], ticks)


def of_trend(report: Report, trend: Trend) -> list[Chart]:
    """Emissions of all sources; and the activity and implied factor of the largest."""
    name, source = trend.pollutant, SOURCES[trend.source].name
    grid = _stacks(report.series.totals("year", "source"), "year", trend.years, name)
    emissions = _columns(report, f"{name} by year [{report.unit}]", trend.years, grid)
    annual = report.series.annual()
    filled = unique_values(annual.year[(annual.pollutant == name) & (annual.filled_kg > 0)])
    return [
        emissions._replace(
            bars=[bar._replace(filled=bar.label in filled) for bar in emissions.bars]
        ),
        _of_one_source(trend, f"{source}: activity [kt]", trend.tonnes / 1000),
        _of_one_source(trend, f"{source}: implied {name} factor [kg/t]", trend.factor),
    ]
