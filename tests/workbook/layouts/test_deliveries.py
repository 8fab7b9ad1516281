"""A layout is a contract: new figures pass, and a change that may alter them is a question."""

from copy import deepcopy
from dataclasses import replace

import pytest

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.forms import can_be_confirmed
from asphalt_batch.workbook.layouts.description import Description
from asphalt_batch.workbook.layouts.teaching import describe, teach
from asphalt_batch.workbook.options import Options
from tests.support.descriptions import as_sheets, codes, lesson, marks, read_by, taught, tonnes
from tests.support.workbooks import hot_mix

LOG = [
    ["Tolliver County Highway Department"],
    ["Paving in 2025"],
    ["Month", "Material", "Tons", "Cost"],
    ["Apr", "Base", 113, 9000],
    ["May", "Gravel", 271, 800],
    ["Total", None, 384, 9800],
]
MARKS = {
    "rows": {3: "Header", 5: "Not counted", 6: "Total"},
    "columns": {"A": "Period", "B": "Product", "C": "Amount"},
}
FROM_CELLS = {"Region": ("Tolliver", "A1"), "Year": ("2025", "A2"), "Unit": "t"}
FIXED = {"Region": "Tolliver", "Year": "2025", "Unit": "t"}


def layout_with(values, **more):
    return taught({"Log": LOG}, marks("Log", **MARKS, values=values), **more)


def changed(**cells):
    """The log with some cells changed, such as A1="Keel". A new column is blank elsewhere."""
    rows = [row + [None] * (5 - len(row)) for row in deepcopy(LOG)]
    for address, value in cells.items():
        rows[int(address[1:]) - 1][ord(address[0]) - ord("A")] = value
    return rows


def test_a_longer_table_for_the_next_county_and_year_passes_unasked():
    rows = changed(A1="Keel County Highway Department", A2="Paving in 2026", C6=441)
    rows.insert(5, ["Jun", "Base", 57, 4000])
    reading = read_by({"Log": rows}, layout_with(FROM_CELLS))
    assert reading.problems == []
    assert tonnes(reading, "region", "period") == {
        ("Keel", "2026-04"): 113,
        ("Keel", "2026-06"): 57,
    }
    ((*_, stated, counted, not_counted, unit, agrees),) = reading.sender_totals
    assert (stated, counted, not_counted, unit, agrees) == (441, 170, 271, "t", True)


def test_columns_are_known_by_their_headers_and_not_their_places():
    rows = [*LOG[:2], *([row[2], row[0], row[3], row[1]] for row in LOG[2:])]
    reading = read_by({"Log": rows}, layout_with(FROM_CELLS))
    assert (reading.problems, tonnes(reading, "period")) == ([], {"2025-04": 113})


@pytest.mark.parametrize(
    ("sheets", "code", "cell", "confirmable"),
    [
        ({"Log": changed(A1="Keel County Highway Department")}, "form-changed", "A1", False),
        ({"Log": changed(A2="Paving in 2026")}, "form-changed", "A1", False),
        ({"Log": changed(A2="Paving in 2025, in thousands")}, "form-changed", "A1", True),
        ({"Log": changed(E3="Night", E4=40)}, "form-changed", "E3", True),
        ({"Log": changed(E3="Stage", E4="planned")}, "form-changed", "E3", True),
        ({"Log": changed(B4="Millings")}, "form-changed", "B4", True),
        ({"Log": LOG, "Extra": [["Night work", 40]]}, "form-changed", "", True),
        ({"Log": LOG, "Log (2)": changed(C4=114, C6=385)}, "form-changed", "", True),
        ({"Log": [*LOG[:4], ["Planned:"], *LOG[4:]]}, "form-changed", "A5", True),
        ({"Log": [*LOG, [], ["Amounts are estimates."]]}, "unconfirmed", "A8", True),
        ({"Log": changed(C6=500)}, "layout-total-disagrees", "C6", True),
        ({"Log": changed(A6="Jun", B6="Base")}, "layout-row-may-be-total", "C6", True),
        ({"Log": changed(A6="All")}, "period-unreadable", "A6", False),
    ],
)
def test_a_change_that_may_alter_the_figures_is_shown(sheets, code, cell, confirmable):
    layout = layout_with(FIXED)
    reading = read_by(sheets, layout)
    assert (code, cell) in [(problem.code, problem.cell) for problem in reading.problems]
    assert can_be_confirmed(reading.problems) == confirmable
    if confirmable:
        assert read_by(sheets, layout, confirmed_forms=(reading.form_to_confirm,)).problems == []


def test_a_question_shows_the_difference():
    problem, *_ = read_by({"Log": changed(A2="Paving in 2026")}, layout_with(FIXED)).problems
    assert "Paving in 2025" in problem.found
    assert "Paving in 2026" in problem.found


ACROSS = [["Plant", "Jan 2025", "Feb 2025", "Mar 2025"], ["Holt", 11, 23, None]]


def test_new_months_across_are_read_even_if_they_were_empty_and_unmarked():
    described = marks(
        "S",
        rows={1: "Header with months or years"},
        columns={"A": "Facility", "B:C": "Amount"},
        values={"Region": "North", "Unit": "t"},
    )
    later = [[*ACROSS[0], "Apr 2025"], ["Holt", 11, 23, 37, 41]]
    reading = read_by({"S": later}, taught({"S": ACROSS}, described))
    assert (reading.problems, list(tonnes(reading, "period").values())) == ([], [11, 23, 37, 41])


@pytest.mark.parametrize(
    "later",
    [
        [["Month", "Holt", "Idle"], ["Jan", 11, 5]],
        [["Month", "Holt", "Idle", "New"], ["Jan", 11, 0, 5]],
    ],
)
def test_a_plant_across_that_is_new_or_was_idle_is_asked_about(later):
    described = marks(
        "S",
        rows={1: "Header with facilities"},
        columns={"A": "Period", "B": "Amount"},
        values={"Region": "North", "Year": ("", "file name"), "Unit": "t"},
    )
    first = {"S": [["Month", "Holt", "Idle"], ["Jan", 11, 0]]}
    layout = taught(first, described, file_name="a 2025.xlsx")
    assert codes(read_by({"S": later}, layout, file_name="a 2025.xlsx")) == ["form-changed"]


def test_a_new_months_sheet_passes_but_one_that_was_left_out_while_empty_is_asked_about():
    def sheet(amount):
        return [["Plant", "t"], ["Holt", amount]]

    april = marks(
        "Apr 2025",
        rows={1: "Header"},
        columns={"A": "Facility", "B": "Amount"},
        values={"Region": "North", "Period": ("", "sheet name"), "Unit": "t"},
    )
    later = {"Apr 2025": sheet(11), "May 2025": sheet(23)}
    reading = read_by(later, taught({"Apr 2025": sheet(11)}, april))
    assert (reading.problems, tonnes(reading, "period")) == ([], {"2025-04": 11, "2025-05": 23})
    left_out = taught(later | {"May 2025": sheet(0)}, april, marks("May 2025", "Not counted"))
    assert codes(read_by(later, left_out)) == ["form-changed"]


def test_the_sender_is_known_from_the_roster_and_the_files_name():
    layout = layout_with(FIXED | {"Region": ("North", "sender")}, file_name="north.xlsx")
    known = {"north east": "North East", "ne": "North East", "east": "East"}

    def read(name):
        return read_by({"Log": LOG}, layout, file_name=name, known_regions=known)

    assert read("North_East May.xlsx").regions == read("NE.xlsx").regions == ("North East",)
    assert codes(read("paving.xlsx")) == codes(read("east and north.xlsx")) == ["sender-unknown"]


def test_two_senders_with_one_form_are_told_apart_by_file_name_or_asked_about():
    sheets = {"S": [["Month", "t"], ["2025-01", 11]]}
    answers = {"rows": {1: "Header"}, "columns": {"A": "Period", "B": "Amount"}}
    layouts = [
        taught(
            sheets,
            marks("S", **answers, values={"Region": region, "Unit": "t"}),
            name=region,
            file_name=f"{region} 2025-01.xlsx",
        )
        for region in ("North", "South")
    ]
    assert read_by(sheets, *layouts, file_name="south 2025-02.xlsx").regions == ("South",)
    assert codes(read_by(sheets, *layouts, file_name="report.xlsx")) == ["layouts-ambiguous"]


def test_a_layout_for_one_regions_template_leaves_other_regions_alone():
    columns = {"A": "Region", "B": "Period", "C": "Amount"}
    described = marks("Hot mix", rows={1: "Header"}, columns=columns, values={"Unit": "kg"})
    layout = taught(hot_mix(("North", "2025-01", 5000)), described)
    assert tonnes(read_by(hot_mix(("North", "2025-02", 7000)), layout), "region") == {"North": 7}
    assert tonnes(read_by(hot_mix(("South", "2025-02", 7000)), layout), "region") == {"South": 7000}


def test_a_total_row_that_was_not_marked_is_not_confirmed_with_the_form():
    rows = [["Street", "t"], ["High St", 113], ["Mill Rd", 271], ["Alles", 384]]
    described = marks("S", rows={1: "Header"}, columns={"B": "Amount"}, values=FIXED)
    layout = lesson({"S": rows}, described).layout
    assert "layout-row-may-be-total" in codes(read_by({"S": rows}, layout))


def test_january_after_december_under_one_year_is_asked_about():
    rows = [["Month", "t"], ["Nov", 11], ["Dec", 23], ["Jan", 37]]
    answers = {"rows": {1: "Header"}, "columns": {"A": "Period", "B": "Amount"}}
    reading = lesson({"S": rows}, marks("S", **answers, values=FIXED))
    assert codes(reading) == ["period-from-layout", "layout-months-out-of-order"]


def test_a_mark_stops_the_workbook_only_under_hold():
    sheets, layout = {"Log": [*LOG, [], ["Estimates."]]}, replace(layout_with(FIXED), name="log")
    for setting, severity in (("count", "warning"), ("hold", "error")):
        (problem,) = read_by(sheets, layout, unconfirmed=setting).problems
        assert (problem.code, problem.severity) == ("unconfirmed", severity)


def test_a_new_word_in_a_confirmed_unknown_column_is_marked_again():
    def sent(*states):
        rows = [["North", f"2025-0{n}", 10 + n, state] for n, state in enumerate(states, 1)]
        return {"Hot mix": [["Region", "Period", "Amount [t]", "Job"], *rows]}

    confirmed = (read_by(sent("done", "done", "billed")).form_to_confirm,)
    assert read_by(sent("done"), confirmed_forms=confirmed).problems == []
    (mark,) = read_by(sent("done", "done", "dropped"), confirmed_forms=confirmed).problems
    assert (mark.code, "'dropped'" in mark.found) == ("unconfirmed", True)


def test_rows_are_identical_only_if_all_the_senders_cells_are():
    rows = [["Ticket", "Month", "t"], [71, "2025-01", 19], [72, "2025-01", 19], [72, "2025-01", 19]]
    columns, values = {"B": "Period", "C": "Amount"}, {"Region": "North", "Unit": "t"}
    described = marks("S", rows={1: "Header"}, columns=columns, values=values)
    (warning,) = lesson({"S": rows}, described).problems
    assert (warning.code, warning.cell) == ("row-identical", "A4")


@pytest.mark.parametrize(
    ("county", "roster", "expected"),
    [
        ("Keel", {}, []),
        ("Keel", {"keel": "Keel"}, []),
        ("Forecast Tolliver", {}, ["form-changed"]),
        ("Kiel", {"keel": "Keel"}, ["form-changed"]),
    ],
)
def test_a_region_from_the_title_must_be_a_plain_name(county, roster, expected):
    sheets = {"Log": changed(A1=f"{county} County Highway Department")}
    assert codes(read_by(sheets, layout_with(FROM_CELLS), known_regions=roster)) == expected


def test_dates_that_are_all_outside_the_titles_year_are_asked_about():
    sheets = {"Log": changed(A2="Paving in 2026", A4="2025-04", A5="2025-05")}
    assert codes(read_by(sheets, layout_with(FROM_CELLS))) == ["layout-year-conflict"]


def test_a_correction_on_a_later_delivery_replaces_the_layout_but_another_senders_does_not():
    options = Options(form_layouts=(layout_with(FIXED, name="first"),))

    def name_of(rows, values):
        description = Description([marks("Log", **MARKS, values=values)])
        return teach(
            description, as_sheets({"Log": rows}), "b.xlsx", "b", SHEETS, options
        ).layout.name

    assert name_of(changed(C4=100, C6=371), FIXED | {"Unit": "short ton"}) == "first"
    assert name_of(changed(A1="Keel County"), FIXED | {"Region": "Keel"}) == "b"


def test_a_changed_header_keeps_the_other_answers_but_not_the_unit():
    options = Options(form_layouts=(layout_with(FROM_CELLS),))
    sheets = as_sheets({"Log": changed(C3="Metric tons")})
    (prefilled,) = describe(sheets, "b.xlsx", SHEETS, options).sheets
    assert prefilled.columns == {0: "Period", 1: "Product", 3: "Not counted"}
    assert [value.means for value in prefilled.values] == ["Region", "Year"]


def next_delivery(first, later, described):
    return read_by({"S": later}, taught({"S": first}, described))


SIMPLE = {"columns": {"A": "Period", "B": "Amount"}, "values": {"Region": "North", "Unit": "kt"}}


def test_a_row_of_units_that_is_not_counted_is_still_part_of_the_form():
    def form(unit):
        return [["Year", "Asphalt"], ["Unit", unit], [2025, 205]]

    described = marks("S", rows={1: "Header", 2: "Not counted"}, **SIMPLE)
    assert codes(next_delivery(form("000 tonnes"), form("Tonnes"), described)) == ["form-changed"]


def test_a_new_word_in_an_unread_column_of_few_words_is_marked_but_a_new_road_or_count_is_not():
    def form(unit, road, footer):
        rows = [[2024, 11, "Tonnes", "High St"], [2025, 23, unit, road], [], [footer]]
        return [["Year", "Value", "UOM", "Road"], *rows]

    first, described = (
        form("Tonnes", "Mill Rd", "24 records"),
        marks("S", rows={1: "Header"}, **SIMPLE),
    )
    assert codes(next_delivery(first, form("Tonnes", "Bay Rd", "33 records"), described)) == []
    (mark,) = next_delivery(first, form("Dollars", "Mill Rd", "24 records"), described).problems
    assert (mark.code, mark.cell) == ("unconfirmed", "C3")


def test_a_fiscal_year_in_the_title_that_becomes_a_plain_year_is_asked_about():
    def form(title):
        return [[title], ["Quarter", "t"], ["Q1", 11]]

    values = SIMPLE["values"] | {"Year": ("", "A1")}
    fiscal = {"year_starts": 7, "year_named_by": "end"}
    described = marks("S", rows={2: "Header"}, columns=SIMPLE["columns"], values=values, **fiscal)
    assert codes(next_delivery(form("Output FY24"), form("Output FY25"), described)) == []
    assert codes(next_delivery(form("Output FY24"), form("Output 2026"), described)) == [
        "form-changed"
    ]


def test_a_plants_row_that_is_sent_again_is_asked_about():
    first = [["Year", "t", "Plant", "Sent"], [2025, 4228, "Mallow", "a1"], [2025, 17, "Cobh", "a2"]]
    answers = SIMPLE | {"columns": SIMPLE["columns"] | {"C": "Facility"}}
    described = marks("S", rows={1: "Header"}, **answers)
    reading = next_delivery(first, [*first, [2025, 4228, "Mallow", "a3"]], described)
    assert [(problem.code, problem.cell) for problem in reading.problems] == [
        ("layout-row-repeated", "A4")
    ]


BY_MONTH = {"rows": {1: "Header"}, "columns": {"A": "Period", "B": "Amount"}, "values": FIXED}


def test_a_month_is_left_out_only_while_it_has_the_figures_that_were_marked():
    rows = [["Month", "t"], ["May", 113], ["June", 271], ["July", 500]]
    layout = taught({"S": rows}, marks("S", **BY_MONTH | {"rows": {1: "Header", 4: "Not counted"}}))
    assert "form-changed" not in codes(read_by({"S": rows}, layout))
    problems = read_by({"S": [*rows[:3], ["July", 467]]}, layout).problems
    assert [problem.cell for problem in problems if problem.code == "form-changed"] == ["B4"]


def test_a_planned_month_does_not_take_the_real_one_with_it():
    rows = [["Month", "t"], ["East"], ["May", 113], ["July", 271], ["Plan"], ["July", 500]]
    row_marks = {1: "Header", 2: "Heading: facility", 5: "Heading: facility"}
    by_row = marks("S", **BY_MONTH | {"rows": row_marks | {6: "Not counted"}})
    assert codes(lesson({"S": rows}, by_row)) == ["layout-row-unclear"]
    by_heading = marks("S", **BY_MONTH | {"rows": row_marks})
    layout = taught({"S": rows}, by_heading, words={"Plan": "Not counted"})
    assert tonnes(read_by({"S": rows}, layout), "period") == {"2025-05": 113, "2025-07": 271}


STATES = [
    ["Name", "Month", "t"],
    *(["Jalisco", month, amount] for month, amount in (("Jan", 1527), ("Feb", 2195))),
    *(["Sonora", month, amount] for month, amount in (("Jan", 3555), ("Feb", 914))),
]
NATIONAL = [["Nacional", "Jan", 5082], ["Nacional", "Feb", 3109]]


def states_marks(names_are, **more_rows):
    values = {means: value for means, value in FIXED.items() if means != names_are}
    columns = {"A": names_are, "B": "Period", "C": "Amount"}
    rows = {1: "Header"} | {row: mark for mark, row in more_rows.items()}
    return marks("S", rows=rows, columns=columns, values=values)


@pytest.mark.parametrize("names_are", ["Region", "Facility", "Product"])
def test_a_name_that_sums_the_others_in_each_month_is_asked_about_once(names_are):
    layout = taught({"S": STATES}, states_marks(names_are))
    problems = read_by({"S": STATES + NATIONAL}, layout).problems
    assert [one.cell for one in problems if one.code == "layout-row-may-be-total"] == ["C6"]
    by_chance = [*STATES, NATIONAL[0], ["Nacional", "Feb", 801]]
    assert "layout-row-may-be-total" not in codes(read_by({"S": by_chance}, layout))


def test_a_total_for_each_month_is_compared_with_its_own_month():
    layout = taught({"S": STATES + NATIONAL}, states_marks("Region", Total=6))
    totals = read_by({"S": STATES + NATIONAL}, layout).sender_totals
    assert [(total.counted, total.agrees) for total in totals] == [(5082, True), (3109, True)]
    wrong = [*STATES, NATIONAL[0], ["Nacional", "Feb", 3900]]
    assert "layout-total-disagrees" in codes(read_by({"S": wrong}, layout))


def test_months_that_were_described_one_by_one_read_the_next_year_once():
    def month_marks(name):
        values = {"Region": "North", "Unit": "t", "Period": (name, "sheet name")}
        return marks(
            name, rows={1: "Header"}, columns={"A": "Facility", "B": "Amount"}, values=values
        )

    def sheets(year):
        return {f"{month} {year}": [["Plant", "t"], ["East", 113]] for month in ("April", "May")}

    reading = read_by(sheets(2026), taught(sheets(2025), *map(month_marks, sheets(2025))))
    assert (reading.problems, tonnes(reading, "period")) == ([], {"2026-04": 113, "2026-05": 113})
