"""Which of the layouts in the settings apply to a sheet.

Several layouts for one sheet are either rivals, written for different senders' forms, or
companions, which each count other cells of the same form.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.structure.form_memory import layout_feature
from asphalt_batch.workbook.structure.grid import CellGrid, figures_in
from asphalt_batch.workbook.structure.header_rows import find_header
from asphalt_batch.workbook.structure.headings import read_heading
from asphalt_batch.workbook.structure.layouts import our_heading
from asphalt_batch.workbook.structure.row_selection import cells_matching
from asphalt_batch.workbook.structure.sheet_names import match_name


class _Selection(NamedTuple):
    """How a layout says which cells it counts. With the defaults, it names none of its own."""

    amount_headers: frozenset[str] = frozenset()
    where: str = "{}"
    skip: str = "{}"
    cell_range: str | None = None


class _Candidate:
    """One layout, tried on one sheet."""

    def __init__(self, layout: Options, grid: CellGrid, specs: Sequence[TableSpec]) -> None:
        self.layout, self._grid = layout, grid.within(layout.cells)
        self._spec = match_name(layout.read_as, specs).spec
        texts = [display_text(c) for row in self._grid.top_rows() for c in self._grid.row(row)]
        without_units = [re.split(r"[\[(]", text)[0] for text in texts]
        on_sheet = set(map(match_key, texts + without_units))
        named = {*layout.headers, *map(match_key, (*layout.where, *layout.skip))}
        # Of the headers that the layout names.
        self.present, self.absent = named & on_sheet, named - on_sheet
        # The greater of two scores is the better fit.
        self.score = len(self.present), -len(self.absent)

    @cached_property
    def selection(self) -> _Selection:
        layout, spec = self.layout, self._spec
        amount_headers = frozenset(
            sender_header
            for sender_header, our_header in layout.headers.items()
            if spec and our_header != IGNORE and our_heading(our_header, spec).is_amount
        )
        where, skip = repr(dict(layout.where)), repr(dict(layout.skip))
        return _Selection(amount_headers, where, skip, layout.cells)

    @cached_property
    def cells(self) -> Mask:
        """The numbers that the layout would count, totals included, indexed [row, column]."""
        layout, grid, spec = self.layout, self._grid, self._spec
        cells = np.zeros((len(grid.filled), len(grid.columns)), bool)
        if spec is None:
            return cells
        header_row, _ = find_header(grid, spec, layout)
        headings = [read_heading(cell, spec, layout) for cell in grid.row(header_row)]
        columns = {match_key(h.text): c for h, c in zip(headings, grid.columns, strict=True)}
        rows = np.arange(len(grid.filled)) > header_row
        for selectors, are_counted in ((layout.where, True), (layout.skip, False)):
            for header, values in selectors.items():
                if (column := columns.get(match_key(header))) is None:
                    return cells
                rows &= cells_matching(column, values) == are_counted
        for index, heading in enumerate(headings):
            if heading.is_amount:
                cells[:, index] = rows & ~np.isnan(figures_in(grid.columns[index]))
        return cells

    def counts_other_cells(self, others: Sequence["_Candidate"]) -> bool:
        """Whether it counts some cells, and none that any of `others` counts."""
        return bool(self.cells.any()) and not any((self.cells & o.cells).any() for o in others)


def choose_layouts(
    grid: CellGrid, options: Options, specs: Sequence[TableSpec], log: Log
) -> list[Options]:
    """The layouts for the sheet of `log`: the best fit, and its companions.

    Asks about a layout that may be a companion, but does not fit well enough to be sure. Raises
    InputError if two layouts for the same cells fit equally well.
    """
    for_sheet = (o for o in options.layouts if match_key(o.sheet) == match_key(log.sheet))
    tried = (_Candidate(layout, grid, specs) for layout in for_sheet)
    candidates = [c for c in tried if c.present or not c.layout.headers]
    if len(candidates) < 2:
        return [candidate.layout for candidate in candidates]
    leader, *others = sorted(candidates, key=lambda candidate: candidate.score, reverse=True)
    chosen, left_out = [leader], []
    for candidate in others:
        if _is_companion(candidate, chosen):
            chosen.append(candidate)
            continue
        same_cells = (other for other in chosen if other.selection == candidate.selection)
        if ties := sum(other.score == candidate.score for other in same_cells):
            raise InputError(message("layouts-tied", count=ties + 1))
        left_out.append(candidate)
    for candidate in left_out:
        _ask_if_needed(candidate, chosen, grid, log)
    return [candidate.layout for candidate in candidates if candidate in chosen]


def _is_companion(candidate: _Candidate, chosen: list[_Candidate]) -> bool:
    """Whether a layout is for the same form as those `chosen`, of which the first fits best."""
    leader = chosen[0]
    if not candidate.absent <= leader.absent:
        return False
    selections = [other.selection for other in chosen]
    if candidate.selection in selections:  # Each may ignore the other's months.
        return candidate.counts_other_cells(chosen)
    if _Selection() in (candidate.selection, leader.selection):
        return False
    return not candidate.absent or candidate.counts_other_cells(chosen)


def _ask_if_needed(
    left_out: _Candidate, chosen: list[_Candidate], grid: CellGrid, log: Log
) -> None:
    """Ask if a layout that is not used would count numbers that no other layout counts."""
    fits_fully = bool(left_out.present) and not left_out.absent
    if not (fits_fully or left_out.counts_other_cells(chosen)):
        return
    uncounted = left_out.cells & ~np.logical_or.reduce([other.cells for other in chosen])
    if uncounted.any():
        numbers = np.array([figures_in(cells) for cells in grid.columns]).T
        row, column = np.argwhere(uncounted)[0].tolist()
        question = message("layout-left-out", total=float(numbers[uncounted].sum()))
        log.add((row, column), question.confirmable(f"Not used: {layout_feature(left_out.layout)}"))
