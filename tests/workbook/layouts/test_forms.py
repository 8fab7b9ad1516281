"""Each shape of form that a layout can describe gives the tonnes that a person would read."""

import datetime as dt

import pytest
from pytest import approx

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Merge
from asphalt_batch.workbook.layouts.description import ONLY_MARKED
from asphalt_batch.workbook.layouts.teaching import describe, teach
from asphalt_batch.workbook.options import Options
from tests.support.descriptions import as_sheets, codes, lesson, marks, read_by, taught, tonnes

HEADER, MONTHS = "Header", "Header with months or years"
NORTH_2025 = {"Region": "North", "Year": "2025", "Unit": "t"}
NORTH = {"Region": "North", "Unit": "t"}
PLAIN = {"rows": {1: HEADER}, "columns": {"A": "Period", "B": "Amount"}}


def read(sheets, *described, by=("period",), **more):
    """The tonnes by `by`. The layout's own prefilled workbook must give them again."""
    layout = taught(sheets, *described, **more)
    reading = read_by(sheets, layout)
    assert [problem for problem in reading.problems if problem.severity == "error"] == []
    options = Options(form_layouts=(layout,))
    prefilled = describe(as_sheets(sheets), "form.xlsx", SHEETS, options)
    again = teach(prefilled, as_sheets(sheets), "form.xlsx", "again", SHEETS, Options()).layout
    assert str(tonnes(read_by(sheets, again), *by)) == str(tonnes(reading, *by))
    return tonnes(reading, *by)


def test_regions_across_the_columns():
    rows = [["Month", "North", "South", "All"], ["Jan", 11, 23, 34], ["Sum", 11, 23, 34]]
    described = marks(
        "S",
        rows={1: "Header with regions", 3: "Total"},
        columns={"A": "Period", "B:C": "Amount", "D": "Total"},
        values={"Year": "2025", "Unit": "kt"},
    )
    assert read({"S": rows}, described, by=("region", "period")) == {
        ("North", "2025-01"): 11_000,
        ("South", "2025-01"): 23_000,
    }


def test_products_across_the_columns_each_with_its_unit():
    rows = [["County", "HMA", "MC-30", "Salt"], ["Amory", 100, 5000, 7]]
    columns = {"A": "Region", "B": ("Amount", "Hot mix", "t"), "C": ("Amount", "Cutback", "kg")}
    described = marks("S", ONLY_MARKED, {1: "Header with products"}, columns, {"Year": "2025"})
    assert read({"S": rows}, described, by=("source", "cure")) == {
        ("hot_mix", ""): 100,
        ("cutback", "MC"): 5,
    }


def test_tables_side_by_side_each_take_their_own_labels():
    rows = [
        [2024, None, None, 2025],
        ["Month", "t", None, "Month", "t"],
        ["Mar", 17, None, "Apr", 29],
    ]
    columns = {"A": "Period", "B": "Amount", "D": "Period", "E": "Amount"}
    described = marks("S", rows={1: MONTHS, 2: HEADER}, columns=columns, values=NORTH)
    assert read({"S": rows}, described) == {"2024-03": 17, "2025-04": 29}


def test_stacked_tables_under_headings_that_name_the_plant_and_the_region():
    rows = [
        ["Holt plant (Coastal region)"], ["Month", "t"], ["Jan", 11], ["Total", 11], [],
        ["Gull Point plant (Inland region)"], ["Month", "t"], ["Jan", 23], ["Total", 23],
    ]  # fmt: skip
    values = {"Region": ("Coastal", "A1"), "Facility": ("Holt", "A1"), "Year": "2025", "Unit": "t"}
    row_marks = {1: "Heading: facility", 2: HEADER, 4: "Total"}
    described = marks("S", rows=row_marks, columns=PLAIN["columns"], values=values)
    assert read({"S": rows}, described, by=("region", "facility")) == {
        ("Coastal", "Holt"): 11,
        ("Inland", "Gull Point"): 23,
    }


def test_a_heading_with_the_total_of_its_rows_as_in_a_pivot_table():
    rows = [
        ["Row Labels", "t"],
        ["North", 34],
        ["Holt", 11],
        ["Saxby", 23],
        ["South", 5],
        ["Bay", 5],
    ]
    described = marks(
        "S",
        rows={1: HEADER, 2: "Heading: region", 5: "Heading: region"},
        columns={"A": "Facility", "B": "Amount"},
        values={"Year": "2025", "Unit": "t"},
    )
    assert read({"S": rows}, described, by=("region",)) == {"North": 34, "South": 5}


def test_a_row_of_words_marked_as_a_product_holds_for_the_rows_below():
    rows = [["Month", "t"], ["Premix"], ["Jan", 11], ["Spray"], ["Jan", 3]]
    row_marks = {1: HEADER, 2: "Hot mix", 4: "Emulsion"}
    described = marks("S", ONLY_MARKED, row_marks, PLAIN["columns"], NORTH_2025)
    assert read({"S": rows}, described, by=("source",)) == {"hot_mix": 11, "emulsion": 3}


def test_a_sheet_for_each_month_and_a_summary_that_is_not_counted():
    sheets = {
        name: [["Plant", "t"], ["Holt", amount]]
        for name, amount in (("Apr", 11), ("May", 23), ("Season", 34))
    }
    april = marks(
        "Apr",
        rows={1: HEADER},
        columns={"A": "Facility", "B": "Amount"},
        values=NORTH_2025 | {"Period": ("", "sheet name")},
    )
    others = marks("May", "", same_as="Apr"), marks("Season", "Not counted")
    assert read(sheets, april, *others) == {"2025-04": 11, "2025-05": 23}


def test_a_questionnaire_with_no_header():
    rows = [["County", "Amory"], ["Year", 2025], ["Hot mix made", 1200], ["Staff", 14]]
    values = {"Region": ("", "B1"), "Year": ("", "B2"), "Unit": "t"}
    described = marks("S", ONLY_MARKED, {3: "Hot mix"}, {"B": "Amount"}, values)
    assert read({"S": rows}, described, by=("region", "period")) == {("Amory", "2025"): 1200}


@pytest.mark.parametrize(
    ("year", "named_by", "first"),
    [
        ("2019-20", "", 2019),
        ("2010-11", "", 2010),
        ("FY2020", "end", 2019),
        ("FY20", "start", 2020),
    ],
)
def test_the_months_of_a_fiscal_year(year, named_by, first):
    sheets = {year: [["APR", "DEC", "JAN"], [11, 23, 37]]}
    described = marks(
        year,
        rows={1: MONTHS},
        columns={"A:C": "Amount"},
        values=NORTH | {"Year": ("", "sheet name")},
        year_starts=4,
        year_named_by=named_by,
    )
    assert read(sheets, described) == {f"{first}-04": 11, f"{first}-12": 23, f"{first + 1}-01": 37}


def test_a_whole_fiscal_year_is_divided_by_days_and_says_so():
    sheets = {"S": [["Year", "t"], ["2024-25", 365]]}
    described = marks("S", **PLAIN, values=NORTH, year_starts=7)
    months = read(sheets, described)
    assert (len(months), months["2024-07"], months["2025-02"]) == (12, approx(31), approx(28))
    assert "fiscal-year-spread" in codes(lesson(sheets, described))


def test_a_fiscal_quarter_is_a_calendar_quarter():
    sheets = {"S": [["Quarter", "t"], ["Q1", 11], ["Q4", 23]]}
    described = marks("S", **PLAIN, values=NORTH | {"Year": "2024-25"}, year_starts=4)
    assert read(sheets, described) == {"2024-Q2": 11, "2025-Q1": 23}


def test_amounts_per_day():
    sheets = {"S": [["Date", "t/day"], [dt.date(2024, 2, 15), 10]]}
    assert read(sheets, marks("S", **PLAIN, values=NORTH, per_day=True)) == {"2024-02": 290}


@pytest.mark.parametrize(
    ("meaning", "cell", "expected"),
    [("Power of ten", 3, 7000), ("Multiply by", 0.4, 2.8), ("Multiply by", "thousands", 7000)],
)
def test_a_scale_in_a_column(meaning, cell, expected):
    sheets = {"S": [["Year", "Value", "Scale"], [2025, 7, cell]]}
    described = marks(
        "S", rows={1: HEADER}, columns=PLAIN["columns"] | {"C": meaning}, values=NORTH
    )
    assert read(sheets, described, words={"thousands": "1000"}) == {"2025": approx(expected)}


def test_only_the_latest_revision_counts():
    rows = [["Month", "t", "Rev"], ["Jan", 11, 1], ["Feb", 23, 1], ["Jan", 13, 2]]
    columns = PLAIN["columns"] | {"C": "Revision"}
    described = marks("S", rows={1: HEADER}, columns=columns, values=NORTH_2025)
    assert read({"S": rows}, described) == {"2025-02": 23, "2025-01": 13}


def test_a_code_for_missing_is_not_estimated_and_a_flag_is_ignored():
    rows = [
        ["Month", "t"],
        ["Jan", 999999],
        ["Feb", ":"],
        ["Mar", "1210 p"],
        ["Apr", "4.5 tons mix"],
    ]
    answers = {"missing": ("999999", ":"), "flags": ("p", "tons mix")}
    layout = taught({"S": rows}, marks("S", **PLAIN, values=NORTH_2025), **answers)
    (records,) = read_by({"S": rows}, layout).tables
    assert records.text("notation").tolist() == ["NE", "NE", "", ""]
    assert records.numbers("amount_t")[2:].tolist() == [1210, 4.5]


def test_patterns_choose_rows_and_the_longest_wins():
    rows = [
        ["Year", "t", "Item"],
        [2025, 11, "HMA base"],
        [2025, 23, "HMA removal"],
        [2025, 37, "Salt"],
    ]
    described = marks("S", ONLY_MARKED, {1: HEADER}, PLAIN["columns"] | {"C": "Product"}, NORTH)
    words = {"HMA*": "Hot mix", "HMA remov*": "Not counted"}
    assert read({"S": rows}, described, words=words) == {"2025": 11}


@pytest.mark.parametrize(("negatives", "expected"), [("subtract", 104), ("skip", 111)])
def test_a_negative_amount(negatives, expected):
    rows = [["Month", "t"], ["Jan", 100], ["Jan", 11], ["Jan", -7]]
    described = marks("S", **PLAIN, values=NORTH_2025, negatives=negatives)
    assert read({"S": rows}, described) == {"2025-01": approx(expected)}


def test_a_name_given_once_by_a_merge_or_by_leaving_blanks():
    rows = [["Month", "t", "Area"], ["Jan", 11, "North"], ["Feb", 23, None]]
    answers = {"rows": {1: HEADER}, "columns": PLAIN["columns"] | {"C": "Region"}}
    values = {"Year": "2025", "Unit": "t"}
    filled_down = marks("S", **answers, values=values, fill_down=True)
    assert read({"S": rows}, filled_down, by=("region",)) == {"North": 34}
    (sheet,) = as_sheets({"S": rows})
    sheet.merges.append(Merge(1, 2, 2, 2))
    assert read([sheet], marks("S", **answers, values=values), by=("region",)) == {"North": 34}


FORM = {"S": [["Month", "t", "Item", "Who"], ["Jan", 11, "Base", "MK"], ["Feb", 23, "Sand", "JO"]]}


@pytest.mark.parametrize(
    ("answers", "code", "words"),
    [
        ({"values": {"Region": "North", "Year": "2025"}}, "layout-incomplete", "unit"),
        ({"values": {"Region": "North", "Unit": "t"}}, "layout-incomplete", "no year"),
        ({"values": {"Year": "2025", "Unit": "t"}}, "layout-incomplete", "Region"),
        ({"values": NORTH | {"Year": "2024-25"}}, "layout-incomplete", "fiscal"),
        ({"values": NORTH | {"Year": ("2025", "A1")}}, "layout-value-not-there", "A1"),
        ({"columns": {"A": "Period"}}, "layout-mark-missing", "Amount"),
        ({"rows": {}}, "layout-mark-missing", "header"),
        ({"rows": {1: HEADER, 3: "Not counted"}}, "layout-row-unclear", "Row 3"),
        ({"read_as": ONLY_MARKED}, "layout-mark-missing", "no amount"),
    ],
)
def test_what_the_marks_leave_open_is_asked_and_nothing_is_saved(answers, code, words):
    described = marks("S", **(PLAIN | {"values": NORTH_2025} | answers))
    layout, problems, _ = lesson(FORM, described)
    errors = [problem for problem in problems if problem.severity == "error"]
    assert (layout, [error.code for error in errors]) == (None, [code])
    assert words in errors[0].message


def test_words_that_we_do_not_know_are_listed_for_the_second_round():
    rows = [
        ["Month", "Qty", "Unit", "Item"],
        ["Jan", 11, "TO", "AC 11"],
        ["Feb", "x", "TO", "Cold mix"],
    ]
    columns = PLAIN["columns"] | {"C": "Unit", "D": "Product"}
    described = marks(
        "S", rows={1: HEADER}, columns=columns, values={"Region": "N", "Year": "2025"}
    )
    first_round = lesson({"S": rows}, described)
    assert (first_round.layout, first_round.description.words) == (
        None,
        {"TO": "", "x": "", "Cold mix": ""},
    )
    words = {"TO": "t", "x": "NE", "Cold mix": "Not counted"}
    assert read({"S": rows}, described, words=words) == {"2025-01": 11}


TICKETS = [
    ["Month", "t", "Material", "State", "Customer"],
    ["Jan", 11, "AC 10", "OK", "Murphy"],
    ["Jan", 23, "AC 20", "OK", "Kelly"],
    ["Jan", 37, "Stone", "OK", "Kelly"],
    ["Jan", 41, "AC 20", "VOID", "Murphy"],
    ["Jan", 53, "AC 20", "OK", "Murphy"],
    ["Jan", 67, "AC 10", "VOID", "Byrne"],
]


@pytest.mark.parametrize(
    ("read_as", "products"),
    [("Hot mix", {}), ("Hot mix", {2: "Hot mix"}), (ONLY_MARKED, {2: "Hot mix", 3: "Hot mix"})],
)
def test_only_the_columns_marked_product_and_status_choose_rows(read_as, products):
    rows = {1: HEADER, 4: "Not counted", 5: "Not counted"} | products
    columns = PLAIN["columns"] | {"C": "Product", "D": "Status"}
    assert read({"S": TICKETS}, marks("S", read_as, rows, columns, NORTH_2025)) == {
        "2025-01": 11 + 23 + 53
    }


def test_a_word_for_a_quarter_may_not_fix_its_year():
    sheets, described = (
        {"S": [["Okres", "t"], ["I kw.", 11]]},
        marks("S", **PLAIN, values=NORTH_2025),
    )
    assert codes(lesson(sheets, described, words={"I kw.": "2025-Q1"})) == ["layout-word-has-year"]
    assert read(sheets, described, words={"I kw.": "Q1"}) == {"2025-Q1": 11}


@pytest.mark.parametrize("second_header", [["Month", "Loads", "Tons"], ["Month", None, "Tons"]])
def test_two_tabs_each_read_only_their_own_table_of_a_sheet(second_header):
    rows = [["Month", "Tons", "Cost"], ["Jan", 1100, 9], [], second_header, ["Jan", 2, 17]]
    mix = marks("S", **PLAIN, values=NORTH_2025)
    emulsion = marks("S", "Emulsion", {4: HEADER}, {"A": "Period", "C": "Amount"}, NORTH_2025)
    assert read({"S": rows}, mix, emulsion, by=("source",)) == {"hot_mix": 1100, "emulsion": 17}
    mix.rows = emulsion.rows = {0: HEADER, 3: HEADER}
    assert set(codes(lesson({"S": rows}, mix, emulsion))) == {"layout-mark-missing"}


def test_the_same_header_for_two_products():
    rows = [["Month", "t"], ["Jan", 1100], [], ["Month", "t"], ["Jan", 17]]
    mix = marks("S", **PLAIN, values=NORTH_2025)
    emulsion = marks("S", "Emulsion", {4: HEADER}, PLAIN["columns"], NORTH_2025)
    assert read({"S": rows}, mix, emulsion, by=("source",)) == {"hot_mix": 1100, "emulsion": 17}


def test_dates_in_other_scripts_and_calendars():
    rows = [["Output 2567"], ["Month", "t"], ["2024년 3월", 11], ["113年4月", 23], ["May", 37]]
    values = NORTH | {"Year": ("2024", "A1")}
    described = marks("S", rows={2: HEADER}, columns=PLAIN["columns"], values=values)
    months = read({"S": rows}, described, words={"113年4月": "2024-04"})
    assert months == {"2024-03": 11, "2024-04": 23, "2024-05": 37}
