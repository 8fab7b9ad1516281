"""The rules across a row's columns, and the `Rows` that they are written in."""

import numpy as np
import pandas as pd
import pytest

from asphalt_batch import Settings
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.messages import has_error
from asphalt_batch.sheets import hot_mix
from tests.support.in_memory import validated
from tests.support.workbooks import table, write

MIX = {"Amount [t]": 10}
RAPID = MIX | {"Cure type": "RC"}
PAVING = {"Period": "2026-06", "Asphalt class": "paving"}
PASSIVE = PAVING | {"Throughput [t]": 10, "Temperature [°C]": 160}
SIZED = PASSIVE | {"Diameter [m]": 6, "Height [m]": 8}
SWEPT = PAVING | {"Vent flow [m3/h]": 500, "LEL [%]": 20}
NAMED = {"Tank": "T1"}
EFFICIENCY = "Control efficiency [%]"


def codes_of(book):
    return [problem.code for problem in book.problems]


@pytest.mark.parametrize(
    ("sheet", "row", "code", "header"),
    [
        (
            "Hot mix",
            MIX | {"Control": "none", EFFICIENCY: 90},
            "efficiency-without-control",
            EFFICIENCY,
        ),
        (
            "Hot mix",
            MIX | {"Plant type": "Tier 1", "Control": "baghouse"},
            "efficiency-missing",
            "Control",
        ),
        ("Cutback", RAPID | {"Diluent [vol %]": 50}, "diluent-share-unusual", "Diluent [vol %]"),
        ("Cutback", MIX | {"Diluent [wt %]": 30}, "diluent-share-unused", "Diluent [wt %]"),
        (
            "Cutback",
            RAPID | {"Diluent [wt %]": 30, "Diluent [vol %]": 30},
            "diluent-share-twice",
            "Diluent [vol %]",
        ),
        ("Emulsion", {"Amount [m3]": 10}, "emulsion-density-missing", "Amount [m3]"),
        ("Emulsion", MIX | {"VOC [wt %]": 60}, "voc-content-high", "VOC [wt %]"),
        (
            "Roofing",
            {"Felt [squares]": 5, "Asphalt melted [t]": 2},
            "roofing-amount-twice",
            "Asphalt melted [t]",
        ),
        (
            "Roofing",
            {"Asphalt melted [t]": 2, "Asphalt per square [lb]": 25},
            "asphalt-per-square-unused",
            "Asphalt per square [lb]",
        ),
        ("Tanks", PASSIVE | {"Temperature [°C]": None}, "tank-input-missing", "Temperature [°C]"),
        (
            "Tanks",
            PASSIVE | {"Vent flow [m3/h]": 500},
            "swept-tank-without-lel",
            "Vent flow [m3/h]",
        ),
        ("Tanks", PASSIVE | {"Diameter [m]": 6}, "tank-size-incomplete", "Diameter [m]"),
        ("Tanks", SIZED | {"Height [m]": 0.5}, "tank-too-low", "Height [m]"),
        ("Tanks", PASSIVE | {"Temperature [°C]": 600}, "temperature-too-high", "Temperature [°C]"),
        ("Tanks", SWEPT | {"Hours": 721}, "hours-exceed-period", "Hours"),
        ("Tanks", SWEPT | {"Control": "incinerator"}, "efficiency-missing", "Control"),
        ("Tanks", SWEPT | {EFFICIENCY: 90}, "efficiency-without-control", EFFICIENCY),
        (
            "Loading",
            PASSIVE | {"Temperature [°C]": 50},
            "temperature-outside-method",
            "Temperature [°C]",
        ),
        ("Loading", PASSIVE | {"Hours": 5}, "hours-unused", "Hours"),
        (
            "Loading",
            PASSIVE | {"Capture efficiency [%]": 80},
            "capture-unused",
            "Capture efficiency [%]",
        ),
        (
            "Loading",
            PASSIVE | {"Asphalt class": "oxidized"},
            "oxidized-without-lel",
            "Asphalt class",
        ),
    ],
)
def test_a_broken_rule_is_reported_at_its_cell(sheet, row, code, header):
    cells = table(row)
    (book,), _ = validated({sheet: cells})
    column = chr(ord("A") + cells[0].index(header))
    assert [(problem.code, problem.cell) for problem in book.problems] == [(code, f"{column}2")]


@pytest.mark.parametrize(
    ("sheet", "rows", "codes"),
    [
        ("Tanks", [SWEPT, SWEPT | {"LEL [%]": 22}], ["tank-ambiguous"] * 2),
        (
            "Tanks",
            [NAMED | SWEPT | {"Hours": hours} for hours in (720, 700)],
            ["hours-exceed-period"] * 2,
        ),
        ("Tanks", [NAMED | SIZED, NAMED | PASSIVE | {"Throughput [t]": 7}], ["tank-size-missing"]),
        (
            "Loading",
            [PASSIVE | SWEPT | {"Throughput [t]": t} for t in (100, 70)],
            ["rack-ambiguous"] * 2,
        ),
        ("Roofing", [{"Felt [squares]": 5}, {"Notes": "Late"}], ["roofing-amount-missing"]),
    ],
)
def test_rules_on_several_rows(sheet, rows, codes):
    (book,), _ = validated({sheet: table(*rows)})
    assert (book.status, codes_of(book)) == ("rejected", codes)


def test_rows_of_two_workbooks_are_not_taken_for_one_tank(compute, tmp_path):
    for name, reading in (("a", 20), ("b", 22)):
        write(tmp_path / f"{name}.xlsx", {"Tanks": table(SWEPT | {"LEL [%]": reading})})
    assert compute(tmp_path).ok


def test_a_row_with_a_notation_key_breaks_no_rule():
    (book,), _ = validated(
        {"Hot mix": table({"Amount [t]": "NE", "Control": "none", EFFICIENCY: 90})}
    )
    assert not has_error(book.problems)


@pytest.fixture
def rows():
    columns = {"plant": pd.Categorical(["drum", ""]), "amount_t": [1, np.nan], "unreadable": [0, 0]}
    return Rows(hot_mix.SHEET, pd.DataFrame(columns), Settings().methods, "hot_mix")


@pytest.mark.parametrize("method", ["has_value", "is_provided", "isin", "text", "numbers"])
@pytest.mark.parametrize("key", ["plnat", "cure", "amount_m3"])
def test_a_column_that_the_sheet_does_not_declare_raises(rows, method, key):
    with pytest.raises(KeyError, match=key):
        getattr(rows, method)(key)


@pytest.mark.parametrize(("method", "key"), [("text", "amount_t"), ("numbers", "plant")])
def test_a_column_of_the_other_type_raises(rows, method, key):
    with pytest.raises(KeyError, match=key):
        getattr(rows, method)(key)


@pytest.mark.parametrize(("key", "choice"), [("plant", "Drum"), ("control", "baghouse")])
def test_an_unknown_choice_raises_even_if_the_table_has_no_such_column(rows, key, choice):
    with pytest.raises(ValueError, match=choice):
        rows.isin(key, choice)


def test_a_declared_column_that_the_table_does_not_have_is_blank(rows):
    assert rows.has_value("plant").tolist() == [True, False]
    assert rows.text("fuel", default="oil").tolist() == ["oil", "oil"]
    assert np.isnan(rows.numbers("control_pct")).all()
    assert not rows.has_value("fuel").any()
    assert not rows.isin("control", "scrubber").any()
