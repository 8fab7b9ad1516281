"""Reading the sheets Growth and Measures."""

import datetime as dt

import pytest

from asphalt_batch import write_template
from asphalt_batch.projection.reading import read_scenarios, scenarios_in
from asphalt_batch.workbook.cells import FormattedNumber
from tests.support.in_memory import inventory_of, sheet_of
from tests.support.workbooks import HEAD

BAN = {"Measure": "Ban", "Source": "Cutback", "Column": "Source", "Value": "Emulsion"}
VOC = {"Measure": "Ban", "Column": "VOC [wt %]", "Value": 3}
GROW = {"Year": 2030, "Factor": 1.1}


@pytest.fixture(scope="module")
def inventory():
    sheets = {
        "Cutback": [HEAD, ["North", "2026", 10], ["01001", "2026", 10]],
        "Allocation": [
            ["Region", "Subregion", "Population", "Area"],
            ["North", "Coast", 1, "Metro"],
            ["North", "24003 Anne Arundel", 1, None],
            ["North", "24005 Baltimore", 1, None],
            ["North", "24510 Baltimore", 1, None],
        ],
    }
    return inventory_of(sheets, inventory={"spellings": {"North": ["Nord"]}})


@pytest.fixture
def read(inventory):
    def scenarios_and_problems(*rows, sheet="Measures"):
        headers = list(dict.fromkeys(header for row in rows for header in row))
        cells = [headers, *([row.get(header) for header in headers] for row in rows)]
        scenarios, problems = scenarios_in([sheet_of(sheet, cells)], inventory, 2026)
        return scenarios, [(problem.cell, problem.code) for problem in problems]

    return scenarios_and_problems


@pytest.mark.parametrize(
    ("cells", "field", "expected"),
    [
        ({"Months": "5-9"}, "months", (5, 6, 7, 8, 9)),
        ({"Months": "Nov to Feb"}, "months", (1, 2, 11, 12)),
        ({"Months": "1; 6, 7"}, "months", (1, 6, 7)),
        ({"Months": 7}, "months", (7,)),
        ({"Region": "nord; 1001"}, "regions", ("01001", "North")),
        ({"Region": 1001}, "regions", ("01001",)),
        ({"Region": "coast;metro"}, "regions", ("Coast", "Metro")),
        ({"Region": "anne arundel"}, "regions", ("24003 Anne Arundel",)),
        ({"Region": 24510}, "regions", ("24510 Baltimore",)),
        ({"Share [%]": 40}, "share", 0.4),
        ({"Effectiveness [%]": FormattedNumber(80, "%")}, "effectiveness", 0.8),
        ({"First year": 2028}, "first_year", 2028),
        ({"Ratio": 1.2}, "ratio", 1.2),
        ({}, "scenario", "with measures"),
    ],
)
def test_a_cell_of_a_measure(read, cells, field, expected):
    scenarios, problems = read(BAN | cells)
    assert (getattr(scenarios.measures[0], field), problems) == (expected, [])


@pytest.mark.parametrize(
    ("source", "column", "value", "expected"),
    [
        ("HMA", "abatement", "baghouse", ("control", "fabric filter", False)),
        ("Tanks", "Temperature [°F]", "<= 302", ("temperature_c", pytest.approx(150), True)),
        ("Tanks", "Temperature", "150 °C", ("temperature_c", 150, False)),
        ("Emulsion", "VOC", "≤ 0.5%", ("voc_pct", 0.5, True)),
        ("Cutback", "Diluent [wt %]", 20, ("diluent_wt_pct", 20, False)),
        ("Cutback", "Cure type", "MC-30", ("cure", "MC", False)),
        ("Cutback", "Amount", 0, ("amount_t", 0, False)),
    ],
)
def test_a_value_is_read_as_its_column_reads_it(read, source, column, value, expected):
    scenarios, problems = read(BAN | {"Source": source, "Column": column, "Value": value})
    [change] = scenarios.measures[0].changes
    assert ((change.key, change.value, change.at_most), problems) == (expected, [])


@pytest.mark.parametrize(
    ("cells", "cell", "code"),
    [
        ({"Months": dt.datetime(2026, 5, 9)}, "E2", "measure-months-unclear"),
        ({"Months": "09-May"}, "E2", "measure-months-unclear"),
        ({"Months": 46151}, "E2", "measure-months-unclear"),
        ({"Months": 5.9}, "E2", "measure-months-unclear"),
        ({"Region": "North; Nroth"}, "E2", "scenario-region-unknown"),
        ({"Region": "Baltimore"}, "E2", "scenario-region-unknown"),
        ({"Share [%]": 0.8}, "E2", "percentage-ambiguous"),
        ({"Share [%]": 120}, "E2", "number-out-of-range"),
        ({"Share [%]": "n/a"}, "E2", "scenario-value-unclear"),
        ({"First year": 28}, "E2", "scenario-year-invalid"),
        ({"Scenario": "Baseline"}, "E2", "measure-in-baseline"),
        ({"Source": "Cutbak"}, "B2", "choice-unknown"),
        ({"Source": None}, "B2", "measure-source-missing"),
        ({"Value": "Warm mix"}, "D2", "scenario-source-partial"),
        ({"Value": "Cutback"}, "D2", "measure-move-to-itself"),
        ({"Value": None}, "D2", "value-missing"),
        ({"Column": "Cure tipe"}, "C2", "measure-column-unknown"),
        ({"Column": "Region"}, "C2", "measure-column-unknown"),
        ({"Column": "Amount [t]", "Value": 5}, "D2", "measure-sets-amount"),
        ({"Column": "Cure type", "Value": "SC", "Ratio": 2}, "E2", "measure-ratio-without-move"),
        ({"Source": "Tanks", "Column": "Temperature", "Value": 150}, "C2", "unit-missing"),
    ],
)
def test_an_error_in_a_measure_names_its_cell(read, cells, cell, code):
    assert read(BAN | cells)[1] == [(cell, code)]


def test_a_suggested_column_keeps_the_unit_that_was_typed(inventory):
    sheet = sheet_of("Measures", [list(BAN), ["Cooler", "Tanks", "Temprature [°F]", 300]])
    _, [problem] = scenarios_in([sheet], inventory, 2026)
    assert "'Temperature [°F]'" in problem.remedy


def test_a_further_row_takes_what_it_leaves_blank_from_the_first(read):
    scenarios, problems = read(BAN | {"Scenario": "Rule", "Months": "6", "Share": 50}, VOC)
    [measure] = scenarios.measures
    assert (measure.scenario, measure.months, measure.share) == ("Rule", (6,), 0.5)
    assert [change.value for change in measure.changes] == ["emulsion", 3]
    assert problems == []


def test_one_name_may_cover_several_regions_and_sources_and_moves_come_first(read):
    limit = VOC | {"Source": "Emulsion"}
    scenarios, problems = read(limit, BAN | {"Region": "North"}, BAN | {"Region": "01001"})
    parts = [(measure.source, measure.regions) for measure in scenarios.measures]
    assert parts == [("cutback", ("North",)), ("cutback", ("01001",)), ("emulsion", ())]
    assert problems == []


def test_rows_of_one_measure_must_agree(read):
    assert read(BAN, BAN)[1] == [("C3", "measure-column-twice")]
    rows = (BAN | {"Share": 50}, BAN | VOC | {"Share": 60})
    assert read(*rows)[1] == [("E3", "measure-rows-differ")]


def test_rows_of_one_measure_that_overlap_get_a_warning_unless_they_are_stages(read):
    stages = (BAN | {"First year": year, "Share": 50} for year in (2028, 2032))
    assert read(*stages)[1] == []
    seasons = (BAN | {"Months": months, "Share": 50} for months in ("5-9", "7"))
    assert read(*seasons)[1] == [("A3", "measure-steps-overlap")]


def test_growth(read):
    rows = (GROW | {"Scenario": "High", "Source": "hot mix"}, GROW | {"Scenario": "high"})
    scenarios, problems = read(*rows, sheet="Growth")
    assert [(one.source, one.factor) for one in scenarios.growth] == [("hot_mix", 1.1), ("", 1.1)]
    assert (scenarios.names, problems) == (["baseline", "High"], [])


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([GROW | {"Factor": 110}], ("B2", "growth-factor-unclear")),
        ([GROW | {"Factor": FormattedNumber(5, "%")}], ("B2", "growth-factor-unclear")),
        ([GROW | {"Year": 2026}], ("A2", "growth-year-too-early")),
        ([GROW, GROW], ("A3", "growth-repeated")),
        ([{"Year": 2030}], ("", "scenarios-column-missing")),
    ],
)
def test_an_error_in_growth(read, rows, problem):
    assert read(*rows, sheet="Growth")[1] == [problem]


def test_a_misspelt_sheet_is_an_error(read):
    assert ("", "scenarios-sheet-misspelt") in read(BAN, sheet="Mesures")[1]


def test_the_templates_examples_do_not_count(tmp_path, inventory):
    path = write_template(tmp_path / "blank.xlsx", scenarios=True)
    scenarios, [warning] = read_scenarios(path, inventory, 2026)
    assert (scenarios.growth, scenarios.measures, warning.code) == ((), (), "scenarios-empty")
