"""The official formats: the Air Convention's Annex I, and US EPA's FF10."""

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.errors import UsageError
from asphalt_batch.frames import distinct, per_value
from asphalt_batch.notation import NOTATION_KEYS
from asphalt_batch.periods import in_runs, year_of
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.text import listing


def of_year(inventory: Inventory, year: int) -> Report:
    """The year's rows, with an account in which all twelve months are due."""
    period = inventory.rows.period
    keep = per_value(period, lambda name: name[:4] == str(year), bool)
    if not keep.any():
        years = listing(sorted({name[:4] for name in distinct(period)}))
        raise UsageError(
            f"There is no activity for {year}." + (f" There is for {years}." if years else "")
        )
    own = inventory.only(keep, lambda finding: finding.period[:4] == str(year))
    own.workbooks += [workbook for workbook in inventory.workbooks if workbook.status == "rejected"]
    known = inventory.context or inventory
    recent = per_value(known.rows.period, lambda name: 0 <= year - year_of(name) <= 1, bool)
    span = coverage.Span.until(f"{year}-01", f"{year}-12")
    return Report(own, "", coverage=coverage.account(known.rows[recent], known.settings, span))


def cautions(report: Report) -> list[str]:
    """Why the year's totals may be wrong: workbooks left out, gaps, double counting."""
    inventory, by_gap = report.inventory, dict[str, list[str]]()
    notes = [
        f"{a.title}. {a.detail}"
        for a in alerts.of_files(inventory.workbooks, inventory.outstanding)
    ]
    assert report.coverage is not None
    for (region, source), months in coverage.missing(report.coverage).items():
        gap = "the whole year" if len(months) == 12 else in_runs(months)
        by_gap.setdefault(alerts.with_source(gap, source), []).append(region)
    notes += [
        f"Incomplete year: {listing(names)} missing for {gap}." for gap, names in by_gap.items()
    ]
    rows = inventory.rows
    for key in ("NE", "C"):
        keyed = rows.loc[rows.notation == key, ["region", "source"]].drop_duplicates().to_numpy()
        if places := listing(alerts.with_source(*each) for each in keyed):
            notes.append(f"The totals leave out {key} ({NOTATION_KEYS[key]}) rows of {places}.")
    findings = [finding.found for finding in inventory.attention]
    notes += [f"Quality check: {found}" for found in findings[:10]]
    more = len(findings) - 10
    return notes + [f"{more:,} more quality warnings are in the reports."] * (more > 0)
