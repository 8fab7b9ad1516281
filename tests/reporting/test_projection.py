"""A projection's files and its short result. Cutback gives 30 kg/t, and a 1% emulsion 10 kg/t."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from asphalt_batch import Settings
from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.own_outputs import is_our_output
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.projection.engine import project
from asphalt_batch.projection.scenarios import SOURCE, Change, Growth, Measure, Scenarios
from asphalt_batch.reporting.content.document import Chart, Table
from asphalt_batch.reporting.content.projection.document import alerts_of, document_of
from asphalt_batch.reporting.content.projection.figures import base_report
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.projection import projection_lines, write_projection
from tests.support.in_memory import validated

ROWS = [["North", 2024, 800], ["North", 2025, 1000], ["South", 2025, 500]]
DOUBLING = Growth(year=2035, factor=2)
BAN = Measure(
    name="Ban",
    scenario="rule",
    source="cutback",
    changes=(Change(SOURCE, "emulsion"), Change("voc_pct", 1.0)),
    effectiveness=0.8,
)
FILTERS = Measure(
    name="Filters", scenario="rule", source="hot_mix", changes=(Change("control", "fabric filter"),)
)


def projected(rows=ROWS, measures=(BAN,)):
    """The projection from 2025 to 2030 and 2035, and the inventory of all years."""
    workbooks, activity = validated({"Cutback": [["Region", "Period", "Amount [t]"], *rows]})
    history = Inventory.compute(activity, workbooks, Settings(), load_local_table(Settings()))
    scenarios = Scenarios((DOUBLING,), measures)
    return project(activity, history, scenarios, 2025, [2030, 2035]), history


def blocks_by_title(projection, history):
    document = document_of(projection, base_report(projection, history))
    blocks = [block for section in document.sections for block in section.blocks]
    return {block.title: block for block in blocks if isinstance(block, Chart | Table)}


def alert_codes(projection, history):
    return [alert.code for alert in alerts_of(projection, base_report(projection, history))]


def test_one_chart_has_past_and_projected_years():
    amounts = blocks_by_title(*projected())["NMVOC [t]"].amounts
    assert amounts["as reported"].dropna().to_dict() == pytest.approx({"2024": 24, "2025": 45})
    assert amounts.baseline.dropna().tolist() == pytest.approx([45, 67.5, 90])
    assert amounts.rule.dropna().tolist() == pytest.approx([45, 31.5, 42])


def test_a_saving_is_shown_in_all_and_by_region():
    blocks = blocks_by_title(*projected())
    by_measure = blocks["NMVOC saved by each measure"].cells
    assert by_measure["In the year [t]"].tolist() == pytest.approx([36, 48])
    assert by_measure["Share of baseline [%]"].tolist() == pytest.approx([100 * 48 / 90] * 2)
    by_region = blocks["NMVOC saved in each region"].cells.set_index(["Year", "Region"])
    assert by_region.loc["2035", "In the year [t]"].to_dict() == pytest.approx(
        {"North": 32, "South": 16}
    )


def test_the_files_have_the_figures_and_are_known_as_ours(tmp_path):
    files = write_projection(*projected(), OutputFolder(tmp_path))
    table = pd.read_csv(files["projection.csv"])
    assert list(table) == ["scenario", "year", "region", "source", "pollutant", "emission_kg"]
    rule = table.query("scenario == 'rule' and year == 2035 and pollutant == 'NMVOC'")
    assert rule.emission_kg.sum() == pytest.approx(42_000)
    savings = pd.read_csv(files["savings.csv"]).query("year == 2035 and pollutant == 'NMVOC'")
    assert savings.saved_kg.sum() == pytest.approx(48_000)
    sheets = openpyxl.load_workbook(files["projection.xlsx"]).sheetnames
    assert sheets[:3] == ["Summary", "Emissions", "Savings"]
    assert all(map(is_our_output, files.values()))


def test_a_measure_that_matches_nothing_is_named_and_has_no_number(tmp_path):
    projection, history = projected(measures=(FILTERS,))
    assert alert_codes(projection, history) == ["measures-without-saving"]
    assert "“Filters”" in projection_lines(projection, history)[0]
    files = write_projection(projection, history, OutputFolder(tmp_path))
    assert pd.read_csv(files["savings.csv"]).saved_kg.isna().all()


@pytest.mark.parametrize(
    "south",
    [["South", "2025-06", 500], ["South", 2025, "NE"], ["South", 2024, 500]],
    ids=["one month", "not estimated", "only the year before"],
)
def test_an_incomplete_base_year_is_said_first_and_marks_every_year(south):
    projection, history = projected([["North", 2025, 1000], south])
    assert alert_codes(projection, history)[0] == "base-year-has-gaps"
    marks = blocks_by_title(projection, history)["Emissions in a year"].marks
    assert set(marks["NMVOC [t]"]) == {"†"}


def test_a_file_that_is_not_counted_is_said_first():
    projection, history = projected()
    assert alert_codes(projection, history) == []
    history.outstanding = [Outstanding("West.xlsx", "held")]
    assert alert_codes(projection, history) == ["base-year-has-gaps", "workbooks-held"]


def test_a_base_year_with_no_number_is_reported_as_such(tmp_path):
    files = write_projection(*projected([["North", 2025, "NE"]]), OutputFolder(tmp_path))
    assert "The base year 2025 is incomplete" in files["projection.html"].read_text("utf-8")
    assert pd.read_csv(files["projection.csv"]).emission_kg.isna().all()


def test_growth_alone_has_no_savings(tmp_path):
    files = write_projection(*projected(measures=()), OutputFolder(tmp_path))
    assert "growth alone" in files["projection.html"].read_text("utf-8")
    assert pd.read_csv(files["savings.csv"]).empty


def test_a_measure_that_starts_after_the_last_year_is_named_and_has_no_row(tmp_path):
    projection, history = projected(measures=(replace(BAN, first_year=2040),))
    assert alert_codes(projection, history) == ["measures-without-saving"]
    files = write_projection(projection, history, OutputFolder(tmp_path))
    assert pd.read_csv(files["savings.csv"]).empty
    assert "growth alone" not in files["projection.html"].read_text("utf-8")
