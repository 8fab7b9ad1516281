import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import (
    UNITS,
    Kind,
    factor_unit,
    parse_unit,
    split_scale,
    unit_named,
)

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
    internal = next(other for other in UNITS if other.kind == unit.kind)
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
    except InputError as error:
        assert error.problem.remedy


@pytest.mark.parametrize(
    "text", ["ton", "Tons", "MT", "mg", "M tons", "M t", "tpy", "1000 tons", "mil t"]
)
def test_ambiguous_masses_are_refused(text):
    with pytest.raises(InputError) as caught:
        parse_unit(text, (Kind.MASS,))
    assert caught.value.problem.code == "unit-ambiguous"


@pytest.mark.parametrize(
    ("text", "kg_per_t"), [("g/Mg", 0.001), ("lb/short ton", 0.5), ("kg per tonne", 1)]
)
def test_factor_units(text, kg_per_t):
    assert factor_unit(text) == (approx(kg_per_t), "")


AMOUNTS = (Kind.MASS, Kind.VOLUME, Kind.AREA)


@pytest.mark.parametrize(
    ("size", "texts"),
    [
        (1e3, "1000 t|'000 tonnes|000s t|10^3 t|10³ t|tonnes (thousands)|Gg|Tsd. t|t x 1,000|"
              "milliers de tonnes|miles de toneladas|in thousands of metric tons|ktonnes|t 000s"),
        (1e6, "Mt|Tg|million tonnes|Mio. t|10^6 t|10⁶ Mg|megatonnes|1,000,000 t|thousand kt"),
        (907_184.74, "million short tons"),
        (158.987294928, "thousand bbl|Thousand Barrels|kbbl"),
        (158_987.294928, "MMbbl"),
        (3.785411784, "x1000 gal|1,000 US gallons"),
        (10, "1000 sq ft"),
    ],
)  # fmt: skip
def test_a_scaled_unit_has_its_size_and_is_found_again_by_name(size, texts):
    for text in texts.split("|"):
        unit = parse_unit(text, AMOUNTS)
        assert unit.scale == approx(size), text
        assert unit_named(unit.name, AMOUNTS) == unit


@pytest.mark.parametrize("text", ["Mgal", "Mbbl", "M gallons", "Mm3", "ML"])
def test_m_may_be_a_thousand_or_a_million(text):
    with pytest.raises(InputError) as caught:
        parse_unit(text, AMOUNTS)
    assert caught.value.problem.code == "unit-ambiguous"


@pytest.mark.parametrize("text", ["km3", "km2", "100 t", "2000 t", "thousand", "t/km", "103 t"])
def test_what_only_resembles_a_scale_or_a_rate_is_refused(text):
    with pytest.raises(InputError):
        parse_unit(text, AMOUNTS)


@pytest.mark.parametrize(
    ("text", "split"),
    [
        ("(000s)", (1000, "")),
        ("in thousands", (1000, "")),
        ("Production (million tonnes)", (1e6, "Production (tonnes)")),
        ("Thousand Oaks", (1, "Thousand Oaks")),
        ("lane miles", (1, "lane miles")),
        ("Route 1000", (1, "Route 1000")),
        ("over 25,000 t", (1, "over 25,000 t")),
    ],
)
def test_split_scale(text, split):
    assert split_scale(text) == split


@pytest.mark.parametrize(
    ("text", "name", "per"),
    [
        ("t/yr", "t", "year"), ("t/a", "t", "year"), ("tonnes per year", "t", "year"),
        ("tpy", "short ton", "year"), ("t/month", "t", "month"), ("Mg/a", "t", "year"),
        ("kt p.a.", "kt", "year"), ("thousand barrels per day", "thousand bbl", "day"),
        ("tph", "short ton", "hour"), ("t", "t", ""),
    ],
)  # fmt: skip
def test_a_rate_is_the_amounts_unit_with_its_span(text, name, per):
    unit = parse_unit(text, AMOUNTS, "short")
    assert (unit.name, unit.per) == (name, per)


def test_a_factor_per_mt_is_ambiguous():
    with pytest.raises(InputError) as caught:
        factor_unit("kg/Mt")
    assert caught.value.problem.code == "unit-ambiguous"
