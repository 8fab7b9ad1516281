"""What every export gets and returns, and the steps that most exports share."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.coverage import CoverageSpan
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import format_month_ranges, format_year_ranges, months_of
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.unconfirmed import unconfirmed_alerts

_MOST_QUALITY_WARNINGS = 10


class PreviousEdition(NamedTuple):
    """The published edition that recalculations are measured from."""

    name: str
    published: str
    # The last month that it covers.
    month: str
    # Its figures, with those of its earlier years. None if today's version cannot reproduce them.
    inventory: Inventory | None


class ExportRequest(NamedTuple):
    """What an export's `build` function gets."""

    # It may also contain other years. `select_years` narrows it.
    inventory: Inventory
    # One year, unless the export takes several. None means all years.
    years: list[int] | None
    # The file that the user asked for. Do not write to it: return an `ExportContent`.
    out: Path
    # The activity rows with every validated column, if the export's entry has `needs_activity`.
    activity: pd.DataFrame | None = None
    # In a workspace that has such an edition, if the export's entry has `needs_history`.
    previous: PreviousEdition | None = None


class ExportContent(NamedTuple):
    """What an export's `build` function returns."""

    # Writes the file to a temporary path, which then replaces `ExportRequest.out` in one step.
    write: Callable[[Path], object]
    notes: Sequence[Message] = ()
    # False if a figure could not be written. The command's exit status is then 1.
    is_complete: bool = True


class SelectedYears(NamedTuple):
    """The part of an inventory that is exported."""

    inventory: Inventory
    # Columns region, source, month and state. Every month of the selected years is expected.
    coverage: pd.DataFrame


def require_ending(path: Path, *endings: str) -> None:
    """Raise a UsageError unless the file's name has one of the endings, such as '.xlsx'."""
    if path.suffix.lower() not in endings:
        raise UsageError(message("output-ending-wrong", path=path, endings=" or ".join(endings)))


def select_years(inventory: Inventory, years: Sequence[int] | None) -> SelectedYears:
    """Narrow an inventory to `years`, or to all years if None. Raises if none has activity."""
    available = unique_values(inventory.rows.year)
    selected = [year for year in available if years is None or int(year) in years]
    if not selected:
        raise UsageError(
            message(
                "export-year-empty.other-years" if available else "export-year-empty",
                years=format_year_ranges(years or ()) or "any year",
                available=format_year_ranges([int(year) for year in available]),
            )
        )
    narrowed = inventory.only(
        inventory.rows.year.isin(selected),
        lambda warning: warning.period[:4] in selected or warning.code == "setting-unused",
    )
    narrowed.workbooks += [book for book in inventory.workbooks if book.status == "rejected"]

    # A region that reported in the year before is expected to report again.
    whole = inventory.context or inventory
    first, last = int(selected[0]), int(selected[-1])
    is_recent = map_values(whole.rows.year, lambda year: first - 1 <= int(year) <= last, bool)
    span = CoverageSpan.until(f"{first}-01", f"{last}-12")
    months = coverage.coverage_table(whole.rows[is_recent], whole.settings, span)
    is_selected = map_values(months.month, lambda month: month[:4] in selected, bool)
    return SelectedYears(narrowed, months[is_selected])


def split_by_year(selection: SelectedYears) -> Iterator[tuple[int, SelectedYears]]:
    """Yield each year with its own inventory and coverage. Quality warnings are dropped."""
    inventory, months = selection
    for year in unique_values(inventory.rows.year):
        year_inventory = inventory.only(inventory.rows.year == year, lambda _: False)
        yield int(year), SelectedYears(year_inventory, months[months.month.isin(months_of(year))])


def warnings_about_totals(selection: SelectedYears, *settled_codes: str) -> list[Message]:
    """Say why the totals may be wrong: unconfirmed or uncounted files, gaps and warnings.

    Quality warnings with one of the `settled_codes` do not apply to this export.
    """
    inventory = selection.inventory
    return [
        *unconfirmed_alerts(inventory),
        *alerts.uncounted_file_alerts(inventory.workbooks, inventory.outstanding),
        *_missing_months(selection),
        *alerts.partial_month_alerts(selection.coverage),
        *alerts.filled_gap_alerts(inventory.rows),
        *_rows_without_amounts(inventory.rows),
        *_quality_warnings(
            [one for one in inventory.ranked_warnings if one.code not in settled_codes]
        ),
    ]


def _missing_months(selection: SelectedYears) -> list[Message]:
    """Make one message for each run of missing months, naming all regions that miss it."""
    is_one_year = selection.inventory.latest is selection.inventory
    regions_by_gap: dict[str, list[str]] = {}
    for (region, source), months in coverage.missing_months(selection.coverage).items():
        is_whole_year = is_one_year and len(months) == 12
        gap = "the whole year" if is_whole_year else format_month_ranges(months)
        regions_by_gap.setdefault(alerts.with_source(gap, source), []).append(region)
    return [
        message("export-year-incomplete", regions=join_words(regions), months=gap)
        for gap, regions in regions_by_gap.items()
    ]


def _rows_without_amounts(rows: pd.DataFrame) -> Iterator[Message]:
    """Name the regions whose activity is not estimated (NE) or confidential (C)."""
    for key in ("NE", "C"):
        places = rows.loc[rows.notation == key, ["region", "source"]].drop_duplicates()
        names = [alerts.with_source(region, source) for region, source in places.to_numpy()]
        if names:
            yield message(
                "export-rows-not-counted",
                key=key,
                meaning=NOTATION_KEYS[key],
                regions=join_words(names),
            )


def _quality_warnings(warnings: Sequence[Message]) -> Iterator[Message]:
    """Repeat the most important quality warnings, and count the rest."""
    for warning in warnings[:_MOST_QUALITY_WARNINGS]:
        yield message("export-quality-warning", warning=warning.found)
    if rest := warnings[_MOST_QUALITY_WARNINGS:]:
        yield message("export-quality-warning.more", count=count_of(len(rest), "more warning"))
