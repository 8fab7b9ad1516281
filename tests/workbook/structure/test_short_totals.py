"""A sender's SUM or SUBTOTAL that leaves out rows which we count."""

import pytest
import xlsxwriter

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Formula, Reference
from asphalt_batch.workbook.forms import can_be_confirmed
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_tables
from tests.support.in_memory import read, sheet_of
from tests.support.results import messages, places
from tests.support.workbooks import HEAD

NORTH = [["North", "2026-01", 1211], ["North", "2026-02", 347], ["North", "2026-03", 95]]
SOUTH = [["South", "2026-01", 413], ["South", "2026-02", 877], ["South", "2026-03", 142]]


def total(value, label="Total"):
    return [label, None, value]


def with_sums(sums, function="SUM", hidden=()):
    """`sums` is {row: [(first row, last row), ...]} in column C. Rows count from 1."""

    def change(book):
        book["Hot mix"].hidden_rows = {row - 1 for row in hidden}
        for row, ranges in sums.items():
            areas = tuple(Reference("", first - 1, 2, last - 1, 2) for first, last in ranges)
            book["Hot mix"].formulas[row - 1, 2] = Formula({function}, frozenset(), areas)

    return change


def errors(rows, change, head=HEAD):
    problems = read({"Hot mix": [head, *rows]}, change).problems
    return [problem for problem in problems if problem.severity == "error"]


@pytest.mark.parametrize(
    ("rows", "sums", "cell", "texts"),
    [
        ([*NORTH, total(1558)], {5: [(2, 3)]}, "C5", ["1,558 t", "row 4", "1,653 t"]),
        ([*NORTH, total(442)], {5: [(3, 4)]}, "C5", ["442 t", "row 2", "1,653 t"]),
        ([*NORTH, total(1306)], {5: [(2, 2), (4, 4)]}, "C5", ["row 3"]),
        ([total(1558), *NORTH], {2: [(3, 4)]}, "C2", ["row 5"]),
        ([*NORTH[:2], total(1558), NORTH[2]], {4: [(2, 3)]}, "C4", ["row 5"]),
        ([*NORTH, *SOUTH, total(1653)], {8: [(2, 4)]}, "C8", ["rows 5, 6 and 7", "3,085 t"]),
        (
            [*NORTH, total(1558), *SOUTH, total(1432), total(2990)],
            {5: [(2, 3)], 9: [(6, 8)], 10: [(5, 5), (9, 9)]},
            "C5",
            ["row 4"],
        ),
        (
            [
                *NORTH,
                total(1653),
                *SOUTH,
                total(1432),
                ["East", "2026-01", 7],
                total(7),
                total(3085),
            ],
            {5: [(2, 4)], 9: [(6, 8)], 11: [(10, 10)], 12: [(5, 5), (9, 9)]},
            "C12",
            ["row 10", "3,092 t"],
        ),
    ],
    ids=["short", "late", "gap", "above", "added below", "region", "subtotal", "grand total"],
)
def test_a_range_that_misses_rows_asks(rows, sums, cell, texts):
    (question,) = errors(rows, with_sums(sums))
    assert (question.code, question.cell) == ("total-leaves-out-rows", cell)
    assert all(text in question.found for text in texts)


@pytest.mark.parametrize(
    ("rows", "sums"),
    [
        ([*NORTH, total(1653)], {5: [(2, 4)]}),
        ([*NORTH, *SOUTH, total(1653, "North total")], {8: [(2, 4)]}),
        ([*NORTH, ["North", "2026-04", 5], total(1653, "Total Q1")], {6: [(2, 4)]}),
        ([*NORTH, total(1653), *SOUTH], {5: [(2, 4)]}),
        (
            [*NORTH, total(1653), ["East", "2026-01", 7], *SOUTH, total(1432)],
            {5: [(2, 4)], 10: [(7, 9)]},
        ),
        ([*NORTH, ["North", "2026-04", 0], total(1653)], {6: [(2, 4)]}),
    ],
    ids=["whole", "named region", "named quarter", "last group", "group of one", "zero"],
)
def test_a_total_of_its_own_group_does_not_ask(rows, sums):
    assert errors(rows, with_sums(sums)) == []


def test_a_total_beside_the_title_asks():
    def change(book):
        book["Hot mix"].formulas[0, 1] = Formula({"SUM"}, frozenset(), (Reference("", 2, 2, 3, 2),))

    (question,) = errors([HEAD, *NORTH], change, head=["Total", 1558])
    assert question.cell == "B1"
    assert all(text in question.found for text in ("1,558 t", "row 5", "1,653 t"))


def test_a_subtotal_asks_only_if_it_skips_the_hidden_rows():
    change = with_sums({5: [(2, 4)]}, "SUBTOTAL", hidden=[3])
    (question,) = errors([*NORTH, total(1306)], change)
    assert all(text in question.found for text in ("hidden", "row 3", "1,306 t", "1,653 t"))
    assert errors([*NORTH, total(1653)], change) == []


@pytest.mark.parametrize("answer", ["yes", "no"])
def test_count_answers(answer):
    rows = [*NORTH[:2], [*NORTH[2], answer], total(1558)]
    assert errors(rows, with_sums({5: [(2, 3)]}), [*HEAD, "Count"]) == []


def test_a_confirmation_holds_only_for_the_same_figures():
    def reading(march, *forms):
        sheet = sheet_of("Hot mix", [HEAD, *NORTH[:2], ["North", "2026-03", march], total(1558)])
        with_sums({5: [(2, 3)]})({"Hot mix": sheet})
        return read_tables([sheet], SHEETS, Options(confirmed_forms=forms))

    asked = reading(95)
    assert can_be_confirmed(asked.problems)
    assert asked.tables[0].numbers("unreadable").tolist() == [0, 0, 0]
    assert reading(95, asked.form_to_confirm).form_to_confirm is None
    assert can_be_confirmed(reading(96, asked.form_to_confirm).problems)


def test_months_across_give_one_question(compute, tmp_path):
    rows = [["Region", "Jan 2026 [t]", "Feb 2026 [t]"], ["A", 11, 23], ["B", 47, 5], ["C", 9, 8]]
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Hot mix")
        for number, row in enumerate([*rows, ["Total"]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B5", "=SUM(B2:B3)", None, 58)
        sheet.write_formula("C5", "=C2+C3", None, 28)
    result = compute(path)
    assert places(result) == ["Hot mix!B5"]
    assert all(text in messages(result) for text in ("86 t", "103 t", "row 4"))
