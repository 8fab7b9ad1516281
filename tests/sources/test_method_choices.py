"""Paving alone, EPA's roofing and binder share, propane, and settings that go unused."""

import pytest
from pytest import approx

import asphalt_batch
from tests.support.in_memory import calculated, computed
from tests.support.results import line
from tests.support.workbooks import table

LB, AMOUNT = 0.45359237, "Amount [short ton]"
EPA, ROOFING = {"paving_voc": "epa-2018"}, {"roofing_voc": "epa-2018"}
NO_PLANTS = {"plant_emissions": False}
BINDER = {AMOUNT: 1000, "Basis": "binder"}
DRUM = {AMOUNT: 1000, "Plant type": "drum", "Control": "fabric filter"}


def hot_mix(*rows, **methods):
    return computed({"Hot mix": table(*rows)}, methods=methods)


def warnings(result, code):
    return result.findings[result.findings.code == code]


def local_factors(tmp_path, *lines):
    path = tmp_path / "factors.csv"
    path.write_text("\n".join(["Source,Pollutant,Factor,Unit,Reference,Fuel", *lines]), "utf-8")
    return path


def test_epas_binder_share_also_turns_binder_into_mix():
    dust = line(hot_mix(BINDER, **EPA), "TSP")
    assert dust.emission_kg == approx(1000 / 0.05 * 2000 * LB / 1000 * 14)  # Tier 1: 14 kg/t
    assert "binder is 5% of mix" in dust.assumptions


@pytest.mark.parametrize(("methods", "share"), [({}, 8), (EPA, 5), (NO_PLANTS, 8)])
def test_the_factor_list_has_one_binder_share(methods, share):
    listed = asphalt_batch.list_factors(settings=asphalt_batch.Settings(methods=methods))
    assert listed[listed.quantity == "binder share of mix"].value.tolist() == [share]


@pytest.mark.parametrize("guidebook", ["2016", "2006", "ap-42"])
def test_paving_alone_has_no_dust_gases_or_species(guidebook):
    result = hot_mix(BINDER | DRUM | {"Fuel": "gas"}, guidebook=guidebook, **EPA, **NO_PLANTS)
    assert result.total_kg == approx({"NMVOC": 1000 * 10.05 * LB})
    assert "hot mix plants left out" in line(result, "NMVOC").assumptions
    assert len(result.species) == 0


def test_local_factors_do_not_bring_the_plants_back(tmp_path):
    lines = ("hot mix,TSP,1,kg/t,x,", "hot mix,NMVOC,9,kg/t,x,gas", "hot mix,NMVOC,2,kg/t,x,")
    path = local_factors(tmp_path, *lines)
    result = hot_mix({"Amount [t]": 1, "Fuel": "gas"}, local_factors=path, **NO_PLANTS)
    assert result.total_kg == approx({"NMVOC": 2})
    assert len(warnings(result, "local-plant-factor-unused")) == 2


def test_without_plants_the_guidebook_has_nothing_for_hot_mix():
    result = hot_mix(DRUM, **NO_PLANTS)
    assert (result.total_kg, line(result, "NMVOC").notation) == ({}, "NE")
    assert "epa-2018" in warnings(result, "hot-mix-not-estimated").message.item()


@pytest.mark.parametrize("methods", [EPA, {"guidebook": "ap-42"}])
def test_dust_from_unreported_plants_suggests_paving_alone(methods):
    result = hot_mix(BINDER, DRUM, **methods)
    warning = warnings(result, "plants-not-reported")
    assert "plant_emissions = false" in warning.message.item()
    dust_kg = result.emissions.query("pollutant == 'TSP'").emission_kg
    assert warning.at_stake_kg.item() == approx(dust_kg.iloc[0])


@pytest.mark.parametrize(
    ("row", "methods"),
    [(BINDER, {}), (BINDER, EPA | NO_PLANTS), (DRUM, EPA), (BINDER | {"Facility": "A"}, EPA)],
)
def test_paving_alone_is_not_suggested_otherwise(row, methods):
    assert warnings(hot_mix(row, **methods), "plants-not-reported").empty


def test_the_nations_roofing_is_epas():
    # EPA's 2018 workbook: the totals of roofing on the sheets Intermediate and Output - State.
    result = calculated({"Roofing": table({"All Roofing [short ton]": 3_207_768})}, methods=ROOFING)
    assert result.total_kg["NMVOC"] / LB / 2000 == approx(57_583.019, abs=0.001)


def test_epas_roofing_from_squares_warns_of_what_is_missing():
    result = computed({"Roofing": table({"Felt [squares]": 100})}, methods=ROOFING)
    assert result.total_kg["NMVOC"] == approx((0.402 + 35.5) * LB, rel=1e-4)
    assert "shingles" in warnings(result, "default-value-used").message.item()


@pytest.mark.parametrize("fuel", ["Propane", "LPG", "liquefied petroleum gas"])
@pytest.mark.parametrize("guidebook", ["2006", "ap-42"])
def test_propane_takes_the_factors_of_gas_and_says_so(fuel, guidebook):
    propane, gas = (hot_mix(DRUM | {"Fuel": name}, guidebook=guidebook) for name in (fuel, "gas"))
    assert propane.total_kg == gas.total_kg
    assert propane.species.equals(gas.species)
    assert "propane taken as natural gas" in line(propane, "SO2").assumptions


@pytest.mark.parametrize("guidebook", ["2016", "ap-42"])
@pytest.mark.parametrize(("fuels", "kg"), [(["gas"], 1), (["gas", "LPG"], 2)])
def test_propane_takes_its_own_local_factor_or_else_that_of_gas(tmp_path, guidebook, fuels, kg):
    lines = (f"hot mix,SO2,{number},kg/t,x,{fuel}" for number, fuel in enumerate(fuels, 1))
    methods = {"guidebook": guidebook, "local_factors": local_factors(tmp_path, *lines)}
    assert hot_mix({"Amount [t]": 1, "Fuel": "propane"}, **methods).total_kg["SO2"] == approx(kg)


@pytest.mark.parametrize(
    ("setting", "methods", "typed"),
    [
        ({"emulsion_voc_limit": 0}, EPA, "emulsion_voc_limit = 0"),
        ({"cutback_method": "table"}, EPA, 'cutback_method = "table"'),
        ({"roofing_factor": 4.4}, ROOFING, "roofing_factor = 4.4"),
        ({"dryer_combustion": True}, {"guidebook": "2006"}, "dryer_combustion = true"),
        ({"dryer_combustion": True}, {"guidebook": "ap-42"}, "dryer_combustion = true"),
        ({"dryer_combustion": True}, NO_PLANTS, "dryer_combustion = true"),
        ({"guidebook": "ap-42"}, EPA | NO_PLANTS, 'guidebook = "ap-42"'),
    ],
)
def test_a_setting_that_the_method_does_not_use_is_named(setting, methods, typed):
    both = hot_mix(DRUM, **setting, **methods)
    assert typed in warnings(both, "setting-unused").message.item()
    for alone in (setting, methods):
        assert warnings(hot_mix(DRUM, **alone), "setting-unused").empty
