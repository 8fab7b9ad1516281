import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from tests.support.workbooks import SAMPLES, hot_mix, values_of, write

pytestmark = pytest.mark.slow


def totals(path, label="Total"):
    rows = {row[0]: row[1:] for row in values_of(path, "Totals")}
    # With several years, the heading names the latest.
    pairs = zip(rows.get("Source") or rows["Source, 2026"], rows[label], strict=True)
    return {name.split()[0]: kg for name, kg in pairs if isinstance(kg, float | int)}


def kg_by_pollutant(emissions):
    return emissions.groupby("pollutant").emission_kg.sum(min_count=1).dropna().to_dict()


@pytest.mark.parametrize(
    "methods",
    [{}, {"guidebook": "2006", "cutback_method": "table", "vapour_pressure": "log-log"}],
)
def test_libreoffice_recalculates_our_totals(libreoffice, tmp_path, methods):
    settings = asphalt_batch.Settings(methods=methods)
    result = asphalt_batch.run(SAMPLES, tmp_path, settings=settings, audit=True)
    emissions = result.emissions[result.emissions.period.str.startswith("2026")]
    total_kg = kg_by_pollutant(emissions)
    assert totals(tmp_path / "audit.xlsx") == approx(total_kg, rel=1e-12)

    # Saving it with openpyxl drops every saved value.
    openpyxl.load_workbook(tmp_path / "audit.xlsx").save(bare := tmp_path / "bare.xlsx")
    assert totals(bare) == {}
    (saved,) = libreoffice.convert([bare], "xlsx", tmp_path / "saved")
    assert totals(saved) == approx(total_kg, rel=1e-9)
    north = emissions[emissions.region == "North"]
    assert totals(saved, "North") == approx(kg_by_pollutant(north))


def test_the_totals_follow_a_changed_amount_and_factor(libreoffice, tmp_path):
    path = write(tmp_path / "a.xlsx", hot_mix(("North", 2026, 1000)))
    book = openpyxl.load_workbook(asphalt_batch.run(path, tmp_path, audit=True).files["audit.xlsx"])
    for sheet, old, new in (("Hot mix", 1000, 3000), ("Factors", 16, 20)):
        (cell,) = (cell for row in book[sheet] for cell in row if cell.value == old)
        cell.value = new
    book.save(changed := tmp_path / "changed.xlsx")
    kg = totals(libreoffice.convert([changed], "xlsx", tmp_path / "saved")[0])
    assert (kg["NMVOC"], kg["TSP"]) == approx((60, 42_000))
