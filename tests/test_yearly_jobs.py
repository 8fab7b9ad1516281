"""The manual's pages for the yearly jobs: their commands run, and give the figures shown."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from tests.support.manual import blocks, page_text, run_page

# Each page runs several whole commands, whose rules the quick tests cover.
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("worker_processes")]


def add_rows(path, rows_by_sheet):
    """Types each row, a dict by header, below the last row of its sheet."""
    book = openpyxl.load_workbook(path)
    for name, row in rows_by_sheet.items():
        book[name].append([row.get(header.value) for header in book[name][1]])
    book.save(path)


def test_the_european_submission(tmp_path):
    def add_the_new_year():
        amounts = {"Hot mix": 4_200_000, "Roofing products": 130_000}
        for sheet, tonnes in amounts.items():
            assert f"| {sheet} | XX | 2026 | {tonnes} |" in page_text("europe")
            add_rows(
                "activity.xlsx", {sheet: {"Region": "XX", "Period": 2026, "Amount [t]": tonnes}}
            )

    printed = run_page("europe", tmp_path, {"asphalt-batch run": add_the_new_year})
    folder = tmp_path / "sample_europe"
    before = openpyxl.load_workbook(folder / "annex1-last-year.xlsx")
    after = openpyxl.load_workbook(folder / "series" / "annex1-filled.xlsx")
    for sheet in before:
        assert list(after[sheet.title].values) == list(sheet.values)
    # The sample's NMVOC factors are 30 g/t for paving, and 130 g/t for roofing.
    assert [after["2026"][cell].value for cell in ("E7", "E8")] == approx([0.126, 0.0169])
    assert "NMVOC 143 136" in " ".join(printed.split())
    for figure in ("143 t in 2026", "136 t in 2025", "0.126 kt"):
        assert figure in page_text("europe")
    for name in ("annex1-filled.recalculation.xlsx", "chapter.docx", "reports/summary.html"):
        assert (folder / "series" / name).exists()


def test_the_us_submission(tmp_path):
    run_page("us", tmp_path)
    folder = tmp_path / "sample_state"

    def hot_mix_voc(name):
        table = pd.read_csv(folder / name, comment="#")
        return table.query("scc == 2461025100 and poll == 'VOC'").ann_value.sum()

    assert hot_mix_voc("nonpoint.csv") / hot_mix_voc("ff10.csv") == approx(280 / 300, rel=1e-5)
    for name in ("cers.xml", "nonpoint.xml", "reports/county_daily.csv", "reports/area_daily.csv"):
        assert (folder / name).exists()


def test_a_facilitys_statement(tmp_path):
    run_page("facility", tmp_path)
    folder = tmp_path / "sample_facility"
    assert "Stack test, May 2026" in (folder / "ridge.html").read_text("utf-8")
    assert (folder / "harbour.xlsx").exists()
    limits = pd.read_csv(folder / "reports" / "limits.csv")
    assert set(limits.limit) == {24.9, 5, 2_000_000}


def test_a_projection(tmp_path):
    def fill_in_the_scenarios():
        filters = {"Measure": "Filters", "Source": "Hot mix", "First year": 2030}
        filters |= {"Column": "Control", "Value": "fabric filter"}
        add_rows("scenarios.xlsx", {"Growth": {"Year": 2035, "Factor": 1.1}, "Measures": filters})

    run_page("projection", tmp_path, {"asphalt-batch project scenarios": fill_in_the_scenarios})
    savings = pd.read_csv(tmp_path / "projection" / "savings.csv")
    ban = savings.query("measure == 'Summer cutback ban' and year == 2030 and pollutant == 'NMVOC'")
    assert f"saves {ban.saved_kg.sum() / 1000:.3g} t of NMVOC" in page_text("projection")
    assert set(pd.read_csv(tmp_path / "my-projection" / "savings.csv").measure) == {"Filters"}


def test_checking_the_figures(tmp_path):
    printed = run_page("audit", tmp_path)
    [last_step] = blocks("audit", "text")
    assert last_step.strip() in printed
    for name in ("readings/north.reading.xlsx", "audit.xlsx"):
        assert (tmp_path / name).exists()
