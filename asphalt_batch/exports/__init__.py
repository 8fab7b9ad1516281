"""The official formats: the Air Convention's Annex I, and US EPA's FF10."""

from collections.abc import Iterator, Sequence

import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import format_month_ranges, format_year_ranges, months_of
from asphalt_batch.common.text import join_words
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.report import Report


def of_years(inventory: Inventory, years: Sequence[int] | None) -> Report:
    """The rows of those years, or of all, with an account in which all their months are due."""
    present = unique_values(inventory.rows.year)
    wanted = [year for year in present if years is None or int(year) in years]
    if not wanted:
        has = f" There is for {format_year_ranges(list(map(int, present)))}." if present else ""
        raise UsageError(
            f"There is no activity for {format_year_ranges(years or ()) or 'any year'}.{has}"
        )
    own = inventory.only(inventory.rows.year.isin(wanted), lambda f: f.period[:4] in wanted)
    own.workbooks += [workbook for workbook in inventory.workbooks if workbook.status == "rejected"]
    known = inventory.context or inventory
    recent = map_values(
        known.rows.year, lambda y: int(wanted[0]) - 1 <= int(y) <= int(wanted[-1]), bool
    )
    span = coverage.Span.until(f"{wanted[0]}-01", f"{wanted[-1]}-12")
    account = coverage.account(known.rows[recent], known.settings, span)
    return Report(
        own, "", coverage=account[map_values(account.month, lambda m: m[:4] in wanted, bool)]
    )


def each_year(report: Report) -> Iterator[tuple[int, Inventory, pd.DataFrame]]:
    """With its part of the account."""
    inventory, account = report.inventory, report.coverage
    assert account is not None
    for year in unique_values(inventory.rows.year):
        own = inventory.only(inventory.rows.year == year, lambda _: False)
        yield int(year), own, account[account.month.isin(months_of(year))]


def cautions(report: Report) -> list[str]:
    """Why the year's totals may be wrong: workbooks left out, gaps, double counting."""
    inventory, by_gap = report.inventory, dict[str, list[str]]()
    notes = [
        f"{a.title}. {a.detail}"
        for a in alerts.of_files(inventory.workbooks, inventory.outstanding)
    ]
    assert report.coverage is not None
    for (region, source), months in coverage.missing(report.coverage).items():
        whole = len(months) == 12 and inventory.latest is inventory
        gap = "the whole year" if whole else format_month_ranges(months)
        by_gap.setdefault(alerts.with_source(gap, source), []).append(region)
    notes += [
        f"Incomplete year: {join_words(names)} missing for {gap}." for gap, names in by_gap.items()
    ]
    rows = inventory.rows
    notes += [f"{alert.title}. {alert.detail}" for alert in alerts.of_filling(rows)]
    for key in ("NE", "C"):
        keyed = rows.loc[rows.notation == key, ["region", "source"]].drop_duplicates().to_numpy()
        if places := join_words(alerts.with_source(*each) for each in keyed):
            notes.append(f"The totals leave out {key} ({NOTATION_KEYS[key]}) rows of {places}.")
    findings = [finding.found for finding in inventory.attention]
    notes += [f"Quality check: {found}" for found in findings[:10]]
    more = len(findings) - 10
    return notes + [f"{more:,} more quality warnings are in the reports."] * (more > 0)
