import numpy as np
import pytest
from pytest import approx

from asphalt_batch.sheets import hot_mix, vapour
from asphalt_batch.workbook.cells import CellColumn, Marked, Stale
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.values.fields import Field
from asphalt_batch.workbook.values.quantities import UnitSources, read_quantities


class Said(list):
    def add(self, severity, at, found, remedy):
        self.append(f"{severity}: {found} {remedy}")

    def error(self, *problem):
        self.add("error", *problem)

    def warn(self, *problem):
        self.add("warning", *problem)


def read(cell, header, about="", column=hot_mix.SHEET.by_key["amount_t"]):
    said = Said()
    field = Field(column, 0, CellColumn.of([cell]), np.array([1]), Options(), said)
    return read_quantities(field, UnitSources(header, (0, 0), about=about)), " ".join(said)


@pytest.mark.parametrize(
    ("cell", "header", "tonnes"),
    [
        (Marked(2500, "kt", divisor=1000), "t", 2500),
        (Marked(2500, "k", divisor=1000), "t", 2500),
        (Marked(2500, "kt", divisor=1000), "", 2500),
        (Marked(2500, "kg"), "t", 2.5),
        ("2.5 million", "t", 2_500_000),
        (22, "Mt", 22_000_000),
        (2500, "million t", 2_500_000_000),
        ("(500)", "t", -500),
        ("500-", "t", -500),
    ],
)
def test_read_unasked(cell, header, tonnes):
    quantities, said = read(cell, header)
    assert (quantities.values[0], said) == (approx(tonnes), "")


@pytest.mark.parametrize(
    ("cell", "header", "words"),
    [
        (Marked(2500, divisor=1000), "kt", "2,500 kt, or 2.5 kt"),
        (Marked(2500, "kt", divisor=1000), "kg", "2,500 kg, or 2,500,000 kg"),
        (Marked(1200, currency="$"), "t", "money"),
        (Marked(2500, "thousand bbl", divisor=1000), "t", "format says"),
        (5, "t/g", "not a unit"),
        ("$1,200", "t", "money"),
        ("1200 €", "t", "money"),
        (Stale(400, 1000), "t", "saved as 400, but gives 1000"),
        (2500, "Mt", "metric tons"),
        ("2.5 thousand", "kt", "both give a scale"),
        ("10³", "t", ""),
        ("2500 (300)", "t", "not a number"),
        ("2500 (k)", "t", "not a number"),
        ('"', "t", "ditto"),
    ],
)
def test_asked(cell, header, words):
    quantities, said = read(cell, header)
    assert np.isnan(quantities.values[0]) and said.startswith("error") and words in said


@pytest.mark.parametrize("text", ["2500*", "2500¹", "2500 (a)", "2500 [1]", "2500 (est.)"])
def test_a_footnote_mark_is_dropped_with_a_warning(text):
    quantities, said = read(text, "t")
    assert quantities.values[0] == 2500 and said.startswith("warning")


def test_a_scale_in_the_header_joins_the_unit_on_about():
    assert read(2.5, "000s", about="t")[0].values[0] == 2500


@pytest.mark.parametrize("cell", [5, "5 t"])
def test_the_headers_span_is_kept(cell):
    assert read(cell, "t/month")[0].per.at(0) == "month"


@pytest.mark.parametrize(("header", "celsius"), [("°C", 320), ("°F", 160)])
def test_bare_degrees_are_the_headers(header, celsius):
    assert read("320°", header, column=vapour.TEMPERATURE)[0].values[0] == approx(celsius)


def test_a_scale_in_brackets_is_no_footnote():
    assert read("320 °(F)", "°C", column=vapour.TEMPERATURE)[0].values[0] == approx(160)
    assert read("320 (F)", "°C", column=vapour.TEMPERATURE)[1].startswith("error")
