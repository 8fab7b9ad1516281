import pytest
from pytest import approx

from tests.support.results import five_figures, line, messages, places


def cutback(cure, share=None):
    return {"Amount [t]": 10, "Cure type": cure, "Diluent [vol %]": share}


def test_section_3_4_2_worked_example(one_row):
    assert one_row("Cutback", cutback("RC", 45)).total_kg == five_figures({"NMVOC": 3252.7})


@pytest.mark.parametrize("cure", ["MC", "MC-30", "medium cure", "mc 3000"])
def test_section_3_4_2_typical_share_whatever_the_grade(one_row, cure):
    emission = line(one_row("Cutback", cutback(cure)), "NMVOC")
    assert emission.emission_kg == five_figures(1969.8)
    assert "diluent 35%" in emission.assumptions


@pytest.mark.parametrize(
    ("cure", "by_mass_balance", "printed"),
    [
        ("RC", (16.62, 24.24, 32.53), (17, 24, 32)),
        ("MC", (13.66, 19.70, 26.11), (14, 20, 26)),
        ("SC", (5.36, 7.65, 10.02), (5, 8, 10)),
    ],
)
def test_table_3_7(one_row, cure, by_mass_balance, printed):
    def losses(**methods):
        rows = (cutback(cure, share) for share in (25, 35, 45))
        return [one_row("Cutback", row, **methods).total_kg["NMVOC"] / 100 for row in rows]

    assert losses() == approx(by_mass_balance, abs=0.005)
    assert losses(cutback_method="table") == approx(printed)


def test_table_3_7_interpolated(one_row):
    result = one_row("Cutback", cutback("RC", 40), cutback_method="table")
    assert result.total_kg["NMVOC"] == approx(2800)


def test_off_table_3_7_the_mass_balance_applies_and_says_so(one_row):
    result = one_row("Cutback", cutback("RC", 50), cutback_method="table")
    assert result.total_kg["NMVOC"] == approx(10_000 * 0.35 / (0.35 + 0.55) * 0.95)
    assert "mass balance outside" in line(result, "NMVOC").assumptions
    assert places(result, "warning")[0] == "Cutback!E2"


def test_table_3_4_with_no_cure_type(one_row):
    result = one_row("Cutback", cutback(None))
    assert result.total_kg["NMVOC"] == approx(300)
    assert "50–320 kg/t" in messages(result, "warning")


def test_2006_takes_no_cure_type_as_rapid(one_row):
    result = one_row("Cutback", cutback(None), guidebook="2006")
    assert result.total_kg["NMVOC"] == approx(2424, abs=0.5)


@pytest.mark.parametrize(
    ("row", "kg"),
    [
        ({"Amount [t]": 10, "Diluent [wt %]": 30}, 3000 * 0.95),
        ({"Amount [L]": 10_000, "Diluent [vol %]": 40}, 4000 * 0.7 * 0.95),
        ({"Amount [m3]": 10, "Diluent [vol %]": 40, "Diluent density [kg/L]": 0.75}, 3000 * 0.95),
        ({"Amount [bbl]": 100, "Diluent [vol %]": 40}, 15_898.7295 * 0.4 * 0.7 * 0.95),
    ],
)
def test_stated_weights_volumes_and_densities(one_row, row, kg):
    assert one_row("Cutback", row | {"Cure type": "RC"}).total_kg["NMVOC"] == approx(kg)


def test_a_bare_percent_is_by_volume_and_says_so(one_row):
    result = one_row("Cutback", {"Amount [t]": 10, "Cure type": "RC", "Diluent [%]": 45})
    assert result.total_kg["NMVOC"] == five_figures(3252.7)
    assert "by volume" in messages(result, "warning")
