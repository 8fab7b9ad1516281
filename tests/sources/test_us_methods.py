"""AP-42 11.1 as in WebFIRE, and EPA's 2018 paving VOC. Factors are in lb a short ton."""

import pytest
from pytest import approx

import asphalt_batch
from tests.support.in_memory import calculated
from tests.support.results import line
from tests.support.workbooks import SAMPLES, table, write

LB, AMOUNT = 0.45359237, "Amount [short ton]"
AP_42, EPA = {"guidebook": "ap-42"}, {"paving_voc": "epa-2018"}
# Silo filling, load-out and yard.
FUGITIVE = {"NMVOC": 0.012 + 0.0039 + 0.001, "CO": 0.00118 + 0.0013 + 0.00035}
STACK = {
    ("batch", "natural gas"): (0.0082, 0.4, 0.025, 0.0046, 37),
    ("batch", "No. 2 oil"): (0.0082, 0.4, 0.12, 0.088, 37),
    ("batch", "waste oil"): (0.036, 0.4, 0.12, 0.088, 37),
    ("drum", "natural gas"): (0.032, 0.13, 0.026, 0.0034, 33),
    ("drum", "No. 2 oil"): (0.032, 0.13, 0.055, 0.011, 33),
    ("drum", "No. 6 oil"): (0.032, 0.13, 0.055, 0.058, 33),
}


@pytest.mark.parametrize(("plant", "fuel"), STACK)
def test_gases(one_row, plant, fuel):
    result = one_row("Hot mix", {AMOUNT: 1, "Plant type": plant, "Fuel": fuel}, **AP_42)
    for name, lb in zip(("NMVOC", "CO", "NOx", "SO2", "CO2"), STACK[plant, fuel], strict=True):
        assert result.total_kg[name] == approx((lb + FUGITIVE.get(name, 0)) * LB)


@pytest.mark.parametrize(
    ("plant", "control", "expected"),
    [
        ("batch", "none", (32, 4.5, 0.27 + 0.017)),
        ("batch", "baghouse", (0.042, 0.027, 0.0083 + 0.017)),
        ("batch", "scrubber", (0.14,)),
        ("drum", "none", (28, 6.5, 1.5 + 0.019)),
        ("drum", "baghouse", (0.033, 0.023, 0.0029 + 0.019)),
        ("drum", "scrubber", (0.045,)),
    ],
)
def test_primary_particles(one_row, plant, control, expected):
    kg = one_row("Hot mix", {AMOUNT: 1, "Plant type": plant, "Control": control}, **AP_42).total_kg
    assert [kg[name] / LB for name in ("TSP", "PM10", "PM2.5") if name in kg] == approx(expected)


def test_a_measured_efficiency_removes_no_condensable_particles(one_row):
    row = {AMOUNT: 1, "Plant type": "drum", "Control": "baghouse", "Control efficiency [%]": 99.9}
    assert one_row("Hot mix", row, **AP_42).total_kg["TSP"] == approx((0.028 + 0.019) * LB)


@pytest.mark.parametrize(("control", "lead"), [("baghouse", 1.5e-5), ("none", 5.4e-4)])
def test_species(one_row, control, lead):
    row = {AMOUNT: 1, "Plant type": "drum", "Fuel": "oil", "Control": control}
    lb = one_row("Hot mix", row, **AP_42).species.set_index("species").emission_kg / LB
    assert lb["Lead"] == approx(lead)
    assert lb["Formaldehyde"] == approx(0.0031 + 8.4e-5 + 3.7e-6 + 9.7e-7)


def test_explain_shows_each_stage(tmp_path):
    path = write(tmp_path / "a.xlsx", {"Hot mix": table({AMOUNT: 1, "Plant type": "drum"})})
    text = asphalt_batch.explain(path, "Hot mix", 2, settings=asphalt_batch.Settings(methods=AP_42))
    assert all(stage in text for stage in ("(silo filling", "(load-out", "(yard", "325 °F"))


def test_epas_national_totals():
    """From the workbook's sheets Intermediate and Output - State."""
    sheets = {
        "Hot mix": table({AMOUNT: 13_482_777, "Basis": "binder"}),
        "Warm mix": table({AMOUNT: 3_507_810, "Basis": "binder"}),
        "Cutback": table({AMOUNT: 168_758}),
        "Emulsion": table({AMOUNT: 2_160_828}),
    }
    tons = (
        calculated(sheets, methods=EPA).emissions.query("pollutant == 'NMVOC'").emission_kg
        / LB
        / 2000
    )
    assert tons.tolist() == approx([67_751, 11_102, 68_851, 213_403], abs=1)


@pytest.mark.parametrize(
    ("row", "lb"),
    [({}, 5 * 10.05), ({"Mix type": "WMA", "Binder content [%]": 5}, 5 * 6.33),
     ({"Mix type": "SMA 11", "Binder content [%]": 6}, 6 * 10.05)],
)  # fmt: skip
def test_a_mix_counts_by_its_binder(one_row, row, lb):
    assert line(one_row("Hot mix", {AMOUNT: 100} | row, **EPA), "NMVOC").emission_kg == approx(
        lb * LB
    )


def test_ff10_has_paving_and_plants_apart(tmp_path):
    folder = SAMPLES.parent / "sample_methods"
    result = asphalt_batch.export_ff10(
        folder, 2026, tmp_path / "a.csv", settings=folder / "asphalt-batch.toml"
    )
    emission = {
        tuple(x.split(",")[5:8:2]) for x in result.path.read_text().splitlines() if x[:2] == "US"
    }
    assert {scc for scc, code in emission if code == "VOC"} == {
        "2461025100", "2461025200", "2461021000", "2461022000", "2306010000"
    }  # fmt: skip
    assert {("2306010100", code) for code in ("PM25-PRI", "CO2", "50000", "7439921")} <= emission
    (filterable,) = (note for note in result.notes if "filterable" in note)
    assert "hot_mix" not in filterable


def test_any_mix_on_a_warm_mix_sheet_is_warm(one_row):
    result = one_row("Warm mix", {AMOUNT: 100, "Mix type": "SMA"}, **EPA)
    assert result.total_kg["NMVOC"] == approx(5 * 6.33 * LB)


def test_ff10_says_which_particles_it_leaves_out(tmp_path):
    plant = {"Region": "37001", "Period": 2025, "Amount [t]": 1000, "Fuel": "gas"}
    rows = (
        plant | {"Plant type": t, "Control": c} for t, c in (("batch", "scrubber"), ("drum", "FF"))
    )
    path = write(tmp_path / "a.xlsx", {"Hot mix": table(*rows)})
    settings = asphalt_batch.Settings(methods={"guidebook": "ap-42"})
    asphalt_batch.export_ff10(path, 2025, tmp_path / "ff10.csv", settings=settings)
    (line,) = (n for n in (tmp_path / "ff10.csv").read_text().splitlines() if "Not estimated" in n)
    assert "hot_mix in 37001" in line
    assert "PM10-PRI" in line
