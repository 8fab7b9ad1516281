"""Follows docs/tutorial.md from start to end, and checks what it says that the reader will see."""

import email
import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

from asphalt_batch import Workspace
from asphalt_batch.cli import execute, guided
from asphalt_batch.cli.dialogues import desktop
from asphalt_batch.workspace.operator import launchers
from tests.support import manual
from tests.support.layout_workbooks import LayoutForm
from tests.support.workspaces import enrol

ENTER = ""
TONNES_PER_SHORT_TON = 0.90718474


def table_rows(first_header):
    """The rows of the tutorial's table that starts with this header, each by its headers."""
    table = re.search(rf"(?m)^\| {first_header} \|.*\n(\|.*\n)+", manual.page_text("tutorial"))
    headers, _rule, *rows = (
        [cell.strip(" `") for cell in line.strip("|").split("|")] for line in table[0].splitlines()
    )
    return [dict(zip(headers, row, strict=True)) for row in rows]


def put_in_inbox(*names):
    for name in names:
        assert f"`{name}`" in manual.page_text("tutorial")
        shutil.copy(Path("../sample_tutorial", name), "inbox")


@pytest.fixture
def double_click(monkeypatch):
    """Runs a launcher's command. Each answer comes with a part of the question that it is for."""
    monkeypatch.setattr(desktop, "at_a_terminal", lambda: True)
    monkeypatch.setattr(desktop, "has_desktop", lambda: True)
    monkeypatch.setattr(desktop, "show", lambda path: None)
    monkeypatch.setattr(guided, "last_month", lambda: "2026-11")

    def launch(name, *dialogue):
        assert f"**{name}**" in manual.page_text("tutorial")
        remaining = list(dialogue)

        def type_answer(prompt):
            print(prompt, end="")
            assert remaining, f"The tutorial does not expect this question: {prompt}"
            question, answer = remaining.pop(0)
            assert question in prompt
            print(answer)
            return answer

        monkeypatch.setattr("click.termui.visible_prompt_func", type_answer)
        status = execute(shlex.split(launchers._COMMAND_BY_FILE_NAME[name]))
        assert not remaining
        return status

    return launch


def describe_lake_countys_form():
    with LayoutForm(Path("rejected/Lake County January.layout.xlsx")) as form:
        for row in table_rows("Cell"):
            form.book["Production"][row["Cell"]] = row["Answer"]
    shutil.copy(form.path, "inbox")


def fill_in_plant_details():
    book = openpyxl.load_workbook("roster.xlsx")
    headers, *rows = book["Facilities"].rows
    plants = [
        {header.value: cell for header, cell in zip(headers, row, strict=True)} for row in rows
    ]
    for details in table_rows("Facility"):
        (plant,) = (plant for plant in plants if plant["Facility"].value == details["Facility"])
        for header, value in details.items():
            plant[header].value = value
    book.save("roster.xlsx")


def follow_the_steps(double_click):
    process, publish = "1 Take in the inbox", "2 Publish and send"
    add_plants, january = ("Add them to the roster?", "yes"), ("which month", "2026-01")

    keep_defaults = [("[", ENTER)] * 8
    mail = ("Mail the whole report to", "office@example.org"), ("Mail server", ENTER)
    assert double_click("5 Set up", *keep_defaults, *mail) == 0
    enrol(Workspace("."), *table_rows("Region"))

    put_in_inbox("North January.xlsx")
    assert double_click(process, add_plants) == 0

    put_in_inbox("South January with an error.xlsx")
    assert double_click(process, ("to describe", "n"), ("Write drafts?", "y")) == 1
    put_in_inbox("South January.xlsx")
    assert double_click(process, add_plants) == 0

    put_in_inbox("Lake County January.xlsx")
    assert double_click(process, ("to describe", "y"), ("Write drafts?", "n")) == 1
    describe_lake_countys_form()
    assert double_click(process, add_plants) == 0

    put_in_inbox("North January corrected.xlsx")
    assert double_click(process) == 0

    assert double_click(publish, january, ("Write drafts?", "n")) == 0
    fill_in_plant_details()
    assert double_click(publish, january, ("Write drafts?", "y")) == 0


def assert_shown(page, *figures):
    """Each figure is both in the tutorial and on one of the workspace's web pages."""
    text = " ".join(re.sub(r"<[^>]*>", " ", Path(page).read_text("utf-8")).split())
    for figure in figures:
        assert figure in text
        assert figure in manual.page_text("tutorial")


def test_the_tutorial_works_as_written(tmp_path, monkeypatch, capsys, double_click):
    manual.run_page("tutorial", tmp_path)
    monkeypatch.chdir(tmp_path / "practice")
    follow_the_steps(double_click)

    # The lines that the tutorial quotes are printed, and in that order.
    printed = iter(capsys.readouterr().out.replace("\\", "/").splitlines())
    for quoted in "".join(manual.blocks("tutorial", "text")).splitlines():
        assert any(line.startswith(quoted) for line in printed), quoted

    assert_shown("status.html", "5,488", "8,880", "4,350")
    lake_county = 6_050 * TONNES_PER_SHORT_TON
    drum, batch = 6_300, 2_580 + 4_350
    # EMEP/EEA 2016, Tables 3.1 to 3.3, in g/t. A fabric filter lets 0.1% of the dust through.
    nmvoc = (drum * 15 + (batch + lake_county) * 16) / 1e6
    filtered_dust = (drum * 13_000 + batch * 15_000) * 0.001 / 1e6
    first_dust = filtered_dust + lake_county * 14_000 / 1e6
    revised_dust = filtered_dust + lake_county * 15_000 * 0.001 / 1e6
    assert_shown(
        "reports/inventory-2026-01/summary.html",
        f"{drum + batch + lake_county:,.0f} t",
        f"{nmvoc:.3f} t",
        f"{first_dust:.1f} t",
        "What to do now",
    )
    assert_shown("reports/inventory-2026-01-rev2/summary.html", f"{revised_dust:.3f} t")

    drafts = Path("outbox").glob("inventory-*.eml")
    recipients = sorted(email.message_from_bytes(path.read_bytes())["To"] for path in drafts)
    assert recipients == [f"{name}@example.org" for name in ("lake", "north", "office", "south")]
