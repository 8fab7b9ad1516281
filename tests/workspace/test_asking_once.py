"""Weekly sources, kept answers, and replacements that are held or only listed."""

import datetime as dt
import getpass
from dataclasses import replace

import pytest

from asphalt_batch.workspace.reconciliation.named_periods import names_other_period
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile
from asphalt_batch.workspace.store.submission import Decision, now
from tests.support.workbooks import HEAD
from tests.support.workspaces import Ledger, drop, tonnes_counted, workspace_at


def mix(*rows):
    """From (period or day of June, tonnes), and perhaps a facility."""
    dated = [[dt.date(2026, 6, w) if isinstance(w, int) else w, *rest] for w, *rest in rows]
    return {"Hot mix": [[*HEAD, "Facility"], *(["North", *row] for row in dated)]}


def june(tonnes):
    return mix(("2026-06", tonnes))


def decide(ledger, number, choice, always):
    stored = ledger.store.submissions[number]
    decisions = [*stored.decisions, list(Decision(now(), choice, always=always))]
    save_and_reconcile(ledger.store, ledger.settings, replace(stored, decisions=decisions))


@pytest.fixture
def weekly(tmp_path):
    return Ledger(tmp_path, inventory={"expected": {"North": {"hot_mix": "week"}}})


WEEKS = {
    "equal weeks": ([mix((1, 100)), mix((8, 100)), mix((30, 100))], "accepted", 300),
    "the month's ends": ([mix((1, 100)), mix((30, 70))], "accepted", 170),
    "one date corrected": ([mix((1, 100), (2, 5)), mix((8, 20)), mix((1, 90))], "accepted", 115),
    "a corrected amount in another week": (
        [mix((1, 100)), mix((1, 90)), mix((8, 100))], "accepted", 190
    ),
    "one plant corrected": (
        [mix((1, 10, "A"), (1, 20, "B")), mix((8, 1, "A"), (8, 2, "B")),
         mix((8, 1, "A"), (8, 3, "B"))], "accepted", 34,
    ),
    "the month so far": ([mix((1, 100)), mix((1, 100), (8, 20))], "accepted", 120),
    "sent again": ([mix((1, 100)), mix((8, 20)), mix((1, 100))], "duplicate", 120),
    "an old copy": ([mix((1, 100), (2, 5)), mix((1, 90)), mix((1, 100), (2, 5))], "held", 95),
    "a date that moved": ([mix((1, 137)), mix((2, 137))], "held", 137),
    "no dates": ([june(100), june(90)], "held", 100),
    "a date after none": ([june(100), mix((30, 90))], "held", 100),
    "the weeks' sum": ([mix((1, 100)), mix((8, 20)), june(120)], "accepted", 120),
}  # fmt: skip


@pytest.mark.parametrize("case", WEEKS)
def test_weekly_files(weekly, case):
    files, last_status, tonnes = WEEKS[case]
    assert weekly.send(*files) == ["accepted"] * (len(files) - 1) + [last_status]
    assert weekly.tonnes == tonnes


def test_a_decision_about_one_week_leaves_the_others(weekly):
    weekly.send(mix((1, 100)), mix((8, 137)), mix((9, 137)))
    for choice, tonnes in (("replace", 237), ("add", 374), ("reject", 237)):
        weekly.decide(3, choice)
        assert weekly.tonnes == tonnes


def test_a_kept_answer_settles_later_files_until_it_is_ended(weekly):
    weekly.send(june(100), june(20), june(3))
    decide(weekly, 2, "add", always=True)
    assert (weekly.send(june(4000), june(20)), weekly.tonnes) == (["accepted", "held"], 4123)
    assert "kept from submission 2" in weekly.store.submissions[4].decided
    decide(weekly, 2, "add", always=False)
    assert (weekly.send(june(7)), weekly.tonnes) == (["held"], 4123)


def test_a_kept_answer_does_not_double_a_corrected_copy(ledger):
    def plants(a, b):
        return mix(("2026-06", a, "A"), ("2026-06", b, "B"))

    ledger.send(plants(100, 200), plants(10, 20))
    decide(ledger, 2, "add", always=True)
    assert (ledger.send(plants(1, 2), plants(1, 3)), ledger.tonnes) == (["accepted", "held"], 333)


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("South May.xlsx", True),
        ("SouthMay2026.xlsx", True),
        ("south_2026-05.xlsx", True),
        ("202605.xlsx", True),
        ("05.2026 Süd", True),
        ("Süd Mai", True),
        ("South Q1", True),
        ("April 2025", True),
        ("April, corrected in May", False),
        ("Jan-Jun", False),
        ("Cape May v2", False),
        ("This may be better", False),
        ("week 05 2026", False),
        ("0.xlsx", False),
    ],
)
def test_a_title_that_names_another_period_than_april(title, expected):
    assert names_other_period(title, ["2026-04"], ["Cape May"]) is expected


def test_a_wrong_month_is_held_but_the_year_so_far_is_not(workspace):
    drop(workspace, "April.xlsx", mix(("2026-03", 50), ("2026-04", 100)))
    drop(workspace, "May.xlsx", mix(("2026-04", 120)))
    drop(workspace, "July.xlsx", mix(("2026-03", 50), ("2026-04", 105), ("2026-05", 7)))
    statuses = [receipt.status for receipt in workspace.process().receipts]
    assert statuses == ["accepted", "held", "accepted"]


def test_a_replacement_is_listed_until_published_and_can_be_changed(workspace, cli):
    drop(workspace, "a.xlsx", mix(("2026-05", 7), ("2026-06", 100)))
    drop(workspace, "b.xlsx", mix(("2026-05", 7), ("2026-06", 20)))
    workspace.process()
    workspace.refresh("2026-05")
    ((sentence,),) = workspace.replacements().values()
    assert "from 100 t to 20 t" in sentence
    workspace.refresh("2026-06")
    assert workspace.replacements() == {}
    text = cli("decide", 2, "add", "--reason", "two crews", "--always").text
    assert f"by {getpass.getuser()}: two crews" in text
    assert sum(tonnes for *_, tonnes in tonnes_counted(workspace)) == 127
    drop(workspace, "c.xlsx", june(3))
    assert "'always add' for submission 2" in workspace.process().receipts[0].text
    workspace.decide(2, "reject")
    assert sum(tonnes for *_, tonnes in tonnes_counted(workspace)) == 110
    assert workspace.verify().ok


def test_what_an_earlier_release_counted_still_counts_after_a_withdrawal(ledger):
    ledger.send(mix((5, 100)), june(7), mix((1, 90)))
    first, second, third = (replace(s, format=2) for s in ledger.store.submissions.values())
    ledger.store.save(first, second, third)
    save_and_reconcile(ledger.store, ledger.settings, replace(second, status="withdrawn"))
    assert (ledger.store.submissions[3].status, ledger.tonnes) == ("accepted", 90)


def test_reading_again_does_not_widen_a_decision(workspace):
    drop(workspace, "a.xlsx", mix(("2026-05", 7), (5, 100)))
    drop(workspace, "b.xlsx", mix(("2026-05", 8), (12, 20)))
    workspace.process()
    workspace.decide(2, "add")
    workspace.reread(2)
    assert sum(tonnes for *_, tonnes in tonnes_counted(workspace)) == 128


@pytest.mark.parametrize("earlier", [[500], [300, 500]])
def test_an_undated_week_with_last_weeks_amount_is_no_duplicate(weekly, earlier):
    for number, amount in enumerate([*earlier, 500], 1):
        if weekly.send(june(amount)) == ["held"]:
            weekly.decide(number, "add")
    assert weekly.tonnes == sum(earlier) + 500


def test_a_new_month_under_another_months_name_counts_with_a_warning(workspace):
    drop(workspace, "North August 2026.xlsx", june(100))
    (receipt,) = workspace.process().receipts
    assert (receipt.status, "has another month" in receipt.text) == ("accepted", True)


def test_amounts_that_the_compiler_has_added_raise_no_warning_of_double_counting(workspace):
    for name, tonnes in (("a.xlsx", 100), ("b.xlsx", 30)):
        drop(workspace, name, june(tonnes))
    workspace.process()
    workspace.decide(2, "add")
    assert "period-counted-twice" not in set(workspace.compute().problems.code)
    assert tonnes_counted(workspace) == [("North", "2026-06", 30), ("North", "2026-06", 100)]


def test_a_copy_of_a_held_week_under_another_name_is_another_question(tmp_path):
    workspace = workspace_at(tmp_path, '[inventory.expected]\nNorth = { hot_mix = "week" }\n')
    drop(workspace, "week 1.xlsx", june(470))
    content = drop(workspace, "week 2.xlsx", june(600)).read_bytes()
    workspace.process()
    for name, status in (("week 3.xlsx", "held"), ("week 2.xlsx", "duplicate")):
        (tmp_path / "inbox" / name).write_bytes(content)
        assert [receipt.status for receipt in workspace.process().receipts] == [status]
    workspace.decide(2, "add", always=True)
    workspace.decide(3, "add")
    assert sorted(tonnes for *_, tonnes in tonnes_counted(workspace)) == [470, 600, 600]
