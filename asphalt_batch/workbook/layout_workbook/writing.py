"""Putting a layout workbook together from its sheets."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from asphalt_batch.common.files import write_whole
from asphalt_batch.common.text import clean_text
from asphalt_batch.messages import Message
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layout_workbook.drawing import (
    BOX,
    FAULT,
    LABEL,
    REMARK,
    TITLE,
    Canvas,
    set_up_sheet,
)
from asphalt_batch.workbook.layout_workbook.prefill import certain_marks
from asphalt_batch.workbook.layout_workbook.sender_page import SenderPage
from asphalt_batch.workbook.layout_workbook.start_page import StartPage, is_about_answer
from asphalt_batch.workbook.layouts.description import Description, SheetDescription

_OUR_SHEETS = (boxes.START_SHEET, boxes.WORDS_SHEET, boxes.HIDDEN_SHEET)
# Our own reader must take the file. Any further sheets are only in the first sheet's list.
_MOST_PAGES = limits.SHEETS - len(_OUR_SHEETS)
_LONGEST_TAB_NAME = 31
_SPARE_WORD_ROWS = 40
_WORDS_ADVICE = (
    "Use this sheet if the sender has its own words for a product, a unit, a region or a choice. "
    "Often it can stay empty.",
    "For example, 'AC 11 D S' means Hot mix, 'TO' means t, and 'cancelled' means Not counted.",
    "A * stands for any text, so 'AC *' covers every name that starts with AC. A red word still "
    "needs its meaning.",
)


def write_layout_workbook(
    path: Path,
    sheets: list[Sheet],
    original: boxes.Original,
    specs: Sequence[TableSpec],
    description: Description | None = None,
    problems: Sequence[Message] = (),
) -> None:
    """Write the workbook in which a compiler describes `sheets`, the content of `original`.

    It shows the answers in `description`, or else those that are certain. `problems` are listed
    as what to correct, with links to their cells.
    """
    import xlsxwriter  # here, since every run imports this package for `is_layout_workbook`

    by_name = {sheet.name: sheet for sheet in sheets if _has_cells(sheet)}
    is_first_round = description is None
    description = _for_each_sheet(description or certain_marks([*by_name.values()], specs), by_name)
    choices = boxes.Choices(specs, list(by_name))

    content = io.BytesIO()
    book = xlsxwriter.Workbook(
        content, {"in_memory": True, "nan_inf_to_errors": True, "remove_timezone": True}
    )
    book.set_properties({"author": "asphalt-batch", "subject": boxes.HIDDEN_SHEET})
    start = book.add_worksheet(boxes.START_SHEET)
    shown = description.sheets[:_MOST_PAGES]
    tabs = [book.add_worksheet(name) for name in _tab_names(shown)]
    words, hidden = book.add_worksheet(boxes.WORDS_SHEET), book.add_worksheet(boxes.HIDDEN_SHEET)
    _write_hidden_sheet(hidden, original, list(by_name))
    canvas = Canvas(book, hidden)

    pages: dict[str, SenderPage] = {}
    in_senders_file = [problem for problem in problems if not is_about_answer(problem)]
    for tab, marks in zip(tabs, shown, strict=True):
        on_sheet = [problem for problem in in_senders_file if problem.sheet == marks.sheet]
        page = SenderPage(canvas, tab, by_name[marks.sheet], marks, on_sheet)
        page.draw(choices)
        tab.set_tab_color("#FFD966")
        pages.setdefault(marks.sheet, page)
    StartPage(canvas, start, pages).draw(
        original, description, problems, choices, is_first_round=is_first_round
    )
    _draw_words(canvas, words, description.words, choices)
    book.close()
    write_whole(Path(path), content.getvalue())


def _has_cells(sheet: Sheet) -> bool:
    return any(cell != "" for row in sheet.rows for cell in row)


def _for_each_sheet(description: Description, sheets: Mapping[str, Sheet]) -> Description:
    """The description of exactly these sheets, in their order. One that it omits is unanswered."""
    marks = []
    for name in sheets:
        described = [other for other in description.sheets if other.sheet == name]
        marks += described or [SheetDescription(name)]
    return replace(description, sheets=marks)


def _tab_names(descriptions: Sequence[SheetDescription]) -> list[str]:
    """The sender's sheet names, as far as Excel allows them and no other tab has them."""
    taken = {name.casefold() for name in (*_OUR_SHEETS, "History")}  # Excel reserves History
    names = []
    for marks in descriptions:
        stem = clean_text(re.sub(r"[\[\]:*?/\\]", " ", marks.sheet))
        for number in count(1):
            ending = f" ({number})" if number > 1 else ""
            name = (stem[: _LONGEST_TAB_NAME - len(ending)].strip("' ") or "Sheet") + ending
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        names.append(name)
    return names


def _write_hidden_sheet(sheet: Any, original: boxes.Original, sheet_names: list[str]) -> None:
    """Record the original in A1, and its sheets' names under it. JSON keeps every character."""
    sheet.hide()
    for row, value in enumerate([original._asdict(), *sheet_names]):
        text = json.dumps(value, separators=(",", ":"))
        sheet.write_string(row, 0, text.replace(" ", r"\u0020"))  # or a double space may be tidied


def _draw_words(
    canvas: Canvas, sheet: Any, words: Mapping[str, str], choices: boxes.Choices
) -> None:
    set_up_sheet(sheet)
    sheet.set_column(0, 1, 42)
    sheet.set_column(2, 2, 24)
    sheet.set_row(0, 26)
    canvas.text(sheet, 0, 0, "What do the sender's words mean?", TITLE)
    for row, advice in enumerate(_WORDS_ADVICE, 1):
        canvas.text(sheet, row, 0, advice, REMARK)
    first = len(_WORDS_ADVICE) + 3
    canvas.text(sheet, first - 1, 0, boxes.SENDERS_WORD, LABEL)
    canvas.text(sheet, first - 1, 1, boxes.WORD_MEANS, LABEL)
    sheet.freeze_panes(first, 0)
    rows = [*words.items(), *[("", "")] * _SPARE_WORD_ROWS]
    for row, (word, meaning) in enumerate(rows, first):
        canvas.text(sheet, row, 0, word, BOX)
        canvas.text(sheet, row, 1, meaning, BOX)
    last = first + len(rows) - 1
    hint = "Type it as the sender writes it. Capitals do not matter, and * stands for any text."
    canvas.hint(sheet, (first, 0, last, 0), boxes.SENDERS_WORD, hint)
    hint = "Choose from the list, or type a name, such as that of a region. NE is 'not estimated'."
    cells = (first, 1, last, 1)
    canvas.hint(sheet, cells, boxes.WORD_MEANS, hint, choices.meanings, free_text=True)
    unanswered = {
        "type": "formula",
        "criteria": f'=AND($A{first + 1}<>"",$B{first + 1}="")',
        "format": canvas.book.add_format(FAULT),
    }
    sheet.conditional_format(first, 0, last, 0, unanswered)
    if not all(words.values()):
        sheet.set_tab_color("#E06666")
