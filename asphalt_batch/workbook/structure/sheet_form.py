"""The form of one sheet that layouts in the settings read: what they leave unread, and its words.

Each feature is logged through `FormMemory`, so that a later delivery is asked only what is new.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.annotation.titles import title_for
from asphalt_batch.workbook.cells import quoted_text
from asphalt_batch.workbook.layouts import texts
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.form_memory import FormMemory, layout_feature
from asphalt_batch.workbook.structure.grid import (
    CellGrid,
    Place,
    SheetView,
    cell_ranges,
    figures_in,
    range_slices,
)
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.structure.title_doubts import title_doubt
from asphalt_batch.workbook.structure.unexplained_words import remembered_text
from asphalt_batch.workbook.vocabulary import has_meaning

_MOST_RANGES_SHOWN = 6


class ValueFate(IntEnum):
    """What `where` or `skip` does with a value. Among several layouts, the highest applies."""

    NOT_COUNTED = 0
    COUNTED = 1
    # The layout names the value, or it is one more region or period. This is no change.
    EXPECTED = 2


class SelectedValue(NamedTuple):
    fate: ValueFate
    # The first cell that has the value, and its text there.
    at: Place
    text: str


class LayoutUse(NamedTuple):
    """What one layout made of the sheet."""

    view: SheetView
    # Its tables, with every row that is not a caption.
    blocks: list[TableBlock]
    # Those of region, facility, period and unit that came from the layout, with their values.
    supplied: dict[str, str]


class SheetForm:
    """Collects what each layout of a sheet reads, and logs the form after the last one."""

    def __init__(self, grid: CellGrid, layout_count: int, memory: FormMemory) -> None:
        """`grid` is the whole sheet, whatever the layouts' `cells`."""
        self._grid, self._layout_count, self._memory = grid, layout_count, memory
        self._uses: list[LayoutUse] = []
        # The columns that are verified totals, or that already raise a question.
        self.settled_columns: set[int] = set()
        self._values: dict[tuple[str, str], SelectedValue] = {}

    def add_value(self, header: str, remembered: str, value: SelectedValue) -> None:
        """Note a value of a column that `where` or `skip` selects by."""
        earlier = self._values.setdefault((header, remembered), value)
        if value.fate > earlier.fate:
            self._values[header, remembered] = value

    def add(self, use: LayoutUse) -> None:
        """Note that a layout has been applied."""
        self._uses.append(use)
        self._log(None, self._memory.remember(layout_feature(use.view.options)))
        if len(self._uses) == self._layout_count:
            in_columns = self._log_unread_columns()
            self._log_numbers_outside(in_columns)
            self._log_words()
            self._log_values()

    @property
    def _view(self) -> SheetView:
        """Any of the views will do for what they share: the sheet, its log and its roles."""
        return self._uses[0].view

    def _log(self, at: Place | None, problems: Iterable[Message]) -> None:
        for problem in problems:
            self._view.log.add(at, problem)

    def _feature(self, text: str) -> str:
        return f"Sheet '{title_for(self._view.options.sheet)}': {text}"

    # The arrays below are indexed [row, column] over the whole sheet.

    @cached_property
    def _numbers(self) -> Floats:
        decimal = self._view.options.decimal
        return np.array([figures_in(cells, decimal) for cells in self._grid.columns]).T

    @cached_property
    def _roles(self) -> Ints:
        return self._view.cell_roles.roles().astype(int)

    @cached_property
    def _is_inside(self) -> Mask:
        """The cells within the `cells` of any layout."""
        is_inside = np.zeros(self._numbers.shape, bool)
        for use in self._uses:
            is_inside[range_slices(use.view.options.cells)] = True
        return is_inside

    @cached_property
    def _first_header_row(self) -> int:
        return min(block.header_row for use in self._uses for block in use.blocks)

    def _log_unread_columns(self) -> Mask:
        """Log each column that no layout names. Returns the cells that belong to any column."""
        in_columns = np.zeros(self._numbers.shape, bool)
        for use in self._uses:
            rows_in_range, columns_in_range = range_slices(use.view.options.cells)
            all_rows, all_columns = map(np.arange, self._numbers.shape)
            for block in use.blocks:
                rows_beside = all_rows[block.header_row + 1 : rows_in_range.stop]
                for index in all_columns.tolist():
                    rows = block.rows
                    if index not in all_columns[columns_in_range]:
                        rows = rows_beside[~self._is_inside[rows_beside, index]]
                    in_columns[rows, index] = True
                    is_filled = self._grid.columns[index].filled[rows].any()
                    if is_filled and not self._is_named(block.header_row, index):
                        self._log_column(block, index, rows)
        return in_columns

    def _header_at(self, row: int, index: int) -> str:
        return texts.text_of(self._grid.columns[index].at(row))

    def _is_named(self, header_row: int, index: int) -> bool:
        """Whether any layout reads the column, ignores it or selects rows by it."""
        header = self._header_at(header_row, index)
        for view, blocks, _ in self._uses:
            headings = [block.headings[index] for block in blocks if block.header_row == header_row]
            selectors = map(match_key, (*view.options.where, *view.options.skip))
            if any(h.is_known or h.ignored or match_key(h.text) in selectors for h in headings):
                return True
            if view.heading_of(header, guess=False).ignored:
                return True
        return index in self.settled_columns

    def _log_column(self, block: TableBlock, index: int, rows: Ints) -> None:
        header = block.headings[index].text or self._header_at(block.header_row, index)
        letter, at = column_letters(index), (block.header_row, index)
        name = f"'{texts.without_periods(header)}'" if header else f"{letter}, with no header,"
        numbers = self._numbers[rows, index]
        if np.isnan(numbers).all():
            if self._is_inside[rows, index].any():
                self._log_text_column(at, header, self._feature(f"column {name} of text"))
            return
        if self._is_total(index, rows):
            return
        if texts.periods_in(header):  # Next year's column is another column, and may count.
            name = f"'{header}'"
        is_counted_row = (self._roles[rows] == Role.ACTIVITY).any(axis=1)
        total = float(np.nansum(numbers[is_counted_row] if is_counted_row.any() else numbers))
        feature = self._feature(f"column {name} of numbers that are not read")
        question = message("form-changed.column", header=header, letter=letter, total=total)
        if self._is_part_of_table(block, index):
            mark = message("unconfirmed.number-column", header=header, letter=letter, total=total)
            self._log(at, self._memory.ask_or_mark(question, mark, feature))
        else:
            self._log(at, [question.confirmable(feature)])

    def _log_text_column(self, at: Place, header: str, feature: str) -> None:
        letter = column_letters(at[1])
        mark = message("unconfirmed.new-column", header=header, letter=letter)
        self._log(at, self._memory.mark_if_new(mark, feature))
        if self._memory.recorded is None and header:
            self._log(at, [message("column-unknown", header=quoted_text(header))])
        elif self._memory.recorded is None:
            self._log(at, [message("column-unnamed", letter=letter)])

    def _is_part_of_table(self, block: TableBlock, index: int) -> bool:
        """Whether a column is within `cells`, or joins them with no blank header between."""
        inside = np.flatnonzero(self._is_inside[block.header_row])
        nearest = int(inside[np.abs(inside - index).argmin()])
        between = range(min(nearest, index) + 1, max(nearest, index))
        return all(self._header_at(block.header_row, other) for other in between)

    def _is_total(self, index: int, rows: Ints) -> bool:
        """Whether a column is the sum of the amounts that the layouts count in each row."""
        is_counted = self._roles[rows] == Role.ACTIVITY
        counted_rows, parts = is_counted.any(axis=1), int(is_counted.any(axis=0).sum())
        sums = np.nansum(np.where(is_counted, self._numbers[rows], 0), axis=1)
        stated = np.nan_to_num(self._numbers[rows, index])
        return parts > 1 and bool(agrees(stated, sums, parts)[counted_rows].all())

    def _log_numbers_outside(self, in_columns: Mask) -> None:
        """Log the numbers above the tables and beyond `cells`, by the places where they are."""
        is_outside = ~self._is_inside
        is_outside[: self._first_header_row] = self._roles[: self._first_header_row] != Role.HEADER
        is_outside &= ~np.isnan(self._numbers) & ~in_columns
        for use in self._uses:
            for block in use.blocks:
                is_outside[block.header_row] = False
        if not is_outside.any():
            return
        prefix = self._feature("numbers outside the layout in ")
        feature = prefix + ", ".join(_ranges_of(is_outside))
        is_new = is_outside & ~self._places_in(self._memory.known, prefix)
        if self._memory.recorded is not None and is_new.any():
            question = self._about_cells("form-changed.numbers-outside", is_new)
            self._log(_first_of(is_new), [question.confirmable(feature)])
            return
        self._log(None, self._memory.remember(feature))
        continuing = self._amounts_continuing() & is_outside
        if (continuing & ~self._places_in(self._memory.confirmed, prefix)).any():
            mark = self._about_cells("unconfirmed.rows-beyond", continuing)
            ranges = ", ".join(_ranges_of(continuing))
            feature = self._feature(f"rows beyond the layout in {ranges}")
            self._log(_first_of(continuing), [mark.confirmable(feature)])

    def _about_cells(self, message_name: str, cells: Mask) -> Message:
        ranges = join_words(_ranges_of(cells), most=_MOST_RANGES_SHOWN)
        return message(message_name, cells=ranges, total=float(self._numbers[cells].sum()))

    def _places_in(self, features: Sequence[str], prefix: str) -> Mask:
        """The cells that are listed after `prefix` in any of the features."""
        places = np.zeros(self._numbers.shape, bool)
        lists = " ".join(f.removeprefix(prefix) for f in features if f.startswith(prefix))
        for first, last in re.findall(r"([A-Z]+\d+)(?::([A-Z]+\d+))?", lists):
            (top, column), (bottom, _) = split_address(first), split_address(last or first)
            places[top - 1 : bottom, column - 1 : column] = True
        return places

    def _amounts_continuing(self) -> Mask:
        """The cells below `cells` that are under an amount's header, in rows that are no total."""
        continuing = np.zeros(self._numbers.shape, bool)
        for view, blocks, _ in self._uses:
            rows_in_range, _ = range_slices(view.options.cells)
            if rows_in_range.stop is None:
                continue
            columns = blocks[-1].amount_columns()
            above = self._numbers[rows_in_range][:, columns]
            is_counted = self._roles[rows_in_range][:, columns] == Role.ACTIVITY
            sums = np.nansum(np.where(is_counted, above, 0), axis=0)
            for row in self._rows_to_next_header(rows_in_range.stop, columns):
                amounts = np.nan_to_num(self._numbers[row, columns])
                label = " ".join(cell for cell in self._grid.row(row) if isinstance(cell, str))
                is_sum = agrees(amounts, sums, len(above)).all()
                if not (is_sum or has_meaning(label, "total", "statistic")):
                    continuing[row, columns] = True
        return continuing

    def _rows_to_next_header(self, start: int, columns: list[int]) -> Iterator[int]:
        """The rows with numbers in `columns`, from `start` to where another table begins."""
        for row in (np.flatnonzero(self._grid.filled[start:]) + start).tolist():
            if not np.isnan(self._numbers[row, columns]).all():
                yield row
                continue
            cells = (self._grid.columns[index].at(row) for index in columns)
            # A notation key such as NE has at most two letters.
            has_header = any(isinstance(cell, str) and len(cell) > 2 for cell in cells)
            if has_header and self._grid.cells_in_row[row] > 1:
                return

    def _rows_of_words(self) -> list[int]:
        """The rows of titles, headings and notes, also where they are beyond `cells`."""
        is_words = self._view.cell_roles.rows_with_role(Role.CAPTION, Role.NOTE)
        is_words |= ~self._is_inside.any(axis=1) & np.isnan(self._numbers).all(axis=1)
        is_header = self._view.cell_roles.rows_with_role(Role.HEADER)
        is_words[: self._first_header_row] |= ~is_header[: self._first_header_row]
        return np.flatnonzero(is_words & self._grid.filled).tolist()

    def _log_words(self) -> None:
        """Log all the words around the tables as one feature."""
        supplied = [item for use in self._uses for item in use.supplied.items()]
        periods = [value for key, value in supplied if key == "period"]
        # If the layout supplies the month, another month in the title is a change.
        keeps_months = any(len(period) > len("2026") for period in periods)

        def mask_periods(text: str) -> str:
            return text if keeps_months else texts.without_periods(text, keep_years=bool(periods))

        cells_by_row = {row: self._grid.filled_cells(row) for row in self._rows_of_words()}
        lines = (
            " ".join(remembered_text(cell, mask_periods) for _, cell in cells)
            for cells in cells_by_row.values()
        )
        prefix, now = self._feature("the words "), " | ".join(dict.fromkeys(lines)) or "(none)"
        earlier = (f.removeprefix(prefix) for f in self._memory.known[::-1] if f.startswith(prefix))
        before, feature = next(earlier, "(none)"), prefix + now
        at = next(((row, cells[0][0]) for row, cells in cells_by_row.items()), None)
        if not supplied:
            mark = message("unconfirmed.title", now=now, before=before)
            self._log(at, self._memory.mark_if_new(mark, feature))
            return
        names = join_words(dict.fromkeys(key for key, _ in supplied))
        question = message("form-changed.title", now=now, before=before, supplied=names)
        for view, blocks, supplied_by_layout in self._uses:
            titles = [
                " ".join(texts.text_of(cell) for _, cell in cells)
                for row, cells in cells_by_row.items()
                if row < blocks[0].header_row
            ]
            if doubt := title_doubt(titles, supplied_by_layout, view, blocks[0]):
                self._log(at, self._memory.ask_or_mark(question, doubt, feature))
                return
        self._log(at, [question.confirmable(feature)])

    def _log_values(self) -> None:
        for (header, remembered), (fate, at, text) in self._values.items():
            if fate == ValueFate.COUNTED:
                question = message("form-changed.value-counted", header=header, value=text)
                outcome = "counted"
            elif fate == ValueFate.NOT_COUNTED:
                question = message("form-changed.value-not-counted", header=header, value=text)
                outcome = "not counted"
            else:
                continue
            feature = self._feature(f"'{header}' is '{remembered}', {outcome}")
            self._log(at, [question.confirmable(feature)])


def _ranges_of(cells: Mask) -> list[str]:
    """Such as ['C5', 'D10:D13']."""
    columns = np.flatnonzero(cells.any(axis=0)).tolist()
    return [text for i in columns for text in cell_ranges(np.flatnonzero(cells[:, i]), i)]


def _first_of(cells: Mask) -> Place:
    row, column = np.argwhere(cells)[0].tolist()
    return row, column
