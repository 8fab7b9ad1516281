"""The official formats: the Air Convention's Annex I, and US EPA's FF10."""

from collections.abc import Sequence

from asphalt_batch.analysis.edition import missing_months
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.errors import UsageError
from asphalt_batch.frames import distinct, per_value
from asphalt_batch.periods import months_of
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.text import listing


def of_year(inventory: Inventory, year: int) -> Inventory:
    period = inventory.rows.period
    keep = per_value(period, lambda name: name[:4] == str(year), bool)
    if not keep.any():
        years = listing(sorted({name[:4] for name in distinct(period)}))
        raise UsageError(
            f"There is no activity for {year}." + (f" There is for {years}." if years else "")
        )
    own = inventory.only(keep, lambda finding: finding.period[:4] == str(year))
    own.workbooks += [workbook for workbook in inventory.workbooks if workbook.status == "rejected"]
    return own


def cautions(inventory: Inventory, year: int, expected: Sequence[str]) -> list[str]:
    """Why the year's totals may be wrong: rejected workbooks, gaps, double counting."""
    notes = [f"{alert.title}. {alert.detail}" for alert in Report(inventory, "").alerts]
    regions = dict.fromkeys([*expected, *distinct(inventory.rows.region)])
    by_gap: dict[str, list[str]] = {}
    for region, gaps in missing_months(inventory.rows, regions, months_of(str(year))).items():
        by_gap.setdefault("the whole year" if len(gaps) == 12 else ", ".join(gaps), []).append(
            region
        )
    notes += [
        f"Incomplete year: {listing(names)} missing for {gap}." for gap, names in by_gap.items()
    ]
    findings = [finding.found for finding in inventory.attention]
    notes += [f"Quality check: {found}" for found in findings[:10]]
    return notes + (
        [f"{len(findings) - 10:,} more quality warnings are in the reports."]
        if findings[10:]
        else []
    )
