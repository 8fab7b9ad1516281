"""What a report says, from rows in memory."""

import pytest

from asphalt_batch.analysis.coverage import Outstanding, coverage_table
from asphalt_batch.reporting.content import alerts, emission_tables
from asphalt_batch.reporting.content.report import Report
from tests.support.in_memory import inventory_of
from tests.support.workbooks import hot_mix, table


def values(report_table, header):
    return report_table.columns[report_table.headers.index(header)].values.tolist()


def test_a_results_details_are_the_descriptive_columns_of_its_sheet():
    sheets = {
        "Hot mix": table(
            {"Amount [t]": 5, "Facility": "A", "Plant type": "drum", "Control": "fabric filter"},
            {"Amount [t]": 7, "Facility": "B"},
        ),
        "Cutback": table({"Amount [t]": 9, "Cure type": "rapid"}),
    }
    results = emission_tables.results(Report(inventory_of(sheets), ""))
    assert values(results, "Details") == ["drum, fabric filter", "", "RC"]


def test_the_list_of_problems_ends_with_their_codes():
    inventory = inventory_of(hot_mix(("North", 2026, 5), ("South", 2026, -5)), skip_bad_rows=True)
    problems = emission_tables.problems(Report(inventory, ""))
    assert problems.headers[-1] == "Code"
    assert (values(problems, "Cell")[0], values(problems, "Code")[0]) == ("C3", "amount-negative")


@pytest.mark.parametrize(
    ("state", "code"),
    [("rejected", "workbooks-rejected"), ("held", "workbooks-held"), ("unread", "files-not-read")],
)
def test_an_alert_names_a_file_that_is_not_counted(state, code):
    (alert,) = alerts.uncounted_file_alerts([], [Outstanding("west.xlsx", state)])
    assert alert.code == code
    assert "west.xlsx" in alert.found


def test_an_alert_names_six_late_regions_and_counts_the_rest():
    late = [(f"R{number}", "2026-01", 5) for number in range(8)]
    inventory = inventory_of(hot_mix(*late, ("North", "2026-01", 5), ("North", "2026-02", 5)))
    (alert,) = alerts.missing_month_alerts(
        coverage_table(inventory.rows, inventory.settings), "2026-02"
    )
    assert (alert.code, alert.title[:9]) == ("regions-not-reported", "8 regions")
    assert "R5 (Hot mix)" in alert.found
    assert "R6" not in alert.found
    assert "2 more" in alert.found
