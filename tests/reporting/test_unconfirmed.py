"""An unconfirmed workbook is named wherever its totals appear, and nowhere else."""

import email
import email.policy
import html
from dataclasses import replace

import pytest

from asphalt_batch.analysis.edition import EditionFigures, changes_between
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import estimated_totals
from asphalt_batch.api.exports import ExportJob
from asphalt_batch.common.frames import concat_tables, constant_column
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.excel.report import write_excel
from asphalt_batch.reporting.explanation import explain_total
from asphalt_batch.reporting.web.mail_content import compose, report_mail
from asphalt_batch.reporting.web.page import render_page
from asphalt_batch.settings import Settings
from asphalt_batch.workbook.results import SenderTotal
from tests.support.in_memory import validated
from tests.support.workbooks import hot_mix, values_of

MARK = message("unconfirmed.comment", text="'half is concrete'").at("Hot mix", "C2")


def batch(books, marked, **settings):
    """The inventory and activity of {name: rows of hot mix}. Those in `marked` have MARK."""
    workbooks, tables = [], []
    for name, rows in books.items():
        (workbook,), activity = validated(hot_mix(*rows))
        problems = [MARK] if name in marked else []
        workbooks.append(replace(workbook, name=f"{name}.xlsx", report=name, problems=problems))
        tables.append(
            activity.assign(
                workbook=constant_column(f"{name}.xlsx", activity.index),
                report=constant_column(name, activity.index),
            )
        )
    activity, settings = concat_tables(tables), Settings(**settings)
    return Inventory.compute(activity, workbooks, settings, load_local_table(settings)), activity


def texts_of(report, folder):
    """The text of the page, the sheet Summary and both bodies of the mail."""
    write_excel(report, path := folder / "report.xlsx")
    sent = compose(report_mail(report, []), {"Subject": "Figures"}, 1e6)
    mail = email.message_from_bytes(sent, policy=email.policy.default)
    return [
        html.unescape(render_page(report)),
        " ".join(str(cell) for row in values_of(path, "Summary") for cell in row),
        html.unescape(mail.get_body(("html",)).get_content()),
        mail.get_body(("plain",)).get_content(),
    ]


def edition_of(inventory, month):
    this_year = inventory.only(inventory.rows.year == month[:4])
    this_year.context = inventory
    keys = ["region", "period", "source", "pollutant", "emission_kg"]
    totals = estimated_totals(this_year.period_totals(), keys)
    figures = EditionFigures.of(month, inventory, "", changes_between(totals, totals, totals))
    return Report(this_year, "An edition", figures, coverage=figures.this_year)


BOOKS = {
    "north": [("North", "2026-02", 700), ("North", "2026-03", 500)],
    "south": [("South", "2026-03", 90)],
    "old": [("South", "2025-03", 80)],
}


@pytest.mark.parametrize("as_edition", [False, True])
def test_every_format_gives_the_file_its_tonnes_and_what_is_unexplained(tmp_path, as_edition):
    inventory, _ = batch(BOOKS, ["north"])
    report = edition_of(inventory, "2026-03") if as_edition else Report(inventory, "Summary")
    for text in texts_of(report, tmp_path):
        assert "north.xlsx is unconfirmed" in text
        assert "1,200 t of asphalt reported for 2026-02 to 2026-03" in text
        assert "Hot mix!C2: This cell has the comment 'half is concrete'" in text
        assert text.count("is unconfirmed: These totals") == 1


def test_another_workbook_or_region_is_not_marked(tmp_path):
    inventory, _ = batch(BOOKS, ["north"])
    own_report = Report(inventory.of_workbooks([inventory.workbooks[1]]), "South")
    for report in (own_report, Report(inventory, "All").of_region("South")):
        for text in texts_of(report, tmp_path):
            assert "is unconfirmed" not in text
            assert "north" not in text.lower()


def test_an_edition_tells_last_years_workbook_from_those_in_its_totals():
    (alert,) = [
        alert
        for alert in edition_of(batch(BOOKS, ["old"])[0], "2026-03").alerts
        if alert.code == "totals-unconfirmed"
    ]
    assert alert.title == "Earlier figures are unconfirmed"
    assert "80.0 t of asphalt reported for 2025-03 in old.xlsx" in alert.found


@pytest.mark.parametrize("other_rows", [[("South", "2026-03", 4321)], []])
def test_a_region_is_told_without_anything_that_may_be_about_another(tmp_path, other_rows):
    inventory, _ = batch({"both": [("North", "2026-03", 500), *other_rows]}, ["both"])
    (workbook,) = inventory.workbooks
    workbook.all_read, workbook.layout = bool(other_rows), "South's form"
    workbook.problems = [message("unconfirmed.comment", text="'South: 4,321'").at("Other", "A1")]
    workbook.sender_totals = [SenderTotal("Hot mix", "C4", "South", 4321, 4321, 0, "t", True)]
    for text in texts_of(Report(inventory, "All").of_region("North"), tmp_path):
        assert "both.xlsx is unconfirmed" in text
        assert "500 t of asphalt" in text
        assert "South" not in text
        assert "4,321" not in text
    assert len(workbook.problems) == 1


def test_the_table_of_problems_has_each_comment_of_a_column():
    inventory, _ = batch(BOOKS, ["north"])
    inventory.workbooks[0].problems += [
        message("unconfirmed.comment", text=f"'word {row}'").at("Hot mix", f"C{row}")
        for row in (3, 4)
    ]
    page = render_page(Report(inventory, "Summary"))
    assert "1 more thing that we cannot explain" in page
    assert "word 4" in page


def test_many_workbooks_take_few_lines_and_the_largest_come_first():
    books = {f"b{number}": [(f"R{number}", "2026-03", number * 100)] for number in range(1, 7)}
    alerts = Report(batch(books, books)[0], "Summary").alerts
    assert [alert.title for alert in alerts] == [
        *(f"b{number}.xlsx is unconfirmed" for number in (6, 5, 4)),
        "3 more workbooks are unconfirmed",
    ]
    assert "600 t of asphalt reported for 2026-03 in b3.xlsx, b2.xlsx and b1" in alerts[-1].found


@pytest.mark.parametrize(
    ("amount", "unit", "shown"),
    [(907.18474, "lb", "1,000 short ton of asphalt"), ("NE", "t", "1 row reported for 2026")],
)
def test_the_amount_is_in_the_readers_unit_and_is_never_a_false_zero(amount, unit, shown):
    inventory, _ = batch({"a": [("North", 2026, amount)]}, ["a"], report={"mass_unit": unit})
    assert shown in Report(inventory, "Summary").alerts[0].found


@pytest.mark.parametrize(
    ("name", "file"), [("nfr", "a.csv"), ("ff10", "a.csv"), ("audit", "a.xlsx")]
)
def test_an_export_names_only_the_workbooks_of_its_year_and_stays_ok(tmp_path, name, file):
    books = {"new": [("01001", "2026-03", 500)], "old": [("01001", "2025-03", 80)]}
    inventory, activity = batch(books, books)
    if name == "audit":  # Its caller narrows the inventory to the year.
        inventory = inventory.only(inventory.rows.year == "2026")
    exported = ExportJob(name, 2026, tmp_path / file, {}).write(inventory, activity)
    (note,) = [note for note in exported.notes if note.code == "totals-unconfirmed"]
    assert note.startswith("new.xlsx is unconfirmed: These totals include 500 t of asphalt")
    assert exported.ok


def test_an_explained_total_gives_the_asphalt_that_is_in_it():
    inventory, _ = batch({"year": [("North", 2026, 3650)]}, ["year"])
    text = explain_total(inventory, "NMVOC", ["2026-03"], "March", None)
    assert "year.xlsx is unconfirmed: These totals include 310 t of asphalt" in text
