"""Reading the compiler's answers back from a layout workbook."""

import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layout_workbook.answers import AnswerSheet, choice_among
from asphalt_batch.workbook.layout_workbook.page_answers import read_page
from asphalt_batch.workbook.layouts.description import Description, SheetDescription
from asphalt_batch.workbook.layouts.model import NOT_COUNTED

# The small parts of an .xlsx, .xlsb or .ods file that have its sheets' names or its subject.
_NAMING_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "meta.xml", "settings.xml")
_BYTES_SEARCHED = 500_000
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


class LayoutAnswers(NamedTuple):
    """A layout workbook's usable answers, and a problem for each of the others."""

    description: Description
    original: boxes.Original
    # Their places are in the layout workbook, and not in the sender's file.
    problems: list[Message]


def is_layout_workbook(path: Path) -> bool:
    """Whether this is a layout workbook, whatever it is called and whichever program saved it."""
    try:
        with Path(path).open("rb") as file:
            if file.read(len(_XLS_SIGNATURE)) == _XLS_SIGNATURE:
                contents = [file.read(_BYTES_SEARCHED)]
            else:
                with zipfile.ZipFile(file) as archive:
                    parts = set(_NAMING_PARTS).intersection(archive.namelist())
                    contents = [archive.open(part).read(_BYTES_SEARCHED) for part in parts]
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False
    marks = [boxes.HIDDEN_SHEET.encode(encoding) for encoding in ("utf-8", "utf-16-le")]
    return any(mark in content for mark in marks for content in contents)


def read_layout_workbook(path: Path, specs: Sequence[TableSpec]) -> LayoutAnswers:
    """Read the answers. A file that cannot be read has none, a blank original, and a problem."""
    path = Path(path)
    try:
        sheets = read_sheets(load_bytes(path), path.name)
        original, names = _read_hidden_sheet(sheets, path.name)
    except InputError as error:
        return LayoutAnswers(Description([]), boxes.Original("", ""), [error.problem])
    choices = boxes.Choices(specs, names)
    problems = [sheet.refusal.at(sheet.name) for sheet in sheets if sheet.refusal]
    description = Description([])
    start = None
    for sheet in (sheet for sheet in sheets if sheet.name != boxes.HIDDEN_SHEET):
        answers = AnswerSheet(sheet, problems)
        if answers.find(boxes.SENDERS_SHEET) or answers.find(boxes.SHEET_IS):
            if marks := read_page(answers, names, choices):
                description.sheets.append(marks)
        elif answers.find(boxes.SENDERS_WORD):
            _read_words(answers, description.words, choices)
        elif any(answers.find(option.label) for option in boxes.FILE_OPTIONS):
            start = answers
    described = {marks.sheet for marks in description.sheets}
    description.sheets += [SheetDescription(name) for name in names if name not in described]
    description.sheets.sort(key=lambda marks: names.index(marks.sheet))
    if start:
        for option in boxes.FILE_OPTIONS:
            if label := start.find(option.label):
                start.read_option((label[0], label[1] + 1), option, description)
        _read_sheet_list(start, description, described, choices)
    _follow_same_as(description.sheets)
    return LayoutAnswers(description, original, problems)


def _read_hidden_sheet(sheets: list[Sheet], file_name: str) -> tuple[boxes.Original, list[str]]:
    """The original, and the names of its sheets. Raises InputError if they are not there."""
    rows = next((sheet.rows for sheet in sheets if sheet.name == boxes.HIDDEN_SHEET), [])
    try:
        fields, *names = (json.loads(row[0]) for row in rows if row[0] != "")
        original = boxes.Original(**fields)
        if all(isinstance(text, str) for text in (*original, *names)):
            return original, names
    except (ValueError, TypeError, IndexError):
        pass
    raise InputError(message("layout-workbook-damaged", name=file_name))


def _read_words(answers: AnswerSheet, words: dict[str, str], choices: boxes.Choices) -> None:
    """Add the sheet's words and their meanings to `words`."""
    top, column = answers.find(boxes.SENDERS_WORD) or (0, 0)
    first_spellings = {name_key(word): word for word in words}
    for row in range(top + 1, len(answers.sheet.rows)):
        word, meaning = answers.text((row, column)), answers.text((row, column + 1))
        # Other meanings keep their capitals, since Mg and mg are different units.
        meaning = choice_among(meaning, [*choices.column_products, "NE"]) or meaning
        if not word:
            if meaning:
                answers.add((row, column), message("layout-answer-incomplete.word", means=meaning))
            continue
        word = first_spellings.setdefault(name_key(word), word)
        earlier = words.get(word, "")
        if earlier and meaning and meaning != earlier:
            problem = message("layout-answer-conflict.word", word=word, one=earlier, other=meaning)
            answers.add((row, column + 1), problem)
        words[word] = earlier or meaning


def _read_sheet_list(
    start: AnswerSheet, description: Description, with_pages: set[str], choices: boxes.Choices
) -> None:
    """Apply the answers in the first sheet's list of sheets to `description`."""
    if not (first := start.find(boxes.OTHER_SHEETS)):
        return
    top, name_column = first
    headers = [start.text((top - 1, column)) for column in range(start.width)]
    if not {boxes.EARLIER_ANSWER, boxes.NEW_ANSWER} <= set(headers):
        problem = message("layout-workbook-damaged.label", label=boxes.NEW_ANSWER)
        start.add(first, problem)
        return
    earlier_column, new_column = (
        headers.index(boxes.EARLIER_ANSWER),
        headers.index(boxes.NEW_ANSWER),
    )
    names = list(dict.fromkeys(marks.sheet for marks in description.sheets))
    for row in range(top + 1, len(start.sheet.rows)):
        if not (name := start.sheet_named((row, name_column), names)):
            continue
        marks, *copies = (marks for marks in description.sheets if marks.sheet == name)
        earlier = choice_among(start.text((row, earlier_column)), choices.sheets)
        answer = start.sheet_answer((row, new_column), name, choices)
        on_page = boxes.sheet_answer(marks)
        if answer and on_page not in ("", earlier, answer):
            problem = message("layout-answer-conflict", sheet=name, one=on_page, other=answer)
            start.add((row, new_column), problem)
        elif answer:
            applies_to_copies = answer == NOT_COUNTED or answer.startswith(boxes.SAME_AS)
            for page in (marks, *copies) if applies_to_copies else (marks,):
                boxes.set_sheet_answer(page, answer)
        elif name not in with_pages:
            boxes.set_sheet_answer(marks, earlier)
    if answer := start.sheet_answer((top, new_column), "", choices):
        answered = {marks.sheet for marks in description.sheets if boxes.sheet_answer(marks)}
        for marks in description.sheets:
            if marks.sheet not in answered and answer != boxes.SAME_AS + marks.sheet:
                boxes.set_sheet_answer(marks, answer)


def _follow_same_as(sheets: list[SheetDescription]) -> None:
    """If May is the same as April, and April as March, then May is the same as March."""
    same_as = {marks.sheet: marks.same_as for marks in sheets}
    for marks in sheets:
        seen = {marks.sheet, marks.same_as}
        while (further := same_as.get(marks.same_as)) and further not in seen:
            marks.same_as = further
            seen.add(further)
