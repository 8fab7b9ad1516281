import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch.reporting.content.emission_tables import by_source
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.excel.report import write_excel
from tests.support.in_memory import inventory_of
from tests.support.results import read_csv
from tests.support.workbooks import hot_mix, parts_of, table, values_of, write


@pytest.fixture(scope="module")
def summary(sample_reports):
    return openpyxl.load_workbook(sample_reports / "summary.xlsx")


def test_it_opens_on_the_summary_and_the_totals_follow(summary, sample_reports):
    emissions = read_csv(sample_reports / "emissions.csv").query("pollutant == 'NMVOC'")
    emissions = emissions[emissions.period.astype(str).str[:4] == str(emissions.period.max())[:4]]
    rows = {row[0]: row[1] for name in ("By source", "By region") for row in summary[name].values}
    assert summary.active.title == "Summary"
    assert rows["Total"] == approx(emissions.emission_kg.sum() / 1000)
    assert rows["North"] == approx(emissions.query("region == 'North'").emission_kg.sum() / 1000)
    assert "xl/charts/chart1.xml" in parts_of(sample_reports / "summary.xlsx")


def test_every_table_is_frozen_and_only_long_ones_have_filters(summary):
    assert {"Results", "Factors", "Assumptions", "Problems", "Species"} <= set(summary.sheetnames)
    for sheet in summary.worksheets[1:]:
        if sheet.sheet_state == "visible":
            assert (sheet.freeze_panes, sheet.print_title_rows) == ("A2", "$1:$1")
            assert bool(sheet.auto_filter.ref) == (sheet.max_row > 16)
            assert sheet.page_setup.scale == 75


def test_the_appendix_comes_last(summary):
    names = [sheet.title for sheet in summary if sheet.sheet_state == "visible"]
    assert names[-5:] == ["Factors", "Species", "POM and PAHs", "Workbooks", "Settings and notes"]


def test_a_long_list_prints_one_page_and_says_so(tmp_path):
    inventory = inventory_of(hot_mix(*((f"R{n}", 2026, 1 + n) for n in range(100))))
    write_excel(Report(inventory, "Many"), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    printed_rows = int(book["Results"].print_area.rpartition("$")[2]) - 1
    assert f"Only the first {printed_rows} of 100 rows" in book["Results"].oddFooter.left.text
    assert book["Results"].max_row == 101
    assert not book["By source"].print_area


def test_the_sheet_tonnes_has_every_facility_and_marks_an_odd_month(tmp_path):
    rows = [
        {"Facility": f"Plant {plant}", "Period": f"2026-0{month}", "Amount [t]": 1000 + plant}
        for plant in range(30)
        for month in range(1, 7)
    ]
    rows[2]["Amount [t]"] = 50_000
    write_excel(Report(inventory_of({"Hot mix": table(*rows)}), "Plants"), tmp_path / "a.xlsx")
    headers, *body = openpyxl.load_workbook(tmp_path / "a.xlsx")["Tonnes"].rows
    assert [cell.value for cell in headers][-2:] == ["Jun [t]", "Total [t]"]
    assert sum(row[-1].value for row in body) == sum(row["Amount [t]"] for row in rows)
    assert [cell.value for row in body for cell in row if cell.fill.fill_type] == [50_000]


def test_sheets_keep_their_headers_under_the_us_methods(tmp_path):
    inventory = inventory_of(hot_mix(("North", 2026, 1000)), methods={"paving_voc": "epa-2018"})
    report = Report(inventory, "US")
    write_excel(report, tmp_path / "a.xlsx")
    assert "NMVOC [t]" in values_of(tmp_path / "a.xlsx", "Results")[0]
    assert "VOC [t]" in by_source(report).with_pollutant_names(report.name_of).headers


def test_results_are_numbers_in_the_chosen_unit_or_a_key(tmp_path):
    inventory = inventory_of(hot_mix(("01001", 2026, 1000)), report={"mass_unit": "lb"})
    write_excel(Report(inventory, "Pounds"), tmp_path / "a.report.xlsx")
    row = dict(zip(*values_of(tmp_path / "a.report.xlsx", "Results"), strict=True))
    assert (row["Region"], row["NOx [lb]"]) == ("01001", "NE")
    assert row["NMVOC [lb]"] == approx(16 / 0.45359237)


def test_rows_that_outgrow_a_sheet_go_on_to_the_next(tmp_path):
    inventory = inventory_of(hot_mix(*((f"R{n}", 2026, n) for n in range(50))))
    write_excel(Report(inventory, "Many"), tmp_path / "a.xlsx", rows_on_a_sheet=30)
    sheets = [values_of(tmp_path / "a.xlsx", name)[1:] for name in ("Results", "Results 2")]
    assert [row[1] for sheet in sheets for row in sheet] == list(range(2, 52))


def test_a_long_sheet_has_every_row_in_its_order(tmp_path):
    amounts = [1000 + n * 7919 % 9973 + n / 1e5 for n in range(10_100)]
    rows = ({"Facility": f"Plant {n}", "Amount [t]": amount} for n, amount in enumerate(amounts))
    inventory = inventory_of({"Hot mix": table(*rows)})
    write_excel(Report(inventory, "Long"), tmp_path / "a.xlsx")
    headers, *body = values_of(tmp_path / "a.xlsx", "Results")
    assert [row[headers.index("Asphalt [t]")] for row in body] == approx(amounts)


@pytest.mark.slow
def test_libreoffice_opens_it_and_reads_the_same_numbers(libreoffice, sample_reports, tmp_path):
    (saved,) = libreoffice.convert([sample_reports / "summary.xlsx"], "xlsx", tmp_path)
    written, converted = (values_of(p, "Results") for p in (sample_reports / "summary.xlsx", saved))
    assert converted == [approx(row) for row in written]


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", "<script>alert(1)</script>", "{=A1}"])
def test_workbook_text_stays_text(tmp_path, text):
    def as_text(book):
        for cell in ("A2", "D2", "E2"):
            book["Hot mix"][cell].data_type = "s"

    row = {"Region": text, "Amount [t]": 1, "Facility": text, "Notes": text}
    path = write(tmp_path / "a.xlsx", {"Hot mix": table(row)}, as_text)
    files = asphalt_batch.run(path, tmp_path / "out", audit=True).files
    for name in ("a.report.xlsx", "summary.xlsx", "audit.xlsx"):
        cells = [c for page in openpyxl.load_workbook(files[name]) for row in page for c in row]
        assert {cell.data_type for cell in cells if cell.value == text} == {"s"}
    assert "<script>alert" not in files["summary.html"].read_text("utf-8")
    assert read_csv(files["emissions.csv"]).region[0] == (f"'{text}" if text[0] in "=@" else text)
