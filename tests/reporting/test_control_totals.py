from dataclasses import replace

import pytest

from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.excel.report import write_excel
from asphalt_batch.reporting.web.page import render_page
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workbook.results import LeftOut, SheetAccount
from tests.support.in_memory import inventory_of
from tests.support.workbooks import hot_mix, values_of

MANY = [f"C{row}" for row in range(10, 20_010, 2)]
ACCOUNTS = [
    SheetAccount(
        "Paving",
        ["Hot mix"],
        3,
        {"t": 1234.5, "m3": 8.0},
        [
            LeftOut("a total", "C5", 1, 4321.0, "t"),
            LeftOut("<no>", ", ".join(MANY), 10_000, None, ""),
        ],
        [],
    ),
    SheetAccount("Prices", [], 0, {}, [], []),
]


@pytest.fixture
def report_of():
    def build(*regions, status="accepted"):
        inventory = inventory_of(hot_mix(*((region, "2026-03", 5) for region in regions)))
        workbook = replace(inventory.workbooks[0], accounts=ACCOUNTS, status=status)
        return Report(replace(inventory, workbooks=[workbook]), "A report")

    return build


def test_excel_has_every_cell_that_was_left_out(report_of, tmp_path):
    write_excel(report_of("North"), path := tmp_path / "a.xlsx")
    assert values_of(path, "Control totals")[1:] == [
        ("Paving", "Hot mix", 3, 1234.5, "t", 10_001),
        ("Paving", "Hot mix", None, 8, "m3", None),
        ("Prices", "not read", 0, None, None, 0),
    ]
    total, *others = values_of(path, "Left out")[1:]
    assert total == ("Paving", "a total", 1, 4321, "t", "C5")
    assert ", ".join(row[5] for row in others).split(", ") == MANY
    assert sum(row[2] or 0 for row in others) == 10_000


def test_the_page_and_the_lines_cut_long_lists_short(report_of):
    html = render_page(report_of("North"))
    assert all(text in html for text in ("1,234.5", "4,321", "&lt;no&gt;", "C24 and 9,992 more"))
    assert control_totals.lines(ACCOUNTS) == [
        "Control totals:",
        "  Paving (as Hot mix): 3 rows, 1,234.5 t and 8 m3 counted",
        "    left out C5 (1 number, 4,321 t): a total",
        "    left out C10, C12, C14, C16, C18, C20, C22, C24 and 9,992 more (10,000 numbers): <no>",
        "  Prices: not read",
    ]


@pytest.mark.parametrize(("regions", "shown"), [(["North"], True), (["North", "South"], False)])
def test_a_region_sees_the_control_totals_of_its_own_workbooks_only(report_of, regions, shown):
    regional = Report(report_of(*regions).inventory.of_region("North"), "North")
    assert ("1,234.5" in render_page(regional)) == shown


def test_a_partial_workbook_shows_none_since_they_include_skipped_rows(report_of):
    assert "Control totals" not in render_page(report_of("North", status="partial"))


def test_accounts_come_back_from_the_store_as_they_went_in():
    assert control_totals.from_json(control_totals.to_json(ACCOUNTS)) == ACCOUNTS
