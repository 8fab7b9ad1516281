"""What marks a reading as unconfirmed where there is no layout, and what does not."""

from dataclasses import replace

import pytest

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_tables, read_workbook
from asphalt_batch.workbook.template import add_rows, blank_workbook
from tests.support.in_memory import read, sheet_of
from tests.support.workbooks import HEAD, SAMPLES

ROWS = [["North", "2026-03", 1211], ["North", "2026-04", 347]]
TABLE = [HEAD, *ROWS]
NO_REGION = [["Month", "Amount"], ["March", 1211], ["April", 347]]


def marks(reading):
    assert [problem for problem in reading.problems if problem.severity == "error"] == []
    return [problem.place for problem in reading.problems if problem.code == "unconfirmed"]


def with_column(header, *values):
    rows = ([*row, value] for row, value in zip(ROWS, values, strict=True))
    return {"Hot mix": [[*HEAD, header], *rows]}


def titled(*title):
    return {"Hot mix": [list(title), [], *TABLE]}


def about(*rows):
    return {"Hot mix": TABLE, "About": list(rows)}


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        (with_column("Stage", "made", "laid"), "Hot mix!D1"),
        (with_column(None, None, "half of it"), "Hot mix!D3"),
        (titled("Our share only"), "Hot mix!A1"),
        (titled("Hot mix 2026, our share only"), "Hot mix!A1"),
        (titled("Hot mix per plant"), "Hot mix!A1"),
        (titled("Hot mix in $"), "Hot mix!A1"),
        (titled("Hot mix (m3)"), "Hot mix!A1"),
        (titled("County: Adams"), "Hot mix!A1"),
        (titled("Period: spring"), "Hot mix!A1"),
        (titled(None, None, 95), "Hot mix!C1"),
        ({"Hot mix": [*TABLE, [], ["Figures for 2025"]]}, "Hot mix!A5"),
        ({"Hot mix": [HEAD, ROWS[0], ["Note: what follows is a guess"], ROWS[1]]}, "Hot mix!A3"),
        ({"Hot mix": [*TABLE, [None, None, None, None, 95]]}, "Hot mix!E4"),
        ({"Hot mix": [[*HEAD, None, "halve these"], *ROWS]}, "Hot mix!E1"),
        (about(["Our share", "half"]), "About!A1"),
        (about(["Region", "North", "and a part of South"]), "About!C1"),
        ({"Hot mix": TABLE, "Rooms": [["Ann", 12]]}, "Rooms"),
        ({"Hot mix": TABLE, "Read me": [["Multiply by", 2]]}, "Read me"),
    ],
    ids=str,
)
def test_what_we_cannot_explain_is_marked_once(sheets, place):
    reading = read(sheets)
    assert marks(reading) == [place]
    assert len(reading.form_to_confirm.features) == 1


@pytest.mark.parametrize(
    "sheets",
    [
        with_column("Notes", "airport job", None),
        with_column("Loads (not counted)", 48, 14),
        with_column("Stage", None, None),
        titled("Region: North"),
        titled("Facility:"),
        titled("Hot mix production in 2026 (t)"),
        titled("Basis:", "binder"),
        {"Hot mix": [["Region: North"], ["Year:", 2026], ["All figures in kg"], [], *NO_REGION]},
        {"Hot mix": [["Adams County 2026, thousand tonnes"], [], *NO_REGION]},
        {"Hot mix": [["Region", "2025 [t]", "2026 [t]", "Both"], ["North", 1211, 347, 1558]]},
        about(["Region", "North"], ["Period"], ["Basis", "binder"]),
        about(["Period", None, "Optional: holds for every row that leaves Period blank."]),
        {"Hot mix": TABLE, "Rooms (not counted)": [["Ann", 12]]},
    ],
    ids=str,
)
def test_what_we_explained_is_not_marked(sheets):
    assert marks(read(sheets)) == []


@pytest.mark.parametrize(
    ("hide", "place"),
    [
        (lambda sheet: sheet.hidden_rows.add(2), "Hot mix!A3"),
        (lambda sheet: setattr(sheet, "hidden", True), "Hot mix"),
        (lambda sheet: sheet.comments.update({(1, 2): "in kg"}), "Hot mix!C2"),
    ],
    ids=["row", "sheet", "comment"],
)
def test_what_is_hidden_is_marked(hide, place):
    assert marks(read({"Hot mix": TABLE}, lambda sheets: hide(sheets["Hot mix"]))) == [place]


@pytest.mark.parametrize(
    ("first", "later", "places"),
    [
        (titled("Return for March 2026"), titled("Return for April 2026"), []),
        (titled("Cost so far: 4,200.50"), titled("Cost so far: 5,100.00"), []),
        (titled("Return for March 2026"), titled("Draft for March 2026"), ["Hot mix!A1"]),
        (with_column("Foreman", "Ann", "Bob"), with_column("Foreman", "Cy", "Di"), []),
        (with_column(None, "wet", None), with_column(None, "halved", None), ["Hot mix!D2"]),
    ],
)
def test_only_another_doubt_is_marked_after_confirming(first, later, places):
    options = replace(Options(), confirmed_forms=(read(first).form_to_confirm,))
    sheets = [sheet_of(name, rows) for name, rows in later.items()]
    assert marks(read_tables(sheets, SHEETS, options)) == places


def test_many_notes_give_a_short_list_that_still_covers_the_last():
    def notes(last):
        lines = [[f"Note: road {number} was shut"] for number in range(50)]
        return read({"Hot mix": [*TABLE, *lines, [last]]})

    assert len(marks(notes("Note: wet"))) == 21
    assert notes("Note: wet").form_to_confirm != notes("Note: halved").form_to_confirm


@pytest.mark.parametrize("units", ["metric", "us"])
def test_a_filled_template_has_no_mark(tmp_path, units):
    book = blank_workbook(SHEETS, units)
    book["About"]["B1"] = "North"
    amount = next(cell.value for cell in book["Hot mix"][1] if cell.value.startswith("Amount"))
    add_rows(book["Hot mix"], [{"Period": "2026-03", amount: 1211, "Notes": "airport job"}])
    book.save(tmp_path / "filled.xlsx")
    reading = read_workbook(tmp_path / "filled.xlsx", "filled.xlsx", SHEETS, Options())
    assert (len(reading.tables), reading.problems) == (1, [])


def test_the_samples_have_no_mark():
    readings = [read_workbook(p, p.name, SHEETS, Options()) for p in SAMPLES.glob("*.xlsx")]
    assert readings
    assert [p for reading in readings for p in reading.problems if p.code == "unconfirmed"] == []
