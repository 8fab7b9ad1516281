"""Months that lack a week, and the status page's tonnes, years and refused contacts."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from asphalt_batch import Settings
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.workspace.reconciliation.history import History
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, workspace_at

WEEKLY = '[inventory.expected]\nNorth = { hot_mix = "week" }\n'


def is_partial(*facilities_and_days):
    rows = pd.DataFrame(facilities_and_days, columns=["facility", "day"])
    rows = rows.assign(region="NORTH", source="hot_mix", period="2025-08")
    rows = rows.astype(dict.fromkeys(["facility", "region", "source", "period"], "category"))
    settings = Settings(inventory={"expected": {"North": {"hot_mix": "week"}}})
    return not partial_months(rows, settings).empty


def text_of(path):
    return " ".join(re.sub("<[^>]+>", " ", path.read_text("utf-8")).split())


# 1 August 2025 was a Friday.
@pytest.mark.parametrize(
    ("days", "partial"),
    [
        ([1, 8, 15, 22, 29], False),
        ([7, 14, 21, 28], False),
        ([1, 7, 16, 22, 29], False),
        ([3, 11, 17, 24, 31], False),
        ([8, 15, 22, 29], True),
        ([1, 8, 22, 29], True),
        ([3, 10, 17, 24], True),
        ([1, 4, 5, 6, 7, 8, 18, 19, 20, 21, 22, 25, 29], True),
    ],
)
def test_a_month_is_partial_while_a_week_is_missing(days, partial):
    assert is_partial(*(("", day) for day in days)) == partial


@pytest.mark.parametrize(("facility", "partial"), [("A", False), ("", False), ("B", True)])
def test_an_undated_figure_completes_only_its_own_facility(facility, partial):
    assert is_partial(("A", 1), (facility, np.nan)) == partial


def test_a_partial_month_is_marked_everywhere_until_its_last_week_comes(tmp_path):
    workspace = workspace_at(tmp_path, WEEKLY)
    weeks = [("North", f"2025-01-{day:02}", 100 + day) for day in (3, 10, 17, 24, 31)]
    drop(workspace, "a.xlsx", hot_mix(*weeks[:4]))
    workspace.refresh("2025-01")
    status = workspace.status(2025)
    assert status.grid.loc["North", "2025-01"] == "partial"
    page = text_of(workspace.path / "status.html")
    assert "454† partial" in page
    assert "some weeks of 2025-01" in page
    (summary,) = workspace.path.glob("reports/**/summary.html")
    assert "Only some weeks are reported for North (Hot mix): 2025-01" in text_of(summary)
    assert "†" in text_of(summary)
    workspace.remind("2025-01")
    assert "only some weeks" in text_of(next(workspace.path.glob("reminders/*/*.txt")))

    drop(workspace, "b.xlsx", hot_mix(*weeks))
    workspace.process()
    january = workspace.status(2025).tonnes.iloc[0]
    assert (january.state, january.tonnes) == ("reported", 585)


def test_each_year_has_a_page_that_follows_its_figures(workspace):
    drop(workspace, "a.xlsx", hot_mix(("North", "2023-Q1", 900)))
    drop(workspace, "b.xlsx", hot_mix(("North", "2025-01", 1200)))
    workspace.process()
    page = workspace.path / "status" / "2023.html"
    assert "North Hot mix ≈310 ≈280 ≈310 late" in text_of(page)
    assert "Months or weeks are missing in 2023" in text_of(workspace.path / "status.html")
    drop(workspace, "c.xlsx", hot_mix(("North", "2023-Q2", 910)))
    workspace.process()
    assert "1,810†" in text_of(page)
    workspace.withdraw(1)
    workspace.withdraw(3)
    assert not page.exists()


def test_a_month_that_is_partly_not_estimated_says_so(workspace):
    head = ["Region", "Period", "Facility", "Amount [t]"]
    rows = [["North", "2025-01", "Quarry", 700], ["North", "2025-01", "Harbour", "NE"]]
    drop(workspace, "a.xlsx", {"Hot mix": [head, *rows]})
    workspace.process()
    assert "700† partly NE" in text_of(workspace.path / "status.html")


def test_a_contact_is_shown_as_refused_until_a_mail_is_accepted(tmp_path):
    workspace = workspace_at(tmp_path, '[email]\nto = ["air@example.org"]\n')
    folder = workspace.path / "outbox" / "records"
    folder.mkdir(parents=True, exist_ok=True)
    outcomes = [
        (["refused", "The mail was deleted from the outbox."], False),
        (["refused", "550 no such user"], True),
        (["sent", ""], False),
    ]
    for number, (outcome, is_shown) in enumerate(outcomes):
        record = {"key": str(number), "subject": "Report", "queued_at": number}
        record["recipients"] = {"air@example.org": outcome}
        (folder / f"{number}.json").write_text(json.dumps(record))
        workspace.status()
        page = text_of(workspace.path / "status.html")
        assert ("Refused contacts" in page, "Nothing is late" in page) == (is_shown, not is_shown)


@pytest.mark.slow
def test_a_partial_month_is_not_compared_copied_or_exported_as_whole(tmp_path):
    workspace = workspace_at(tmp_path, WEEKLY + "[series]\nlate_months = true\n")
    last_year = [("North", "2024-01", 1000), ("South", "2024-01", 510), ("East", "2024-01", 200)]
    this_year = [("North", "2025-01-03", 90), ("South", "2025-01", 1020)]
    drop(workspace, "a.xlsx", hot_mix(*last_year, *this_year))
    workspace.refresh("2025-01")
    workspace.refresh("2025")
    # East's late month doubles as South's did, and North's one week is left out of that change.
    with workspace._open_store() as store:
        activity = History.today(store).activity(workspace.settings, ["2025"])
    assert activity[activity.region == "East"].fill_weight.tolist() == [2]
    for summary in workspace.path.glob("reports/**/summary.html"):
        assert "Fell" not in text_of(summary)
    export = workspace.export("nfr", year=2025, out=tmp_path / "nfr.xlsx")
    assert "months-partial" in [note.code for note in export.notes]


def test_a_replacement_is_listed_with_both_figures_until_the_next_edition(workspace):
    for name, tonnes in (("a.xlsx", 1200), ("b.xlsx", 1250)):
        drop(workspace, name, hot_mix(("North", "2025-01", tonnes)))
        workspace.process()
    listed = text_of(workspace.path / "status.html").partition("Replaced since")[2]
    assert "1,200 t" in listed
    assert "1,250 t" in listed
    workspace.refresh("2025-01")
    assert "Replaced since" not in text_of(workspace.path / "status.html")
