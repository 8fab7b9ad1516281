import datetime as dt
import os
import subprocess

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx

from asphalt_batch.workbook.cells import FormattedNumber
from tests.support.in_memory import calculated
from tests.support.programs import PROGRAM
from tests.support.results import column, five_figures, line, messages, places
from tests.support.workbooks import HEAD, KG_PER_T, Shown, hot_mix, patch, table, write


def codes(result):
    return [problem.code for workbook in result.workbooks for problem in workbook.problems]


def amounts(*cells):
    return hot_mix(*(("North", "2026-03", cell) for cell in cells))


def periods(*cells):
    return hot_mix(*(("North", cell, number) for number, cell in enumerate(cells, 1)))


def diluent(cell):
    return {"Cutback": table({"Amount [t]": 10, "Cure type": "RC", "Diluent [vol %]": cell})}


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A", "#BEZUG!"])
def test_an_error_cell_never_becomes_a_default(compute, error):
    result = compute(diluent(error))
    assert places(result) == ["Cutback!E2"]
    assert codes(result) == ["cell-error"]
    assert error in messages(result)


def test_a_formula_with_no_value_is_an_error(compute):
    result = compute(diluent("=40+5"))
    assert places(result) == ["Cutback!E2"]
    assert codes(result) == ["formula-not-calculated"]


@pytest.mark.parametrize(("saved", "errors"), [(1000, []), (0, ["Hot mix!C2"])])
def test_a_saved_value_counts_but_a_scripts_placeholder_does_not(compute, tmp_path, saved, errors):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Hot mix")
        sheet.write_row(0, 0, HEAD)
        sheet.write_row(1, 0, ["North", "2026-03"])
        sheet.write_formula("C2", "=600+400", None, saved)
    result = compute(tmp_path / "a.xlsx")
    assert places(result) == errors
    assert column(result, "activity") == ([] if errors else [1000])


@pytest.mark.parametrize("cell", [Shown(0.45, "0%"), Shown(45, '0"%"'), "45%", "45 %", 45])
def test_a_percentage_in_any_form(compute, cell):
    assert compute(diluent(cell)).total_kg["NMVOC"] == five_figures(3252.7)


def test_a_plain_fraction_is_refused_where_it_could_be_either(one_row):
    assert codes(calculated(diluent(0.35))) == ["percentage-ambiguous"]
    row = {"Amount [t]": 1, "Control": "scrubber", "Control efficiency [%]": 0.999}
    assert places(one_row("Hot mix", row)) == ["Hot mix!E2"]
    assert one_row("Emulsion", {"Amount [t]": 1, "VOC [wt %]": 0.35}).ok


def test_region_codes_stay_text(compute):
    regions = ["NA", "01001", Shown(1003, "00000"), 37001]
    result = compute(hot_mix(*((region, 2026, 1) for region in regions)))
    assert column(result, "region") == ["NA", "01001", "01003", "37001"]


def test_one_region_in_any_case_and_spacing():
    names = ["NORTH  END", " North End", "north\u00a0end "]
    result = calculated(hot_mix(*((name, 2026, 1) for name in names)))
    assert set(column(result, "region")) == {"North End"}


@pytest.mark.parametrize(
    ("cell", "tonnes"),
    [
        ("1,234.5", 1234.5), ("1 234,5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5), ("1200 t", 1200), ("1200kg", 1.2), ("2000 lb", 0.90718474),
        (FormattedNumber(1200, "kg"), 1.2), ("１２３４．５", 1234.5),
    ],
)  # fmt: skip
def test_numbers_as_text_and_units_in_the_cell(cell, tonnes):
    assert column(calculated(amounts(cell)), "activity") == approx([tonnes])


def test_a_unit_in_a_files_number_format(compute):
    assert column(compute(amounts(Shown(1200, '#,##0" kg"'))), "activity") == approx([1.2])


def test_a_lone_separator_follows_the_column_or_a_setting():
    assert places(calculated(amounts("1,234"))) == ["Hot mix!C2"]
    assert column(calculated(amounts("1,234", "2,5")), "activity") == [1.234, 2.5]
    assert column(calculated(amounts("1,234", "2.5")), "activity") == [1234, 2.5]
    assert column(calculated(amounts("1.234"), input={"decimal": ","}), "activity") == [1234]


def test_every_bad_amount_is_reported_at_once():
    bad = [True, dt.date(2026, 3, 1), "inf", -5, "lots", None, "12 m", 1e300]
    result = calculated(amounts(1, *bad))
    assert places(result) == [f"Hot mix!C{row}" for row in range(3, 3 + len(bad))]
    assert codes(result).count("amount-negative") == 1
    assert result.total_kg == {}


def test_the_environment_cannot_switch_validation_off(tmp_path):
    path = write(tmp_path / "a.xlsx", amounts(-5))
    environment = os.environ | {"PANDERA_VALIDATION_ENABLED": "False"}
    process = subprocess.run([*PROGRAM, "check", path], env=environment, capture_output=True)
    assert process.returncode == 1
    assert b"Hot mix!C2" in process.stdout


@pytest.mark.parametrize("blank", ["-", "n/a", "unknown", " "])
def test_placeholders_in_an_optional_column_are_blank(blank):
    assert "diluent 35%" in line(calculated(diluent(blank)), "NMVOC").assumptions


@pytest.mark.parametrize("key", ["NO", "NE", "IE", "C"])
def test_a_notation_key_is_kept_and_is_no_zero(key):
    result = calculated(amounts(key))
    assert (line(result, "NMVOC").notation, result.total_kg) == (key, {})
    assert places(result, "warning") == ["Hot mix!C2"]


def test_a_bare_ton_needs_the_setting():
    sheets = {"Hot mix": table({"Amount (tons)": 1000})}
    assert places(calculated(sheets)) == ["Hot mix!C1"]
    assert column(calculated(sheets, input={"ton": "short"}), "activity") == approx([907.18474])
    assert places(calculated({"Hot mix": table({"Amount": 1000})})) == ["Hot mix!C1"]


def test_period_spellings(compute):
    march = [dt.date(2026, 3, 17), "Mar 2026", "03/2026", "2026/3", 202603, "März 2026"]
    cells = [*march, "Q1 2026", 2026]
    result = compute(hot_mix(*((f"Region {n}", cell, 100) for n, cell in enumerate(cells))))
    assert column(result, "period") == ["2026-03"] * len(march) + ["2026-Q1", "2026"]


def test_the_1904_date_system(compute):
    def from_a_mac(book):
        book.epoch = CALENDAR_MAC_1904

    assert column(compute(periods(dt.date(2026, 3, 1)), from_a_mac), "period") == ["2026-03"]


def test_year_and_month_in_two_columns():
    rows = [["Region", "Year", "Month", "Amount [t]"], ["N", 2026, 3, 1], ["N", 2025, "Apr", 2]]
    assert column(calculated({"Hot mix": rows}), "period") == ["2026-03", "2025-04"]


def test_day_or_month_first_follows_the_column_or_a_setting():
    assert places(calculated(periods("03/04/2026"))) == ["Hot mix!B2"]
    assert column(calculated(periods("03/04/2026", "25/05/2026")), "period")[0] == "2026-04"
    result = calculated(periods("03/04/2026"), input={"date_order": "month-first"})
    assert column(result, "period") == ["2026-03"]


def test_a_merged_label_repeats_and_a_merged_amount_counts_once(compute):
    def merge(book):
        for cells in ("A2:A4", "B2:B4", "C3:C4"):
            book["Hot mix"].merge_cells(cells)

    result = compute(hot_mix(("North", 2026, 100), (None, None, 50)), merge)
    assert column(result, "region") == ["North", "North"]
    assert result.total_kg["NMVOC"] == approx(150 * KG_PER_T)


def test_an_unknown_choice_gets_a_suggestion(one_row):
    result = one_row("Hot mix", {"Amount [t]": 1, "Control": "scruber"})
    assert places(result) == ["Hot mix!D2"]
    assert codes(result) == ["choice-unknown"]
    assert "'scrubber'" in messages(result)


def test_an_error_cell_is_found_whatever_the_order_of_its_attributes(compute, tmp_path):
    path = write(tmp_path / "a.xlsx", diluent("#REF!"))
    assert places(compute(patch(path, '<c r="E2" t="e"', "<c t='e' r='E2'"))) == ["Cutback!E2"]
