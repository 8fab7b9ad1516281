"""The layout workbook: what it shows, what it fills in, and the answers that are read back."""

import datetime as dt
import shutil

import openpyxl
import pytest

from asphalt_batch.messages import Message
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import (
    ErrorCell,
    FormattedNumber,
    Formula,
    Merge,
    Reference,
    Sheet,
)
from asphalt_batch.workbook.layout_workbook import (
    Original,
    is_layout_workbook,
    read_layout_workbook,
    write_layout_workbook,
)
from asphalt_batch.workbook.layout_workbook.prefill import certain_marks
from asphalt_batch.workbook.layout_workbook.shown_rows import rows_to_show
from asphalt_batch.workbook.layouts.description import (
    ONLY_MARKED,
    Description,
    SheetDescription,
    StatedValue,
)
from tests.support.layout_workbooks import LayoutForm

# XlsxWriter only warns when it drops a hint that is too long.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ORIGINAL = Original("Süd  2026.xlsx", "0123e4", "C:\\Inbox\\Süd  2026.xlsx")


def sheet(name, *rows, **details):
    width = max(map(len, rows))
    return Sheet(name, [[*row, *[""] * (width - len(row))] for row in rows], **details)


def plant(name="Holt", march=100.0, april=200.0):
    return sheet(
        name,
        ["North: output 2026"],
        ["Month", "Tonnes", "Heat"],
        ["March", march, ""],
        ["April", april, ""],
        ["Total", march + april],
    )


def long_log():
    rows = [["Plant", "Material", "Tonnes"], *([f"P{n}", "AC 11", n + 0.5] for n in range(2000))]
    rows[700][1] = "SMA 8"
    rows[900] = ["P1", "", 5.0]
    rows[1100][2] = "n/a"
    return sheet("Log", *rows)


@pytest.fixture
def form(tmp_path):
    def write(*sheets, description=None, problems=()):
        path = tmp_path / "form.layout.xlsx"
        write_layout_workbook(path, [*sheets] or [plant()], ORIGINAL, SHEETS, description, problems)
        return LayoutForm(path)

    return write


def answers_in(form):
    return read_layout_workbook(form.save(), SHEETS)


def places(answers):
    return [(problem.code, problem.place) for problem in answers.problems]


# The round trip

AWKWARD_SHEETS = [plant("Words"), plant("2026"), plant("O'Neil  a/b "), long_log()]
EVERY_ANSWER = Description(
    [
        SheetDescription(
            "Words",
            ONLY_MARKED,
            rows={0: "Heading: region", 1: "Header", 2: "Warm mix", 4: "Total"},
            columns={0: "Period", 1: "Amount", 2: "Temperature [°F]"},
            column_products={1: "Roofing: Felt"},
            column_units={1: "Mg"},
            values=[
                StatedValue("Region", "01001", "A1"),
                StatedValue("Facility", "", "sheet name"),
                StatedValue("Year", "2025-26", "file name"),
                StatedValue("Period", "2026-03"),
                StatedValue("Unit", "thousand t"),
                StatedValue("Density [kg/L]", "1.02"),
                StatedValue("Fuel", "gas", "B2"),
                StatedValue("Control", "none"),
                StatedValue("Plant type", "drum", "sender"),
            ],
            fill_down=True,
            per_day=True,
            year_starts=4,
            year_named_by="end",
            negatives="skip",
        ),
        SheetDescription("Words", "Cutback", columns={2: "Amount"}),
        SheetDescription("2026", "Not counted"),
        SheetDescription("O'Neil  a/b ", same_as="2026"),
        SheetDescription("Log", "Hot mix", rows={0: "Header", 1500: "Not counted"}),
    ],
    words={"AC *": "Hot mix", "TO": "Mg", "-": "0", "=x": "NE", "007": "North", "SMA": ""},
    missing=("999999", ":", "9,999", "not known"),
    flags=("p", "(e)"),
    ton="short",
    decimal=",",
    date_order="day-first",
)


def test_every_answer_is_read_back(form):
    path = form(*AWKWARD_SHEETS, description=EVERY_ANSWER).path
    assert read_layout_workbook(path, SHEETS) == (EVERY_ANSWER, ORIGINAL, [])


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
def test_it_survives_libreoffice(form, libreoffice, tmp_path, ending):
    filled = form(*AWKWARD_SHEETS, description=EVERY_ANSWER)
    page = filled.page("Words")
    page.fill(values={"Region": ("01001", f"={page.cell('A', 1).coordinate}")})
    [saved] = libreoffice.convert([filled.save()], ending, tmp_path / "saved")
    assert is_layout_workbook(saved)
    assert read_layout_workbook(saved, SHEETS) == (EVERY_ANSWER, ORIGINAL, [])


def test_it_is_known_by_its_content(form, tmp_path):
    assert is_layout_workbook(shutil.copy(form().save(), tmp_path / "renamed.dat"))
    other = tmp_path / "other.layout.xlsx"
    openpyxl.Workbook().save(other)
    (tmp_path / "text.xlsx").write_text("asphalt-batch layout")
    assert not any(map(is_layout_workbook, (other, tmp_path / "text.xlsx", tmp_path / "absent")))
    assert places(read_layout_workbook(other, SHEETS)) == [("layout-workbook-damaged", "")]


# Answers as people type them


def test_answers_in_any_letter_case_or_in_short(form):
    filled = form()
    filled.page().fill(
        " HOT MIX",
        rows={5: "total"},
        columns={"A": "period", "B": "AMOUNT", "C": "temperature [K]"},
        units={"B": "KG"},
        values={"Region": ("North", "$a$1"), "Facility": (None, "Sheet Name")},
        options={"Amounts are per day": True, "First month of the fiscal year": "apr"},
    )
    filled.answer("'Ton' means", "Short ton")
    filled.answer("Decimal mark", ",")
    filled.answer("Codes for a missing amount", 999999)
    filled.answer("Text to ignore beside a number", "p, e")
    filled.words({"ac*": "not COUNTED", "nil": 0})
    marks = SheetDescription(
        "Holt",
        "Hot mix",
        rows={1: "Header", 4: "Total"},
        columns={0: "Period", 1: "Amount", 2: "Temperature [K]"},
        column_units={1: "kg"},
        values=[StatedValue("Region", "North", "A1"), StatedValue("Facility", "", "sheet name")],
        per_day=True,
        year_starts=4,
    )
    words = {"ac*": "Not counted", "nil": "0"}
    expected = Description([marks], words, ("999999",), ("p", "e"), "short", ",")
    assert answers_in(filled) == (expected, ORIGINAL, [])


@pytest.mark.parametrize(
    ("means", "typed", "number_format", "expected"),
    [
        ("Year", 2026, "General", "2026"),
        ("Year", 2026, "yyyy-mm-dd", "2026"),
        ("Year", dt.date(2026, 1, 1), "yyyy-mm-dd", "2026"),
        ("Period", dt.date(2026, 3, 1), "mmm-yy", "2026-03"),
        ("Period", 46082, "General", "2026-03"),
    ],
)
def test_a_period_that_excel_changed(form, means, typed, number_format, expected):
    filled = form()
    page = filled.page().fill(values={means: typed})
    next(cell for cell in page.tab[4] if cell.value == typed).number_format = number_format
    assert answers_in(filled).description.sheets[0].values == [StatedValue(means, expected)]


def test_a_cell_may_be_typed_chosen_or_clicked(form):
    filled = form()
    click = f"={filled.page().cell('B', 2).coordinate}"
    chosen = "A1: North: output 2026"
    filled.page().fill(values={"Region": ("North", chosen), "Year": (2026, click), "Unit": click})
    assert answers_in(filled).description.sheets[0].values == [
        StatedValue("Region", "North", "A1"),
        StatedValue("Year", "2026", "B2"),
        StatedValue("Unit", "", "B2"),
    ]


def test_each_unusable_answer_is_a_problem_and_the_others_are_kept(form):
    filled = form()
    page = filled.page().fill(
        "Same as Holt",
        rows={3: "Totl", 5: "Total"},
        columns={"A": "Period", "B": "Amount", "C": "Weather"},
        units={"A": "t"},
        values={"Region": ("North", "the title"), "Facility": ("Holt", "=A1"), "Year": "soon"},
    )
    page.tab["H4"], page.tab["A40"] = "gas", "Total"
    filled.words({"TO": "t", "to": "kg"})
    answers = answers_in(filled)
    assert sorted(places(answers)) == [
        ("layout-answer-conflict", "Holt!C9"),
        ("layout-answer-conflict", "Words!B8"),
        ("layout-answer-incomplete", "Holt!H3"),
        ("layout-answer-misplaced", "Holt!A40"),
        *(("layout-answer-unknown", f"Holt!{at}") for at in ("A13", "C2", "C5", "D5", "E4", "E7")),
    ]
    [typo] = (problem for problem in answers.problems if problem.cell == "A13")
    assert "the sender's row 3" in typo.found
    assert "Did you mean 'Total'?" in typo.remedy
    [marks] = answers.description.sheets
    assert (marks.rows, marks.columns) == ({1: "Header", 4: "Total"}, {0: "Period", 1: "Amount"})
    assert marks.values == [StatedValue("Region", "North"), StatedValue("Facility", "Holt")]


def test_a_page_may_be_copied_renamed_and_rearranged(form):
    filled = form()
    filled.page().fill("Hot mix", columns={"B": "Amount"})
    copy = filled.copy_page().fill("Cutback", columns={"B": None, "C": "Amount"}, rows={4: "Total"})
    copy.tab.title = "Second table"
    for merged in list(copy.tab.merged_cells):
        copy.tab.unmerge_cells(str(merged))
    copy.tab.delete_rows(copy.cell("A", 3).row)
    copy.tab.insert_rows(1)
    copy.tab.insert_cols(1)
    assert answers_in(filled).description.sheets == [
        SheetDescription("Holt", "Hot mix", rows={1: "Header"}, columns={1: "Amount"}),
        SheetDescription("Holt", "Cutback", rows={1: "Header", 3: "Total"}, columns={2: "Amount"}),
    ]


def test_a_page_without_its_labels_is_a_problem(form):
    filled = form()
    filled.page().tab["A10"] = None
    assert places(answers_in(filled)) == [("layout-workbook-damaged", "Holt!A1")]


def test_many_sheets_are_answered_in_the_list(form):
    earlier = Description([SheetDescription("Sum", "Hot mix"), SheetDescription("D", same_as="C")])
    filled = form(*map(plant, ("Sum", "A", "B", "C", "D")), description=earlier)
    filled.page("A").fill("Hot mix")
    filled.list_sheets({"Sum": "not counted", "Every sheet with no answer": "same as a"})
    answers = answers_in(filled)
    assert [(marks.read_as, marks.same_as) for marks in answers.description.sheets] == [
        ("Not counted", ""),
        ("Hot mix", ""),
        *[("", "A")] * 3,
    ]
    assert answers.problems == []
    filled.list_sheets({"A": "Not counted"})
    assert [problem.code for problem in answers_in(filled).problems] == ["layout-answer-conflict"]


# What is shown


def test_cells_are_shown_as_the_sender_sees_them(form):
    source = sheet(
        "Log",
        ["Date", "Output", "", "Share"],
        [dt.date(2026, 3, 4), "=1+1", ErrorCell("#REF!"), FormattedNumber(35, "%")],
        ["", 5.0, FormattedNumber(1200, currency="€")],
        bold={(0, 0)},
        merges=[Merge(0, 1, 0, 2), Merge(1, 0, 2, 0)],
        hidden_rows={2},
        comments={(2, 1): "Estimated"},
    )
    filled = form(source, Sheet("Empty"))
    page = filled.page()
    assert filled.book.sheetnames[:3] == ["Start", "Log", "Words"]
    assert page.cell("A", 1).font.bold
    assert page.cell("B", 1).coordinate in page.tab.merged_cells
    assert page.cell("B", 2).data_type == "s"
    day = dt.datetime(2026, 3, 4)
    assert [row[1:7] for row in page.tab.values][-2:] == [
        ("2", day, "=1+1", "#REF!", "35%", None),
        ("3 (hidden)", day, 5, "€ 1,200.00", None, "Comment on B3: Estimated"),
    ]


def test_every_yellow_cell_has_a_hint(form):
    for tab in form(plant(), plant("Saxby")).book:
        hinted = [rule.sqref for rule in tab.data_validations.dataValidation if rule.prompt]
        for cell in (cell for row in tab for cell in row if cell.fill.fgColor.rgb == "FFFFF9D6"):
            assert any(cell.coordinate in cells for cells in hinted), (tab.title, cell.coordinate)


def test_a_long_sheet_shows_its_ends_and_its_unusual_rows():
    unusual = [700, 900, 1100, 1500]
    assert rows_to_show(long_log(), [1500]) == [*range(150), *unusual, *range(1986, 2001)]


def test_a_problem_links_to_its_cell_in_a_long_sheet(form):
    filled = form(long_log(), problems=[Message("Log", "C400", "error", "It is odd.", "Look.")])
    assert filled.problems() == [("Log, cell C400", "It is odd. Look.")]
    [link] = (cell.hyperlink for cell in filled.book["Start"]["A"] if cell.hyperlink)
    cell = filled.page().cell("C", 400)
    assert (link.location, cell.value) == (f"'Log'!{cell.coordinate}", 398.5)
    assert cell.offset(-1, -2).value.startswith("Rows 151 to 399 are not shown")


def test_the_widest_sheet_can_be_read_back(form):
    filled = form(sheet("Wide", ["x"] * 256, comments={(0, 0): "A remark"}))
    assert answers_in(filled).problems == []


# What is filled in beforehand


def prefilled(*rows, name="Sheet1", **details):
    return certain_marks([sheet(name, *rows, **details)], SHEETS).sheets[0]


def test_our_own_names_are_filled_in():
    marks = prefilled(
        ["Region", "Amount [short ton]", "Amount", "Diluent [vol %]", "Delivered"],
        ["North", 5.0, 300.0, 30.0, dt.date(2026, 3, 4)],
        ["South", 6.0, 360.0, 30.0, dt.date(2026, 3, 5)],
        name="cutback",
    )
    columns = {0: "Region", 1: "Amount", 3: "Diluent [vol %]", 4: "Period"}
    assert marks == SheetDescription(
        "cutback", "Cutback", rows={0: "Header"}, columns=columns, column_units={1: "short ton"}
    )


def test_nothing_is_filled_in_where_there_is_a_choice():
    days = [dt.date(2026, 3, 4), dt.date(2026, 4, 5)]
    marks = prefilled(
        ["", "", "Output", "Price"],
        ["Ordered", "Laid", "t", "each"],
        [*days, 5.0, 60.0],
        [*days, 6.0, 60.0],
    )
    assert marks == SheetDescription("Sheet1")


@pytest.mark.parametrize("periods", [["Jan", "Feb"], ["1月", "2月"], [2025.0, 2026.0]])
def test_periods_across_the_columns_are_amounts(periods):
    marks = prefilled(["Year:", 2026.0], ["Plant", *periods, "Sum"], ["Holt", 2010.0, 1995.0, 9.0])
    assert marks.rows == {1: "Header with months or years"}
    assert marks.columns == {1: "Amount", 2: "Amount"}


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Sales in $", 5.0),
        ("Umsatz (EUR)", 5.0),
        ("Cost by month", 5.0),
        ("", FormattedNumber(5, currency="£")),
        ("", "€5"),
    ],
)
def test_money_is_never_an_amount(title, cell):
    rows = [title], ["Plant", "Jan", "Feb"], ["Holt", 4.0, cell], ["Saxby", 4.0, 4.0]
    assert prefilled(*rows).columns == {}


def test_only_a_sum_of_its_own_column_is_a_total():
    def sum_above(column):
        return Formula(frozenset({"SUM"}), frozenset(), (Reference("", 0, column, 1, column),))

    formulas = {(2, 1): sum_above(0), (3, 0): sum_above(0)}
    assert prefilled(*[[1.0, 2.0]] * 4, formulas=formulas).rows == {3: "Total"}


def test_a_sheet_that_could_be_a_summary_is_not_the_same_as_the_others():
    sheets = [
        plant("All", 330.0, 630.0),
        plant("A"),
        plant("B", 110.0, 210.0),
        plant("C", 120, 220),
    ]
    same_as = [marks.same_as for marks in certain_marks(sheets, SHEETS).sheets]
    assert same_as == ["", "", "A", "A"]


def test_a_sheet_for_each_year_is_no_summary():
    sheets = [plant("2024"), plant("2025", 110.0), plant("2026", 900.0)]
    assert [marks.same_as for marks in certain_marks(sheets, SHEETS).sheets] == ["", "2024", "2024"]
