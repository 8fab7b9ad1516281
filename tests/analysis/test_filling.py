"""What fills a missing year: never the Guidebook unasked, and never twice."""

import pytest
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.workbooks import hot_mix, table

FILL = {"fill": "interpolate", "carry_years": 2}
CARRY = {"carry_factors": True}
PAHS = ("BaP", "BbF", "BkF", "IcdP")


@pytest.fixture
def by_year(tmp_path):
    """The kg from 10 t a year, with factors in kg/t."""

    def work_out(factors, years, series, pollutant="NMVOC"):
        path = tmp_path / "factors.csv"
        lines = [f"hot_mix,{'' if ',NE,' in row else 'kg/t'},A,{row}" for row in factors]
        path.write_text("\n".join(["Source,Unit,Reference,Pollutant,Factor,Years,Region", *lines]))
        sheets = hot_mix(*(("North", year, 10) for year in years))
        result = calculated(sheets, methods={"local_factors": path}, series=series)
        return result.emissions[result.emissions.pollutant == pollutant].set_index("period")

    return work_out


@pytest.mark.parametrize(("series", "gap"), [(CARRY, 10), ({"fill": "interpolate"}, 20)])
def test_no_year_falls_back_on_the_guidebook(by_year, series, gap):
    lines = by_year(["NMVOC,1,2018,", "NMVOC,3,2020,"], range(2017, 2022), series).sort_index()
    assert lines.emission_kg.tolist() == approx([10, 10, gap, 30, 30])
    assert ["local factor" in labels for labels in lines.assumptions] == [1, 0, 1, 0, 1]


def test_the_guidebook_applies_unless_asked_otherwise(by_year):
    assert by_year(["NMVOC,1,2018,"], [2017], {}).emission_kg.tolist() == approx([10 * 0.016])


def test_what_cannot_be_interpolated_is_carried(by_year):
    lines = by_year(["NMVOC,1,2018,", "NMVOC,NE,2020,"], [2019], {"fill": "interpolate"})
    assert lines.emission_kg.tolist() == approx([10])


def test_a_regions_factor_is_not_carried_back_over_the_national_one(by_year):
    lines = by_year(["NMVOC,1,2018-2020,", "NMVOC,5,2020,North"], range(2017, 2022), CARRY)
    assert lines.sort_index().emission_kg.tolist() == approx([10, 10, 10, 50, 50])


@pytest.mark.parametrize("series", [CARRY, {"fill": "interpolate"}])
def test_a_total_of_pahs_is_not_carried_over_its_four_parts(by_year, series):
    factors = ["PAHs,9,2018,", "PAHs,7,2020,", *(f"{p},1,{y}," for p in PAHS for y in (2019, 2021))]
    lines = by_year(factors, range(2018, 2023), series, "PAHs")
    assert lines.sort_index().emission_kg.tolist() == approx([90, 40, 70, 40, 40])


def rows(*amounts, header="Amount [t]"):
    return table(*({"Region": "North", "Period": when, header: t} for when, t in amounts))


def tonnes(result):
    annual = result.annual.query("pollutant == 'NMVOC' and activity_t > 0")
    return {(int(row.year), row.source): row.activity_t for row in annual.itertuples()}


@pytest.mark.parametrize("later", [2019, 2020])
@pytest.mark.parametrize(
    ("old", "new"),
    [("Roofing", "Roofing products"), ("Total sales", "Cutback"), ("Emulsion", "Total sales")],
)
def test_no_year_gets_a_source_and_its_alternative(old, new, later):
    filled = tonnes(calculated({old: rows((2018, 5)), new: rows((later, 7))}, series=FILL))
    expected = [(year, 5 if year < later else 7) for year in range(2016, later + 3)]
    assert sorted((year, t) for (year, _), t in filled.items()) == expected


def test_no_interpolation_over_an_alternative():
    sheets = {"Cutback": rows((2018, 5), (2020, 9)), "Total sales": rows((2019, 7))}
    assert (2019, "cutback") not in tonnes(calculated(sheets, series=FILL))


@pytest.mark.parametrize("sold", [3, "NO"])
def test_sources_that_are_side_by_side_are_filled(sold):
    sales = rows(*((year, sold) for year in (2018, 2019, 2020)))
    sheets = {"Cutback": rows((2018, 5), (2020, 9)), "Total sales": sales}
    assert tonnes(calculated(sheets, series=FILL))[2019, "cutback"] == approx(7)


def test_a_month_that_came_under_an_alternative_is_not_late():
    sheets = hot_mix(("North", "2025-03", 200), ("South", "2025-03", 10), ("South", "2026-03", 12))
    assert tonnes(calculated(sheets, series={"late_months": True}))[2026, "hot_mix"] == approx(252)
    sheets["Total sales"] = rows(("2026-03", 9))
    assert tonnes(calculated(sheets, series={"late_months": True}))[2026, "hot_mix"] == approx(12)
