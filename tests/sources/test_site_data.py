"""A site's own vapour data, and heating cycles."""

import math

import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from tests.support.in_memory import calculated, validated
from tests.support.workbooks import table, values_of, write

LB, FT3 = 0.45359237, 0.3048**3
CYCLES, WEIGHT, NON_VOC = "Heating cycles", "Vapour molecular weight", "Non-VOC share [%]"
A, B = "Vapour pressure a", "Vapour pressure b"
PASSIVE = {"Asphalt class": "paving", "Throughput [m3]": 1000, "Temperature [°F]": 325}
HEATED = PASSIVE | {
    "Tank": "T1", "Diameter [ft]": 40, "Height [ft]": 40, "Temperature swing [°F]": 20
}  # fmt: skip
SWEPT = {"Asphalt class": "oxidized", "LEL [%]": 20, "Vent flow [m3/h]": 500, "Hours": 100}
# Trumbore's Table 2 for flux, which a paving row can take as its own.
FLUX = {A: 18.2891, B: 12725.60}
FLUX_LOG_LOG = {"Log-log A": 7.0850, "Log-log B": -16.8999}


def totals(sheet, *rows, **methods):
    result = calculated({sheet: table(*rows)}, methods=methods)
    assert result.ok
    return result.total_kg


# Results of gauss-ma/tanks, an independent program for AP-42 7.1, given Trumbore's paving asphalt
# in an insulated, heated, half-full tank with an open vent. They are lb of hydrocarbons a year.
@pytest.mark.parametrize(
    ("shape", "size", "fahrenheit", "swing", "gallons", "cycles", "standing_lb", "working_lb"),
    [
        ("vertical", (40, 40), 325, 0, 5e6, 365, 0, 663.63376),
        ("vertical", (40, 40), 325, 10, 5e6, 365, 120.96996, 663.63376),
        ("vertical", (40, 40), 325, 20, 5e6, 365, 242.08653, 663.63376),
        ("vertical", (40, 40), 325, 20, 5e6, 52, 34.48904, 663.63376),
        ("vertical", (12, 30), 325, 20, 2e6, 365, 16.55800, 138.56618),
        ("horizontal", (10, 50), 300, 20, 2e6, 365, 10.92387, 88.64429),
        ("vertical", (100, 48), 350, 10, 2e7, 365, 1531.01465, 4647.99850),
    ],
)
def test_heated_tanks(shape, size, fahrenheit, swing, gallons, cycles, standing_lb, working_lb):
    def pounds(cycles):
        row = {
            "Period": 2026, "Asphalt class": "paving", "Orientation": shape,
            "Diameter [ft]": size[0], "Height [ft]": size[1], "Temperature [°F]": fahrenheit,
            "Temperature swing [°F]": swing, "Throughput [US gal]": gallons, CYCLES: cycles,
        }  # fmt: skip
        kg = totals("Tanks", row)
        return (kg["NMVOC"] + kg["TSP"]) / LB

    working = pounds(0)
    assert (pounds(cycles) - working, working) == approx((standing_lb, working_lb), rel=1e-3)


def test_no_cycles_means_one_a_day():
    assert totals("Tanks", HEATED) == approx(totals("Tanks", HEATED | {CYCLES: 31}))


@pytest.mark.parametrize("cycles", [(4, 4), (4, None), (None, 4)])
def test_rows_of_one_tank_share_its_cycles(cycles):
    rows = [
        HEATED | {"Throughput [m3]": m3, CYCLES: count}
        for m3, count in zip((300, 700), cycles, strict=True)
    ]
    other = HEATED | {"Tank": "T2"}
    assert totals("Tanks", *rows, other) == approx(totals("Tanks", HEATED | {CYCLES: 4}, other))


def test_rows_of_one_tank_must_agree_on_its_cycles():
    rows = HEATED | {CYCLES: 4}, HEATED | {"Throughput [m3]": 7, CYCLES: 2}
    (book,), _ = validated({"Tanks": table(*rows)})
    assert [problem.code for problem in book.problems] == ["heating-cycles-differ"] * 2


def test_own_constants_and_weight_by_hand():
    own = PASSIVE | {A: 19.5, B: 14_000, WEIGHT: 105}
    psia = math.exp(19.5 - 14_000 / 784.67) / 760 * 14.696
    tank_lb = 1000 / FT3 * 105 * psia / (10.731 * 784.67)
    loading_lb = 12.46 * 1.45 * psia * 105 / 784.67 / 0.003785411784
    assert totals("Tanks", own)["NMVOC"] == approx(0.78 * tank_lb * LB)
    assert totals("Loading", own)["NMVOC"] == approx(0.78 * loading_lb * LB)


@pytest.mark.parametrize("setting", ["clausius-clapeyron", "log-log"])
@pytest.mark.parametrize(
    ("constants", "equation"),
    [
        (FLUX, "clausius-clapeyron"),
        ({A: 18.2891, f"{B} [K]": 12725.60 / 1.8}, "clausius-clapeyron"),
        ({"Vapor pressure a [mmHg]": 18.2891, f"{B} [°R]": 12725.60}, "clausius-clapeyron"),
        (FLUX_LOG_LOG, "log-log"),
    ],
)
def test_own_constants_keep_their_equation_and_their_row(constants, equation, setting):
    other = HEATED | {"Tank": "T2"}
    flux = totals("Tanks", HEATED | {"Asphalt class": "flux"}, vapour_pressure=equation)
    paving = totals("Tanks", other, vapour_pressure=setting)
    both = totals("Tanks", HEATED | constants, other, vapour_pressure=setting)
    assert both["NMVOC"] == approx(flux["NMVOC"] + paving["NMVOC"])


@pytest.mark.parametrize("share", [0, 30, 100])
def test_the_non_voc_share_changes_only_the_organics(share):
    kg = totals("Tanks", SWEPT | {NON_VOC: share})
    nmvoc = 0.2 * 0.045 * 500 * 100 * (1 - share / 100)
    assert kg == approx(totals("Tanks", SWEPT) | {"NMVOC": nmvoc, "TSP": nmvoc * 22 / 78})


@pytest.mark.parametrize(
    ("sheet", "row", "code", "header"),
    [
        ("Tanks", PASSIVE | {A: 19}, "vapour-constant-missing", A),
        ("Loading", PASSIVE | {A: None, B: 14_000}, "vapour-constant-missing", A),
        ("Loading", PASSIVE | {"Log-log B": -17}, "vapour-constant-missing", "Log-log B"),
        ("Tanks", PASSIVE | FLUX | FLUX_LOG_LOG, "vapour-constants-twice", "Log-log A"),
        # b in kelvin, and a for psia.
        ("Tanks", PASSIVE | {A: 20.7962, B: 8351}, "vapour-constants-impossible", A),
        ("Loading", PASSIVE | {A: 16.85, B: 15032.54}, "vapour-constants-doubtful", A),
        ("Tanks", PASSIVE | {A: 19, B: -14_000}, "number-out-of-range", B),
        # The liquid's molecular weight.
        ("Loading", PASSIVE | {WEIGHT: 1000}, "number-out-of-range", WEIGHT),
        ("Tanks", SWEPT | {NON_VOC: 0.52}, "percentage-ambiguous", NON_VOC),
        ("Tanks", SWEPT | {WEIGHT: 90}, "site-data-unused", WEIGHT),
        ("Tanks", PASSIVE | {NON_VOC: 30}, "site-data-unused", NON_VOC),
        ("Tanks", PASSIVE | {CYCLES: 4}, "heating-cycles-unused", CYCLES),
        ("Tanks", SWEPT | {CYCLES: 4}, "heating-cycles-unused", CYCLES),
        ("Tanks", HEATED | {CYCLES: 52}, "heating-cycles-frequent", CYCLES),
    ],
)
def test_doubtful_site_data_is_reported_at_its_cell(sheet, row, code, header):
    cells = table(row)
    (book,), _ = validated({sheet: cells})
    column = chr(ord("A") + cells[0].index(header))
    assert [(problem.code, problem.cell) for problem in book.problems] == [(code, f"{column}2")]


def test_cycles_in_a_dated_row_give_a_warning():
    (book,), _ = validated({"Tanks": table(HEATED | {"Period": "2026-03-09", CYCLES: 1})})
    assert "heating-cycles-dated" in [problem.code for problem in book.problems]


@pytest.mark.parametrize("more", [{f"{CYCLES} [per week]": 1}, {f"{A} [psia]": 17, B: 15_000}])
def test_a_header_that_changes_the_meaning_is_refused(more):
    (book,), _ = validated({"Tanks": table(HEATED | more)})
    assert [problem.code for problem in book.problems] == ["header-note-unusable"]


@pytest.mark.slow
def test_site_data_in_explain_and_the_audit_workbook(libreoffice, tmp_path):
    tanks = table(
        HEATED | FLUX | {CYCLES: 4, WEIGHT: 105},
        HEATED | FLUX_LOG_LOG | {"Throughput [m3]": 50},
        HEATED | {"Tank": "T2"},
        SWEPT | {"Tank": "T3", NON_VOC: 30},
    )
    path = write(tmp_path / "a.xlsx", {"Tanks": tanks, "Loading": table(PASSIVE | FLUX)})
    text = asphalt_batch.explain(path, "Tanks", 2)
    for expected in ("a = 18.2891  (Vapour pressure a)", "M = 105 g/mol", "cycles = 4  ("):
        assert expected in text
    assert "Trumbore Table 2" not in text

    result = asphalt_batch.run(path, tmp_path / "out", audit=True)
    # Saving it with openpyxl drops every saved value.
    openpyxl.load_workbook(result.files["audit.xlsx"]).save(bare := tmp_path / "bare.xlsx")
    (saved,) = libreoffice.convert([bare], "xlsx", tmp_path / "saved")
    total = next(row for row in values_of(saved, "Totals") if row[0] == "Total")
    assert total[1] == approx(result.total_kg["NMVOC"], rel=1e-9)
