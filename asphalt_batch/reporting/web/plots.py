"""The geometry of a document's charts. Lengths are percentages, so that a chart fits any width."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.text import format_number
from asphalt_batch.reporting.content.document import SERIES_COLOURS, Chart

_MOST_AXIS_STEPS = 4


class Segment(NamedTuple):
    """One series' part of a bar, or its point on a line. Both ends are percentages of the axis."""

    series: str
    colour: str
    value: str
    start: float
    end: float


class Bar(NamedTuple):
    """All that is drawn for one label."""

    label: str
    # The sum of the series with its mark, or what is shown in place of a number.
    value: str
    # There is none for a series without a number.
    segments: list[Segment]


class Plot(NamedTuple):
    """A chart that is ready to draw."""

    bars: list[Bar]
    # Each series, as (colour, name). It is empty if there is only one.
    legend: Sequence[tuple[str, str]]
    # Each grid line's height and label.
    ticks: Sequence[tuple[float, str]]


def plot_of(chart: Chart) -> Plot:
    """Work out where each of the chart's amounts is drawn."""
    amounts = chart.amounts.to_numpy(float)
    ends = amounts
    if chart.kind != "lines":
        # Gains are stacked away from zero on one side, and losses on the other.
        gains, losses = np.fmax(amounts, 0).cumsum(axis=1), np.fmin(amounts, 0).cumsum(axis=1)
        ends = np.where(amounts < 0, losses, gains)
    low, high = float(np.nanmin(ends, initial=0)), float(np.nanmax(ends, initial=0))
    ticks: list[tuple[float, str]] = []
    if chart.kind != "bars":
        low, high, ticks = _round_axis(low, high)

    def position(amount: float) -> float:
        return round(100 * float(amount - low) / (high - low or 1), 2)

    names = list(map(str, chart.amounts.columns))
    colours = list(islice(cycle(SERIES_COLOURS), len(names)))
    marks = {} if chart.marks is None else chart.marks.dropna().to_dict()
    bars = []
    for label, row, row_ends in zip(chart.amounts.index, amounts, ends, strict=True):
        segments = [
            Segment(name, colour, format_number(amount), position(end - amount), position(end))
            for name, colour, amount, end in zip(names, colours, row, row_ends, strict=True)
            if not np.isnan(amount)
        ]
        mark = marks.get(label, "")
        value = format_number(np.nansum(row)) + mark if segments else mark or "no data"
        bars.append(Bar(str(label), value, segments))
    return Plot(bars, list(zip(colours, names, strict=True)) if len(names) > 1 else [], ticks)


def _round_axis(low: float, high: float) -> tuple[float, float, list[tuple[float, str]]]:
    """Return round ends for an axis from `low` to `high`, and each tick's height and label."""
    high = high if high > low else low + 1
    magnitude = 10 ** np.floor(np.log10((high - low) / _MOST_AXIS_STEPS))
    round_steps = (size * magnitude for size in (1, 2, 5, 10))
    step = float(next(step for step in round_steps if step * _MOST_AXIS_STEPS >= high - low))
    first, last = int(np.floor(low / step + 1e-9)), int(np.ceil(high / step - 1e-9))
    decimals = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    ticks = [
        (round(100 * (index - first) / (last - first), 2), f"{index * step:,.{decimals}f}")
        for index in range(first, last + 1)
    ]
    return first * step, last * step, ticks
