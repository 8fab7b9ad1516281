"""Totals, averages and the like are left out or asked about, and plain rows never are."""

import numpy as np
import pytest
import xlsxwriter
from openpyxl.styles import Alignment

from asphalt_batch.workbook.structure.summaries.arithmetic import sums_of_rows_above
from tests.support.in_memory import calculated
from tests.support.results import column, messages, places
from tests.support.workbooks import HEAD, hot_mix
from tests.workbook.structure.codes import codes

MARCH = "2026-03"
# 1,653 t in all, and 551 t on average.
ROWS = [["North", MARCH, 1211], ["South", MARCH, 347], ["East", MARCH, 95]]
TONNES = [1211, 347, 95]
NORTH = [["North", "2026-01", 1211], ["North", "2026-02", 347], ["North", MARCH, 95]]
# 1,432 t in all.
SOUTH = [["South", "2026-01", 413], ["South", "2026-02", 877], ["South", MARCH, 142]]


def left_out(result):
    return [(entry.cells, entry.total) for entry in result.workbooks[0].accounts[0].left_out]


@pytest.mark.parametrize(
    ("formula", "value"), [("=SUM(C2:C4)", 1653), ("=AVERAGE(C2:C4)", 551), ("=MAX(C2:C4)", 1211)]
)
def test_a_formula_over_other_rows_is_left_out_under_any_name(compute, tmp_path, formula, value):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Hot mix")
        for number, row in enumerate([HEAD, *ROWS, ["Zorvat", MARCH]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("C5", formula, None, value)
    result = compute(path)
    assert (column(result, "activity"), left_out(result)) == (TONNES, [("C5", value)])


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        pytest.param([*ROWS, ["Statewide", MARCH, 1653]], "C5", id="below"),
        pytest.param([["Statewide", MARCH, 1653], *ROWS], "C2", id="above"),
        pytest.param([*ROWS, [None, MARCH, 1653]], "C5", id="blank label"),
        pytest.param([*ROWS, ["合計", MARCH, 1653]], "C5", id="another script"),
        pytest.param([*NORTH, ["North", "2026-Q1", 1653]], "C5", id="longer period"),
        pytest.param([*ROWS, ["Zorvat", None, 1653]], "C5", id="unknown word, blank period"),
    ],
)
def test_a_sum_with_a_sign_is_left_out(rows, cell):
    result = calculated(hot_mix(*rows))
    assert (column(result, "activity"), left_out(result)) == (TONNES, [(cell, 1653)])


@pytest.mark.parametrize(("bold", "tonnes"), [(True, [100, 200]), (False, [100, 200, 300])])
def test_bold_tells_a_sum_of_two_round_amounts_from_chance(bold, tonnes):
    def change(book):
        if bold:
            book["Hot mix"].bold = {(3, 0), (3, 1), (3, 2)}

    sheets = hot_mix(("North", MARCH, 100), ("South", MARCH, 200), ("Zorvat", MARCH, 300))
    assert column(calculated(sheets, change), "activity") == tonnes


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(
            [*NORTH, ["North total", None, 1653], *SOUTH, ["South total", None, 1432]],
            id="by region",
        ),
        pytest.param(
            [
                *(NORTH[0], SOUTH[0], ["Total", "2026-01", 1624]),
                *(NORTH[1], SOUTH[1], ["Total", "2026-02", 1224]),
                *(NORTH[2], SOUTH[2], ["Total", MARCH, 237]),
            ],
            id="by period",
        ),
    ],
)
def test_subtotals_and_their_grand_total_are_left_out(rows):
    result = calculated(hot_mix(*rows, ["Grand total", None, 3085]))
    assert sorted(column(result, "activity")) == [95, 142, 347, 413, 877, 1211]


@pytest.mark.parametrize(
    ("row", "both"),
    [
        (["Total", MARCH, 900], "2,553"),
        (["Average", MARCH, 600], "2,253"),
        (["of which recycled", MARCH, 40], "1,693"),
        (["Last year", MARCH, 1500], "3,153"),
    ],
)
def test_a_word_alone_asks_and_gives_both_readings(row, both):
    result = calculated(hot_mix(*ROWS, row))
    assert places(result) == ["Hot mix!A5"]
    assert all(text in messages(result) for text in ("1,653 t", f"{both} t", "Count"))


def test_an_unlikely_sum_with_no_sign_asks():
    result = calculated(hot_mix(*ROWS[:2], ["Zorvat", MARCH, 1558]))
    assert codes(result) == [("Hot mix!A4", "row-may-be-summary")]
    assert all(text in messages(result) for text in ("1,558 t", "3,116 t"))


def test_an_indented_row_asks(compute):
    def change(book):
        book["Hot mix"]["A3"].alignment = Alignment(indent=2)

    result = compute(hot_mix(ROWS[0], ["Zorvat", MARCH, 40], *ROWS[1:]), change)
    assert codes(result) == [("Hot mix!A3", "row-may-repeat")]
    assert all(text in messages(result) for text in ("1,653 t", "1,693 t"))


def test_a_row_below_the_grand_total_asks():
    result = calculated(hot_mix(*ROWS, ["Total", None, 1653], ["Zorvat", MARCH, 40]))
    assert codes(result) == [("Hot mix!A6", "row-may-not-count")]
    assert "1,693 t" in messages(result)


@pytest.mark.parametrize(
    ("row", "tonnes"),
    [
        pytest.param(["Total", MARCH, 900, "yes"], [*TONNES, 900], id="yes answers"),
        pytest.param(["Total", MARCH, 900, "no"], TONNES, id="no answers"),
        pytest.param(["Total", MARCH, 1653, "yes"], [*TONNES, 1653], id="yes overrules"),
        pytest.param(["West", MARCH, 900, "no"], TONNES, id="no overrules"),
    ],
)
def test_count_has_the_last_word(row, tonnes):
    assert column(calculated({"Hot mix": [[*HEAD, "Count"], *ROWS, row]}), "activity") == tonnes


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(
            [["North", f"2026-0{n}", t] for n, t in enumerate([500, 1000, 1500, 500, 2000], 1)],
            id="round months",
        ),
        pytest.param(
            [["North", MARCH, t] for t in (12.4, 11.9, 24.3, 18.2, 6.1, 24.3, 19.7, 22.5) * 8],
            id="weighbridge",
        ),
    ],
)
def test_sums_by_chance_pass_unasked(rows):
    assert column(calculated(hot_mix(*rows)), "activity") == [row[2] for row in rows]


def test_a_total_column_in_an_unknown_language_is_left_out():
    rows = [
        ["Region", "Year", "Unit", "Jan", "Feb", "Mar", "Zorvat"],
        ["North", 2026, "t", 1211, 347, 95, 1653],
        ["South", 2026, "t", 413, 877, 142, 1432],
    ]
    assert sum(column(calculated({"Hot mix": rows}), "activity")) == 3085


def test_a_summary_sheet_is_not_added_to_its_details():
    summary = [HEAD, ["North", "2026-Q1", 1653], ["South", "2026-Q1", 1432]]
    result = calculated({"Summary": summary} | hot_mix(*NORTH, *SOUTH))
    assert column(result, "activity") == [*TONNES, 413, 877, 142]
    assert ("Summary", "sheet-is-summary") in codes(result, "warning")


def test_the_last_of_a_numbered_list_may_be_the_mean_by_chance():
    amounts = [121.48, 90.02, 89.68, 117.94, 77.52, 96.79, 98.91]
    rows = [["North", MARCH, amount, f"Plant {n}"] for n, amount in enumerate(amounts)]
    assert column(calculated({"Hot mix": [[*HEAD, "Facility"], *rows]}), "activity") == amounts


def test_rounding_in_a_running_sum_does_not_stop_the_search():
    # Taking each amount from its running sum again would make this running sum fall.
    amounts = np.array([0.1, 0.0, 0.7, 0.0, 3.3])
    assert (np.diff(np.cumsum(amounts) - amounts) < 0).any()
    everywhere = np.ones(len(amounts), bool)
    sums = sums_of_rows_above(amounts, everywhere, everywhere, ~everywhere, everywhere)
    assert [candidate.row for candidate in sums] == []
