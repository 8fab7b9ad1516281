from pytest import approx

from tests.support.results import line


def test_2006_section_10_sales_beside_the_same_asphalt_as_hot_mix(one_row):
    sold = {"Amount [t]": 6_448_174 / 0.32}
    found = line(one_row("Total sales", sold), "NMVOC")
    assert found.emission_kg == approx(6_448_174_000)
    assert "gross upper bound" in found.assumptions

    mixed = sold | {"Basis": "binder", "Plant type": "drum", "Fuel": "oil"}
    assert round(one_row("Hot mix", mixed, guidebook="2006").total_kg["TOC"] / 1000) == 8816
