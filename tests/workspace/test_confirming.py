"""Confirming readings and layouts, in a workspace and without one."""

import shutil

import click
import pytest
from openpyxl.comments import Comment

import asphalt_batch
from asphalt_batch import UsageError
from asphalt_batch.cli.dialogues import desktop
from asphalt_batch.workbook import saved_layouts
from asphalt_batch.workbook.layouts.model import ColumnRule, FormLayout, TableLayout
from asphalt_batch.workspace import rereading
from tests.support.layout_workbooks import LayoutForm
from tests.support.workbooks import hot_mix, write
from tests.support.workspaces import drop, tonnes_counted, workspace_at

HOLD = '[input]\nunconfirmed = "hold"\n'
IN_SETTINGS = """
[[input.layouts]]
sheet = "Werk"
read_as = "Hot mix"
region = "North"
columns = { Monat = "Period", Menge = "Amount [t]" }
"""


def commented(path, period, tonnes, region="North"):
    def comment(book):
        book["Hot mix"]["C1"].comment = Comment("As weighed", "Ann")

    return write(path, hot_mix((region, period, tonnes)), comment)


def own_form(*rows):
    return {"Werk": [["Monat", "Menge", "Preis"], *map(list, rows)]}


def describe(path, target=None, *, amount="B", unit="t"):
    form = LayoutForm(path)
    form.page().fill(
        "Hot mix",
        rows={1: "Header"},
        columns={"A": "Period", "B": "Not counted", "C": "Not counted"} | {amount: "Amount"},
        values={"Region": "North", "Unit": unit},
    )
    return form.save(target)


def statuses(processed):
    return [receipt.status for receipt in processed.receipts]


def test_a_saved_layout_is_readable_and_loads_as_it_was(tmp_path):
    table = TableLayout(("Werk",), "Hot mix", ("",), (ColumnRule("Menge", "Amount"),))
    layout = FormLayout("Süd", (table,), words={"AC *": "Hot mix"})
    text = saved_layouts.save_layout(tmp_path, layout).read_text("utf-8")
    assert text.startswith("# A layout") and "per_day" not in text
    assert saved_layouts.load(tmp_path).form_layouts == (layout,)


@pytest.mark.parametrize("text", ["tables = [", "tables = 3", "tables = []\nmising = []"])
def test_a_damaged_layout_file_is_named(cli, tmp_path, text):
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "west.toml").write_text(text)
    ran = cli("check", write(tmp_path / "a.xlsx", hot_mix(("North", "2026-03", 5))))
    assert ran.status == 2 and "west.toml" in ran.text


def test_confirming_drops_the_mark_and_keeps_the_order(workspace, cli):
    inbox = workspace.path / "inbox"
    commented(inbox / "a.xlsx", "2026-01", 100)
    commented(inbox / "b.xlsx", "2026-02", 200)
    commented(inbox / "c.xlsx", "2026-01", 50, "South")
    first = workspace.refresh("2026-02")
    assert first.ok and "unconfirmed" in first.receipts[0].text.splitlines()[0]
    assert "Counted, but unconfirmed" in (workspace.path / "status.html").read_text("utf-8")
    assert "asphalt-batch confirm 2" in cli("status").text

    ran = cli("confirm", 2)
    assert ran.status == 0 and "As weighed" in ran.text and "North, 2026-02: 200 t" in ran.text
    assert list(workspace.status().unconfirmed) == [3]
    assert workspace.refresh("2026-02").edition.name.endswith("rev2")
    assert not workspace.refresh("2026-02").edition.is_new
    shutil.rmtree(workspace.path / "layouts")
    assert workspace.verify(first.edition.name).ok and workspace.verify().ok


def test_a_held_file_is_confirmed_in_its_old_place_or_declined(tmp_path):
    workspace = workspace_at(tmp_path, HOLD + '[email.regions]\nNorth = ["n@example.org"]\n')
    commented(tmp_path / "inbox" / "a.xlsx", "2026-01", 100)
    commented(tmp_path / "inbox" / "b.xlsx", "2026-01", 50, "South")
    processed = workspace.process(dry_run=True)
    assert statuses(processed) == ["held", "held"] and not processed.ok and not processed.mail
    with pytest.raises(UsageError, match="confirm 1"):
        workspace.decide(1, "add")
    assert statuses(workspace.decide(2, "reject")) == ["declined"]
    drop(workspace, "correction.xlsx", hot_mix(("North", "2026-01", 120)))
    workspace.process()
    assert workspace.confirm(1).ok
    assert tonnes_counted(workspace) == [("North", "2026-01", 120)]
    assert not workspace.held()


def test_explain_says_unconfirmed_and_a_receipt_shows_the_notes(workspace, tmp_path):
    path = commented(tmp_path / "a.xlsx", "2026-01", 100)
    assert "As weighed" in asphalt_batch.explain(path, "Hot mix", 2)
    rows = [["Region", "Period", "Amount [t]", "Notes"], ["North", "2026-03", 75, "job cancelled"]]
    drop(workspace, "b.xlsx", {"Hot mix": rows})
    (receipt,) = workspace.process().receipts
    assert ("unconfirmed" in receipt.text, "job cancelled" in receipt.text) == (False, True)


def test_skipping_bad_rows_does_not_pass_a_workbook_that_must_wait(tmp_path):
    settings = asphalt_batch.Settings(input={"unconfirmed": "hold"})
    path = commented(tmp_path / "a.xlsx", "2026-01", 100)
    assert asphalt_batch.compute(path, settings=settings, skip_bad_rows=True).rejected == ["a.xlsx"]


def test_the_next_run_completes_an_interrupted_confirmation(tmp_path, monkeypatch):
    workspace = workspace_at(tmp_path, HOLD)
    commented(tmp_path / "inbox" / "a.xlsx", "2026-01", 100)
    workspace.process()

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(rereading, "enter_again", interrupt)
        workspace.confirm(1)
    assert statuses(workspace.process()) == ["accepted"]
    assert tonnes_counted(workspace) == [("North", "2026-01", 100)]


def test_the_launcher_confirms_only_at_a_terminal(tmp_path, monkeypatch, cli):
    workspace = workspace_at(tmp_path, HOLD)
    commented(tmp_path / "inbox" / "a.xlsx", "2026-01", 100)
    monkeypatch.setattr(click, "prompt", lambda *_, **__: "confirm")
    monkeypatch.setattr(desktop, "has_desktop", lambda: False)
    assert cli("process", "--ask").status == 1
    monkeypatch.setattr(desktop, "at_a_terminal", lambda: True)
    ran = cli("process", "--ask")
    assert ran.status == 0 and "North, 2026-01: 100 t" in ran.text
    assert not workspace.held()


def test_run_rejects_under_hold_until_the_workbook_is_confirmed(cli, tmp_path):
    (tmp_path / "asphalt-batch.toml").write_text(HOLD)
    commented(tmp_path / "a.xlsx", "2026-01", 100)
    assert cli("run", "a.xlsx").status == 1
    assert cli("confirm", "a.xlsx", "--dry-run").status == 0
    assert not (tmp_path / "layouts").exists()
    assert cli("confirm", "a.xlsx").status == 0
    assert cli("run", commented(tmp_path / "b.xlsx", "2026-02", 7)).status == 0


def test_a_layout_from_the_inbox_counts_the_waiting_files_and_can_be_corrected(workspace):
    drop(workspace, "jan.xlsx", own_form(("2026-01", 100, 9000)))
    drop(workspace, "feb.xlsx", own_form(("2026-02", 200, 18000)))
    assert "jan.layout.xlsx" in workspace.process().receipts[0].text
    blank, dropped = workspace.path / "rejected/jan.layout.xlsx", workspace.path / "inbox/x.xlsx"
    describe(blank, dropped, amount="C")
    processed = workspace.process()
    assert processed.ok and statuses(processed) == ["accepted", "accepted"]
    assert "North, 2026-01: 9,000 t" in processed.receipts[0].text and not dropped.exists()

    corrected = workspace.confirm(describe(workspace.path / "layouts/jan.layout.xlsx"))
    assert [notice.code for notice in corrected.notices] == ["layout-replaced"]
    workspace.reread(4)
    assert tonnes_counted(workspace) == [("North", "2026-01", 100), ("North", "2026-02", 200)]
    assert [path.name for path in workspace.path.glob("layouts/*.toml")] == ["jan.toml"]
    assert not workspace.confirm(workspace.path / "layouts/jan.layout.xlsx").receipts
    assert not workspace.refresh("2026-02").notices
    shutil.rmtree(workspace.path / "layouts")
    assert workspace.verify().ok


def test_the_inbox_refuses_a_layout_workbook_from_elsewhere(workspace, tmp_path):
    sent = shutil.copy(drop(workspace, "jan.xlsx", own_form(("2026-01", 1, 9))), tmp_path)
    workspace.process()
    written = asphalt_batch.check(sent, out=tmp_path / "out").files["jan.layout.xlsx"]
    describe(written, tmp_path / "inbox" / "jan.layout.xlsx")
    processed = workspace.process()
    assert not processed.ok and not processed.receipts
    assert not list(tmp_path.glob("layouts/*")) and not list(tmp_path.glob("inbox/*"))


def test_faults_give_a_second_round_that_keeps_the_marks(cli, tmp_path):
    write(tmp_path / "jan.xlsx", own_form(("2026-01", 100, 9000)))
    assert "jan.layout.xlsx" in cli("run", "jan.xlsx").text
    filled = describe(tmp_path / "reports/jan.layout.xlsx", unit=None)
    assert cli("confirm", filled).status == 1 and not (tmp_path / "layouts").exists()
    second = tmp_path / "reports/jan (new).layout.xlsx"
    contents = filled.read_bytes(), second.read_bytes()
    cli("run", "jan.xlsx")
    assert (filled.read_bytes(), second.read_bytes()) == contents
    with LayoutForm(second) as form:
        assert form.problems()
        form.page().fill(values={"Unit": "t"})
    assert "North, 2026-01: 100 t" in cli("confirm", second).text
    assert cli("run", "jan.xlsx").status == 0
    assert "never counted itself" in cli("check", second).text
    (tmp_path / "jan.xlsx").unlink()
    assert cli("confirm", second).status == 2


def test_a_template_with_a_wrong_cell_gets_no_layout_workbook_from_run(tmp_path):
    path = write(tmp_path / "a.xlsx", hot_mix(("North", "2026-01", "lots")))
    assert "a.layout.xlsx" not in asphalt_batch.run(path, tmp_path / "out").files


def test_the_first_delivery_of_a_layout_in_the_settings_is_its_form(tmp_path):
    workspace = workspace_at(tmp_path, IN_SETTINGS)
    drop(workspace, "1.xlsx", {"Werk": [["Monat", "Menge"], ["2026-01", 100]]})
    drop(workspace, "2.xlsx", {"Werk": [["Monat", "Menge", "Werk 2"], ["2026-02", 200, 70]]})
    drop(workspace, "3.xlsx", {"Werk": [["Monat", "Menge"], ["2026-03", 300]]})
    assert asphalt_batch.check(tmp_path / "inbox", settings=workspace.settings).rejected == [
        "2.xlsx"
    ]
    assert not (tmp_path / "layouts").exists()
    assert statuses(workspace.process()) == ["accepted", "held", "accepted"]
    assert [path.name for path in tmp_path.glob("layouts/*")] == ["1.confirmed.toml"]


def test_a_form_that_cannot_be_saved_is_only_a_notice(tmp_path):
    (settings := tmp_path / "asphalt-batch.toml").write_text(IN_SETTINGS)
    (tmp_path / "layouts").write_text("a file in the folder's place")
    path = write(tmp_path / "1.xlsx", {"Werk": [["Monat", "Menge"], ["2026-01", 100]]})
    result = asphalt_batch.run(path, tmp_path / "out", settings=settings)
    assert result.ok and [notice.code for notice in result.notices] == ["form-not-saved"]


def test_a_file_in_a_changed_form_is_not_mailed_to_the_layouts_region(cli, tmp_path):
    mail = '[email]\nsender = "i@example.org"\n[email.regions]\nNorth = ["n@example.org"]\n'
    (tmp_path / "asphalt-batch.toml").write_text(IN_SETTINGS + mail)
    for name, title in (("1.xlsx", "North county"), ("2.xlsx", "South county")):
        write(tmp_path / name, {"Werk": [[title], ["Monat", "Menge"], ["2026-01", 100]]})
    assert cli("run", "1.xlsx").status == 0
    ran = cli("run", "2.xlsx", "--dry-run")
    assert ran.status == 1 and "Send back" not in ran.text and "n@example.org" not in ran.text


def test_the_equal_months_of_a_divided_fiscal_year_are_no_repeat(workspace):
    drop(workspace, "year.xlsx", own_form(("2024-25", 365, 9000)))
    workspace.process()
    with LayoutForm(describe(workspace.path / "rejected/year.layout.xlsx")) as form:
        form.page().fill(options={"First month of the fiscal year": "July"})
    assert workspace.confirm(form.path).ok
    assert ("North", "2024-08", pytest.approx(31)) in tonnes_counted(workspace)
    assert "month-repeated" not in set(workspace.compute().problems.code)
