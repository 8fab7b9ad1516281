"""Roofing products and blowing, from the EEA factor database. 1,000 t turns g/t into kg."""

import pytest
from pytest import approx

import asphalt_batch
from tests.support.results import read_csv
from tests.support.workbooks import SAMPLES, values_of

KILOTONNE = {"Amount [t]": 1000}


@pytest.mark.parametrize(
    ("saturator", "control", "nmvoc", "dust", "left"),
    [
        (None, None, 130, (1600, 400, 80), 1),
        ("dip", "none", 46, (600, 150, 30), 1),
        ("dip", "ESP", 46, (600, 150, 30), 0.03),
        ("dip", "HEAF", 46, (600, 150, 30), 0.06),
        ("spray/dip", "HEAF", 130, (1600, 400, 80), 0.02),
        (None, "ESP", 130, (1600, 400, 80), 0.03),
    ],
)
def test_roofing_products(one_row, saturator, control, nmvoc, dust, left):
    row = KILOTONNE | {"Saturator type": saturator, "Control": control}
    particles = {name: kg * left for name, kg in zip(("TSP", "PM10", "PM2.5"), dust, strict=True)}
    expected = {"NMVOC": nmvoc, "CO": 9.5, "BC": particles["PM2.5"] * 0.00013, **particles}
    assert one_row("Roofing products", row).total_kg == approx(expected)


@pytest.mark.parametrize(
    ("product", "nmvoc", "tsp", "left"),
    [(None, 27_200, 400, 0.02), ("saturant", 660, 3300, 0.04), ("coating", 1710, 12_000, 0.05)],
)
def test_blowing(one_row, product, nmvoc, tsp, left):
    row = KILOTONNE | {"Product": product}
    traces = {"Cd": 0.0001, "As": 0.0005, "Cr": 0.006, "Ni": 0.05, "Se": 0.0005, "PAHs": 2.55}
    assert one_row("Blowing", row).total_kg == approx({"NMVOC": nmvoc, "TSP": tsp, **traces})
    burnt = one_row("Blowing", row | {"Control": "afterburner"}).total_kg
    assert (burnt["NMVOC"], burnt["TSP"]) == approx((nmvoc * left, tsp))


def test_the_interval_is_the_published_one(one_row):
    first = one_row("Roofing products", KILOTONNE).uncertainty.iloc[0]
    assert (first.low_kg, first.high_kg) == approx((40, 400), rel=0.01)


def test_the_new_methods_reach_annex_i_and_the_audit_workbook(tmp_path, libreoffice):
    folder = SAMPLES.parent / "sample_methods"
    settings = folder / "asphalt-batch.toml"
    result = asphalt_batch.run(folder, tmp_path, settings=settings, audit=True)
    asphalt_batch.export_nfr(folder, 2026, tmp_path / "nfr.csv", settings=settings)
    rows = read_csv(tmp_path / "nfr.csv").set_index("NFR Code")
    by_code = result.emissions.query("pollutant == 'NMVOC'").groupby("nfr").emission_kg.sum()
    assert rows["NMVOC [kt]"][by_code.index].astype(float).tolist() == approx(
        (by_code / 1e6).tolist()
    )
    assert float(rows["Pb [t]"]["2D3b"]) > 0
    recalculated = values_of(
        *libreoffice.convert([result.files["audit.xlsx"]], "xlsx", tmp_path / "saved"), "Totals"
    )
    total = next(row for row in recalculated if row[0] == "Total")
    assert [kg for kg in total[1:] if isinstance(kg, float | int)] == approx(
        list(result.total_kg.values())
    )
