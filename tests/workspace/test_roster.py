import openpyxl
import pytest

from asphalt_batch import UsageError
from tests.support.results import read_csv
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, enrol, tonnes_counted, workspace_at


def test_a_blank_roster_changes_no_setting(workspace):
    assert workspace.settings.inventory.regions == ()


def test_every_column_becomes_its_setting(workspace):
    enrol(
        workspace,
        {"Region": "Autauga", "Other spellings": "Autauga Co.; AUT", "FIPS code": 1001,
         "Contacts": "a@example.org, Air Desk <b@example.org>\nc@example.org",
         "Season start": "April", "Season end": 10, "Hot mix": "monthly", "Cutback": "quarter"},
        {"Region": "Total"},
    )  # fmt: skip
    settings = workspace.settings
    assert settings.inventory.regions == ("Autauga", "Total")
    assert settings.inventory.spellings == {"Autauga": ("Autauga Co.", "AUT")}
    assert settings.inventory.expected == {"Autauga": {"hot_mix": "month", "cutback": "quarter"}}
    assert settings.email.regions == {
        "Autauga": ("a@example.org", "Air Desk <b@example.org>", "c@example.org")
    }
    assert settings.export.fips == {"Autauga": "01001"}
    assert settings.methods.paving_seasons == {"Autauga": (4, 10)}


@pytest.mark.parametrize(
    ("row", "cell", "words"),
    [
        ({"Contacts": "south at example.org"}, "C3", "not an email address"),
        ({"FIPS code": "37"}, "D3", "five digits"),
        ({"Season start": "May"}, "F3", "both months"),
        ({"Hot mix": "daily"}, "G3", "quarter"),
        ({"Other spellings": "north"}, "B3", "also in row 2"),
        ({"Region": "NORTH"}, "A3", "also in row 2"),
        ({"Region": None, "Contacts": "s@example.org"}, "A3", "Region"),
    ],
)
def test_a_fault_names_its_cell(workspace, row, cell, words):
    enrol(workspace, {"Region": "North"}, {"Region": "South"} | row)
    with pytest.raises(UsageError, match=f"roster.xlsx Roster!{cell}: .*{words}"):
        workspace.process()


def test_a_column_that_is_not_read_is_refused(workspace):
    enrol(workspace, {"Region": "North"})
    book = openpyxl.load_workbook(path := workspace.path / "roster.xlsx")
    book.active["Q1"], book.active["Q2"] = "Frequency", "quarter"
    book.save(path)
    with pytest.raises(UsageError, match=r"Q1.*Frequency"):
        workspace.status()


@pytest.mark.parametrize(
    ("toml", "same", "other"),
    [
        ('[email.regions]\nnorth = ["n@example.org"]', {"Contacts": "Air <N@example.org>"},
         {"Contacts": "m@example.org"}),
        ('[export.fips]\nNorth = "01001"', {"FIPS code": "01001"}, {"FIPS code": "01003"}),
        ('[inventory.expected]\nNorth = {hot_mix = "year"}', {"Cutback": "month"},
         {"Hot mix": "month"}),
        ("[methods.paving_seasons]\nNorth = [4, 10]", {"Season start": 4, "Season end": 10},
         {"Season start": 5, "Season end": 10}),
        ('[inventory]\nregions = ["Nord"]', {}, {"Other spellings": "Nord"}),
    ],
)  # fmt: skip
def test_the_settings_may_repeat_it_but_not_contradict_it(tmp_path, toml, same, other):
    workspace = workspace_at(tmp_path, toml)
    enrol(workspace, {"Region": "North"} | same)
    assert "North" in workspace.settings.inventory.regions
    enrol(workspace, {"Region": "North"} | other)
    with pytest.raises(UsageError, match=r"Roster![A-Z]2: .*asphalt-batch.toml"):
        workspace.process()


def test_another_spelling_is_the_same_region_and_an_edition_keeps_its_own(workspace, cli):
    enrol(workspace, {"Region": "North", "Other spellings": "Nord"})
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 1200), ("Nord", "2026-02", 700)))
    drop(workspace, "b.xlsx", hot_mix(("NORD", "2026-01", 1300), ("Nord", "2026-02", 700)))
    assert workspace.refresh("2026-02").ok
    assert tonnes_counted(workspace) == [("North", "2026-01", 1300), ("North", "2026-02", 700)]
    enrol(workspace, {"Region": "North"})
    assert workspace.verify().ok


def test_a_comma_between_spellings_is_asked_about(workspace):
    enrol(workspace, {"Region": "Adams", "Other spellings": "Adams, IL"})
    with pytest.raises(UsageError, match="one name or several"):
        workspace.process()
    enrol(workspace, {"Region": "Adams", "Other spellings": "Adams, IL;"})
    assert workspace.settings.inventory.spellings == {"Adams": ("Adams, IL",)}


def test_a_new_spelling_is_no_change_of_method(workspace):
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 100), ("Nordland", "2026-02", 1000)))
    workspace.refresh("2026-02")
    enrol(workspace, {"Region": "North", "Other spellings": "Nordland"})
    changes = read_csv(workspace.refresh("2026-02").edition.path / "changes.csv")
    north = changes.query("pollutant == 'NMVOC' and region == 'North'")
    assert (north.from_activity_kg.item(), north.from_method_kg.item()) == pytest.approx((16, 0))
