"""`explain` and the reports, for a sender's own form that a saved layout reads."""

import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch.workbook.layouts.description import ONLY_MARKED
from asphalt_batch.workbook.saved_layouts import SavedLayouts
from tests.support.descriptions import marks, taught
from tests.support.workbooks import values_of, write

TONNES_PER_SHORT_TON = 0.90718474
FORM = {
    "Daily": [
        ["County", "Amory"],
        [],
        ["Month", "Holt", "Saxby", "Remarks"],
        ["Jan", 100, 20, "night work"],
        ["Total", 100, 20],
    ]
}
DESCRIBED = marks(
    "Daily",
    rows={3: "Header with facilities", 5: "Total"},
    columns={"A": "Period", "B:C": "Amount", "D": "Notes"},
    values={"Region": ("", "B1"), "Year": "2025", "Unit": "short ton"},
    per_day=True,
)


def saved(folder, sheets, described):
    """The form's file, and settings that have its layout."""
    write(path := folder / "form.xlsx", sheets)
    layouts = SavedLayouts((taught(sheets, described, name="FY2025"),))
    return path, asphalt_batch.Settings().with_layouts(layouts)


@pytest.fixture
def daily(tmp_path):
    return saved(tmp_path, FORM, DESCRIBED)


def test_explain_leads_from_each_typed_rate_to_its_amount(daily):
    path, settings = daily
    text = asphalt_batch.explain(path, "Daily", 4, settings=settings)
    _, holt, saxby = text.split("form.xlsx, sheet Daily, row 4: Amory, 2025-01")
    for part, cell, plant, rate in ((holt, "B", "Holt", 100), (saxby, "C", "Saxby", 20)):
        assert f"  {cell}4  " in part
        assert f"Facility: {plant}, from Daily!{cell}3\n" in part
        assert "Unit: short ton, from the layout\n" in part
        assert "Region: Amory, from Daily!B1\n" in part
        assert "\nNote\n  night work | A daily rate, multiplied by 31 days.\n" in part
        assert f"see the note; from {rate * 31} short ton" in part


def test_the_audit_workbook_gives_each_amounts_cell_and_note(daily, tmp_path):
    path, settings = daily
    asphalt_batch.export("audit", path, 2025, out := tmp_path / "audit.xlsx", settings=settings)
    headers, *rows = values_of(out, "Hot mix")
    amounts = [row[headers.index("Amount [t]")] for row in rows]
    assert amounts == approx([3100 * TONNES_PER_SHORT_TON, 620 * TONNES_PER_SHORT_TON])
    assert [row[headers.index("Cell")] for row in rows] == ["B4", "C4"]
    assert all("31 days" in row[headers.index("Notes")] for row in rows)


def test_the_report_has_the_layout_the_senders_totals_and_the_notes(daily, tmp_path):
    path, settings = daily
    asphalt_batch.run(path, tmp_path / "out", settings=settings)
    report = tmp_path / "out" / "form.report.xlsx"
    assert values_of(report, "Control totals")[1][-1] == "FY2025"
    totals = [(row[1], row[3], row[4], row[-1]) for row in values_of(report, "Sender's totals")[1:]]
    assert totals == [("B5", 100, 100, "yes"), ("C5", 20, 20, "yes")]
    assert [row[-1] for row in values_of(report, "Notes")[1:]] == ["Daily!B4", "Daily!C4"]


def test_explain_gives_each_product_of_one_row(tmp_path):
    sheets = {"2025": [["County", "HMA", "MC-30"], ["Amory", 100, 5000]]}
    columns = {"A": "Region", "B": ("Amount", "Hot mix", "t"), "C": ("Amount", "Cutback", "kg")}
    values = {"Year": ("", "sheet name")}
    described = marks("2025", ONLY_MARKED, {1: "Header with products"}, columns, values)
    path, settings = saved(tmp_path, sheets, described)
    text = asphalt_batch.explain(path, "2025", 2, settings=settings)
    for fact in ("= 100 t", "= 5 t", "from 5000 kg", "Period: 2025, from the sheet's name"):
        assert fact in text
