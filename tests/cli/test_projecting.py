"""The command `project`, from the workbooks to the files."""

import pandas as pd
import pytest

import asphalt_batch
from tests.support.workbooks import HEAD, SAMPLES, write

SCENARIOS = SAMPLES.parent / "sample_methods" / "scenarios.xlsx"
YEARS = ("--base", 2026, "--year", 2030)
COUNTIES = {"Emulsion": [[*HEAD, "VOC [wt %]"], *([f"0100{n}", "2026", 100, 5] for n in "1357")]}


def rule(regions="1001; 1003; 1005", column="VOC [wt %]", value="<= 3"):
    header = ["Scenario", "Measure", "Source", "Region", "Column", "Value"]
    return {"Measures": [header, ["rule", "Limit", "Emulsion", regions, column, value]]}


def test_a_rules_benefit_for_three_counties(cli, tmp_path):
    write(tmp_path / "counties.xlsx", COUNTIES)
    write(tmp_path / "rule.xlsx", rule())
    for paths in (".", "*.xlsx", "."):
        assert cli("project", "rule.xlsx", paths, *YEARS, "--out", ".").status == 0
    savings = pd.read_csv(tmp_path / "savings.csv", dtype={"region": str})
    # 100 t of emulsion with 3% VOC in place of 5%.
    expected = dict.fromkeys(("01001", "01003", "01005"), 2000)
    assert dict(zip(savings.region, savings.saved_kg, strict=True)) == pytest.approx(expected)


def test_an_amount_of_zero_ends_the_activity(tmp_path):
    counties = write(tmp_path / "counties.xlsx", COUNTIES)
    scenarios = write(tmp_path / "rule.xlsx", rule("1001", "Amount", 0))
    projected = asphalt_batch.project(scenarios, counties, 2026, 2030)
    assert (projected.savings.saved_kg.tolist(), projected.files) == ([pytest.approx(5000)], {})


def test_an_error_in_the_scenarios_writes_nothing(cli, tmp_path):
    write(tmp_path / "counties.xlsx", COUNTIES)
    write(tmp_path / "rule.xlsx", rule("1002"))
    status, text = cli("project", "rule.xlsx", "counties.xlsx", *YEARS)
    assert (status, "Measures!D2" in text) == (2, True)
    assert not (tmp_path / "projection").exists()


def test_a_rejected_workbook_is_named_and_gives_status_1(cli, tmp_path):
    write(tmp_path / "counties.xlsx", COUNTIES)
    write(tmp_path / "bad.xlsx", {"Emulsion": [HEAD, ["01009", "2026", -1]]})
    write(tmp_path / "rule.xlsx", rule("1001; 1009"))
    status, text = cli("project", "rule.xlsx", ".", *YEARS)
    assert (status, "bad.xlsx" in text) == (1, True)


def test_without_paths_it_projects_the_workspace(cli, workspace, tmp_path):
    write(workspace.path / "inbox" / "counties.xlsx", COUNTIES)
    assert workspace.process().ok
    write(tmp_path / "rule.xlsx", rule())
    assert cli("project", "rule.xlsx", *YEARS).status == 0
    emissions = pd.read_csv(tmp_path / "projection" / "projection.csv").query("year == 2030")
    totals = emissions.groupby("scenario").emission_kg.sum().to_dict()
    assert totals == pytest.approx({"baseline": 20_000, "rule": 14_000})


def test_the_sample_works():
    projected = asphalt_batch.project(SCENARIOS, SAMPLES, 2026, [2030, 2035])
    assert projected.ok
    assert projected.savings.dropna(subset="saved_kg").measure.nunique() == 4


def test_other_commands_do_not_read_scenarios_as_activity(cli):
    status, text = cli("check", SCENARIOS, SAMPLES / "islands.xlsx")
    assert (status, "contains scenarios" in text) == (0, True)
