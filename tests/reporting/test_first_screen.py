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

import asphalt_batch
from tests.support.workbooks import hot_mix, parts_of, table, write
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
def test_the_month_and_the_year_to_date_come_first_and_alone(february, where):
    top = february.texts[where].partition("Needs attention")[0]
    # 306,000 t against 228,000; and 518,000 t against 359,000.
    assert re.search(r"February 2026:? 4\.90?( t)?\.? Rose 34% from 3\.65 t a year before", top)
    assert re.search(r"Year to date:? 8\.29( t)?\.? Rose 44% from 5\.74 t a year before", top)
    assert top.count("a year before") == 4
    for absent in ("18.1", "counted rows", "interval", "by source", "†"):
        assert absent not in top


@pytest.mark.parametrize("where", ["page", "sheet"])
def test_all_counted_rows_are_further_down_and_of_one_year(february, where):
    before, _, after = february.texts[where].partition("All counted rows")
    assert "18.1" in after  # 1,130,000 t
    assert "18.1" not in before


def test_the_sheets_figures_are_numbers_and_carry_the_mark(february, troubled):
    for edition, tonnes, marked in (
        (february, (306_000, 518_000), False),
        (troubled, (250_000, 401_000), True),
    ):
        rows = edition.book["Summary"].iter_rows(max_row=12)
        cells = [row[1] for row in rows if row[0].value in ("February 2026", "Year to date")]
        expected = [amount * factor for factor in (16e-6, 14e-3) for amount in tonnes]
        assert [cell.value for cell in cells] == approx(expected)
        assert {"†" in cell.number_format for cell in cells} == {marked}


@everywhere
def test_every_alert_is_under_one_heading_after_the_figures(troubled, where):
    top, rest = troubled.texts[where].split("Needs attention")
    attention = rest.partition("What changed")[0]
    for phrase in (
        "1 workbook rejected", "book1.xlsx", "not reported for 2026-02", "East (Hot mix)",
        "Missing is not zero", "Confidential (C)", "Not estimated (NE)", "† Incomplete",
    ):  # fmt: skip
        assert phrase in attention
        assert phrase not in top
    assert top.count("†") == (0 if where == "sheet" else 4)


def test_there_is_no_heading_when_nothing_needs_attention(tmp_path):
    row = {"Region": "North", "Period": "2026-01", "Amount [t]": 1000}
    sheets = {"Hot mix": table(row | {"Plant type": "drum", "Control": "fabric filter"})}
    for text in publish(tmp_path, "2026-01", sheets).texts.values():
        assert "Year to date" in text
        assert "Needs attention" not in text


def test_a_years_edition_opens_on_that_year_alone(tmp_path):
    rows = ("South", 2024, 500_000), ("South", 2025, 600_000)
    for text in publish(tmp_path, "2025", hot_mix(*rows)).texts.values():
        top = text.partition("Needs attention")[0]
        assert re.search(r"2025:? 9\.60?( t)?\.? Rose 20% from 8\.00 t in 2024", top)
        assert "17.6" not in text


def test_an_edition_with_no_number_still_says_why(tmp_path):
    books = hot_mix(("North", "2026-01", "C")), hot_mix(("South", "2026-01", "lots"))
    for text in publish(tmp_path, "2026-01", *books).texts.values():
        assert "1 workbook rejected" in text.partition("Needs attention")[2]


def test_tables_by_period_keep_months_and_years_apart(february):
    firsts = [row[0] for row in february.book["Summary"].values]
    months, years = (firsts.index(f"Rows given by {kind}") + 2 for kind in ("month", "year"))
    assert firsts[months : months + 3] == ["2026-01", "2026-02", None]
    assert firsts[years : years + 2] == ["2026", None]


def test_results_print_over_several_pages_with_their_keys(sample_reports):
    sheet = openpyxl.load_workbook(sample_reports / "summary.xlsx")["Results"]
    letters = {cell.value: get_column_letter(cell.column) for cell in sheet[1]}
    assert (sheet.page_setup.scale, sheet.print_title_rows) == (70, "$1:$1")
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


def test_trend_charts_draw_activity_once_and_a_filled_year_pale(tmp_path):
    path = write(tmp_path / "a.xlsx", hot_mix(("North", 2021, 4e6), ("North", 2023, 5e6)))
    settings = asphalt_batch.Settings(series={"fill": "interpolate"})
    files = asphalt_batch.run(path, tmp_path / "out", settings=settings).files
    charts = [xml for xml in parts_of(files["summary.xlsx"]).values() if b"<c:f>Trend!" in xml]
    assert len(charts) == 5
    for chart in charts:
        assert re.findall(rb'<c:dPt><c:idx val="(\d+)"', chart) == [b"1"]


def test_a_year_that_was_sent_is_not_missing_outside_its_season(tmp_path):
    season = "[methods]\npaving_season = [4, 10]\n"
    edition = publish(tmp_path, "2026-11", hot_mix(*SOUTH), settings=season)
    assert "November 2026: not due" in edition.texts["plain mail"]


def test_last_year_is_marked_if_it_leaves_out_a_region_of_this_year(tmp_path):
    def marks(folder, *rows):
        sheet = publish(folder, "2026-02", hot_mix(*NORTH, *rows)).book["Summary"]
        cells = [cell for row in sheet.iter_rows() for cell in row if cell.value == approx(3.2)]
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


@pytest.mark.parametrize(
    ("before", "now", "reason"),
    [(0, [70], "It was 0 a year before."), (50, [70, "NE"], "Too little is complete")],
)
def test_it_says_why_there_is_no_comparison(tmp_path, before, now, reason):
    rows = ({"Period": "2026-01", "Facility": f"P{t}", "Amount [t]": t} for t in now)
    sheets = {
        "Hot mix": table({"Period": "2025-01", "Facility": "P70", "Amount [t]": before}, *rows)
    }
    assert reason in publish(tmp_path, "2026-01", sheets).texts["page"]


def test_what_is_not_due_is_missing_for_no_pollutant(tmp_path):
    emulsion = {"Emulsion": table({"Region": "South", "Period": "2026-01", "Amount [t]": 9})}
    season = "[methods.paving_seasons]\nSouth = [1, 1]\n"
    edition = publish(tmp_path, "2026-02", hot_mix(*NORTH[2:]), emulsion, settings=season)
    cells = {cell for row in edition.book["Summary"].values for cell in row}
    assert {"not due", "missing"} & cells == {"not due"}
