"""The statement's tables by month: emissions, throughput, and the use of each limit."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from asphalt_batch.analysis import limits
from asphalt_batch.analysis.facility_months import MonthlySums
from asphalt_batch.common.notation import GAPS
from asphalt_batch.common.periods import add_months, format_month_ranges, month_title
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Table
from asphalt_batch.reporting.content.limits import shades_of, when_exceeded
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.sources import SOURCES


def mark_of(amount: float, is_complete: bool, gap: str = "NE") -> str:
    """What follows a number, or stands in its place."""
    if np.isnan(amount):
        return gap
    return "" if is_complete else INCOMPLETE_MARK


def month_table(
    title: str, months: list[str], sums: Mapping[str, MonthlySums], *, rolling: bool = False
) -> Table:
    """A column for each of `sums`, by its header. Their arrays have one entry for each month."""
    cells: dict[str, object] = {"Month": months}
    marks = {}
    for header, one in sums.items():
        if rolling:
            cells[header] = one.rolling
            marks[header] = list(map(mark_of, one.rolling, one.rolling_complete, ["–"] * 12))
        else:
            cells[header] = one.amount
            gaps = [GAPS[gap] for gap in one.gap]
            marks[header] = list(map(mark_of, one.amount, one.complete, gaps))
    return Table(title, pd.DataFrame(cells), pd.DataFrame(marks))


def _limit_title(limit: pd.Series, report: Report) -> str:
    """Such as 'VOC in 12 months'."""
    subject = report.name_of(limit.pollutant) or f"{SOURCES[limit.source].name} throughput"
    return f"{subject} in {'a month' if limit.months == 1 else '12 months'}"


def _by_limit(usage: pd.DataFrame) -> list[pd.DataFrame]:
    return [months for _, months in usage.groupby("number")]


def _unjudged_notes(months: pd.DataFrame, report: Report, start: str) -> Iterator[str]:
    """Say in which months one limit cannot be judged, and why."""
    limit = months.iloc[0]
    is_open = ~months.complete & (months.state != limits.OVER) & (months.month != "")
    unjudged = list(months.month[is_open])
    first_whole = add_months(start, int(limit.months) - 1)
    reasons = {
        "statement-text.before-start": [month for month in unjudged if month < first_whole],
        "statement-text.not-judged": [month for month in unjudged if month >= first_whole],
    }
    names = {"limit": _limit_title(limit, report), "start": month_title(start)}
    for code, affected in reasons.items():
        if affected:
            yield message(code, months=format_month_ranges(affected), **names).found


def limits_table(usage: pd.DataFrame, report: Report, start: str) -> Table:
    """A row for each limit, with its highest use and its gravest state in the year.

    `start` is the first month that the facility reported.
    """
    rows, marks = [], []
    notes: list[str] = []
    for months in _by_limit(usage):
        highest = months.sort_values("share", ascending=False, kind="stable").iloc[0]
        state = min(months.state, key=limits.STATES.index)
        if state == limits.INCOMPLETE and months.complete.any():
            state += f" in {format_month_ranges(list(months.month[~months.complete]))}"
        rows.append(
            {
                "Limit on": _limit_title(highest, report),
                "State": state,
                "Highest in": month_title(highest.month) if highest.share >= 0 else "",
                "Unit": highest.unit,
                "Limit": highest.limit,
                "Highest": highest.amount,
                "Used [%]": highest.share * 100,
            }
        )
        marks.append(mark_of(highest.amount, highest.complete))
        notes += _unjudged_notes(months, report, start)
    cells = pd.DataFrame(rows)
    return Table(
        "How close the facility came to each limit",
        cells,
        pd.DataFrame({"Highest": marks, "Used [%]": marks}),
        pd.DataFrame({"Used [%]": shades_of(cells.State)}),
        note=" ".join(notes),
    )


def limit_tables(usage: pd.DataFrame, report: Report) -> Iterator[Table]:
    """A table for each limit, with its use month by month."""
    for months in _by_limit(usage[usage.month != ""]):
        months = months.reset_index(drop=True)
        limit = months.iloc[0]
        header = f"Amount [{limit.unit}]"
        cells = {
            "Month" if limit.months == 1 else "12 months to": months.month.astype(object),
            "State": months.state.astype(object),
            header: months.amount,
            "Used [%]": months.share * 100,
        }
        marks = list(map(mark_of, months.amount, months.complete, ["–"] * len(months)))
        yield Table(
            f"{_limit_title(limit, report)}: at most {limit.limit:,.10g} {limit.unit}",
            pd.DataFrame(cells),
            pd.DataFrame({header: marks, "Used [%]": marks}),
            pd.DataFrame({"Used [%]": shades_of(months.state)}),
        )


def limit_alerts(usage: pd.DataFrame, report: Report) -> Iterator[Message]:
    """An alert for each limit that was exceeded, or that is near by incomplete figures."""
    for months in _by_limit(usage):
        limit = _limit_title(months.iloc[0], report)
        if over := list(months.month[months.state == limits.OVER]):
            yield message("statement-limit-exceeded", limit=limit, when=when_exceeded(over))
        elif near := list(months.month[(months.state == limits.NEAR) & ~months.complete]):
            yield message("statement-limit-near", limit=limit, months=format_month_ranges(near))
