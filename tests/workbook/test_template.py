import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch.common.files import template_folder
from tests.support.results import column


def described(path):
    return {
        sheet.title: (
            list(sheet.values),
            [(rule.sqref, rule.formula1) for rule in sheet.data_validations.dataValidation],
        )
        for sheet in openpyxl.load_workbook(path)
    }


def test_the_shipped_template_is_current(tmp_path):
    fresh = asphalt_batch.write_template(tmp_path / "a.xlsx")
    assert described(template_folder() / "activity-template.xlsx") == described(fresh)


def test_every_column_has_help_that_excel_can_hold(tmp_path):
    book = openpyxl.load_workbook(asphalt_batch.write_template(tmp_path / "a.xlsx"))
    for sheet in book.worksheets[2:]:
        rules = sheet.data_validations.dataValidation
        assert len(rules) == sheet.max_column
        assert all(0 < len(r.prompt) <= 255 and len(r.promptTitle) <= 32 for r in rules)
    assert '"batch,drum,Tier 1"' in [
        r.formula1 for r in book["Hot mix"].data_validations.dataValidation
    ]


@pytest.mark.parametrize(("units", "tonnes"), [("metric", 1000), ("us", 907.18474)])
def test_filled_in_and_saved_by_libreoffice_it_runs(compute, libreoffice, tmp_path, units, tonnes):
    path = asphalt_batch.write_template(tmp_path / "a.xlsx", units=units)
    book = openpyxl.load_workbook(path)
    book["About"]["B1"] = "01001"
    book["Hot mix"].append([None, "2026-03", None, "=600+400"])
    book.save(path)
    result = compute(libreoffice.convert([path], "xlsx", tmp_path / "saved"))
    assert (column(result, "region"), column(result, "activity")) == (["01001"], approx([tonnes]))


def test_a_filled_template_is_not_overwritten(cli, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(b"mine")
    assert cli("template", "a.xlsx").status == 2
    assert (tmp_path / "a.xlsx").read_bytes() == b"mine"


def test_a_blank_template_is_told_to_be_filled_in(cli):
    cli("template", "a.xlsx")
    status, text = cli("check", "a.xlsx")
    assert (status, "no activity rows. Fill in at least one row." in text) == (1, True)


@pytest.mark.parametrize(
    ("chosen", "sheets"),
    [(["cutback", "hot_mix", "Cutback"], ["Hot mix", "Cutback"]), ("Hot mix", ["Hot mix"])],
)
def test_a_template_with_some_sheets_explains_them_and_can_be_filled_in(tmp_path, chosen, sheets):
    path = asphalt_batch.write_template(tmp_path / "a.xlsx", sheets=chosen)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[1:] == ["About", *sheets]
    explained = [cell.value for cell in book.worksheets[0]["A"]]
    assert explained.count("Region (required)") == 1
    assert "Tanks" not in explained
    book["Hot mix"].append(["North", "2026-03", None, 10_000])
    book.save(path)
    result = asphalt_batch.compute(path)
    assert result.total_kg["NMVOC"] == pytest.approx(160)
    assert "unconfirmed" not in set(result.problems.code)


def test_the_command_takes_sheets_and_refuses_an_unknown_one(cli):
    assert cli("template", "a.xlsx", "--sheet", "Hot mix", "--sheet", "Tanks").status == 0
    assert openpyxl.load_workbook("a.xlsx").sheetnames[2:] == ["Hot mix", "Tanks"]
    assert cli("template", "b.xlsx", "--sheet", "Gravel").status == 2
    assert cli("template", "b.xlsx", "--sheet", "Tanks", "--scenarios").status == 2
