import pytest
from pytest import approx

from tests.support.results import five_figures, line, places

LB = 0.45359237


def test_eiip_squares(one_row):
    row = {"Felt [squares]": 1000, "Smooth surface [squares]": 200, "Gravel surface [squares]": 100}
    emission = line(one_row("Roofing", row), "NMVOC")
    assert (emission.emission_kg, emission.nfr) == (five_figures(40.778), "2D3c")


@pytest.mark.parametrize(
    ("row", "factor", "pounds"),
    [
        ({"Asphalt melted [short ton]": 10}, 6.2, 62),
        ({"Asphalt melted [short ton]": 10}, 4.4, 44),
        ({"Cap sheet [ft2]": 6000, "Flashing [squares]": 40}, 6.2, 6.2),
        ({"Felt [squares]": 100, "Asphalt per square [lb]": 30}, 6.2, 9.3),
    ],
)
def test_eiip_factors_and_rates(one_row, row, factor, pounds):
    assert one_row("Roofing", row, roofing_factor=factor).total_kg["NMVOC"] == approx(pounds * LB)


@pytest.mark.parametrize(("squares", "melted", "cell"), [(10, 1, "D2"), (None, None, "C2")])
def test_a_row_needs_either_squares_or_melted_asphalt(one_row, squares, melted, cell):
    row = {"Felt [squares]": squares, "Asphalt melted [t]": melted}
    assert places(one_row("Roofing", row)) == [f"Roofing!{cell}"]
