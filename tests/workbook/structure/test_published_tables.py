"""The keys of a layout, on made-up tables in the shapes that agencies publish."""

import pytest
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.results import column
from tests.support.workbooks import HEAD
from tests.workbook.structure.codes import codes

MARCH = "2026-03"
ROWS = [HEAD, ["North", MARCH, 1211], ["South", MARCH, 347], ["East", MARCH, 95]]
SHORT_TON = 0.90718474
# As the US EIA's: series down, years across, and the rounded national total among the states.
SERIES = [
    ["Data_Status", "State", "MSN", "2013", "2014"],
    *(
        row
        for state, *years in [
            ("AK", 1873, 1791),
            ("AL", 4127, 4363),
            ("TX", 9341, 9877),
            ("US", 18_579, 19_343),
            ("UT", 2519, 2648),
            ("VT", 718, 665),
        ]
        for row in (["2014F", state, "ARTCP", *years], ["2014F", state, "AVACP", 139, 131])
    ),
]


def read(rows, *layouts):
    layouts = [{"sheet": "Data", "read_as": "Hot mix"} | layout for layout in layouts]
    return calculated({"Data": rows}, input={"layouts": layouts})


@pytest.mark.parametrize(
    ("layout", "tonnes"),
    [
        ({"cells": "A1:C3"}, [1211, 347]),
        ({"cells": "A1:C"}, [1211, 347, 95]),
        ({"where": {"Region": "South"}}, [347]),
        ({"where": {"Region": ["North", "East"]}}, [1211, 95]),
        ({"skip": {"Region": "South"}}, [1211, 95]),
        ({"where": {"Period": MARCH}, "skip": {"Region": ["North", "East"]}}, [347]),
    ],
    ids=str,
)
def test_a_layout_picks_rows(layout, tonnes):
    assert column(read(ROWS, layout), "activity") == tonnes


@pytest.mark.parametrize(("unit", "tonnes"), [("thousand t", 2000), ("Gg", 2000), ("Tg", 2e6)])
def test_period_and_unit_are_for_rows_that_state_none(unit, tonnes):
    rows = [["Region", "Period", "Amount", "Unit"], ["North", None, 2], ["South", 2017, 7, "t"]]
    result = read(rows, {"period": "2018", "unit": unit})
    assert column(result, "period") == ["2018", "2017"]
    assert column(result, "activity") == approx([tonnes, 7])


def test_a_unit_settles_a_clash_with_the_title():
    rows = [["All figures in kg"], [], *ROWS]
    assert not read(rows, {}).ok
    assert column(read(rows, {"unit": "t"}), "activity") == [1211, 347, 95]


def test_values_fill_only_blanks():
    rows = [[*HEAD, "Facility"], [*ROWS[1], "Quarry"], ROWS[2]]
    result = read(rows, {"values": {"Facility": "Depot"}})
    assert column(result, "facility") == ["Quarry", "Depot"]


@pytest.mark.parametrize(("total", "tonnes"), [(900, 2553), (1653, 1653)])
def test_a_constant_count_answers_doubts_but_counts_no_clear_summary(total, tonnes):
    result = read([*ROWS, ["Total", MARCH, total]], {"values": {"Count": "yes"}})
    assert sum(column(result, "activity")) == tonnes


def test_two_layouts_may_share_out_the_rows():
    north = {"where": {"Region": "North"}}
    others = {"read_as": "Cutback", "skip": {"Region": "North"}}
    result = read(ROWS, north, others)
    assert column(result, "source") == ["hot_mix", "cutback", "cutback"]
    assert result.workbooks[0].accounts[0].counted == {"t": 1653}


@pytest.mark.parametrize("skip", [{}, {"skip": {"State": "US"}}], ids=["found", "skipped"])
def test_a_national_row_among_its_states_is_never_added(skip):
    layout = {
        "read_as": "Total sales",
        "where": {"MSN": "ARTCP"},
        "unit": "thousand bbl",
        "values": {"Density [kg/L]": 1},
    }
    result = read(SERIES, layout | skip)
    assert set(column(result, "region")) == {"AK", "AL", "TX", "UT", "VT"}
    assert set(column(result, "period")) == {"2013", "2014"}
    # A thousand barrels are 158.987 m3.
    (counted,) = result.workbooks[0].accounts[0].counted.values()
    assert counted == approx((18_578 + 19_344) * 158.987294928)


def test_negative_sales_are_refused_unless_skipped_and_then_listed():
    rows = [
        ["ANO", "UF", "PRODUTO", "CÓDIGO IBGE", "MUNICÍPIO", "VENDAS"],
        [2020, "SP", "ASFALTO", 3500001, "VILA ALTA      ", 6_412_000],
        [2020, "GO", "ASFALTO", 5200002, "RIO CLARO      ", -1500],
        [2021, "SP", "ASFALTO", 3500001, "VILA ALTA      ", -2500],
        [2021, "GO", "ASFALTO", 5200002, "RIO CLARO      ", 873_000],
    ]
    columns = {"ANO": "Period", "UF": "Region", "MUNICÍPIO": "Facility", "VENDAS": "Amount [kg]"}
    layout = {"read_as": "Total sales", "columns": columns}
    assert "amount-negative" in dict(codes(read(rows, layout))).values()
    (account,) = read(rows, layout | {"negatives": "skip"}).workbooks[0].accounts
    assert account.counted == approx({"t": 7285})
    (listed,) = (entry for entry in account.left_out if "Negative" in entry.reason)
    assert (listed.cells, listed.total, listed.unit) == ("F3:F4", -4000, "kg")


@pytest.mark.parametrize(
    "skip", [{}, {"skip": {"State": "United States"}}], ids=["found", "skipped"]
)
def test_layouts_for_different_amount_columns_all_apply(skip):
    rows = [
        ["State", "PADD", "Cutback Asphalt", "Emulsified Asphalt", None, "PADD Region", "Share"],
        ["Alabama", "PADD 3", 571.3, 4227.5, None, "Gulf Coast", 25],
        ["Alaska", "PADD 5", 348.1, 1345.9, None, "West Coast", 27.7],
        ["Arizona", "PADD 5", 912.4, 2871.2],
        ["United States", None, 1831.8, 8444.6],
    ]
    shared = {"cells": "A1:D5", "period": "2018", "unit": "short ton"} | skip
    cutback = {"read_as": "Cutback", "columns": {"Cutback Asphalt": "Amount"}}
    emulsion = {"read_as": "Emulsion", "columns": {"Emulsified Asphalt": "Amount"}}
    result = read(rows, shared | cutback, shared | emulsion)
    assert sorted(column(result, "source")) == ["cutback"] * 3 + ["emulsion"] * 3
    assert result.workbooks[0].accounts[0].counted == approx({"t": 10_276.4 * SHORT_TON})
