"""Notes, headings among the rows, and the figure that is given for an unknown sheet."""

import pytest

from tests.support.in_memory import calculated, read
from tests.support.workbooks import HEAD
from tests.workbook.structure.codes import codes

MARCH = [["Adams", "2026-03", 1243], ["Brown", "2026-03", 2871]]


@pytest.mark.parametrize(
    "note",
    [
        "airport job cancelled", "Budget", "last year", "included in Adams", "short tons", "Total",
        "replaces the one above", "Cutback", "of which recycled", "average", "do not count",
    ],
)  # fmt: skip
def test_a_note_raises_nothing(note):
    reading = read({"Hot mix": [[*HEAD, "Notes"], *MARCH, ["Brown", "2026-03", 956, note]]})
    assert reading.problems == []
    assert reading.tables[0].numbers("amount_t").tolist() == [1243, 2871, 956]


def test_a_lone_name_above_rows_may_be_a_heading():
    result = calculated(
        {"Hot mix": [HEAD, ["Uplands"], *MARCH, ["Coast"], ["Clark", "2026-03", 9]]}
    )
    assert codes(result) == [(f"Hot mix!{cell}", "row-may-be-heading") for cell in ("A2", "A5")]


def unknown_sheet_message(*rows):
    problems = read({"Sheet1": [["Month", "Tonnes"], *rows]}).problems
    (question,) = (problem for problem in problems if problem.code == "sheet-may-count")
    return question


def test_an_unknown_sheet_has_a_figure_if_its_total_row_proves_it():
    question = unknown_sheet_message(["Jan", 1243], ["Feb", 1445], ["Total", 2688])
    assert "Its column 'Tonnes' adds up to 2,688, without its total row." in question.found
    assert "layout workbook" in question.remedy


@pytest.mark.parametrize(
    "rows",
    [
        [["Jan", 100], ["Feb", 200], ["Mar", 300]],
        [["Jan", 100], ["Feb", 200], ["Subtotal", 300], ["Apr", 50], ["Total", 350]],
    ],
)
def test_any_other_unknown_sheet_has_no_figure(rows):
    assert "adds up" not in unknown_sheet_message(*rows).found
