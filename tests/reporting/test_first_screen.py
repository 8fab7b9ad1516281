"""What an edition opens on, and how its workbook prints.

Hot mix with no plant type gives 16 g of NMVOC and 14 kg of TSP a tonne (Guidebook 2016, Tier 1).
"""

import email
import email.policy
import html
import re
import shutil
import subprocess
from typing import NamedTuple

import openpyxl
import pytest
from openpyxl.utils import get_column_letter
from pytest import approx

from tests.support.workbooks import hot_mix, table
from tests.support.workspaces import drop, workspace_at

MAIL = '[email]\nsender = "a@example.org"\nto = ["b@example.org"]\n'
NORTH = [
    ("North", "2025-01", 100_000), ("North", "2025-02", 200_000),
    ("North", "2026-01", 150_000), ("North", "2026-02", 250_000),
]  # fmt: skip
# 1,000 and 2,000 t a day. In February 59 days count to date, and the totals have the whole year.
SOUTH = [("South", 2025, 365_000), ("South", 2026, 730_000)]


class Edition(NamedTuple):
    texts: dict[str, str]
    book: openpyxl.Workbook


def words(markup):
    body = re.sub(r"</?(sup|b|strong)\b[^>]*>", "", markup[markup.index("<body") :])
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def publish(folder, label, *books, settings=""):
    workspace = workspace_at(folder, MAIL + settings)
    for number, sheets in enumerate(books):
        drop(workspace, f"book{number}.xlsx", sheets)
    path = workspace.refresh(label).edition.path
    workspace.send()
    mails = (
        email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
        for file in (folder / "outbox").glob("*.eml")
    )
    (mail,) = (mail for mail in mails if "inventory" in mail["Subject"])
    book = openpyxl.load_workbook(path / "summary.xlsx")
    cells = (cell for row in book["Summary"].values for cell in row if cell is not None)
    texts = {
        "page": words((path / "summary.html").read_text("utf-8")),
        "mail": words(mail.get_body(("html",)).get_content()),
        "plain mail": " ".join(mail.get_body(("plain",)).get_content().split()),
        "sheet": " ".join(
            f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells
        ),
    }
    return Edition(texts, book)


@pytest.fixture(scope="module")
def february(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("february"), "2026-02", hot_mix(*NORTH, *SOUTH))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    rows = [*NORTH, ("East", "2026-01", 1000), ("West", "2026-01", "C"), ("West", "2026-02", "NE")]
    books = hot_mix(*rows), hot_mix(("South", "2026-02", "lots"))
    return publish(tmp_path_factory.mktemp("troubled"), "2026-02", *books)


everywhere = pytest.mark.parametrize("where", ["page", "mail", "plain mail", "sheet"])


@everywhere
def test_a_month_has_its_total_and_the_year_to_date_and_no_third_total(february, where):
    summary = february.texts[where].partition("What to do now")[0]
    # 306,000 t against 228,000; and 518,000 t against 359,000.
    assert re.search(r"\b4\.90?\b", summary)
    assert "NMVOC rose 34% from 3.65 t" in summary
    assert "Year to date: 8.29 t" in summary
    assert "NMVOC rose 44% from 5.74 t" in summary
    for absent in ("18.1", "counted rows", "interval"):  # 18.1 t is from all 1,130,000 t
        assert absent not in summary
    assert not re.search(r"(4\.90?|8\.29)( t)? ?†", summary)


@everywhere
def test_every_alert_is_under_one_heading_after_the_figures(troubled, where):
    attention = troubled.texts[where].split("What to do now”")[1].partition("What to do now")[2]
    for phrase in (
        "1 workbook rejected", "book1.xlsx", "not reported for 2026-02", "East (Hot mix)",
        "Missing is not zero", "Confidential (C)", "Not estimated (NE)",
    ):  # fmt: skip
        assert phrase in attention
    assert "† Incomplete" in troubled.texts[where]


def test_a_years_edition_opens_on_that_year_alone(tmp_path):
    rows = ("South", 2024, 500_000), ("South", 2025, 600_000)
    for text in publish(tmp_path, "2025", hot_mix(*rows)).texts.values():
        summary = text.partition("What to do now")[0]
        assert re.search(r"\b9\.60?\b", summary)
        assert "2025 against 2024: NMVOC rose 20% from 8.00 t" in summary
        assert "17.6" not in text


def test_an_edition_with_no_number_still_says_why(tmp_path):
    books = hot_mix(("North", "2026-01", "C")), hot_mix(("South", "2026-01", "lots"))
    for text in publish(tmp_path, "2026-01", *books).texts.values():
        assert "1 workbook rejected" in text.partition("What to do now")[2]


def test_results_print_over_several_pages_with_their_keys(sample_reports):
    sheet = openpyxl.load_workbook(sample_reports / "summary.xlsx")["Results"]
    letters = {cell.value: get_column_letter(cell.column) for cell in sheet[1]}
    assert (sheet.page_setup.scale, sheet.print_title_rows) == (75, "$1:$1")
    assert sheet.print_title_cols == f"${letters['Region']}:${letters['Source']}"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="install poppler-utils")
def test_no_sheet_prints_small(libreoffice, sample_reports, tmp_path):
    (pdf,) = libreoffice.convert([sample_reports / "summary.xlsx"], "pdf", tmp_path)
    command = ["pdftotext", "-bbox", pdf, "-"]
    pages = subprocess.run(command, capture_output=True, check=True).stdout.decode().split("<page")
    results = 0
    for page in pages[1:]:
        boxes = re.findall(r'yMin="([\d.]+)" xMax="[\d.]+" yMax="([\d.]+)">([^<]*)', page)
        heights = sorted(float(low) - float(high) for high, low, _ in boxes)
        texts = [text for *_, text in boxes]
        if len(boxes) > 40 and "Summary" not in texts:  # a chart has small labels of its own
            assert heights[len(heights) // 2] >= 0.7 * 11
        if "Results" in texts[:5]:
            results += 1
            assert {"Region", "Period", "Source"} <= set(texts)
    assert results > 1


def test_last_year_is_marked_if_it_leaves_out_a_region_of_this_year(tmp_path):
    def marks(folder, *rows):
        book = publish(folder, "2026-02", hot_mix(*NORTH, *rows)).book
        rows = (row for sheet in book for row in sheet.iter_rows())
        cells = [cell for row in rows for cell in row if cell.value == approx(3.2)]
        return ["†" in cell.number_format for cell in cells]

    assert not any(marks(tmp_path / "whole"))
    assert any(marks(tmp_path / "incomplete", SOUTH[1]))


def test_a_new_season_outdates_an_edition_and_its_revision_says_how(tmp_path):
    workspace = workspace_at(tmp_path)
    drop(workspace, "a.xlsx", hot_mix(SOUTH[1]))
    workspace.refresh("2026-06")
    workspace = workspace_at(tmp_path, "[methods]\npaving_season = [6, 7]\n")
    # Of 11.68 t: 30 and 181 days of 365, and then 30 of 61.
    moved = "NMVOC from 0.960 to 5.74 t in June 2026, and from 5.79 to 5.74 t in the year to date"
    assert moved in workspace.status(2026).outdated["inventory-2026-06"]
    assert moved in words(
        (workspace.refresh("2026-06").edition.path / "summary.html").read_text("utf-8")
    )


def test_what_is_not_due_is_missing_for_no_pollutant(tmp_path):
    emulsion = {"Emulsion": table({"Region": "South", "Period": "2026-01", "Amount [t]": 9})}
    season = "[methods.paving_seasons]\nSouth = [1, 1]\n"
    edition = publish(tmp_path, "2026-02", hot_mix(*NORTH[2:]), emulsion, settings=season)
    cells = {cell for sheet in edition.book for row in sheet.values for cell in row}
    assert {"not due", "missing"} & cells == {"not due"}
