import math

import pytest
from pytest import approx

from tests.support.results import line, messages, places

KT = {"Amount [t]": 1000}


def plant(kind, control=None, fuel=None):
    return KT | {"Plant type": kind, "Control": control, "Fuel": fuel}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        pytest.param(KT, (16, 14000, 3000, 400, 22.8), id="table_3_1_tier_1"),
        pytest.param(plant("batch"), (16, 15000, 2000, 100, 5.7), id="table_3_2_batch"),
        pytest.param(plant("drum"), (15, 13000, 3000, 700, 39.9), id="table_3_3_drum"),
        pytest.param(plant("batch", "scrubber"), (16, 60, 40, 2, 0.114), id="table_3_5_scrubber"),
        pytest.param(
            plant("batch", "baghouse"), (16, 15, 4, 0.3, 0.0171), id="eea_database_table_3_5_filter"
        ),
        pytest.param(plant("drum", "scrubber"), (15, 39, 9, 2.1, 0.1197), id="table_3_6_scrubber"),
        pytest.param(
            plant("counter flow", "fabric filter"), (15, 13, 3, 0.7, 0.0399), id="table_3_6_filter"
        ),
        pytest.param(plant(None, "scrubber"), (16, 60, 40, 2, 0.114), id="table_3_5_no_type"),
        pytest.param(
            {"Amount [t]": 80, "Basis": "binder"}, (16, 14000, 3000, 400, 22.8), id="binder_is_8%"
        ),
        pytest.param(
            plant("drum", "scrubber") | {"Control efficiency [%]": 90},
            (15, 1300, 300, 70, 3.99),
            id="equation_5_stated_efficiency",
        ),
    ],
)
def test_guidebook_2016(one_row, row, expected):
    names = ("NMVOC", "TSP", "PM10", "PM2.5", "BC")
    assert one_row("Hot mix", row).total_kg == approx(dict(zip(names, expected, strict=True)))


def test_2006_table_2_batch_gas_fabric_filter(one_row):
    result = one_row("Hot mix", plant("batch", "fabric filter", "gas"), guidebook="2006")
    assert result.total_kg == approx(
        {"TSP": 20, "CO": 170, "NOx": 13, "SO2": 2.5, "TOC": 8.4, "CH4": 3.36, "NMVOC": 5.04}
    )
    assert (line(result, "NOx").nfr, line(result, "TSP").nfr) == ("1A2gviii", "2D3b")


def test_2006_table_3_drum_oil(one_row):
    kg = one_row("Hot mix", plant("drum", "none", "oil"), guidebook="2006").total_kg
    assert [kg[name] for name in ("TSP", "CO", "NOx", "SO2")] == approx([9400, 18, 38, 28])
    assert kg["NMVOC"] + kg["CH4"] == approx(35)


def test_2006_table_2_defaults_to_batch_and_oil_and_borrows_the_scrubber(one_row):
    dust = line(one_row("Hot mix", plant(None, "scrubber"), guidebook="2006"), "TSP")
    assert dust.emission_kg == approx(16_000 * 0.004)
    for default in ("batch plant assumed", "oil fuel assumed", "2016 scrubber efficiency"):
        assert default in dust.assumptions


def test_tier_1_says_that_it_assumes_no_dust_control(one_row):
    dust = line(one_row("Hot mix", KT), "TSP")
    assert "no dust control" in dust.assumptions
    assert dust.reference == "EMEP/EEA 2016 Table 3.1"


def test_dryer_gases_are_not_estimated_rather_than_zero(one_row):
    gas = line(one_row("Hot mix", KT), "NOx")
    assert gas.notation == "NE"
    assert math.isnan(gas.emission_kg)


def test_eea_database_table_3_26_dryer_combustion(one_row):
    result = one_row("Hot mix", KT, dryer_combustion=True)
    assert [result.total_kg[name] for name in ("CO", "NOx", "SO2")] == approx([200, 35.6, 17.7])
    assert line(result, "CO").nfr == "1A2gviii"
    assert "fuel statistics" in messages(result, "warning")


def test_an_efficiency_beside_no_control_is_an_error(one_row):
    row = KT | {"Control": "none", "Control efficiency [%]": 99}
    assert places(one_row("Hot mix", row)) == ["Hot mix!E2"]


def test_tier_1_less_a_stated_efficiency(one_row):
    row = {"Amount [t]": 1000, "Plant type": "Tier 1", "Control efficiency [%]": 99}
    kg = one_row("Hot mix", row).total_kg
    assert [kg[name] for name in ("NMVOC", "TSP", "PM10", "PM2.5")] == approx([16, 140, 30, 4])
