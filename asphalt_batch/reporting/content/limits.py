"""What reports and the status page say about limits: the share used, and the warnings."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch.analysis import limits
from asphalt_batch.common.periods import format_month_ranges, month_title
from asphalt_batch.common.text import count_of, format_number, format_percent
from asphalt_batch.factors.pollutants import US_NAMES
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Table
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEET_NAMES

_WHY_UNCHECKED = {
    limits.NO_FIGURES: "limit-unchecked.no-figures",
    limits.NOT_ESTIMATED: "limit-unchecked.not-estimated",
    limits.INCOMPLETE: "limit-unchecked",
}


class LimitUse(NamedTuple):
    """One limit in one year. `latest` and `highest` are rows of `limits.usage`."""

    facility: str
    # Such as '24.9 short ton of VOC in 12 months'.
    limit: str
    latest: Any
    highest: Any
    # The months of that year in which the limit was exceeded.
    exceeded: list[str]
    # It is None only if all is well.
    warning: Message | None


def uses_of(usage: pd.DataFrame, settings: Settings) -> list[LimitUse]:
    """Sum up each limit's latest year in a table from `limits.usage`. The gravest come first."""
    methods = settings.methods
    names = US_NAMES if methods.guidebook == "ap-42" or methods.paving_voc == "epa-2018" else {}
    by_limit: dict[int, list[Any]] = {}
    row: Any
    for row in usage.itertuples():
        by_limit.setdefault(row.number, []).append(row)
    uses = []
    for rows in by_limit.values():
        latest = rows[-1]
        year = [row for row in rows if row.month[:4] == latest.month[:4]]
        subject = names.get(latest.pollutant, latest.pollutant) or SHEET_NAMES[latest.source]
        subject += " throughput" if latest.source else ""
        limit = f"{latest.limit:,.10g} {latest.unit} of {subject}"
        per_period = f"{limit} in {count_of(latest.months, 'month')}"
        facility = f"{latest.facility} ({latest.region})"
        limit += " a month" if latest.months == 1 else ""
        highest = max(year, key=_share_or_less)
        warning = next(_warnings(year, facility=facility, limit=limit), None)
        exceeded = [row.month for row in year if row.state == limits.OVER]
        uses.append(LimitUse(facility, per_period, latest, highest, exceeded, warning))
    order = ["limit-exceeded", "limit-near", "limit-unchecked", ""]
    return sorted(
        uses,
        key=lambda use: (
            order.index(use.warning.code if use.warning else ""),
            -_share_or_less(use.highest),
        ),
    )


def _share_or_less(row: Any) -> float:
    """The row's share, or -1 if it has none."""
    return float(row.share) if row.share >= 0 else -1


def _warnings(year: list[Any], **names: str) -> Iterator[Message]:
    """What is wrong in one limit's months of a year, the gravest first."""

    def about(row: Any, code: str, **more: str) -> Message:
        period = month_title(row.month) if row.month else ""
        period = period if row.months == 1 else f"the 12 months to {period}"
        share = "" if pd.isna(row.share) else format_percent(row.share)
        if share == "100%" and row.state == limits.OVER:
            share = "just over 100%"
        if not row.complete:
            share += " (by incomplete figures)"
        return message(code, **names, period=period, share=share, **more)

    if over := [row for row in year if row.state == limits.OVER]:
        code = "limit-exceeded.several" if len(over) > 1 else "limit-exceeded"
        months = format_month_ranges([row.month for row in over])
        yield about(max(over, key=_share_or_less), code, months=months)
    # A missing month lowers the total, and must not silence the warning of the month before.
    last_reported = [row for row in year if row.is_reported][-1:]
    for row in (year[-1], *last_reported):
        if row.state == limits.NEAR:
            yield about(row, "limit-near")
    if year[-1].state in _WHY_UNCHECKED:
        yield about(year[-1], _WHY_UNCHECKED[year[-1].state])
    if year[-1].months == 1:
        for row in reversed(year):
            if row.state == limits.INCOMPLETE:
                yield about(row, "limit-unchecked")


def table_of_uses(uses: list[LimitUse], most_rows: int | None = None) -> Table:
    """A row for each limit: its latest month, and the highest share of that year."""
    shown = uses[:most_rows]
    shares = {
        "Share used [%]": [use.latest for use in shown],
        "Highest in the year [%]": [use.highest for use in shown],
    }
    cells = {
        "Facility": [use.facility for use in shown],
        "Limit": [use.limit for use in shown],
        "Up to": [use.latest.month for use in shown],
        "Used": [_amount_text(use.latest) for use in shown],
        **{header: [100 * row.share for row in rows] for header, rows in shares.items()},
        "State": [_state_text(use) for use in shown],
    }
    marks = {header: list(map(_mark_of, rows)) for header, rows in shares.items()}
    shades = {header: shades_of(row.state for row in rows) for header, rows in shares.items()}
    note = message("limits-note").message
    if hidden := len(uses) - len(shown):
        note += " " + message("limits-note.more", count=count_of(hidden, "limit")).message
    return Table("", pd.DataFrame(cells), pd.DataFrame(marks), pd.DataFrame(shades), note=note)


def shades_of(states: Iterable[str]) -> list[int]:
    """The `Table.shades` that tell a limit that is exceeded from one that is near."""
    return [{limits.OVER: -2, limits.NEAR: -1}.get(state, 0) for state in states]


def when_exceeded(months: list[str]) -> str:
    """Such as 'in July 2026', or 'in 3 months, first in July 2026'."""
    first = f"in {month_title(months[0])}"
    return first if len(months) == 1 else f"in {len(months)} months, first {first}"


def _state_text(use: LimitUse) -> str:
    """The latest state, which must not hide an earlier month that was over the limit."""
    state = str(use.latest.state)
    if not use.exceeded or state == limits.OVER:
        return state
    return f"{state.removesuffix(' the limit')} now; exceeded {when_exceeded(use.exceeded)}"


def _amount_text(row: Any) -> str:
    return _mark_of(row) if pd.isna(row.amount) else f"{format_number(row.amount)} {row.unit}"


def _mark_of(row: Any) -> str:
    if pd.isna(row.share):
        return "NE" if row.state == limits.NOT_ESTIMATED else "missing"
    return "" if row.complete else INCOMPLETE_MARK


@cached_on_report
def usage_in(report: Report) -> pd.DataFrame:
    """The report's table of `limits.usage`. An edition's ends with its month."""
    inventory = report.inventory
    if report.edition:
        usage = limits.usage(inventory, report.edition.month)
        return usage[usage.month.astype(str) <= report.edition.month]
    if report.coverage is None:
        # One workbook's report has only the limits of its own facilities.
        names, places = inventory.settings.inventory, inventory.rows[["region", "facility"]]
        keys = {names.facility_key(*place) for place in places.drop_duplicates().to_numpy()}
        own = tuple(limit for limit in names.limits if limits.key_of(limit, names) in keys)
        update = {"inventory": names.model_copy(update={"limits": own})}
        inventory = replace(inventory, settings=inventory.settings.model_copy(update=update))
    return limits.usage(inventory)


def uses_in(report: Report) -> list[LimitUse]:
    """The limits that a report shows. One workbook of a batch cannot tell, and shows none."""
    inventory = report.inventory
    if not inventory.settings.inventory.limits:
        return []
    if report.coverage is None and inventory.context is None:
        return []
    return uses_of(usage_in(report), inventory.settings)
