"""Units, row order and splitting a row must never change a total."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.workbooks import table

PER_TONNE = {"kg": 1000, "kt": 0.001, "Mg": 1, "lb": 2204.622621849, "short ton": 1.102311310924}
AMOUNTS = {"Hot mix": "Amount [t]", "Cutback": "Amount [t]", "Roofing": "Asphalt melted [t]"}
DETAILS = {
    "Hot mix": {
        "Basis": ["mix", "binder", None],
        "Plant type": ["batch", "drum", None],
        "Fuel": ["gas", "oil", None],
        "Control": ["none", "scrubber", "fabric filter", None],
    },
    "Cutback": {"Cure type": ["RC", "MC", "SC", None], "Diluent [vol %]": [20, 25, 33.3, 45, None]},
    "Roofing": {},
}


def rows_of(sheet):
    details = {header: st.sampled_from(values) for header, values in DETAILS[sheet].items()}
    row = st.fixed_dictionaries({AMOUNTS[sheet]: st.floats(0.001, 1e6), **details})
    return st.lists(row, min_size=1, max_size=5)


books = st.fixed_dictionaries({sheet: rows_of(sheet) for sheet in AMOUNTS})
methods = st.fixed_dictionaries(
    {
        "guidebook": st.sampled_from(["2016", "2006"]),
        "cutback_method": st.sampled_from(["mass-balance", "table"]),
    }
)
quick = settings(max_examples=20)


def totals(book, methods):
    result = calculated({sheet: table(*rows) for sheet, rows in book.items()}, methods=methods)
    assert result.ok
    return result.totals("source").set_index(["source", "pollutant"]).emission_kg.to_dict()


@quick
@given(books, methods, st.sampled_from(list(PER_TONNE)))
def test_units(book, methods, unit):
    def converted(row, header):
        return row | {header: row[header] * PER_TONNE[unit], "Unit": unit}

    other = {sheet: [converted(row, AMOUNTS[sheet]) for row in book[sheet]] for sheet in book}
    assert totals(other, methods) == approx(totals(book, methods), rel=1e-9)


@quick
@given(books, methods, st.randoms())
def test_row_order(book, methods, random):
    other = {sheet: random.sample(book[sheet], len(book[sheet])) for sheet in reversed(book)}
    assert totals(other, methods) == approx(totals(book, methods), rel=1e-12)


@quick
@given(books, methods, st.floats(0.01, 0.99))
def test_splitting_a_row(book, methods, share):
    def parts(rows, header):
        return [row | {header: row[header] * part} for row in rows for part in (share, 1 - share)]

    other = {sheet: parts(rows, AMOUNTS[sheet]) for sheet, rows in book.items()}
    assert totals(other, methods) == approx(totals(book, methods), rel=1e-12)
