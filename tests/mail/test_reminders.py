import io

import openpyxl
import pytest

from asphalt_batch import Settings, Workspace
from tests.support.workbooks import hot_mix, table
from tests.support.workspaces import drop, enrol, tonnes_counted

PLANTS = {
    "Hot mix": table(
        {"Period": "2026-01", "Facility": "Quarry", "Amount [short ton]": 1210,
         "Plant type": "drum", "Control": "baghouse", "Control efficiency [%]": 99.5},
        {"Period": "2026-01", "Facility": "Port", "Amount [short ton]": 870, "Plant type": "batch"},
    ),
    "Tanks": table(
        {"Period": "2026-01", "Tank": "T1", "Asphalt class": "paving", "Throughput [US gal]": 51000,
         "Temperature [°F]": 325, "LEL [%]": 20, "Flow [cfm]": 300, "Hours": 40}
    ),
}  # fmt: skip


def rows_in(file, sheet):
    header, *rows = openpyxl.load_workbook(file)[sheet].values
    return [{k: v for k, v in zip(header, row, strict=True) if v is not None} for row in rows]


@pytest.fixture
def late(workspace):
    enrol(
        workspace,
        {"Region": "North", "Contacts": "north@example.org"},
        {"Region": "Southmoor", "Contacts": "south@example.org"},
        {"Region": "West", "Cutback": "month", "Season start": 2, "Season end": 9},
    )
    drop(workspace, "north.xlsx", PLANTS)
    drop(workspace, "s.xlsx", hot_mix(("Southmoor", "2026-01", 4321), ("Southmoor", "2026-02", 50)))
    assert workspace.process().ok
    return workspace


def test_a_template_has_its_regions_plants_in_its_units_and_no_amount_or_reading(late):
    north, west = late.remind("2026-02").reminders
    assert north.late == {"Hot mix": ["2026-02"], "Tanks": ["2026-02"]}
    assert (west.region, west.late, west.contacts) == ("West", {"Cutback": ["2026-02"]}, ())
    place = {"Region": "North", "Period": "2026-02"}
    assert rows_in(north.template, "Hot mix") == [
        place | {"Facility": "Quarry", "Plant type": "drum", "Control": "fabric filter",
                 "Control efficiency [%]": 99.5},
        place | {"Facility": "Port", "Plant type": "batch"},
    ]  # fmt: skip
    (tank,) = rows_in(north.template, "Tanks")
    assert [value for value in tank.values() if not isinstance(value, str)] == [325, 300]
    assert "Throughput [US gal]" in next(openpyxl.load_workbook(north.template)["Tanks"].values)
    assert "LEL, Hours" in north.template.with_suffix(".txt").read_text("utf-8")


def test_a_filled_template_is_accepted_and_an_unfilled_one_is_not_zero(late):
    book = openpyxl.load_workbook(late.remind("2026-02").reminders[0].template)
    book.save(late.path / "inbox" / "untouched.xlsx")
    assert [receipt.status for receipt in late.process().receipts] == ["rejected"]
    book["Tanks"].delete_rows(2)
    book["Hot mix"]["D2"], book["Hot mix"]["D3"] = 1000, 500
    book.save(late.path / "inbox" / "answer.xlsx")
    assert late.process().ok
    february = [t for *place, t in tonnes_counted(late) if place == ["North", "2026-02"]]
    assert february == pytest.approx([453.59237, 907.18474])


def test_each_contact_gets_only_its_own_and_once_a_day(late, office):
    office.start()
    workspace = Workspace(late.path, settings=Settings(email=office.settings()))
    assert workspace.remind("2026-02", send=True).ok
    assert workspace.remind("2026-02", send=True).ok
    ((recipients, message),) = office.received
    assert recipients == ["north@example.org"]
    (attachment,) = message.iter_attachments()
    assert len(rows_in(io.BytesIO(attachment.get_content()), "Hot mix")) == 2
    assert "Southmoor" not in message.get_body(("plain",)).get_content()


def test_what_is_held_is_not_asked_for_and_last_december_still_is(workspace):
    months = [("North", f"2025-{month:02}", 100 + month**2) for month in range(1, 12)]
    drop(workspace, "2025.xlsx", hot_mix(*months))
    workspace.process()
    assert workspace.remind("2026-01").reminders[0].late == {"Hot mix": ["2025-12", "2026-01"]}
    drop(workspace, "held.xlsx", hot_mix(("North", "2026-01", 90), ("North", "2062-01", 80)))
    workspace.process()
    assert workspace.remind("2026-01").reminders[0].late == {"Hot mix": ["2025-12"]}


def test_sending_again_resends_a_rejection(workspace, office):
    office.start()
    workspace = Workspace(workspace.path, settings=Settings(email=office.settings()))
    drop(workspace, "bad.xlsx", hot_mix(("North", "2026-01", "lots")))
    workspace.process(send=True)
    workspace.send(again=True)
    assert [mail["Subject"] for _, mail in office.received] == [
        "Asphalt workbook needs correcting"
    ] * 2


@pytest.mark.parametrize("idle", [0, "NO"])
def test_an_idle_month_keeps_the_plants_details(workspace, idle):
    plant = {"Plant type": "drum", "Control": "fabric filter"}
    rows = (
        {"Period": "2026-01", "Amount [t]": 900} | plant,
        {"Period": "2026-02", "Amount [t]": idle},
    )
    drop(workspace, "a.xlsx", {"Hot mix": table(*rows)})
    workspace.process()
    (row,) = rows_in(workspace.remind("2026-03").reminders[0].template, "Hot mix")
    assert row == {"Region": "North", "Period": "2026-03"} | plant


def test_a_yearly_region_is_asked_for_last_year(workspace):
    drop(workspace, "a.xlsx", hot_mix(("North", 2024, 900)))
    workspace.process()
    assert workspace.remind("2026-02").reminders[0].late == {"Hot mix": ["2025"]}


@pytest.mark.parametrize(
    ("unit", "tonnes"), [("thousand short tons", 907.18474), ("million t", 1e6)]
)
def test_a_template_keeps_a_scaled_unit(workspace, unit, tonnes):
    drop(workspace, "a.xlsx", {"Hot mix": table({"Period": "2026-01", f"Amount ({unit})": 1.3})})
    workspace.process()
    book = openpyxl.load_workbook(workspace.remind("2026-02").reminders[0].template)
    (amount,) = (cell for cell in book["Hot mix"][1] if cell.value.startswith("Amount"))
    book["Hot mix"].cell(2, amount.column, 2)
    book.save(workspace.path / "inbox" / "back.xlsx")
    assert workspace.process().ok
    assert tonnes_counted(workspace)[1] == ("North", "2026-02", pytest.approx(2 * tonnes))


def test_a_quarter_that_was_sent_in_part_is_asked_for_by_month(workspace):
    enrol(workspace, {"Region": "North", "Hot mix": "quarter"})
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 900)))
    workspace.process()
    late = workspace.remind("2026-06").reminders[0].late
    assert late == {"Hot mix": ["2026-02", "2026-03", "2026-Q2"]}


def test_a_template_has_the_sheets_that_its_region_reports_or_is_expected_to(workspace):
    enrol(
        workspace,
        {"Region": "North", "Cutback": "year", "Emulsion": "never"},
        {"Region": "Unknown"},
        {"Region": "West", "Cutback": "month"},
    )
    drop(workspace, "north.xlsx", PLANTS)
    assert workspace.process().ok
    north, unknown, west = (
        openpyxl.load_workbook(reminder.template).sheetnames[2:]
        for reminder in workspace.remind("2026-02").reminders
    )
    assert north == ["Hot mix", "Cutback", "Tanks"]
    assert west == ["Cutback"]
    assert len(unknown) == 10
