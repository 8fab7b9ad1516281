"""Reading the cells outside a table: the About sheet, titles, section headings and footnotes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import parse_unit
from asphalt_batch.workbook.cells import Cell, CellColumn, display_text, quoted_text
from asphalt_batch.workbook.columns import Column
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS, loose_numbers
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import Place, SheetView
from asphalt_batch.workbook.structure.headings import read_heading
from asphalt_batch.workbook.structure.statements import (
    ABOUT_SPEC,
    OTHER_COLUMN,
    LabelSpelling,
    Statement,
    StatementSource,
    match_label,
    statements_in,
)
from asphalt_batch.workbook.structure.unexplained_words import Caption, gives_value, mark_words
from asphalt_batch.workbook.unexplained import hidden_content
from asphalt_batch.workbook.values.fields import Field, is_placeholder, read_periods, read_text
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import find_phrases, has_meaning, has_only_meaning

_MOST_ROWS_ON_ABOUT = 500
_NOTE_MARK = re.compile(r"[*#†‡¹²³]|\(?\w\) |\d\. ")
# What the template has beside each label on About. Older templates say 'holds for'.
_TEMPLATE_HINT = re.compile(r"Optional: (applies to|holds for) every row that leaves \w+ blank\.")
# The note on About in our samples.
_SAMPLE_NOTE = "Notes Synthetic sample data"
_SENTENCE = re.compile(r"\(|(\S+ ){5}")


def read_about(view: SheetView) -> list[Statement]:
    """What the About sheet states. Of two labels for one column, the more certain is kept."""

    def spelling(statement: Statement) -> LabelSpelling:
        return match_label(statement.text, view.options).spelling

    def is_state(statement: Statement) -> bool:
        return match_key(statement.text) in ("state", "province")

    rows = np.flatnonzero(view.grid.filled).tolist()
    captions = list(_read_captions(view, rows[:_MOST_ROWS_ON_ABOUT], "about"))
    captions += [_whole_row(view, row) for row in rows[_MOST_ROWS_ON_ABOUT:]]
    statements = _statements_of(captions)
    view.cell_roles.assign_remaining(Role.NOTE, "On the About sheet")
    best: dict[str, Statement] = {}
    for statement in sorted(statements, key=spelling):
        if statement.key not in ABOUT_SPEC.by_key or statement.source != "about":
            continue
        earlier = best.setdefault(statement.key, statement)
        if earlier.value == statement.value or spelling(earlier) != spelling(statement):
            continue
        if is_state(earlier) == is_state(statement):
            column = ABOUT_SPEC.by_key[statement.key].name
            view.log.add(statement.at, message("label-repeated", column=column))
        elif is_state(earlier):  # Of State and County, the county is the region.
            best[statement.key] = statement
    kept = [s for s in statements if s.source != "about" or best.get(s.key, s) is s]
    _mark_unexplained_on_about(view, captions, best)
    return kept


def _mark_unexplained_on_about(
    view: SheetView, captions: list[Caption], best: dict[str, Statement]
) -> None:
    """`best` has the statement that is used for each of About's own columns."""
    specs = list(dict.fromkeys(view.other_tables.values()))

    def is_used(statement: Statement) -> bool:
        if statement.key == OTHER_COLUMN:
            labels = (read_heading(statement.text, s, view.options, guess=False) for s in specs)
            return any(gives_value(statement, label) for label in labels)
        chosen = best.get(statement.key, statement)
        return statement.sure and chosen.value == statement.value

    mark_words(view, (c for c in captions if c.text != _SAMPLE_NOTE), is_used, specs)
    view.log.problems.extend(hidden_content(view.sheet, ()))


def _statements_of(captions: list[Caption]) -> list[Statement]:
    return [statement for caption in captions for statement in caption.statements]


def _whole_row(view: SheetView, row: int) -> Caption:
    """A row as one caption that states nothing."""
    columns, cells = zip(*view.grid.filled_cells(row), strict=True)
    return Caption((row, columns[0]), cells)


def _is_label(cell: Cell, view: SheetView) -> bool:
    """Whether a cell looks like a label that a value follows, as 'Region' or 'Prepared by:' do."""
    if not isinstance(cell, str) or not cell or len(cell) > 40:
        return False
    return (
        bool(match_label(cell, view.options).key)
        or has_only_meaning(cell, "cover")
        or cell.endswith(":")
    )


class _LabelledValue(NamedTuple):
    label: str
    value: Cell
    value_at: Place


def _read_captions(view: SheetView, rows: list[int], source: StatementSource) -> Iterator[Caption]:
    """The labels with values and the free texts in some rows outside a table.

    A label of ours that was left blank is passed over, and so are the template's own words.
    """
    values_read: set[Place] = set()
    for row in rows:
        filled = view.grid.filled_cells(row)
        for column, cell in filled:
            at, text = (row, column), display_text(cell)
            if at in values_read or view.cell_roles.role_at(*at) == Role.HEADER:
                continue
            if pair := _labelled_value(view, at, rows, source):
                values_read.add(pair.value_at)
                for caption_row, caption_column in (at, pair.value_at):
                    view.cell_roles.assign(Role.CAPTION, [caption_row], [caption_column])
                statements = tuple(_statements_of_label(view, pair, on_about=source == "about"))
                is_blank = is_placeholder(display_text(pair.value))
                if statements or not (is_blank and _is_our_label(pair.label, view)):
                    cells = (cell,) if pair.value_at == at else (cell, pair.value)
                    yield Caption(at, cells, statements)
                continue
            statements = ()
            if source == "about" and len(filled) == 1:
                statements = tuple(statements_in(text, "footnote", view.name, at))
            elif source != "about" and (isinstance(cell, str) or len(filled) <= 2):
                statements = tuple(statements_in(text, source, view.name, at))
            if statements or not (_is_our_label(text, view) or _TEMPLATE_HINT.fullmatch(text)):
                yield Caption(at, (cell,), statements)


def _is_our_label(text: str, view: SheetView) -> bool:
    key, spelling = match_label(text, view.options)
    return bool(key) and spelling != LabelSpelling.MISSPELT


def _labelled_value(
    view: SheetView, at: Place, rows: list[int], source: StatementSource
) -> _LabelledValue | None:
    """If the cell `at` is a label, find its value: after a colon, to its right or below it.

    `rows` are the rows of captions. A value below the label must be in one of them.
    """
    row, column = at
    cells = view.grid.row(row)
    text = display_text(cells[column])
    label, _, value = (part.strip() for part in text.partition(":"))
    if value and (match_label(label, view.options).key or match_key(label) in view.spec.by_name):
        return _LabelledValue(label, value, at) if len(value) < 50 else None
    if not isinstance(cells[column], str):
        return None
    starts_row_on_about = source == "about" and all(cell == "" for cell in cells[:column])
    names_column = view.heading_of(text, guess=False).by_own_name
    if not (_is_label(text, view) or names_column or starts_row_on_about):
        return None
    next_column = view.merges[at].right + 1 if at in view.merges else column + 1
    right = cells[next_column] if next_column < len(cells) else ""
    left = cells[column - 1] if column else ""
    below = view.grid.row(row + 1)[column] if row + 1 in rows else ""
    in_row_of_labels = _is_label(right, view) or (right == "" and _is_label(left, view))
    if in_row_of_labels and below != "" and not _is_label(below, view):
        has_one_value = row + 2 not in rows or view.grid.row(row + 2)[column] in ("", below)
        return _LabelledValue(text, below, (row + 1, column)) if has_one_value else None
    if right == "" or display_text(right).endswith(":"):
        return None
    return _LabelledValue(text, right, (row, next_column))


def _statements_of_label(
    view: SheetView, pair: _LabelledValue, *, on_about: bool
) -> Iterator[Statement]:
    """What a label and its value state. A value that cannot be read is an error only on About."""
    label, cell, at = pair
    sheet = view.sheet.name
    source: StatementSource = "about" if on_about else "label"
    key, spelling = match_label(label, view.options)
    if not key:
        yield Statement(OTHER_COLUMN, cell, source, sheet, at, label)
        if not has_only_meaning(label, "cover") or match_key(label) in (
            "title",
            "notes",
            "comments",
        ):
            yield from statements_in(f"{label} {display_text(cell)}", "footnote", sheet, at)
        return
    column, is_misspelt = ABOUT_SPEC.by_key[key], spelling == LabelSpelling.MISSPELT
    if is_misspelt and on_about:
        view.log.add(at, message("label-misspelt", label=quoted_text(label), column=column.name))
    earlier_problems = len(view.log.problems)
    value = _read_value(view, column, pair)
    if value is None and not on_about:  # 'Period: January to May' is then just a title.
        del view.log.problems[earlier_problems:]
        yield from statements_in(display_text(cell), "title", sheet, at)
    elif value != "" and (on_about or not is_misspelt):
        yield Statement(key, value or "", source, sheet, at, label, sure=value is not None)


def _read_value(view: SheetView, column: Column, pair: _LabelledValue) -> str | None:
    """Read a labelled value like a cell of `column`. Returns None after reporting an error."""
    row, index = pair.value_at
    cells = CellColumn.of([pair.value])
    entry = Field(column, index, cells, np.array([row]), view.options, view.log)
    if column.type == "period":
        value = read_periods(entry, quarters=match_key(pair.label) == "quarter").at(0)
    else:
        value = read_text(entry).at(0)
    try:
        if column.key == "unit" and value:
            parse_unit(value, AMOUNT_KINDS, view.options.ton)
    except InputError as error:
        view.log.add(pair.value_at, error.problem)
        return None
    return None if entry.failed[0] else value


@dataclass
class CaptionSection:
    """The rows of data from one run of captions to the next."""

    first_row: int
    # The first of its own captions.
    title: str
    # What its own captions state.
    statements: list[Statement]
    # The same, with what earlier captions stated and its own do not replace.
    in_force: list[Statement]


@dataclass
class Captions:
    sections: list[CaptionSection]
    footnotes: list[Statement]
    # Every title, heading and note, with what it states.
    texts: list[Caption]

    def section_of(self, rows: Ints) -> Ints:
        """For each of the sheet's `rows`, its index in `sections`."""
        first_rows = [section.first_row for section in self.sections]
        return np.searchsorted(first_rows, rows, side="right") - 1


def take_captions(blocks: list[TableBlock], view: SheetView) -> tuple[list[TableBlock], Captions]:
    """A sheet's tables without their rows of captions and notes, and what all those state."""
    caption_rows = np.flatnonzero(view.grid.filled[: blocks[0].header_row]).tolist()
    tables = []
    for block in blocks:
        is_caption = _caption_rows(block, view)
        caption_rows += block.rows[is_caption].tolist()
        tables.append(block.keep(~is_caption))
    data_rows = np.sort(np.concatenate([table.rows for table in tables]))
    # Each run of caption rows, by the number of data rows above it.
    runs: dict[int, list[int]] = {0: []}
    note_rows: list[int] = []
    for row in sorted(caption_rows):
        data_above = int(np.searchsorted(data_rows, row))
        if data_above and (data_above == len(data_rows) or _is_marked_as_note(view, row)):
            note_rows.append(row)
        else:
            runs.setdefault(data_above, []).append(row)
    sections: list[CaptionSection] = []
    texts: list[Caption] = []
    for data_above, rows in runs.items():
        titles = list(_read_captions(view, rows, "title"))
        texts += titles
        statements = _statements_of(titles)
        inherited = _still_in_force(sections[-1].in_force, statements) if sections else []
        first_row = int(data_rows[data_above]) if data_above else 0
        title = _row_text(view, rows[0]) if rows else ""
        sections.append(CaptionSection(first_row, title, statements, [*inherited, *statements]))
        _mark_titles(view, tables[0], rows)
    footnotes = list(_read_captions(view, note_rows, "footnote"))
    view.cell_roles.assign(Role.NOTE, note_rows, range(view.cell_roles.width), "In a footnote")
    return tables, Captions(sections, _statements_of(footnotes), [*texts, *footnotes])


def _still_in_force(earlier: list[Statement], later: list[Statement]) -> list[Statement]:
    """Those of one section's statements that also apply to the next, which states `later`."""
    ended = {statement.key for statement in later} | {"product", "status", "caveat"}
    if ended & {"unit", "scale"}:
        ended |= {"unit", "scale"}
    return [statement for statement in earlier if statement.key not in ended]


def _row_text(view: SheetView, row: int) -> str:
    return " ".join(display_text(cell) for cell in view.grid.row(row) if cell != "")


def _is_marked_as_note(view: SheetView, row: int) -> bool:
    """Whether a row starts with a footnote mark such as *, or with a word such as 'Note'."""
    text = _row_text(view, row)
    if _NOTE_MARK.match(text):
        return True
    return any(term.meaning == "note" and term.start == 0 for term in find_phrases(text))


def _caption_rows(block: TableBlock, view: SheetView) -> Mask:
    """Which of a table's rows are only words, and cannot be activity with a forgotten amount."""
    grid, rows = view.grid, block.rows
    has_figure, is_caption, is_lone_text = np.zeros((3, len(rows)), bool)
    if not len(rows):
        return is_caption
    for heading, cells in zip(block.headings, block.cells, strict=True):
        if heading.is_numeric:
            has_figure |= cells.codes < 0
    candidates = grid.cells_in_row[rows] <= np.where(has_figure, 2, 4)
    if (candidates & has_figure).any():
        first_column = next(cells for cells in block.cells if cells.filled.any())
        candidates &= ~has_figure | first_column.has_text(lambda text: _is_label(text, view))
    for position in np.flatnonzero(candidates).tolist():
        row = int(rows[position])
        filled = grid.filled_cells(row)
        index, first = filled[0]
        heading, text, is_text = block.headings[index], display_text(first), isinstance(first, str)
        if len(filled) > 1:
            is_caption[position] = _is_label_with_value(view, block, filled)
        elif (_SENTENCE.match(text) and not text[-1].isdigit()) or _is_marked_as_note(view, row):
            is_caption[position] = is_text and (not heading.is_numeric or len(text) > 12)
        elif not heading.is_numeric and (heading.column or is_text):
            is_lone_text[position] = is_text
            is_caption[position] = _is_section_heading(view, block, (row, index), text)
    # A lone text is a caption too if only captions follow it, down to the next header or the end.
    ends_table = np.r_[np.diff(np.cumsum(grid.filled)[rows]) > 1, True]
    for position in np.flatnonzero(is_lone_text)[::-1].tolist():
        is_caption[position] |= ends_table[position] or is_caption[position + 1]
    return is_caption


def _is_label_with_value(
    view: SheetView, block: TableBlock, filled: list[tuple[int, Cell]]
) -> bool:
    """True for 'Prepared by | Ann' or 'Year: | 2026', but not 'Total: | 4200' or 'North: | 700'.

    `filled` has the column and the value of each filled cell in the row.
    """
    (_, first), (_, second), *_ = filled
    label = display_text(first)
    if has_meaning(label, "total") or not (_is_label(label, view) or has_meaning(label, "note")):
        return False
    in_number_columns = [cell for index, cell in filled[1:] if block.headings[index].is_numeric]
    key, spelling = match_label(label, view.options)
    if not in_number_columns:
        is_clear = spelling != LabelSpelling.MISSPELT and len(filled) == 2 and key != "region"
        return label.endswith(":") or not key or is_clear
    if key in ("period", "year"):
        return read_period(second) is not None
    return not any(isinstance(cell, float) or str(cell)[:1].isdigit() for cell in in_number_columns)


def _is_section_heading(view: SheetView, block: TableBlock, at: Place, text: str) -> bool:
    """Whether a row's only cell starts a section, and is not a name whose amount is missing."""
    _, index = at
    label, _, value = text.partition(":")
    if value and match_label(label, view.options).key:
        return True
    if block.headings[index].key in ("period", "year") and read_period(text):
        return False
    statements = statements_in(text, "title", view.sheet.name, at)
    if any(s.key != "region" for s in statements) or match_key(text) in view.other_tables:
        return True
    merge = view.merges.get(at)
    is_styled = (merge is not None and merge.right > index) or at in view.sheet.bold
    region = block.index_of("region")
    return is_styled and region is not None and block.cells[region].filled.mean() > 0.9


def _mark_titles(view: SheetView, first_table: TableBlock, rows: list[int]) -> None:
    """Give rows the role of captions. A number above an amount's header is unread."""
    roles, header_row = view.cell_roles, first_table.header_row
    for row in rows:
        for index in first_table.amount_columns():
            cells = view.grid.columns[index][np.array([row])]
            is_number = not (np.isnan(loose_numbers(cells).values[0]) or read_period(cells.at(0)))
            if is_number and row < header_row and not roles.role_at(row, index):
                roles.assign(Role.UNREAD, [row], [index], "Above the header")
        without_role = [index for index in range(roles.width) if not roles.role_at(row, index)]
        roles.assign(Role.CAPTION, [row], without_role, "In a title")
