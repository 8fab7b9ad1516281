"""Cells and headers that could mean two things, and what an .ods stores beside its cells."""

import datetime as dt

import pytest

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Merge
from asphalt_batch.workbook.formats import read_sheets
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_tables
from asphalt_batch.workbook.values.month_ends import seconds_short_problem
from tests.support.in_memory import read
from tests.support.workbooks import HEAD, Shown, hot_mix, table, write, write_parts

SHORT = dt.datetime(2025, 1, 31, 23, 59, 12)
HIDING = [";;;", '"-"', '"n/a";;', '[>100]"";0', "**;**;**", ";;;@"]
SHOWING = ["0;;", "#,##0;;;", "[Red]General", "@", '[=0]"";0', "# ?/?", "0.0E+00", "#"]


def errors(reading):
    return [problem for problem in reading.problems if problem.severity == "error"]


def read_file(data, name):
    return read_tables(read_sheets(data, name), SHEETS, Options())


@pytest.mark.parametrize(
    "cell", [SHORT, "2025-01-31T23:59:59.9", "31/01/2025 23:59", "1/31/2025 11:59:12 PM"]
)
def test_a_date_seconds_short_of_the_next_month(cell):
    reading = read(hot_mix(("North", cell, 1210)))
    (problem,) = errors(reading)
    assert "for January 2025, or for February 2025?" in problem.found
    assert problem.cell == "B2"
    assert problem.form_feature
    assert not reading.tables[0].numbers("unreadable").any()


@pytest.mark.parametrize(
    "cell", [SHORT.date(), SHORT.replace(day=30), SHORT.replace(hour=11), "at 23:59", 2025.0]
)
def test_other_dates_are_not_in_doubt(cell):
    assert seconds_short_problem(cell) is None


def test_such_a_date_in_a_header():
    rows = [["Region", "Unit", SHORT, dt.date(2025, 3, 1)], ["North", "t", 1210, 574]]
    assert [problem.cell for problem in errors(read({"Hot mix": rows}))] == ["C1"]


def test_yes_answers_for_such_a_date():
    assert not errors(read({"Hot mix": [[*HEAD, "Count"], ["North", SHORT, 1210, "yes"]]}))


@pytest.mark.parametrize(
    "rows",
    [
        [["Region", "Month (2025)", "Amount [t]"], ["North", "Nov", 1000]],
        [["Region", "Month", "Amount 2025 [t]"], ["North", "Nov", 1000]],
        [["Region", "Nov 2025 [t]", "Dec 2025 [t]"], ["North", 1000, 3200]],
    ],
)
def test_a_header_and_about_give_different_years(rows):
    (problem,) = errors(read({"Hot mix": rows, "About": [["Year", 2026]]}))
    assert "2025" in problem.found
    assert "2026" in problem.found
    assert not errors(read({"Hot mix": rows, "About": [["Year", 2025]]}))


@pytest.mark.parametrize(
    ("lines", "is_asked"),
    [
        ('A,2025-06,1210,"night\nB,2025-06,574,\nC,2025-06,931,2"\nD,2025-06,77,', True),
        ('A,2025-06,1210,"night\nC,2025-06,931,2"', True),
        ('A,2025-05,77,\n",2025-06,1210,\n",2025-07,931,', True),
        ('A,2025-06,1210,"night\nthen A1, A2, 3 km, and more"\nB,2025-06,574,', False),
        ('"North\nEast",2025-06,1210,', False),
    ],
)
def test_a_csv_quotation_that_swallows_rows(lines, is_asked):
    reading = read_file(f"Region,Period,Amount [t],Notes\n{lines}\n".encode(), "Hot mix.csv")
    assert [problem.code for problem in errors(reading)] == ["csv-rows-in-quotation"] * is_asked


def formatted(path):
    amounts = [Shown(1210 + 37 * n**2, code) for n, code in enumerate(HIDING + SHOWING)]
    rows = [(f"R{n}", "2025-06", amount) for n, amount in enumerate([*amounts, Shown(0, ";;;")])]
    return write(path, hot_mix(*rows, ("Last", SHORT, 7)))


def assert_asks_about_the_hidden(path):
    asked = [(problem.code, problem.row) for problem in errors(read_file(path.read_bytes(), ""))]
    hidden = [("amount-hidden", row + 2) for row in range(len(HIDING))]
    assert sorted(asked) == [*hidden, ("period-ambiguous", len(HIDING + SHOWING) + 3)]


def test_a_number_format_that_hides_the_amount(tmp_path):
    assert_asks_about_the_hidden(formatted(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_hidden_amounts_after_libreoffice(tmp_path, libreoffice, ending):
    (saved,) = libreoffice.convert([formatted(tmp_path / "book.xlsx")], ending, tmp_path / "saved")
    assert_asks_about_the_hidden(saved)


def choice_problem(sheet, column, word):
    (problem,) = errors(read({sheet: table({"Amount [t]": 100, column: word})}))
    return problem.message


def test_a_continuous_plant_is_asked_about_plainly():
    assert "no emission factors" in choice_problem("Hot mix", "Plant type", "Continuous mix plant")


@pytest.mark.parametrize(
    ("word", "plant"),
    [("Counterflow plant", "drum"), ("Batch mix/Hot mix plant", "batch"), ("drum plants", "drum")],
)
def test_the_plant_types_of_the_publications(word, plant):
    (rows,) = read({"Hot mix": table({"Amount [t]": 100, "Plant type": word})}).tables
    assert rows.text("plant").tolist() == [plant]


@pytest.mark.parametrize(
    ("column", "word"),
    [
        ("Plant type", "continuous"),
        ("Plant type", "continua"),
        ("Plant type", "continuously"),
        ("Control", "controlled"),
        ("Control", "abated"),
        ("Control", "with"),
        ("Control", "no baghouse"),
        ("Control", "dry scrubber"),
    ],
)
def test_no_opposite_is_suggested(column, word):
    assert "Did you mean" not in choice_problem("Hot mix", column, word)


def test_a_slip_of_typing_still_gets_a_suggestion():
    assert "Did you mean 'batch'?" in choice_problem("Hot mix", "Plant type", "bacth")


def test_an_ods_with_a_merge_across_columns_and_linked_files(tmp_path):
    def sheet(name, source=""):
        cell = '<t:table-cell o:value-type="float" o:value="9" t:number-columns-spanned="3"/>'
        return f'<t:table t:name="{name}">{source}<t:table-row>{cell}</t:table-row></t:table>'

    space, source = "urn:oasis:names:tc:opendocument:xmlns", '<t:table-source t:table-name="A"/>'
    tables = sheet("Own") + sheet("Linked", source) + sheet("'file:///old.ods'#Hot_mix", source)
    content = (
        f'<o:document-content xmlns:o="{space}:office:1.0" xmlns:t="{space}:table:1.0">'
        f"<o:spreadsheet>{tables}</o:spreadsheet></o:document-content>"
    )
    path = write_parts(tmp_path / "book.ods", {"content.xml": content})
    own, linked = read_sheets(path.read_bytes(), path.name)
    assert (own.name, linked.name, own.merges) == ("Own", "Linked", [Merge(0, 0, 0, 2)])
