import datetime as dt

import openpyxl
import pandas as pd
import pytest

import asphalt_batch
from asphalt_batch import UsageError
from asphalt_batch.api.workspace_roster import WorkspaceRoster
from tests.support.workspaces import enrol

# The 2016 Guidebook's Tier 2 TSP for batch plants is 15 kg/t before any control.
UNCONTROLLED_KG_PER_T = 15
MILL = {"Facility": "Mill", "Region": "North", "Plant type": "batch"}


def register(workspace, *rows):
    book = openpyxl.load_workbook(path := workspace.path / "roster.xlsx")
    sheet = book["Facilities"]
    for number, row in enumerate(rows, 2):
        for header in sheet[1]:
            sheet.cell(number, header.column).value = row.get(header.value)
    book.save(path)
    return path


def write(path, *rows, sheet="Hot mix"):
    usual = {"Region": "North", "Period": "2025-03", "Facility": "Mill", "Amount [t]": 100}
    pd.DataFrame([usual | row for row in rows]).to_excel(path, sheet_name=sheet, index=False)
    return path


def send(workspace, *rows, name="a.xlsx"):
    write(workspace.path / "inbox" / name, *rows)
    assert workspace.process().ok


def tsp(result):
    return result.total_kg["TSP"]


@pytest.fixture
def typed(tmp_path):
    """The TSP of rows that state their details themselves."""
    return lambda *rows: tsp(asphalt_batch.compute(write(tmp_path / "typed.xlsx", *rows)))


def test_blanks_are_filled_with_no_reread_and_editions_keep_what_they_used(workspace, typed):
    send(workspace, {})
    register(workspace, MILL | {"Control": "none"})
    assert tsp(workspace.compute()) == pytest.approx(100 * UNCONTROLLED_KG_PER_T)
    workspace.refresh("2025-03")
    register(workspace, MILL | {"Control": "baghouse"})
    expected = typed({"Plant type": "batch", "Control": "fabric filter"})
    assert tsp(workspace.compute()) == pytest.approx(expected)
    assert "Control: fabric filter, from the roster" in workspace.explain(1, "Hot mix", 2)
    assert "Control: none, from the roster" in workspace.explain(1, "Hot mix", 2, edition="2025-03")
    assert workspace.verify("2025-03").ok
    assert workspace.refresh("2025-03").edition.is_new


def test_run_takes_a_roster_that_lies_among_the_workbooks(workspace, tmp_path, typed):
    (folder := tmp_path / "files").mkdir()
    roster = register(workspace, MILL | {"Control": "scrubber"}).rename(folder / "roster.xlsx")
    write(folder / "a.xlsx", {"Control": "none"}, {"Period": "2025-04"})
    result = asphalt_batch.run(folder, tmp_path / "out", roster=roster, audit=True)
    expected = 1500 + typed({"Plant type": "batch", "Control": "scrubber"})
    assert result.ok
    assert tsp(result) == pytest.approx(expected)
    audit = openpyxl.load_workbook(result.files["audit.xlsx"], data_only=True)
    assert pytest.approx(expected) in [cell for row in audit["Totals"].values for cell in row]


@pytest.mark.parametrize(
    ("period", "control"),
    [
        ("2025-05", "none"),
        ("2025-06-14", "none"),
        ("2025-06-15", "scrubber"),
        ("2025-Q3", "scrubber"),
        ("2025-06", None),
        ("2025", None),
    ],
)
def test_dates_choose_the_row_and_a_change_within_a_period_is_not_guessed(
    workspace, tmp_path, typed, period, control
):
    roster = register(
        workspace,
        MILL | {"Control": "none", "From": 2020, "Until": "2025-06-14"},
        MILL | {"Control": "scrubber", "From": dt.date(2025, 6, 15), "Until": "May 2026"},
    )
    result = asphalt_batch.compute(write(tmp_path / "a.xlsx", {"Period": period}), roster=roster)
    assert tsp(result) == pytest.approx(typed({"Plant type": "batch", "Control": control}))
    assert ("facility-details-unused" in set(result.problems.code)) == (control is None)


def test_a_value_that_would_break_a_rule_is_not_used_and_is_reported(workspace, tmp_path):
    roster = register(workspace, MILL | {"Control": "incinerator"})
    row = {"Asphalt class": "paving", "Temperature [°C]": 160}
    file = write(tmp_path / "a.xlsx", row, sheet="Loading")
    result = asphalt_batch.compute(file, roster=roster)
    assert result.total_kg == asphalt_batch.compute(file).total_kg
    assert "facility-details-unused" in set(result.problems.code)
    assert "no efficiency is published" in asphalt_batch.explain(file, "Loading", 2, roster=roster)


def test_other_names_join_a_renamed_plant(workspace):
    enrol(workspace, {"Region": "North", "Other spellings": "Nord"})
    register(workspace, MILL | {"Region": "Nord", "Other names": "Quarry", "Control": "none"})
    send(workspace, {"Facility": "Quarry"})
    send(workspace, {"Amount [t]": 110}, name="b.xlsx")
    assert tsp(workspace.compute()) == pytest.approx(110 * UNCONTROLLED_KG_PER_T)
    assert workspace.settings.inventory.facility_name("north", "QUARRY") == "Mill"
    assert workspace.settings.inventory.facility_name("South", "Quarry") == ""
    assert workspace.settings.for_region("South").inventory.facilities == ()


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"Control": "magic"}, "H3"),
        ({"Control": "scrubber", "From": "2025-06"}, "H3.*row 2"),
        ({"From": "03/04/2025"}, "D3"),
        ({"From": "17 March 2025"}, "D3"),
        ({"From": "2025-06", "Until": "2025-05"}, "E3"),
        ({"Facility": "Pit", "Other names": "mill"}, "B3.*row 2"),
        ({"Region": None}, "C3"),
        ({"Source": "Tanks"}, "F3"),
    ],
)
def test_a_fault_names_its_cell(workspace, row, expected):
    register(workspace, MILL | {"Control": "none"}, MILL | row)
    with pytest.raises(UsageError, match=f"Facilities.*{expected}"):
        workspace.compute()


@pytest.mark.parametrize("is_older", [False, True])
def test_new_facilities_are_added_once_and_the_rest_is_kept(workspace, is_older):
    enrol(workspace, {"Region": "North", "Notes": "mine"})
    if is_older:
        book = openpyxl.load_workbook(workspace.path / "roster.xlsx")
        del book["Facilities"]
        book.active.title = "Ours"
        book.save(workspace.path / "roster.xlsx")
    plants = WorkspaceRoster(workspace.path)
    assert plants.new_facilities().empty
    later = {"Period": "2025-04", "Plant type": "batch", "Control": "scrubber", "Amount [t]": 90}
    send(workspace, {"Plant type": "batch"}, later, {"Facility": "007", "Amount [t]": 70})
    before = workspace.compute().total_kg
    new = plants.new_facilities()
    assert new[["facility", "plant", "control"]].to_numpy().tolist() == [
        ["007", "", ""],
        ["Mill", "batch", ""],
    ]
    assert [plants.add_facilities(table) for table in (new[:1], None, new)] == [1, 1, 0]
    assert [known.name for known in workspace.settings.inventory.facilities] == ["007", "Mill"]
    assert workspace.settings.inventory.regions == ("North",)
    assert workspace.compute().total_kg == before


def test_an_open_roster_or_a_bad_row_leaves_the_file_as_it_was(workspace):
    plants, path = WorkspaceRoster(workspace.path), workspace.path / "roster.xlsx"
    before = path.read_bytes()
    with pytest.raises(UsageError, match="magic"):
        plants.add_facilities(pd.DataFrame([MILL | {"Control": "magic"}]))
    path.with_name("~$roster.xlsx").touch()
    with pytest.raises(UsageError, match="open in Excel"):
        plants.add_facilities(pd.DataFrame([MILL]))
    assert path.read_bytes() == before
