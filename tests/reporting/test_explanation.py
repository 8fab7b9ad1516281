import csv
import re

import pytest
from pytest import approx

import asphalt_batch
from tests.support.workbooks import SAMPLES, Shown, table, write


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.xlsx")), ids=lambda path: path.stem)
def test_every_sample_row_ends_on_the_value_in_emissions_csv(sample_reports, path):
    expected = {}
    with (sample_reports / "emissions.csv").open(encoding="utf-8") as file:
        for line in csv.DictReader(file):
            if line["workbook"] == path.name and line["emission_kg"]:
                kg_by_pollutant = expected.setdefault((line["sheet"], int(line["row"])), {})
                kg_by_pollutant[line["pollutant"]] = float(line["emission_kg"])
    assert expected
    for (sheet, row), kg in expected.items():
        text = asphalt_batch.explain(path, sheet, row)
        results = re.findall(r"(?m)^  (\S+) \(.*\): (\S+) kg$", text.split("\nResult\n")[1])
        assert {pollutant: float(value) for pollutant, value in results} == kg
        assert text.endswith(f"{results[-1][1]} kg")

        steps = re.findall(r" = ([-\d.e+−×/() ]*[×/+−][-\d.e+−×/() ]*) = (\S+)", text)
        assert steps
        for arithmetic, value in steps:
            expression = arithmetic.replace("×", "*").replace("−", "-")
            assert eval(expression) == approx(float(value), rel=1e-4)


def test_it_shows_cells_conversions_defaults_and_references(cli, tmp_path):
    row = {"Amount [lb]": "22,046.2", "Cure type": "rc-70", "Diluent [vol %]": Shown(0.45, "0%")}
    write(tmp_path / "a.xlsx", {"Cutback": table(row)})
    text = cli("explain", "a.xlsx", "--sheet", "cutback", "--row", 2).text
    for fact in ("C2", "22,046.2", "45%", "0.00045359237", "typical diluent density", "3.4.2"):
        assert fact in text


@pytest.mark.parametrize(("sheet", "row"), [("Cutback", 1), ("Cutback", 999), ("Budget", 2)])
def test_a_row_with_no_activity_is_wrong_usage(cli, sheet, row):
    status, text = cli("explain", SAMPLES / "north.xlsx", "--sheet", sheet, "--row", row)
    assert (status, "no activity" in text) == (2, True)
