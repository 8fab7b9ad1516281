import math

import pytest
from pytest import approx

from tests.support.results import five_figures, line, messages, places

PASSIVE = {
    "Period": 2026,
    "Asphalt class": "paving",
    "Throughput [t]": 10_000,
    "Temperature [°F]": 325,
}
SIZE = {"Diameter [ft]": 12, "Height [ft]": 30, "Temperature swing [°F]": 20}
SWEPT = {
    "Period": 2026,
    "Asphalt class": "oxidised",
    "LEL [%]": 14.07,
    "Vent flow [cfm]": 63.25,
    "Hours": 1000,
}
CAPTURE = {"Capture efficiency [%]": 95}
LB, FT3 = 0.45359237, 0.3048**3


def kg(nmvoc, tsp, co, h2s, **more):
    return {"NMVOC": nmvoc, "TSP": tsp, "CO": co, "H2S": h2s, **more}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        pytest.param(PASSIVE, kg(112.78, 31.808, 3.5595, 4.3308), id="ap_42_7_1_working_loss"),
        pytest.param(PASSIVE | SIZE, kg(58.026, 16.366, 1.8462, 2.2463), id="ap_42_7_1_breathing"),
        pytest.param(SWEPT, kg(326.59, 92.115, 344.45, 86.187), id="trumbore_tables_6_7_tank_a"),
        pytest.param(
            SWEPT | CAPTURE | {"Control": "fiber bed"},
            kg(326.59, 13.357, 344.45, 86.187, PM10=8.7510),
            id="trumbore_table_9_fibre_bed",
        ),
        pytest.param(
            SWEPT | CAPTURE | {"Control": "incinerator", "Control efficiency [%]": 98},
            kg(22.535, 6.3560, 23.767, 5.9469, SO2=150.85),
            id="trumbore_table_9_incinerator",
        ),
    ],
)
def test_tank(one_row, row, expected):
    assert one_row("Tanks", row).total_kg == five_figures(expected)


def mmhg_behind(result, fahrenheit):
    """The vapour pressure, worked back from the working loss of 1,000 m3."""
    pounds_per_ft3 = result.total_kg["NMVOC"] / 0.78 / LB / (1000 / FT3)
    return pounds_per_ft3 * 10.731 * (fahrenheit + 459.67) / 84 * 760 / 14.696


def oxidized_at(fahrenheit):
    return {"Asphalt class": "oxidized", "Throughput [m3]": 1000, "Temperature [°F]": fahrenheit}


@pytest.mark.parametrize(
    ("fahrenheit", "mmhg"), [(200, 0.21), (300, 3.15), (400, 24.75), (500, 126.48), (600, 475.08)]
)
def test_trumbore_table_2_vapour_pressure(one_row, fahrenheit, mmhg):
    result = one_row("Tanks", oxidized_at(fahrenheit))
    assert mmhg_behind(result, fahrenheit) == approx(mmhg, abs=0.005)
    assert "outside" not in messages(result, "warning")


def test_trumbore_table_2_log_log_fit(one_row):
    result = one_row("Tanks", oxidized_at(400), vapour_pressure="log-log")
    assert mmhg_behind(result, 400) == approx(10 ** (7.0607 * math.log10(400) - 16.9570))


def test_ap_42_7_1_horizontal_tank(one_row):
    def psia(rankine):
        return math.exp(20.7962 - 15032.54 / rankine) / 760 * 14.696

    rankine, pumped = 784.67, 10_000 / 1.1 / FT3
    pressure, outage = psia(rankine), math.pi * 12 / 8
    turnovers = pumped / (math.pi / 4 * 12**2 * 30)
    expansion = 20 / rankine + (psia(rankine + 10) - psia(rankine - 10)) / (14.696 - pressure)
    breathed = 365 * (30 * 12 * outage) * expansion / (1 + 0.053 * pressure * outage)
    worked = pumped * (180 + turnovers) / (6 * turnovers)
    pounds = (worked + breathed) * 84 * pressure / (10.731 * rankine)

    result = one_row("Tanks", PASSIVE | SIZE | {"Orientation": "horizontal"})
    assert result.total_kg["NMVOC"] == approx(pounds * LB * 0.78)


def test_the_lel_method_for_passive_tanks(one_row):
    result = one_row("Tanks", PASSIVE | {"LEL [%]": 10}, passive_tanks="lel")
    assert result.total_kg["NMVOC"] == approx(0.10 * 0.045 * 10_000 / 1.1)


def test_a_fan_runs_the_whole_period_by_default(one_row):
    emission = line(one_row("Tanks", SWEPT | {"Hours": None, "Period": "2024-02"}), "NMVOC")
    assert emission.emission_kg == five_figures(326.59 * 29 * 24 / 1000)
    assert "whole period" in emission.assumptions


def test_oxidized_asphalt_has_no_co_without_a_reading(one_row):
    emission = line(one_row("Tanks", oxidized_at(400)), "CO")
    assert (emission.notation, emission.nfr) == ("NE", "2D3c")


@pytest.mark.parametrize(
    ("row", "severity", "cell"),
    [
        (PASSIVE | {"Temperature [°F]": 700}, "error", "E2"),
        (PASSIVE | {"Temperature [°F]": 190}, "warning", "E2"),
        (PASSIVE | {"Temperature [°F]": None}, "error", "E2"),
        (PASSIVE | {"Control": "incinerator"}, "error", "F2"),
        (PASSIVE | {"Control efficiency [%]": 90}, "error", "F2"),
        (SWEPT | {"Period": "2026-03"}, "error", "F2"),
        (SWEPT | {"LEL [%]": None}, "error", "D2"),
    ],
)
def test_rows_that_the_method_cannot_take_name_their_cell(one_row, row, severity, cell):
    assert f"Tanks!{cell}" in places(one_row("Tanks", row), severity)
