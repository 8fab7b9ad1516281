import pytest
from openpyxl.chart import BarChart, Reference
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.results import column, messages, places
from tests.support.workbooks import HEAD, hot_mix, parts_of, patch, table, write, write_parts
from tests.workbook.structure.codes import codes

NORTH, SOUTH = ["North", "2026-03", 100], ["South", "2026-03", 250]


@pytest.mark.parametrize(
    ("rows", "numbers"),
    [
        pytest.param([["Asphalt return 2026"], [], HEAD, NORTH, SOUTH], [4, 5], id="title"),
        pytest.param([[], [], *([None, None, *r] for r in (HEAD, NORTH, SOUTH))], [4, 5], id="C3"),
        pytest.param(
            [["Region", "Period", "Amount"], [None, None, "t"], NORTH, SOUTH], [3, 4], id="unit row"
        ),
        pytest.param([HEAD, NORTH, [], HEAD, SOUTH], [2, 5], id="header again"),
        pytest.param(
            [HEAD, NORTH, ["Period", "Region", "Amount [kg]"], ["2026-03", "South", 250_000]],
            [2, 4],
            id="another header",
        ),
        pytest.param([HEAD, NORTH, *[[]] * 600, SOUTH], [2, 603], id="long gap"),
        pytest.param(
            [["COUNTY*", "Month_x000D_", "Amount\n(\u00a0tonnes)"], NORTH, SOUTH],
            [2, 3],
            id="typed",
        ),
    ],
)
def test_the_table_is_found(compute, rows, numbers):
    result = compute({" HOT-MIX ": rows})
    assert (column(result, "activity"), column(result, "row")) == ([100, 250], numbers)


def test_the_about_sheet_fills_what_rows_leave_out():
    about = [["Region", "North"], ["Period", "2026-03"], ["Unit", "kg"], ["Facility", "Quarry"]]
    result = calculated(
        {"Hot mix": [["Region", "Amount"], [None, 5000], ["South", 7]], "About": about}
    )
    assert column(result, "region") == ["North", "South"]
    assert column(result, "activity") == approx([5, 0.007])
    assert set(column(result, "facility")) == {"Quarry"}


def test_months_across_the_columns():
    header = ["Region", "Year", "Unit", "Jan", "Feb", "Mar", "Q1", "Total"]
    result = calculated({"Hot mix": [header, ["North", 2026, "t", 10, None, 30, 40, 40]]})
    assert column(result, "period") == ["2026-01", "2026-03"]
    assert column(result, "activity") == [10, 30]


@pytest.mark.parametrize(
    ("total", "disagrees"),
    [
        (["Total", None, 350], False),
        (["Grand total", "2026-03", 351], True),
        ([None, None, 350], False),
        (["Summe", None, 350], False),
    ],
)
def test_a_total_and_a_footnote_are_left_out_with_a_warning(total, disagrees):
    result = calculated({"Hot mix": [HEAD, NORTH, SOUTH, total, [], ["* Provisional"]]})
    assert column(result, "activity") == [100, 250]
    warnings = dict(codes(result, "warning"))
    assert warnings.pop("Hot mix!A6") == "unconfirmed"
    assert list(warnings.values()) == [
        "total-row-disagrees" if disagrees else "summary-row-left-out"
    ]


def test_text_that_starts_like_a_formula_is_no_total():
    assert column(calculated(hot_mix(NORTH, ["@SUM(A1)", 2026, 7])), "activity") == [100, 7]


def test_subtotals_are_left_out():
    rows = [HEAD, NORTH, ["North total", None, 100], SOUTH, ["Subtotal", None, 250]]
    assert column(calculated({"Hot mix": rows}), "activity") == [100, 250]


def test_a_facility_called_total_is_counted():
    rows = [{"Facility": name, "Amount [t]": t} for name, t in (("A", 9), ("Total Bitumen", 4))]
    assert column(calculated({"Hot mix": table(*rows)}), "activity") == [9, 4]


def test_hidden_rows_and_sheets_count_with_a_warning(compute):
    def hide(book):
        book["Hot mix"].row_dimensions[3].hidden = True
        book["Emulsion"].sheet_state = "hidden"

    result = compute(hot_mix(NORTH, SOUTH) | {"Emulsion": [HEAD, NORTH]}, hide)
    assert column(result, "activity") == [100, 250, 100]
    assert {"Hot mix!A3", "Emulsion"} <= set(places(result, "warning"))


def test_identical_rows_both_count_with_a_warning():
    result = calculated(hot_mix(NORTH, NORTH))
    assert column(result, "activity") == [100, 100]
    assert "identical to row 2" in messages(result, "warning")


def test_unknown_columns_and_sheets_are_never_passed_over_in_silence():
    result = calculated({"Hot mix": [[*HEAD, "Cost"], [*NORTH, 5]], "Budget": [["Cost"], [1]]})
    assert result.ok
    assert {("Hot mix!D1", "unconfirmed"), ("Budget", "unconfirmed")} <= set(
        codes(result, "warning")
    )


def test_near_misses_are_matched_with_a_warning():
    row = {"Amount [t]": 1000, "Plant type": "drum", "Control eficiency [%]": 99}
    result = calculated({"Hot mix": table(row), "Cutbak": [HEAD, NORTH]})
    assert result.total_kg["TSP"] == approx(130)
    assert column(result, "source") == ["hot_mix", "cutback"]
    assert {("Hot mix!E1", "header-misspelt"), ("Cutbak", "sheet-name-guessed")} <= set(
        codes(result, "warning")
    )


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Hot mix": [[*HEAD, "Quantity [t]"], [*NORTH, 5]]}, "Hot mix!D1"),
        ({"Hot mix": [HEAD]}, ""),
        ({"Hot mix": [["Period", "Amount [t]"], [2026, 1]]}, "Hot mix!A1"),
        ({"Hot mix": [HEAD, NORTH], "Hot mix (2)": [HEAD, NORTH]}, "Hot mix (2)"),
        ({"Hot mix": [HEAD, NORTH, [], ["Emulsion"], HEAD, SOUTH]}, "Hot mix!A6"),
        ({"Hot mix": [HEAD, NORTH, SOUTH, ["Average", "2026-03", 170]]}, "Hot mix!A4"),
    ],
    ids=["one column twice", "no rows", "no region", "a copied sheet", "two sources", "an average"],
)
def test_tables_that_cannot_be_trusted_are_refused(sheets, place):
    assert places(calculated(sheets))[:1] == [place]


def test_another_sources_table_is_not_counted_even_among_good_rows():
    sheets = {"Hot mix": [HEAD, NORTH, ["Emulsion"], HEAD, SOUTH]}
    assert calculated(sheets, skip_bad_rows=True).total_kg["NMVOC"] == approx(100 * 0.016)


@pytest.mark.parametrize(("unit", "asked"), [("t", True), ("kt", False)])
def test_a_title_in_thousands_is_compared_with_the_header(unit, asked):
    rows = [["In thousand tonnes"], ["Region", "Period", f"Amount [{unit}]"], NORTH]
    assert ("Hot mix!A1" in places(calculated({"Hot mix": rows}))) == asked


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ('<dimension ref="A1:C3"', '<dimension ref="A1"', "xl/worksheets/sheet1.xml"),
        ("</fills>", "<fill/></fills>", "xl/styles.xml"),
    ],
)
def test_oddities_of_other_writers(compute, tmp_path, old, new, part):
    path = patch(write(tmp_path / "a.xlsx", hot_mix(NORTH, SOUTH)), old, new, part)
    assert column(compute(path), "activity") == [100, 250]


def test_strict_ooxml(compute, tmp_path):
    def strict(xml):
        for name in (b"spreadsheetml/%smain", b"officeDocument/%srelationships"):
            usual = b"schemas.openxmlformats.org/" + name % b"2006/"
            xml = xml.replace(usual, b"purl.oclc.org/ooxml/" + name % b"")
        return xml

    path = write(tmp_path / "a.xlsx", hot_mix(NORTH, SOUTH))
    write_parts(path, {name: strict(xml) for name, xml in parts_of(path).items()})
    assert column(compute(path), "activity") == [100, 250]


def test_a_chart_sheet_first(compute):
    def add_chart(book):
        chart = BarChart()
        chart.add_data(Reference(book["Hot mix"], 3, 2, 3, 3))
        book.create_chartsheet("Chart", 0).add_chart(chart)

    assert column(compute(hot_mix(NORTH, SOUTH), add_chart), "activity") == [100, 250]


def test_an_allocation_may_have_a_unit_row_and_a_year_as_a_header(compute):
    rows = [["Region", "Subregion", "Paved area", 2026], [None, None, "m2"], ["North", "A", 5, 1]]
    result = compute(hot_mix(NORTH) | {"Allocation": rows})
    assert set(result.subregions.subregion) == {"A"}
    assert "Allocation!D1" in places(result, "warning")


def test_unknown_headers_that_come_again_start_no_table():
    rows = [[*HEAD, "Cost", "Owner"], NORTH, [None, None, None, "Cost", "Owner"], SOUTH]
    assert column(calculated({"Hot mix": rows}), "activity") == [100, 250]
