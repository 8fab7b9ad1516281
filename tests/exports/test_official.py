from xml.etree.ElementTree import canonicalize

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import asphalt_batch
from tests.support.workbooks import SAMPLES, hot_mix, parts_of, table, values_of, write

FIPS = {"North": "37001", "South": "37003", "Lake County": "37005", "Islands": "01001"}


def annex_sheet(year):
    """Synthetic, in the shape of Annex I."""
    return [
        ["YEAR:", year],
        [None, None, "NOx \n(as NO2)", "NMVOC", "PM2.5", "TSP", "Pb", "Other activity (specified)"],
        ["GNFR", "NFR Code", "kt", "kt", "kt", "kt", "t"],
        ["B_Industry", "1A2gviii", 7, 8, 9, 10],
        ["B_Industry", "2D3b", "IE", 1.5, "NE", None, "NA", 1],
        ["B_Industry", "2D3c", "NA", 0.5, 0.25, "NE", "NA", 2],
        ["Total", None, None, "=SUM(D4:D6)"],
    ]


def notes_with(code, notes):
    return [note for note in notes if note.code == code]


def test_nfr_totals_read_back(compute, tmp_path):
    settings = asphalt_batch.Settings(methods={"dryer_combustion": True})
    exported = asphalt_batch.export_nfr(SAMPLES, 2026, tmp_path / "a.xlsx", settings=settings)
    sheet = values_of(exported.path, "2026")
    rows = {row[1]: dict(zip(sheet[11], row, strict=True)) for row in sheet[13:]}
    emissions = compute(SAMPLES, methods={"dryer_combustion": True}).emissions
    emissions = emissions[emissions.period.str.startswith("2026")]
    kt = emissions.groupby(["nfr", "pollutant"]).emission_kg.sum() / 1e6
    for code, name in [("2D3b", "NMVOC"), ("2D3b", "BC"), ("2D3c", "TSP"), ("1A2gviii", "CO")]:
        assert rows[code][name] == approx(kt[code, name], rel=1e-11)
    assert rows["2D3c"]["PM2.5"] == "NE"


def test_nfr_keys_activity_and_the_gaps_in_a_year(tmp_path):
    sheets = hot_mix(("North", "2026-Q1", 5000)) | {"Roofing": table({"Asphalt melted [t]": "NO"})}
    path = write(tmp_path / "north.xlsx", sheets)
    settings = asphalt_batch.Settings(inventory={"regions": ["North", "South"]})
    exported = asphalt_batch.export_nfr(path, 2026, tmp_path / "a.csv", settings=settings)
    rows = pd.read_csv(exported.path, index_col=0, keep_default_na=False)
    assert rows["NMVOC [kt]"].to_dict() == {"2D3b": "8e-05", "2D3c": "NE"}
    assert rows["Other activity (specified)"]["2D3b"] == "5.0"
    gaps = notes_with("export-year-incomplete", exported.notes)
    assert any("North" in gap and "2026-04" in gap for gap in gaps)
    assert any("South" in gap and "the whole year" in gap for gap in gaps)


def test_into_changes_only_the_intended_cells(cli, libreoffice, tmp_path):
    annex = write(tmp_path / "annex.xlsx", {"old": annex_sheet(2025), "new": annex_sheet(2026)})
    write(tmp_path / "a.xlsx", hot_mix(("North", 2026, 1_000_000)))
    (tmp_path / "asphalt-batch.toml").write_text("[methods]\ndryer_combustion = true")
    before = parts_of(annex)
    status, text = cli(
        "export", "nfr", "a.xlsx", "--year", 2026, "--into", annex, "--out", "b.xlsx"
    )
    assert (status, parts_of(annex)) == (0, before)
    (line,) = (line for line in text.splitlines() if line.startswith("new!D5"))
    assert all(value in line for value in ("2D3b NMVOC", "'1.5'", "0.016"))

    after = parts_of(tmp_path / "b.xlsx")
    differ = {name for name in before if before[name] != after[name]}
    assert differ - {"xl/workbook.xml"} == {"xl/worksheets/sheet2.xml"}
    recalculate = b' fullCalcOnLoad="1"'
    assert recalculate in after["xl/workbook.xml"]
    without_flag = {
        canonicalize(parts["xl/workbook.xml"].replace(recalculate, b""), rewrite_prefixes=True)
        for parts in (before, after)
    }
    assert len(without_flag) == 1
    old, new = (openpyxl.load_workbook(path)["new"] for path in (annex, "b.xlsx"))
    changed = {
        c.coordinate: c.value for row in new for c in row if c.value != old[c.coordinate].value
    }
    assert changed == approx({"D5": 0.016, "E5": 0.4, "F5": 14, "H5": 1000})
    (saved,) = libreoffice.convert([tmp_path / "b.xlsx"], "xlsx", tmp_path / "saved")
    assert values_of(saved, "new")[6][3] == approx(8.516)


@pytest.mark.parametrize(
    ("year", "out", "cause"), [(2025, "b", "no sheet"), (2026, "annex", "input")]
)
def test_into_refuses_a_missing_year_and_its_own_input(cli, tmp_path, year, out, cause):
    annex = write(tmp_path / "annex.xlsx", {"Annex": annex_sheet(year)})
    arguments = ("--year", 2026, "--into", annex, "--out", f"{out}.xlsx")
    status, text = cli("export", "nfr", SAMPLES, *arguments)
    assert (status, cause in text) == (2, True)


def read_ff10(path):
    return pd.read_csv(path, comment="#", dtype={"region_cd": str, "scc": str, "poll": str})


def test_ff10_totals_read_back_and_the_rest_is_listed(compute, tmp_path):
    settings = asphalt_batch.Settings(export={"fips": FIPS})
    exported = asphalt_batch.export_ff10(SAMPLES, 2026, tmp_path / "a.csv", settings=settings)
    assert exported.path.read_text().startswith("#FORMAT=FF10_NONPOINT\n#COUNTRY=US\n#YEAR=2026\n")
    rows = read_ff10(exported.path)
    # SMOKE reads by position.
    assert list(rows.columns[[1, 5, 7, 8, 20, 31]]) == [
        "region_cd", "scc", "poll", "ann_value", "jan_value", "dec_value"
    ]  # fmt: skip
    assert set(rows.region_cd) == set(FIPS.values())
    assert rows.iloc[:, 20:32].sum(axis=1).tolist() == approx(rows.ann_value.tolist())

    coded = compute(SAMPLES).emissions.query("source not in ('tank', 'loading')")
    coded = coded[coded.period.str.startswith("2026")]
    for pollutant, poll_code in (("NMVOC", "VOC"), ("PM2.5", "PM25-PRI")):
        kg = coded.emission_kg[coded.pollutant == pollutant].sum()
        assert rows.ann_value[rows.poll == poll_code].sum() == approx(kg / 907.18474, rel=1e-12)
    uncoded = notes_with("ff10-code-missing", exported.notes)
    for names in (("[export.scc]", "tank", "NMVOC"), ("[export.pollutants]", "hot_mix", "TSP")):
        assert any(all(name in note for name in names) for note in uncoded)


def test_ff10_codes_can_be_overridden_and_missing_months_stay_blank(tmp_path):
    settings = asphalt_batch.Settings(export={"scc": {"hot_mix": "2306010000"}})
    path = write(tmp_path / "a.xlsx", hot_mix(("01001", "2026-03", 907.18474)))
    exported = asphalt_batch.export_ff10(path, 2026, tmp_path / "a.csv", settings=settings)
    voc = read_ff10(exported.path).set_index("poll").loc["VOC"]
    assert (voc.scc, voc.mar_value, pd.isna(voc.apr_value)) == ("2306010000", approx(0.016), True)
    assert "Incomplete year" in exported.path.read_text()


def test_a_region_with_no_fips_code_names_the_setting(cli, tmp_path):
    status, text = cli("export", "ff10", SAMPLES, "--year", 2026, "--out", "a.csv")
    assert (status, "[export.fips]" in text, (tmp_path / "a.csv").exists()) == (2, True, False)
