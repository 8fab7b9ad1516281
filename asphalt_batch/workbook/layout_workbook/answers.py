"""Reading one box at a time, however its answer was typed and whatever Excel made of it."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import clean_text, closest_match, match_key, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Cell, Sheet
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layouts.texts import text_of
from asphalt_batch.workbook.vocabulary import month_number

# A row and a column of the layout workbook, from 0.
Position = tuple[int, int]

# Between the codes in one box. The comma in 9,999 is part of its code.
_SEPARATOR = r";|(?<!\d),|,(?!\d)"


def choice_among(text: str, choices: Sequence[str]) -> str:
    """The one choice that the text is, in any letter case and with any punctuation, or ''."""
    for key in (clean_text, name_key, match_key):
        fitting = {choice for choice in choices if key(text) and key(choice) == key(text)}
        if len(fitting) == 1:
            return fitting.pop()
    return ""


@dataclass
class AnswerSheet:
    """One sheet of a layout workbook. Answers that cannot be used are added to `problems`."""

    sheet: Sheet
    problems: list[Message]

    @property
    def width(self) -> int:
        return len(self.sheet.rows[0]) if self.sheet.rows else 0

    @cached_property
    def _labels(self) -> dict[str, Position]:
        """Where each label first is: in column A, or in B if a column was inserted before it."""
        labels: dict[str, Position] = {}
        for column in (0, 1):
            for row in range(len(self.sheet.rows)):
                labels.setdefault(self.text((row, column)), (row, column))
        return labels

    def find(self, label: str) -> Position | None:
        return self._labels.get(label)

    def cell(self, position: Position) -> Cell:
        row, column = position
        is_inside = 0 <= row < len(self.sheet.rows) and column < self.width
        return self.sheet.rows[row][column] if is_inside else ""

    def text(self, position: Position) -> str:
        return clean_text(text_of(self.cell(position)))

    def add(self, position: Position, problem: Message) -> None:
        self.problems.append(problem.at(self.sheet.name, address(*position)))

    def sheet_named(self, position: Position, names: Sequence[str]) -> str:
        """The sender's sheet that the cell names, or ''. Two names may differ only in a space."""
        cell = self.cell(position)
        return str(cell) if cell in names else choice_among(self.text(position), names)

    def choice(self, position: Position, box: str, choices: Sequence[str]) -> str:
        """The choice in a box, or '' if it has none. `box` describes the box in a problem."""
        text = self.text(position)
        choice = choice_among(text, choices)
        if choice or not text:
            return choice
        by_key = {name_key(choice): choice for choice in choices}
        if similar := closest_match(name_key(text), by_key, cutoff=0.75):
            problem = message(
                "layout-answer-unknown.similar", text=text, box=box, similar=by_key[similar]
            )
        else:
            problem = message("layout-answer-unknown", text=text, box=box)
        self.add(position, problem)
        return ""

    def sheet_answer(self, position: Position, name: str, choices: boxes.Choices) -> str:
        """The answer to 'This sheet is', for the sender's sheet `name`."""
        answer = self.choice(position, f"'{boxes.SHEET_IS}'", choices.sheets)
        if answer == boxes.SAME_AS + name:
            self.add(position, message("layout-answer-conflict.same-as-itself", sheet=name))
            return ""
        return answer

    def read_option(self, position: Position, option: boxes.Option, marks: object) -> None:
        """Set the option's field of `marks`, if the box has a usable answer."""
        text = self.text(position)
        if not text:
            return
        if not option.answers:
            codes = filter(None, map(str.strip, re.split(_SEPARATOR, text)))
            setattr(marks, option.field, tuple(codes))
            return
        value = _typed_value(self.cell(position), text, option)
        if value is None:
            answer = self.choice(position, f"'{option.label}'", list(option.answers))
            value = option.answers.get(answer)
        if value is not None:
            setattr(marks, option.field, value)


def _typed_value(cell: Cell, text: str, option: boxes.Option) -> object:
    """The value for a short answer, such as 'comma' or ',' for 'comma (12,5)'. None if unclear."""
    if option.field == "year_starts":
        if isinstance(cell, dt.date):
            return cell.month
        if month := month_number(name_key(text)):
            return month
    fitting = [
        value
        for answer, value in option.answers.items()
        if name_key(text) == name_key(str(value))
        or (match_key(text) and match_key(text) == match_key(answer.partition("(")[0]))
    ]
    return fitting[0] if len(fitting) == 1 else None
