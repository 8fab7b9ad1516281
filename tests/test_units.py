import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from asphalt_batch.units import UNITS, Kind, UnitError, factor_unit_in_kg_per_t, parse_unit

REGISTRY = pint.UnitRegistry()
REGISTRY.define("squares = 100 * ft ** 2")
IN_PINT = {
    "kt": "kilotonne", "short ton": "short_ton", "long ton": "long_ton", "US gal": "gallon",
    "imp gal": "imperial_gallon", "bbl": "oil_barrel", "cfm": "ft3/min", "lb/US gal": "lb/gallon",
    "h": "hour", "m3/h": "m3/hour", "vol %": "%", "wt %": "%",
}  # fmt: skip


def in_pint(unit):
    name = IN_PINT.get(unit.name, unit.name).replace("3", "**3").replace("2", "**2")
    if unit.kind == Kind.TEMPERATURE_CHANGE:
        return name.replace("°", "delta_deg")
    return f"{name}/squares" if unit.kind == Kind.MASS_PER_SQUARE and "/" not in name else name


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: f"{unit.kind} {unit.name}")
def test_every_unit_agrees_with_pint(unit):
    internal = next(each for each in UNITS if each.kind == unit.kind)
    expected = REGISTRY.Quantity(325.0, in_pint(unit)).to(in_pint(internal)).magnitude
    assert unit.to_internal(325) == approx(expected, rel=1e-12)


@given(
    st.sampled_from(UNITS),
    st.sampled_from([str.upper, str.lower, str.title]),
    st.sampled_from(["{}", "[{}]", "( {} )", "\u00a0{}."]),
)
def test_case_and_brackets_do_not_matter(unit, case, frame):
    assert parse_unit(frame.format(case(unit.name)), (unit.kind,)) == unit


@given(st.text(), st.sampled_from(list(Kind)))
def test_any_text_is_a_unit_of_the_kind_or_an_error_with_a_remedy(text, kind):
    try:
        assert parse_unit(text, (kind,)).kind == kind
    except UnitError as error:
        assert error.remedy


@pytest.mark.parametrize("text", ["ton", "Tons", "MT", "mg", "Mt"])
def test_ambiguous_masses_are_refused(text):
    with pytest.raises(UnitError) as caught:
        parse_unit(text, (Kind.MASS,))
    assert caught.value.ambiguous


@pytest.mark.parametrize(
    ("text", "kg_per_t"), [("g/Mg", 0.001), ("lb/short ton", 0.5), ("kg per tonne", 1)]
)
def test_factor_units(text, kg_per_t):
    assert factor_unit_in_kg_per_t(text) == approx(kg_per_t)
