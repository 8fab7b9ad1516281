from pytest import approx

from tests.support.results import line


def test_2006_section_10_sales_beside_the_same_asphalt_as_hot_mix(one_row):
    sold = {"Amount [t]": 6_448_174 / 0.32}
    emission = line(one_row("Total sales", sold), "NMVOC")
    assert emission.emission_kg == approx(6_448_174_000)
    assert "gross upper bound" in emission.assumptions

    mixed = sold | {"Basis": "binder", "Plant type": "drum", "Fuel": "oil"}
    assert round(one_row("Hot mix", mixed, guidebook="2006").total_kg["TOC"] / 1000) == 8816


def test_a_volume_is_weighed_with_the_stated_density_or_that_of_tanks(one_row):
    sold = {"Amount [thousand bbl]": 2}
    typical = line(one_row("Total sales", sold), "NMVOC")
    assert typical.emission_kg == approx(317.974589856 * 1.1 * 320)
    assert "asphalt density 1.1 kg/L" in typical.assumptions

    stated = line(one_row("Total sales", sold | {"Density [kg/L]": 1.03}), "NMVOC")
    assert stated.emission_kg == approx(317.974589856 * 1.03 * 320)
    assert "density" not in stated.assumptions
