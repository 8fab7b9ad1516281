"""Which columns and sheets are read, which are asked about, and which are passed over."""

import pytest
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.results import column, messages, places
from tests.support.workbooks import HEAD
from tests.workbook.structure.codes import codes

ROWS = [["North", "2026-03", 1211], ["South", "2026-03", 347]]
OTHERS = [HEAD, ["East", "2026-03", 95], ["West", "2026-03", 413]]


def with_column(header, *values):
    rows = ([*row, value] for row, value in zip(ROWS, values, strict=True))
    return {"Hot mix": [[*HEAD, header], *rows]}


@pytest.mark.parametrize(
    ("header", "values"),
    [("Revised amount [t]", [1300, 360]), ("Zorvat", ["kg", "t"])],
    ids=["second amount", "units"],
)
def test_an_unread_column_that_may_matter_asks_until_it_is_not_counted(header, values):
    assert places(calculated(with_column(header, *values))) == ["Hot mix!D1"]
    answered = calculated(with_column(f"{header} (not counted)", *values))
    assert column(answered, "activity") == [1211, 347]


@pytest.mark.parametrize(
    ("header", "values"), [("Status", ["actual", "budget"]), ("Product", ["hot mix", "emulsion"])]
)
def test_a_row_marked_as_something_else_asks(header, values):
    result = calculated(with_column(header, *values))
    assert [place[-1] for place in places(result)] == ["3"]
    assert all(text in messages(result) for text in ("1,211 t", "1,558 t"))


@pytest.mark.parametrize(
    ("name", "other"), [("Deliveries", OTHERS), ("Hot mix (2)", [HEAD, *ROWS])]
)
def test_a_sheet_like_activity_asks_until_it_is_not_counted(name, other):
    rows = [HEAD, *ROWS]
    asked = calculated({"Hot mix": rows, name: other})
    assert {place.split("!")[0] for place in places(asked)} == {name}
    answered = calculated({"Hot mix": rows, f"{name} (not counted)": other})
    assert column(answered, "activity") == [1211, 347]


def test_a_column_and_a_sheet_that_cannot_matter_only_warn():
    contacts = {"Contacts": [["Name", "Room"], ["Ann", 12]]}
    result = calculated(with_column("Foreman", "Ann", "Bob") | contacts)
    assert column(result, "activity") == [1211, 347]
    marks = result.problems.query("code == 'unconfirmed'")
    assert ("Foreman" in " ".join(marks.message), "Contacts" in set(marks.sheet)) == (True, True)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(
            [["Region", "Period", "Hot mix"], [None, None, "Amount [t]"], *ROWS], id="two rows"
        ),
        pytest.param(
            [["State", "County", "Period", "Amount [t]"], *(["Ohio", *row] for row in ROWS)],
            id="State beside County",
        ),
        pytest.param([["Region", "Period", "Tonnes"], *ROWS], id="Tonnes"),
    ],
)
def test_ordinary_headers_are_read(rows):
    result = calculated({"Hot mix": rows})
    assert column(result, "region") == ["North", "South"]
    assert column(result, "activity") == [1211, 347]


def test_plant_may_contain_names():
    result = calculated(with_column("Plant", "Mill Lane", "Quarry Road"))
    assert column(result, "facility") == ["Mill Lane", "Quarry Road"]


@pytest.mark.parametrize("header", ["Felt [squares]", "Gravel surface [squares]"])
def test_a_roofing_rows_unit_overrides_squares(one_row, header):
    squares = one_row("Roofing", {header: 50}).total_kg
    assert squares["NMVOC"] > 0
    assert one_row("Roofing", {header: 5000, "Unit": "ft2"}).total_kg == approx(squares)


def test_headers_that_span_two_years_are_refused():
    rows = [["Region", "Unit", "2010/11", "2011/12"], ["North", "t", 1211, 347]]
    assert codes(calculated({"Hot mix": rows})) == [("Hot mix!C1", "period-not-calendar")]
