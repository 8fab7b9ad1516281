"""From an Annex I workbook to the next one."""

import re
import zipfile

import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from tests.support.results import read_csv
from tests.support.workbooks import hot_mix, values_of, write

HEADS = {
    "NOx (as NO2)": "kt", "NMVOC": "kt", "PM2.5": "kt", "PM10": "kt", "TSP": "kt", "BC": "kt",
    "CO": "kt", "PCDD/ PCDF (dioxins/ furans)": "g I-TEQ", "benzo(a) pyrene": "t", "Total 1-4": "t",
    "Other activity (specified)": None, "Other Activity Units": None,
}  # fmt: skip
MIX_KT = {2018: 4100, 2019: 4370, 2020: 3950, 2021: 4960}


def annex(year, label="Asphalt produced [kt]", per_kt=1):
    kt = MIX_KT[year]
    nmvoc = kt * (0.016e-3 if year < 2020 else 0.54e-3)
    paving = [
        kt * 15e-6,
        nmvoc,
        *["NE"] * 4,
        "NA",
        kt * 7e-5,
        kt * 2e-6,
        kt * 9e-6,
        kt * per_kt,
        label,
    ]
    roofs = [
        "NA",
        "IE" if year == 2018 else year / 7e3,
        "NE",
        "NE",
        0.07,
        *["NA"] * 5,
        12,
        "million m2",
    ]
    return [
        ["COUNTRY:", "XX"], ["YEAR:", year],
        [None, None, *HEADS], [None, "NFR Code", *HEADS.values()],
        [None, "2D3b", *paving], [None, "2D3c", *roofs], [None, "NATIONAL TOTAL", *[27] * 10],
    ]  # fmt: skip


def cells(path):
    book = openpyxl.load_workbook(path)
    return {(s.title, c.coordinate): c.value for s in book for row in s.iter_rows() for c in row}


@pytest.fixture
def imported(cli, tmp_path):
    def start(**how):
        write(tmp_path / "old.xlsx", {f"NFR-19 {year}": annex(year, **how) for year in MIX_KT})
        assert cli("import", "nfr", "old.xlsx", "--out", ".").status == 0

    return start


def export(cli, *more):
    return cli(
        "export", "nfr", ".", "--year", "all", "--into", "old.xlsx", "--out", "new.xlsx", *more
    )


def edit(path, sheet, change):
    book = openpyxl.load_workbook(path)
    change(book[sheet])
    book.save(path)


@pytest.mark.parametrize("how", [{}, {"label": "Mg of asphalt", "per_kt": 1000}])
def test_a_submission_comes_back_as_it_was(imported, cli, tmp_path, how):
    imported(**how)
    assert export(cli).status == 0
    assert cells(tmp_path / "new.xlsx") == cells(tmp_path / "old.xlsx")
    nmvoc = [
        row
        for row in values_of(tmp_path / "factors.xlsx", "Local factors")
        if row[:2] == ("hot_mix", "NMVOC")
    ]
    assert [(row[2], row[4][:13], row[9], row[10]) for row in nmvoc] == [
        (16, "EMEP/EEA 2016", "2018", "2019"), (540, "implied: emis", "2020", "2021")
    ]  # fmt: skip


def test_a_change_of_activity_moves_one_year_and_is_put_down_to_activity(imported, cli, tmp_path):
    imported()
    edit(tmp_path / "activity.xlsx", "Hot mix", lambda sheet: sheet.cell(4, 4, 3950e3 * 1.1))
    export(cli)
    before, after = cells(tmp_path / "old.xlsx"), cells(tmp_path / "new.xlsx")
    moved = {key: after[key] / before[key] for key in before if before[key] != after[key]}
    assert moved == {("NFR-19 2020", f"{column}5"): approx(1.1) for column in "CDJKLM"}
    rows = [
        row
        for row in values_of(tmp_path / "new.recalculation.xlsx", "Recalculations")[1:]
        if row[6]
    ]
    assert [(row[0], row[7], row[8] == row[6], row[9]) for row in rows] == [
        (2020, approx(10), True, 0)
    ] * 5


def test_a_new_year_carries_the_last_factor_and_needs_a_sheet(imported, cli, tmp_path):
    imported()
    edit(
        tmp_path / "activity.xlsx", "Hot mix", lambda sheet: sheet.append(["XX", "2022", None, 5e6])
    )
    result = asphalt_batch.compute("activity.xlsx", settings="asphalt-batch.toml")
    (line,) = result.emissions.query("period == '2022' and pollutant == 'NMVOC'").itertuples()
    assert (line.emission_kg, "carried forward" in line.assumptions) == (approx(2.7e6), True)
    status, text = export(cli)
    assert (status, "no sheet for 2022" in text) == (1, True)


def test_a_year_with_no_activity_says_what_to_supply(cli, tmp_path):
    sheet = annex(2021)
    sheet[4][-2] = "NE"
    write(tmp_path / "old.xlsx", {"2021": sheet})
    status, text = cli("import", "nfr", "old.xlsx", "--out", ".")
    assert (status, "2021: 2D3b has emissions but no activity" in text) == (1, True)
    export(cli)
    assert cells(tmp_path / "new.xlsx") == cells(tmp_path / "old.xlsx")


def test_a_number_over_ie_or_past_the_total_needs_force(cli, tmp_path):
    sheet = annex(2021)
    sheet[4][3] = "IE"
    write(tmp_path / "old.xlsx", {"2021": sheet, "Sums": [["='2021'!D5"]]})
    write(tmp_path / "a.xlsx", hot_mix(("XX", 2021, 5e6)))
    status, text = export(cli)
    after = cells(tmp_path / "new.xlsx")
    assert (status, text.count("LEFT OUT"), after["2021", "D5"], after["2021", "G5"]) == (
        1,
        2,
        "IE",
        "NE",
    )
    assert "NOx (as NO2), your 0.0744 was kept, though its activity has changed" in text
    assert b'fullCalcOnLoad="1"' in zipfile.ZipFile(tmp_path / "new.xlsx").read("xl/workbook.xml")
    assert (export(cli, "--force").status, cells(tmp_path / "new.xlsx")["2021", "G5"]) == (0, 70)


def test_several_years_in_one_export(cli, tmp_path):
    write(tmp_path / "a_point.xlsx", hot_mix(*(("37001", year, kt) for year, kt in MIX_KT.items())))
    cli("export", "nfr", ".", "--year", "2018-2019", "--year", 2021, "--out", "a.txt.csv")
    assert read_csv(tmp_path / "a.txt.csv").Year.unique().tolist() == [2018, 2019, 2021]
    write(tmp_path / "b_Point.xlsx", hot_mix(("37001", 2021, "lots")))
    cli("export", "ff10", "a_point.xlsx", "b_Point.xlsx", "--year", 2021, "--out", "ff10.csv")
    header = (tmp_path / "ff10.csv").read_text().upper()
    assert ("B-POINT" in header, "_POINT" in header) == (True, False)


def test_reports_lead_with_the_latest_year(cli, tmp_path):
    write(tmp_path / "a.xlsx", hot_mix(*(("XX", year, kt * 1000) for year, kt in MIX_KT.items())))
    printed = cli("run", "a.xlsx", "--audit").text
    assert ["NMVOC", "79.4", "63.2", "65.6", "t"] in [line.split() for line in printed.splitlines()]
    page = (tmp_path / "reports/summary.html").read_text("utf-8")
    assert all(words in page for words in ("rose 26% from 63.2 t", "Implied NMVOC factor"))
    assert "by month" not in page
    assert f"{sum(MIX_KT.values()) * 0.016:.0f}" not in re.findall(r"\w+", page)
    for name, sheet, kg in (("summary", "By source", 1000), ("audit", "Totals", 1)):
        rows = values_of(tmp_path / f"reports/{name}.xlsx", sheet)
        assert next(row[1] for row in rows if row[0] == "Total") * kg == approx(4960 * 16)
    annual = read_csv(tmp_path / "reports/annual.csv").query("pollutant == 'NMVOC'")
    assert annual.activity_t.tolist() == [kt * 1000 for kt in MIX_KT.values()]
