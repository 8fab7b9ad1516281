"""Rows' notes beside their tonnes, the sender's totals, and explaining a derived amount."""

import json

import pytest

from asphalt_batch.calculation.results import calculations
from asphalt_batch.common.frames import constant_column
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.row_notes import note_lines, notes_table
from asphalt_batch.reporting.excel.report import write_excel
from asphalt_batch.reporting.explanation import explain_row, explain_total
from asphalt_batch.reporting.web.page import render_page
from asphalt_batch.settings import Settings
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.results import SenderTotal
from tests.support.in_memory import inventory_of, validated
from tests.support.workbooks import hot_mix, values_of

HEADERS = ["Region", "Facility", "Period", "Amount [t]", "Notes"]
ROWS = [
    ["North", "Quarry", "2026-01", 1200, "airport job <phase 2>"],
    ["North", "Quarry", "2026-02", 300, None],
    ["North", "Harbour", "2026-02", "NE", "scale broken"],
]


def sheets(rows):
    return {"Hot mix": [HEADERS, *rows]}


def test_both_reports_list_the_rows_that_have_a_note(tmp_path):
    report = Report(inventory_of(sheets(ROWS)), "A report")
    write_excel(report, path := tmp_path / "a.xlsx")
    assert values_of(path, "Notes") == [
        ("Region", "Facility", "Source", "Period", "Asphalt [t]", "Note", "Cell"),
        ("North", "Quarry", "Hot mix", "2026-01", 1200, "airport job <phase 2>", "Hot mix!E2"),
        ("North", "Harbour", "Hot mix", "2026-02", "NE", "scale broken", "Hot mix!E4"),
    ]
    assert '1,200</td><td class="prose">airport job &lt;phase 2&gt;' in render_page(report)
    assert report.alerts == []


def test_without_notes_there_is_no_table_and_no_line():
    inventory = inventory_of(sheets(ROWS[1:2]))
    assert 'id="notes"' not in render_page(Report(inventory, "A report"))
    assert note_lines(inventory) == []


def test_a_common_note_does_not_push_out_a_rare_one():
    rows = [["North", f"Plant {number}", 2026, 100 + number, "weighed"] for number in range(30)]
    inventory = inventory_of(sheets([*rows, ["North", "Small", 2026, 1, "a guess"]]))
    table = notes_table(inventory, 3, count_rest_in_row=True)
    *notes, rest = table.columns[table.headers.index("Note")].values.tolist()
    assert notes == ["weighed", "weighed", "a guess"]
    assert table.columns[table.headers.index("Asphalt [t]")].values[:3].tolist() == [128, 129, 1]
    assert "28 more rows" in rest
    assert note_lines(inventory) == [
        "Notes:",
        "  Hot mix!E2 and 29 more rows (3,435 t): weighed",
        "  Hot mix!E32 (North, Small, 2026, 1.00 t): a guess",
    ]


def test_a_receipt_gets_few_and_short_lines():
    rows = [
        ["North", f"P{number}", 2026, 50 - number, f"{number} x " * 200] for number in range(20)
    ]
    lines = note_lines(inventory_of(sheets(rows)))
    assert (len(lines), lines[-1]) == (10, "  and 12 more notes, which the Excel report lists")
    assert max(map(len, lines)) < 260


def test_the_senders_totals_and_the_layout_are_beside_the_control_totals(tmp_path):
    inventory = inventory_of(hot_mix(("North", "2026-03", 500)))
    (workbook,) = inventory.workbooks
    workbook.layout = "county form"
    workbook.sender_totals = [
        SenderTotal("Hot mix", "C3", "March", 540, 500, 40, "t", True),
        SenderTotal("Hot mix", "C4", "Year", 777, 500, 0, "t", False),
    ]
    report = Report(inventory, "A report")
    write_excel(report, path := tmp_path / "a.xlsx")
    assert values_of(path, "Sender's totals")[1:] == [
        ("Hot mix", "C4", "Year", 777, 500, 0, "t", "NO"),
        ("Hot mix", "C3", "March", 540, 500, 40, "t", "yes"),
    ]
    assert values_of(path, "Control totals")[1][-1] == "county form"
    section = render_page(report).partition('id="control-totals"')[2].partition("</section>")[0]
    assert all(text in section for text in ("county form", "777", "540"))


def explained(activity, typed, workbook=None):
    (calculation,) = calculations(SOURCES.values(), activity, Settings().methods, (), [0])
    return explain_row(activity.iloc[0], calculation, typed, workbook)


def test_explain_shows_the_note_and_the_mark():
    (workbook,), activity = validated(sheets(ROWS))
    typed = dict(zip("ABCDE", map(str, ROWS[0]), strict=True))
    text = explained(activity, typed, workbook)
    assert "\nNote\n  airport job <phase 2>\n" in text
    assert "see the note" not in text
    assert "unconfirmed" not in text
    workbook.problems.append(message("unconfirmed.comment", text="'?'").at("Hot mix", "D3"))
    text = explained(activity, typed, workbook)
    assert "book.xlsx is unconfirmed" in text
    assert "Hot mix!D3: This cell has the comment '?'" in text
    total = explain_total(inventory_of(sheets(ROWS)), "NMVOC", (), "all", None)
    assert "19.2 kg (note: airport job <phase 2>)" in total  # 16 g a tonne


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("Sheet1!B2", "Sheet1!B2"),
        ("layout!name", "the layout"),
        ("layout!FY2026", "the layout"),
        ("file!name", "the file's name"),
        ("Hot mix!name", "the sheet's name"),
    ],
)
def test_explain_says_where_a_value_is_from_and_that_an_amount_was_derived(place, words):
    note = "A daily rate, multiplied by 31 days."
    _, activity = validated(sheets([["North", None, "2026-01", 3100, note]]))
    origin = {"region": [place, "", ""], "amount_t": ["D", "Tonnes a day", "t"]}
    activity["origin"] = constant_column(json.dumps(origin), activity.index)
    text = explained(activity, {"D": "100"})
    for fact in ("D2  Tonnes a day: 100", f"Region: North, from {words}\n", note):
        assert fact in text
    assert "= 3100 t  (Amount; see the note)" in text
