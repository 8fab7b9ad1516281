"""What makes a report's totals incomplete."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from asphalt_batch.analysis.coverage import Outstanding, missing
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import INCOMPLETE_NOTE, NOTATION_KEYS
from asphalt_batch.common.periods import format_month_ranges
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.workbook.verdict import Workbook

_MOST_FILES, _MOST_GAPS = 20, 6
_TITLES = {
    "rejected": "{} rejected",
    "held": "{} held for a decision",
    "unread": "{} not read",
}


class Alert(NamedTuple):
    title: str
    detail: str


def of_files(workbooks: Sequence[Workbook], outstanding: Sequence[Outstanding]) -> Iterator[Alert]:
    if partial := [each for each in workbooks if each.status == "partial"]:
        rows = count_of(sum(each.skipped_rows for each in partial), "bad row")
        names = join_words((each.name for each in partial), most=5)
        yield Alert("PARTIAL", f"{rows} and any unreadable sheets of {names} were skipped.")
    files = [*(Outstanding(each.name, each.status) for each in workbooks), *outstanding]
    for state, title in _TITLES.items():
        if own := [each.name for each in files if each.state == state]:
            number = count_of(len(own), "item" if state == "unread" else "workbook")
            yield Alert(
                title.format(number), f"Not in these totals: {join_words(own, most=_MOST_FILES)}."
            )


def with_source(text: str, source: str) -> str:
    return f"{text} ({SHEET_NAMES[source]})" if source else text


def of_coverage(coverage: pd.DataFrame, month: str = "") -> Iterator[Alert]:
    """Who is late for `month`; and who has other gaps."""
    gaps = missing(coverage)
    late = [key for key, months in gaps.items() if month in months]
    others = [key for key, months in gaps.items() if month not in months]
    for keys, title in ((late, f"not reported for {month}"), (others, "with months missing")):
        if keys:
            told = (
                f"{with_source(*key)}: {format_month_ranges(gaps[key])}"
                for key in keys[:_MOST_GAPS]
            )
            more = f"; and {len(keys) - _MOST_GAPS:,} more" * (len(keys) > _MOST_GAPS)
            regions = count_of(len({region for region, _ in keys}), "region")
            yield Alert(f"{regions} {title}", f"{'; '.join(told)}{more}. Missing is not zero.")


def of_keys(booked: pd.DataFrame) -> Iterator[Alert]:
    """Where these totals lack something that is not estimated, or confidential."""
    for key in ("NE", "C"):
        own = booked[booked.gap == key]
        places = sorted(set(zip(own.region, own.source, strict=True)))
        if told := [with_source(*place) for place in places]:
            title = f"{NOTATION_KEYS[key].capitalize()} ({key})"
            yield Alert(title, f"{join_words(told, most=_MOST_GAPS)}.")


def of_mark(outstanding: Sequence[Outstanding]) -> Alert:
    files = ", or may lack the rows of a file named above" * bool(outstanding)
    return Alert("† Incomplete", f"A figure so marked {INCOMPLETE_NOTE}{files}.")


def of_filling(rows: pd.DataFrame) -> Iterator[Alert]:
    if not any(unique_values(rows.filled)):
        return
    own = rows[rows.filled != ""].groupby(["region", "source"], observed=True).period
    told = [
        f"{with_source(*key)}: {join_words(unique_values(periods), most=6)}" for key, periods in own
    ]  # type: ignore[arg-type]
    more = f"; and {len(told) - _MOST_GAPS:,} more" * (len(told) > _MOST_GAPS)
    yield Alert("Gaps were filled", f"{'; '.join(told[:_MOST_GAPS])}{more}. These are estimates.")
