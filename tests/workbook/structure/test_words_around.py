"""What titles, footnotes, sheet names and About say of a table."""

import pytest
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.results import column, messages
from tests.support.workbooks import HEAD
from tests.workbook.structure.codes import codes

BARE = [["Region", "Period", "Amount"], ["North", "2026-03", 1200]]
FULL = [HEAD, ["North", "2026-03", 1200]]
NO_YEAR = [["Region", "Month", "Amount [t]"], ["North", "March", 1200]]
NO_PERIOD = [["Region", "Amount [t]"], ["North", 1200]]
AS_MIX = [[*HEAD, "Basis"], ["North", "2026-03", 1200, "mix"]]
NO_REGION = [["Period", "Amount [t]"], ["2026-03", 1200]]


def titled(title, rows):
    return {"Hot mix": [[title], [], *rows]}


def footnoted(note, rows):
    return {"Hot mix": [*rows, [], [note]]}


@pytest.mark.parametrize(
    ("sheets", "tonnes"),
    [
        pytest.param(titled("Production in kg", BARE), 1.2, id="unit in title"),
        pytest.param(footnoted("All figures in kg", BARE), 1.2, id="unit in footnote"),
        pytest.param({"Hot mix (kg)": BARE}, 1.2, id="unit in sheet name"),
        pytest.param(titled("Production, thousand tonnes", BARE), 1_200_000, id="scale in title"),
        pytest.param(titled("Production in 2026", NO_YEAR), 1200, id="year in title"),
        pytest.param({"Hot mix 2026": NO_YEAR}, 1200, id="year in sheet name"),
        pytest.param({"Hot mix": NO_YEAR, "About": [["Year", 2026]]}, 1200, id="year in About"),
        pytest.param(titled("Region: North", NO_REGION), 1200, id="region in title"),
        pytest.param({"Hot mix": NO_REGION, "About": [["Region", "North"]]}, 1200, id="About"),
        pytest.param(titled("Production in March 2026", NO_PERIOD), 1200, id="month in title"),
        pytest.param({"Hot mix March 2026": NO_PERIOD}, 1200, id="month in sheet name"),
        pytest.param(titled("Production in 2026, tonnes", FULL), 1200, id="title agrees"),
    ],
)
def test_words_supply_what_the_rows_leave_out(sheets, tonnes):
    result = calculated(sheets)
    assert (column(result, "region"), column(result, "period")) == (["North"], ["2026-03"])
    assert column(result, "activity") == approx([tonnes])


def test_titles_that_disagree_with_each_other_ask():
    result = calculated({"Hot mix 2025": [["Production in 2026"], [], *NO_YEAR]})
    assert codes(result) == [("Hot mix 2025!A1", "stated-value-unclear")]
    assert all(year in messages(result) for year in ("'2025'", "'2026'"))


@pytest.mark.parametrize(
    "sheets",
    [
        titled("Basis: binder", FULL),
        footnoted("Amounts are binder only", FULL),
        {"Hot mix": FULL, "About": [["Basis", "binder"]]},
    ],
    ids=["title", "footnote", "About"],
)
def test_a_basis_given_once_is_as_good_as_a_column(one_row, sheets):
    in_the_row = one_row("Hot mix", {"Amount [t]": 1200, "Basis": "binder"})
    assert (
        calculated(sheets).total_kg == in_the_row.total_kg != calculated({"Hot mix": FULL}).total_kg
    )


@pytest.mark.parametrize(
    ("sheets", "readings"),
    [
        pytest.param(titled("All figures in kg", FULL), ["1,200 t", "1.2 t"], id="unit"),
        pytest.param(
            footnoted("Figures in thousands", FULL), ["1,200 t", "1,200,000 t"], id="scale"
        ),
        pytest.param({"Hot mix 2025": FULL}, ["2025", "2026"], id="year in sheet name"),
        pytest.param(titled("Production in 2025", FULL), ["2025", "2026"], id="year in title"),
    ],
)
def test_words_that_contradict_the_table_ask(sheets, readings):
    result = calculated(sheets)
    assert not result.ok
    assert all(text in messages(result) for text in readings)


def test_a_name_on_the_first_row_of_a_group_is_not_filled_from_about():
    rows = [
        HEAD,
        *(["North", "2026-01", 1211], [None, "2026-02", 347]),
        *(["South", "2026-01", 413], [None, "2026-02", 877]),
    ]
    assert column(calculated({"Hot mix": rows}), "region") == ["North", "North", "South", "South"]
    asked = calculated({"Hot mix": rows, "About": [["Region", "Upland"]]})
    assert codes(asked) == [("Hot mix!A3", "label-blank-unclear")]
    assert all(text in messages(asked) for text in ("'North'", "'Upland'", "1,224 t"))


def test_tonnes_a_year_suit_a_year_but_not_a_month():
    header = ["Region", "Period", "Amount [t/yr]"]
    assert column(calculated({"Hot mix": [header, ["North", 2026, 1200]]}), "activity") == [1200]
    assert "per year" in messages(calculated({"Hot mix": [header, ["North", "2026-03", 1200]]}))


def test_a_basis_column_settles_a_note_that_speaks_of_binder():
    assert column(calculated(footnoted("Amounts are binder only", AS_MIX)), "activity") == [1200]
