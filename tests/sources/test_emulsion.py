import pytest
from pytest import approx

from tests.support.results import line, places


@pytest.mark.parametrize(
    ("stated", "limit", "kg", "upper_bound"),
    [(0.5, 3, 50, False), (None, 3, 300, True), (None, None, 1200, True), (0, None, 0, False)],
)
def test_stated_content_then_the_limit_then_section_2_2_2(one_row, stated, limit, kg, upper_bound):
    row = {"Amount [t]": 10, "Set type": "CRS-2", "VOC [wt %]": stated}
    emission = line(one_row("Emulsion", row, emulsion_voc_limit=limit), "NMVOC")
    assert emission.emission_kg == approx(kg)
    assert ("upper bound" in emission.assumptions) == upper_bound


def test_a_volume_needs_a_density(one_row):
    row = {"Amount [L]": 1000, "VOC [wt %]": 2}
    assert places(one_row("Emulsion", row)) == ["Emulsion!C2"]
    assert one_row("Emulsion", row | {"Density [kg/L]": 1.02}).total_kg["NMVOC"] == approx(20.4)
