"""The alerts that say why a report's totals are incomplete."""

from collections.abc import Iterator, Sequence

import pandas as pd

from asphalt_batch.analysis.coverage import PARTIAL, Outstanding, missing_months
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.periods import format_month_ranges
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.workbook.results import Workbook

_MOST_FILES, _MOST_GAPS = 10, 6
# For each state of a file that is not counted: its message, and what that calls such a file.
_UNCOUNTED_FILE_ALERTS = {
    "rejected": ("workbooks-rejected", "workbook"),
    "held": ("workbooks-held", "workbook"),
    "unread": ("files-not-read", "item"),
}
_NOTATION_KEY_ALERTS = {"NE": "amounts-not-estimated", "C": "amounts-confidential"}


def uncounted_file_alerts(
    workbooks: Sequence[Workbook], outstanding: Sequence[Outstanding]
) -> Iterator[Message]:
    """Name the workbooks whose bad rows were skipped, and then the files that are not counted.

    `outstanding` lists a workspace's files that are rejected, held or not yet read.
    """
    if partial := [workbook for workbook in workbooks if workbook.status == "partial"]:
        yield message(
            "totals-partial",
            rows=count_of(sum(workbook.skipped_rows for workbook in partial), "bad row"),
            workbooks=join_words((workbook.name for workbook in partial), most=5),
        )
    files = [*(Outstanding(workbook.name, workbook.status) for workbook in workbooks), *outstanding]
    for state, (code, noun) in _UNCOUNTED_FILE_ALERTS.items():
        if names := [file.name for file in files if file.state == state]:
            yield message(
                code, count=count_of(len(names), noun), names=join_words(names, most=_MOST_FILES)
            )


def missing_month_alerts(coverage: pd.DataFrame, month: str = "") -> Iterator[Message]:
    """Name the regions that have not reported `month`, and then those with other gaps.

    `coverage` has the state of each region, source and month, as in coverage.csv.
    """
    all_gaps = missing_months(coverage)
    late = {place: months for place, months in all_gaps.items() if month in months}
    others = {place: months for place, months in all_gaps.items() if month not in months}
    for name, gaps in (
        ("regions-not-reported", late),
        ("regions-not-reported.other-months", others),
    ):
        if gaps:
            yield _gaps_alert(name, gaps, month)
    yield from partial_month_alerts(coverage)


def partial_month_alerts(coverage: pd.DataFrame) -> Iterator[Message]:
    """Name the months of a coverage table that lack a week."""
    if gaps := missing_months(coverage, PARTIAL):
        yield _gaps_alert("months-partial", gaps)


def earlier_gap_alerts(coverage: pd.DataFrame) -> Iterator[Message]:
    """Name the gaps in a coverage table of the years before the latest."""
    if gaps := missing_months(coverage):
        yield _gaps_alert("regions-not-reported.earlier-years", gaps, link=" is missing for ")
    yield from partial_month_alerts(coverage)


def _gaps_alert(
    name: str, gaps: dict[tuple[str, str], list[str]], month: str = "", link: str = ": "
) -> Message:
    """The message `name` about these months, which are given by region and source.

    Each region is named once. `link` stands between its sources and their months.
    """
    by_region: dict[str, dict[str, list[str]]] = {}
    for (region, source), months in gaps.items():
        sources = by_region.setdefault(region, {}).setdefault(format_month_ranges(months), [])
        sources += [SHEET_NAMES[source]] if source else []
    descriptions = []
    for region, sources_by_months in by_region.items():
        parts = [
            (f" ({join_words(sources)})" if sources else "") + link + when
            for when, sources in sources_by_months.items()
        ]
        descriptions.append(region + ", and".join(parts))
    listed = _short_list(descriptions)
    if len(descriptions) > _MOST_GAPS:
        listed += " in the report's table “Not reported”"
    return message(name, regions=count_of(len(by_region), "region"), month=month, gaps=listed)


def notation_key_alerts(totals: pd.DataFrame) -> Iterator[Message]:
    """Name the places where `totals` (region, source, pollutant, gap) leave out an NE or a C."""
    for key, code in _NOTATION_KEY_ALERTS.items():
        affected = totals[totals.gap == key]
        if places := sorted(set(zip(affected.region, affected.source, strict=True))):
            names = [with_source(region, source) for region, source in places]
            pollutants = join_words(unique_values(affected.pollutant))
            yield message(code, places=join_words(names, most=_MOST_GAPS), pollutants=pollutants)


def filled_gap_alerts(rows: pd.DataFrame) -> Iterator[Message]:
    """Name the estimated periods among the activity `rows` (region, source, period, filled)."""
    if not any(unique_values(rows.filled)):
        return
    by_place = rows[rows.filled != ""].groupby(["region", "source"], observed=True).period
    descriptions = [
        f"{with_source(str(region), str(source))}: {join_words(unique_values(periods), most=6)}"
        for (region, source), periods in by_place
    ]
    yield message("totals-include-filled-gaps", gaps=_short_list(descriptions))


def with_source(text: str, source: str) -> str:
    """Add the name of a source, if there is one: 'North' becomes 'North (Hot mix)'."""
    return f"{text} ({SHEET_NAMES[source]})" if source else text


def _short_list(items: list[str]) -> str:
    """Join the first few items with semicolons, and count the rest."""
    if len(items) > _MOST_GAPS:
        items = [*items[:_MOST_GAPS], f"and {len(items) - _MOST_GAPS:,} more"]
    return "; ".join(items)
