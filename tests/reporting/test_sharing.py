"""What a workbook's report and the summary share, when both have the same inventory."""

from unittest.mock import Mock

from asphalt_batch.analysis.coverage import coverage_table
from asphalt_batch.reporting.content import reasons
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.web.page import render_page
from tests.support.in_memory import inventory_of

# South has not reported June, which only the summary says.
ROWS = [
    ["Region", "Facility", "Period", "Amount [t]", "Plant", "Fuel"],
    ["North", "Quarry", "2026-05", 1000, "drum", "gas"],
    ["North", "Quarry", "2026-06", 1500, "drum", "gas"],
    ["South", "Harbour", "2026-05", 700, "batch", "gas"],
]


def own_report_and_summary():
    inventory = inventory_of({"Hot mix": ROWS})
    coverage = coverage_table(inventory.rows, inventory.settings)
    return Report(inventory, ""), Report(inventory, "", coverage=coverage)


def test_each_report_is_the_same_whichever_is_built_first():
    own, summary = map(render_page, own_report_and_summary())
    summary_first, own_second = map(render_page, reversed(own_report_and_summary()))
    assert (own, summary) == (own_second, summary_first)
    assert "Not reported" in summary
    assert "Not reported" not in own


def test_the_months_are_compared_once_for_both_reports(monkeypatch):
    compare = Mock(wraps=reasons.compare)
    monkeypatch.setattr(reasons, "compare", compare)
    for report in own_report_and_summary():
        assert "June 2026 against May 2026" in render_page(report)
    assert compare.call_count == 1
