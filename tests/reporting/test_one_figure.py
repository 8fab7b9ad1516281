"""The page, Excel, the mail, the chapter and the CSV files give one figure for each thing."""

import email
import email.policy
import html
import re

import docx
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from asphalt_batch.common.text import format_number
from tests.support.workbooks import table
from tests.support.workspaces import drop, workspace_at

# EMEP/EEA 2016 Table 3.1, in tonnes for each tonne of mix.
NMVOC, TSP = 16e-6, 14e-3
# Mill reports by month. South reports by quarter, so its months are spread by their days.
MILL = {2025: [20_000 + 700 * n for n in range(12)], 2026: [23_000 + 900 * n for n in range(12)]}
SOUTH = {2025: [30_000, 41_000, 46_000, 37_000], 2026: [33_000, 45_000, 52_000, 46_000]}
YEAR_T = {year: sum(MILL[year]) + sum(SOUTH[year]) for year in MILL}
NOVEMBER_T = MILL[2026][10] + SOUTH[2026][3] * 30 / 92
OCTOBER_T = MILL[2026][9] + SOUTH[2026][3] * 31 / 92
SETTINGS = '[email]\nto = ["office@example.org"]\n'


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    workspace = workspace_at(tmp_path_factory.mktemp("one figure"), SETTINGS)
    rows = [
        {"Period": f"{year}-{month:02}", "Facility": "Mill", "Amount [t]": tonnes}
        for year in MILL
        for month, tonnes in enumerate(MILL[year], 1)
    ]
    rows += [
        {"Region": "South", "Period": f"{year}-Q{quarter}", "Amount [t]": tonnes}
        for year in SOUTH
        for quarter, tonnes in enumerate(SOUTH[year], 1)
    ]
    drop(workspace, "both.xlsx", {"Hot mix": table(*rows)})
    assert workspace.process().ok
    for label in ("2026-11", "2026"):
        workspace.refresh(label)
        workspace.send(label)
    return workspace


def words_of(markup):
    without_code = re.sub(r"(?s)<(style|script|title)>.*?</\1>", "", markup)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", without_code)).split())


def shown(cell):
    if not isinstance(cell.value, int | float):
        return cell.value or ""
    return f"{cell.value:.0f}" if "%" in cell.number_format else format_number(cell.value)


def summaries(workspace, label, title):
    """The words of the summary in each of its four forms."""
    folder = workspace.path / "reports" / f"inventory-{label}"
    sheet = openpyxl.load_workbook(folder / "summary.xlsx")["Summary"]
    mails = [
        email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
        for path in workspace.path.rglob("*.eml")
    ]
    (mail,) = (mail for mail in mails if mail["Subject"].endswith(title))
    texts = {
        "page": words_of((folder / "summary.html").read_text("utf-8")),
        "Excel": " ".join(shown(cell) for row in sheet.iter_rows() for cell in row),
        "HTML mail": words_of(mail.get_body(["html"]).get_content()),
        "text mail": mail.get_body(["plain"]).get_content(),
    }
    return {form: " ".join(text.split()) for form, text in texts.items()}


def figures_in(text):
    """Every number from the first heading to the last, in order."""
    summary = text[text.index("How much asphalt") : text.index("What to do now")]
    return re.findall(r"\d[\d,]*(?:\.\d+)?", summary)


def read(workspace, label, name):
    return pd.read_csv(workspace.path / "reports" / f"inventory-{label}" / f"{name}.csv")


@pytest.mark.parametrize(
    ("label", "title", "tonnes", "before"),
    [
        ("2026-11", "November 2026", NOVEMBER_T, OCTOBER_T),
        ("2026", "inventory, 2026", YEAR_T[2026], YEAR_T[2025]),
    ],
)
def test_every_form_of_the_summary_has_the_same_figures(published, label, title, tonnes, before):
    texts = summaries(published, label, title)
    expected = [tonnes, tonnes * NMVOC, tonnes * TSP, before * NMVOC, abs(tonnes - before) * NMVOC]
    for form, text in texts.items():
        assert set(map(format_number, expected)) <= set(figures_in(text)), form
    # Excel keeps its charts' numbers on another sheet, and the text mail writes all of them out.
    figures = {form: set(figures_in(text)) for form, text in texts.items()}
    assert figures["Excel"] <= figures["page"]
    assert figures["Excel"] <= figures["HTML mail"] <= figures["text mail"]

    monthly, activity = (read(published, label, name) for name in ("monthly", "activity"))
    monthly = monthly[monthly.month.str.startswith(label) & (monthly.pollutant == "NMVOC")]
    assert monthly.emission_kg.sum() == approx(tonnes * NMVOC * 1000)
    assert activity.activity_t[activity.month.str.startswith(label)].sum() == approx(tonnes)


def test_the_chapter_and_the_yearly_files_agree_with_the_summary(published):
    tonnes = YEAR_T[2026]
    for name in ("emissions", "annual", "daily"):
        rows = read(published, "2026", name).query("pollutant == 'TSP'")
        assert rows.emission_kg.sum() == approx(tonnes * TSP * 1000), name
    chapter = docx.Document(published.export("chapter", 2026, published.path / "c.docx").path)
    rows = [[cell.text for cell in row.cells] for part in chapter.tables for row in part.rows]
    for year, amount in YEAR_T.items():
        assert [str(year), format_number(amount)] in rows
        emissions = [str(year), format_number(amount * NMVOC), format_number(amount * TSP)]
        assert emissions in [row[:3] for row in rows]
    assert {row[1] for row in rows if row[0] == "NMVOC [t]"} == {format_number(tonnes * NMVOC)}


def test_the_parts_of_each_change_add_up_to_it(published):
    changes = read(published, "2026", "changes")
    assert len(changes)
    change = changes.after_kg - changes.before_kg
    assert (changes.from_activity_kg + changes.from_method_kg).tolist() == approx(change.tolist())
    parts = changes.from_amount_kg + changes.from_details_kg
    assert parts.tolist() == approx(changes.from_activity_kg.tolist())
