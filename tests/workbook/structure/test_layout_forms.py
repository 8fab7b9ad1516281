"""Layouts in the settings: which apply, and how a delivery is compared with the first one."""

from dataclasses import replace

import pytest

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_tables
from tests.support.in_memory import sheet_of

HEAD = ["Monat", "Sorte", "Menge"]
ROWS = [["2026-03", "AC 11", 1211], ["2026-04", "AC 11", 347], ["2026-04", "Salz", 95]]
MORE = [["2026-05", "AC 11", 413], ["2026-06", "AC 11", 877]]
LAYOUT = {
    "sheet": "Werk",
    "read_as": "Hot mix",
    "region": "Arden",
    "columns": {"Monat": "Period", "Sorte": "ignore", "Menge": "Amount [t]"},
}
UNDATED = LAYOUT | {"period": "2026", "columns": {"Monat": "ignore", "Menge": "Amount [t]"}}
SELECTING = LAYOUT | {"where": {"Sorte": ["AC *"]}}
IN_RANGE = LAYOUT | {"cells": "A1:C4"}
MARK, QUESTION = ["unconfirmed"], ["form-changed"]


def read(sheets, layouts, *forms, **settings):
    sheets = sheets if isinstance(sheets, dict) else {"Werk": sheets}
    options = replace(Options.of({"layouts": layouts, **settings}), confirmed_forms=forms)
    return read_tables([sheet_of(name, rows) for name, rows in sheets.items()], SHEETS, options)


def doubts(reading):
    """The codes of the marks and the errors."""
    return [p.code for p in reading.problems if p.code == "unconfirmed" or p.severity == "error"]


def tonnes(reading):
    return sum(account.counted.get("t", 0) for account in reading.accounts)


def titled(title, rows=ROWS):
    return [[title], [], HEAD, *rows]


def with_column(header, *values, rows=ROWS):
    return [[*HEAD, header], *([*row, value] for row, value in zip(rows, values, strict=True))]


TABLE = [HEAD, *ROWS]
WITH_TOTAL = [*TABLE, ["Summe", None, 1653]]
CHANGES = {
    # The layout, the first and the next delivery, and the next one's doubts with no memory.
    "another sender": (LAYOUT, titled("Ardens Bauamt"), titled("Keels Bauamt"), MARK),
    "a longer name": (LAYOUT, titled("Bauamt Arden"), titled("Bauamt Ardenwald"), MARK),
    "a new title": (LAYOUT, TABLE, titled("Bauamt Keel"), MARK),
    "a new footnote": (LAYOUT, TABLE, [*TABLE, [], ["(nur unser Anteil)"]], []),
    "another year": (UNDATED, titled("Arden 2026"), titled("Arden 2027"), MARK),
    "another month": (
        UNDATED | {"period": "2026-03"}, titled("Arden Mar 2026"), titled("Arden Apr 2026"), MARK
    ),
    "a title beyond the cells": (
        UNDATED | {"cells": "A3:C"}, titled("Arden 2026"), titled("Arden 2027"), MARK
    ),
    "a new column": (LAYOUT, TABLE, with_column("Insel", 5, 7, 9), MARK),
    "a column beside the cells": (IN_RANGE, TABLE, with_column("Insel", 5, 7, 9), MARK),
    "more rows": (IN_RANGE, TABLE, [*TABLE, *MORE], MARK),
    "more rows above a total": (IN_RANGE, WITH_TOTAL, [*TABLE, *MORE, ["Summe", None, 2943]], MARK),
    "a new sheet": (LAYOUT, TABLE, {"Werk": TABLE, "Lager": [["Nord", 12]]}, []),
    "a new value that counts": (SELECTING, TABLE, [*TABLE, ["2026-05", "AC 8", 413]], []),
    "a new value that does not": (SELECTING, TABLE, [*TABLE, ["2026-05", "SMA", 413]], []),
    "a value that is not skipped": (
        LAYOUT | {"skip": {"Sorte": ["Salz"]}}, TABLE, [*TABLE, ["2026-05", "Splitt", 413]], []
    ),
}  # fmt: skip


@pytest.mark.parametrize(("layout", "first", "later", "alone"), CHANGES.values(), ids=CHANGES)
def test_a_changed_form_is_one_question_until_it_is_confirmed(layout, first, later, alone):
    recorded = read(first, [layout])
    assert doubts(recorded) == []
    assert doubts(read(later, [layout])) == alone
    asked = read(later, [layout], recorded.first_form)
    assert doubts(asked) == QUESTION
    assert doubts(read(later, [layout], recorded.first_form, asked.form_to_confirm)) == []


@pytest.mark.parametrize(
    ("layout", "first", "later"),
    [
        (LAYOUT, titled("Arden April 2026"), titled("Arden June 2026", ROWS + MORE)),
        (SELECTING, TABLE, [*TABLE, *MORE]),
        (IN_RANGE, WITH_TOTAL, [HEAD, *MORE, ROWS[2], ["Summe", None, 1385]]),
        (LAYOUT, titled("Hot mix 2026"), titled("Hot mix 2027", [["2027-01", "AC 11", 413]])),
        (
            LAYOUT | {"cells": "A1:C"},
            [[*HEAD, None, "Preis"], *([*row, None, 71] for row in ROWS)],
            [[*HEAD, None, "Preis"], *([*row, None, 73] for row in ROWS + MORE)],
        ),
    ],
)
def test_the_same_form_with_new_figures_passes(layout, first, later):
    recorded = read(first, [layout])
    assert doubts(recorded) == doubts(read(later, [layout], recorded.first_form)) == []


def test_recording_a_first_delivery_does_not_confirm_its_marks():
    rows = with_column("Insel", 5, 7, 9)
    first = read(rows, [LAYOUT])
    assert doubts(first) == doubts(read(rows, [LAYOUT], first.first_form)) == MARK
    assert doubts(read(rows, [LAYOUT], first.first_form, first.form_to_confirm)) == []


def test_a_new_column_of_text_is_only_marked():
    form = read(TABLE, [LAYOUT]).first_form
    assert doubts(read(with_column("Fahrer", "Ann", "Bob", "Cy"), [LAYOUT], form)) == MARK


def test_the_name_depends_only_on_the_layouts_that_apply():
    name = read(TABLE, [LAYOUT]).layout
    assert name.startswith("settings: Werk (")
    assert read(TABLE, [LAYOUT | {"sheet": "Lager"}, LAYOUT], ton="short").layout == name
    assert read(TABLE, [LAYOUT | {"region": "Keel"}]).layout != name


def by_district(*names):
    return [
        LAYOUT | {"region": name, "columns": {"Monat": "Period", name: "Amount [t]"}}
        for name in names
    ]


def test_a_renamed_column_is_a_change_and_not_another_form():
    layouts, rows = by_district("Nord", "Ost"), [["2026-03", 1211, 347, 1558]]
    first = read([["Monat", "Nord", "Ost", "Beide"], *rows], layouts)
    assert (doubts(first), tonnes(first)) == ([], 1558)
    later = read([["Monat", "Nord", "Osten", "Beide"], *rows], layouts, first.first_form)
    assert set(doubts(later)) == set(QUESTION)


def fiscal_year(*ignored_in_second):
    first = {"period": "2025", "columns": {"Jan": "ignore", "Feb": "ignore"}}
    second = {"period": "2026", "columns": dict.fromkeys(ignored_in_second, "ignore")}
    shared = LAYOUT | {"unit": "t", "where": {"Sorte": ["AC"]}}
    rows = [["Sorte", "Nov", "Dec", "Jan", "Feb"], ["AC", 1211, 347, 95, 413]]
    return read(rows, [shared | first, shared | second])


def test_layouts_that_share_out_the_months_both_apply():
    reading = fiscal_year("Nov", "Dec")
    assert (doubts(reading), tonnes(reading)) == ([], 2066)


@pytest.mark.parametrize("ignored", [["Nov"], ["Oct", "Nov", "Dec"]], ids=["overlap", "absent"])
def test_a_layout_is_never_dropped_in_silence(ignored):
    assert doubts(fiscal_year(*ignored)) == ["layout-left-out"]


def test_a_header_that_both_layouts_miss_drops_neither():
    shared = LAYOUT | {"columns": LAYOUT["columns"] | {"Kosten": "ignore"}}
    layouts = [shared | {"where": {"Sorte": [kind]}} for kind in ("AC 11", "Salz")]
    assert tonnes(read(TABLE, layouts)) == 1653


def test_rows_that_where_leaves_out_do_not_split_the_table():
    rows = [HEAD, ["2026-03", "AC 11", 1211], ["2026-03", "Salz", 95], ["2026-03", "AC 11", 347]]
    reading = read(rows, [SELECTING])
    assert (doubts(reading), tonnes(reading)) == ([], 1558)


def test_a_ditto_repeats_a_row_that_where_leaves_out():
    rows = [HEAD, ROWS[0], ROWS[2], ['"', "AC 11", 347]]
    (records,) = read(rows, [SELECTING]).tables
    assert records.text("period").tolist() == ["2026-03", "2026-04"]


@pytest.mark.parametrize(
    ("selection", "counted"),
    [
        ({"where": {"Sorte": ["a*"]}}, 1558),
        ({"skip": {"Sorte": ["*11*"]}}, 95),
        ({"where": {"Sorte": ["AC 11*"]}}, 347),
    ],
    ids=["where", "skip", "a footnote mark"],
)
def test_a_star_is_any_text_unless_a_cell_has_that_very_text(selection, counted):
    rows = [HEAD, ROWS[0], ["2026-04", "AC 11*", 347], ROWS[2]]
    assert tonnes(read(rows, [LAYOUT | selection])) == counted
