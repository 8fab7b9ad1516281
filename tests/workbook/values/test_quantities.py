import numpy as np
import pytest
from pytest import approx

from asphalt_batch.sheets import hot_mix
from asphalt_batch.sheets.storage import TEMPERATURE
from asphalt_batch.workbook.cells import CellColumn, FormattedNumber, StaleFormula
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.values.fields import Field
from asphalt_batch.workbook.values.quantities import UnitSources, read_quantities


def read(cell, header, about="", column=hot_mix.SHEET.by_key["amount_t"]):
    """The Quantities and the problems of a column with one cell."""
    log = Log("Hot mix", [])
    field = Field(column, 0, CellColumn.of([cell]), np.array([1]), Options(), log)
    return read_quantities(field, UnitSources(header, (0, 0), for_whole_table=about)), log.problems


@pytest.mark.parametrize(
    ("cell", "header", "tonnes"),
    [
        (FormattedNumber(2500, "kt", divisor=1000), "t", 2500),
        (FormattedNumber(2500, "k", divisor=1000), "t", 2500),
        (FormattedNumber(2500, "kt", divisor=1000), "", 2500),
        (FormattedNumber(2500, "kg"), "t", 2.5),
        ("2.5 million", "t", 2_500_000),
        (22, "Mt", 22_000_000),
        (2500, "million t", 2_500_000_000),
        ("(500)", "t", -500),
        ("500-", "t", -500),
    ],
)
def test_a_clear_amount_is_read_without_a_problem(cell, header, tonnes):
    quantities, problems = read(cell, header)
    assert (quantities.values[0], problems) == (approx(tonnes), [])


@pytest.mark.parametrize(
    ("cell", "header", "code", "named"),
    [
        (FormattedNumber(2500, divisor=1000), "kt", "number-format-scales", "2,500 kt, or 2.5 kt"),
        (
            FormattedNumber(2500, "kt", divisor=1000),
            "kg",
            "number-format-scales",
            "2,500 kg, or 2,500,000 kg",
        ),
        (FormattedNumber(1200, currency="$"), "t", "amount-currency", "200"),
        (FormattedNumber(2500, "thousand bbl", divisor=1000), "t", "unit-conflict", "thousand bbl"),
        (5, "t/g", "unit-unknown", "t/g"),
        ("$1,200", "t", "amount-currency", "200"),
        ("1200 €", "t", "amount-currency", "200"),
        (StaleFormula(400, 1000), "t", "formula-out-of-date", "saved as 400, but gives 1000"),
        (2500, "Mt", "unit-ambiguous", "2,500,000,000 t"),
        ("2.5 thousand", "kt", "unit-conflict", "'thousand' and 'kt'"),
        ("10³", "t", "unit-unknown", "³"),
        ("2500 (300)", "t", "number-unreadable", "2500"),
        ("2500 (k)", "t", "number-unreadable", "2500"),
        ('"', "t", "ditto-unclear", '"'),
    ],
)
def test_a_doubtful_amount_is_an_error(cell, header, code, named):
    quantities, (problem,) = read(cell, header)
    assert np.isnan(quantities.values[0])
    assert (problem.severity, problem.code) == ("error", code)
    assert named in problem.found


@pytest.mark.parametrize("text", ["2500*", "2500¹", "2500 (a)", "2500 [1]", "2500 (est.)"])
def test_a_footnote_mark_is_dropped_with_a_warning(text):
    quantities, (problem,) = read(text, "t")
    assert quantities.values[0] == 2500
    assert (problem.severity, problem.code) == ("warning", "number-footnote")


def test_a_scale_in_the_header_joins_the_unit_on_about():
    assert read(2.5, "000s", about="t")[0].values[0] == 2500


@pytest.mark.parametrize("cell", [5, "5 t"])
def test_the_headers_span_is_kept(cell):
    assert read(cell, "t/month")[0].per.at(0) == "month"


@pytest.mark.parametrize(("header", "celsius"), [("°C", 320), ("°F", 160)])
def test_bare_degrees_are_the_headers(header, celsius):
    assert read("320°", header, column=TEMPERATURE)[0].values[0] == approx(celsius)


def test_a_scale_in_brackets_is_no_footnote():
    assert read("320 °(F)", "°C", column=TEMPERATURE)[0].values[0] == approx(160)
    _, (problem,) = read("320 (F)", "°C", column=TEMPERATURE)
    assert problem.code == "number-unreadable"
