"""A workbook's sheets: which are ours, which are passed over, and which raise a question."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asphalt_batch.problems import Problem
from asphalt_batch.records import Mask, Records
from asphalt_batch.text import fold, listing
from asphalt_batch.workbook.account import Asked, Role
from asphalt_batch.workbook.cells import FileError, Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Log, Options
from asphalt_batch.workbook.structure import layouts, other_sheets, sheet_names
from asphalt_batch.workbook.structure.about import ABOUT_SPEC
from asphalt_batch.workbook.structure.grid import Grid, Page
from asphalt_batch.workbook.structure.header_rows import best_fit
from asphalt_batch.workbook.structure.marks import Marks
from asphalt_batch.workbook.structure.rows import ANSWER_UNDER_COUNT
from asphalt_batch.workbook.structure.statements import Statement
from asphalt_batch.workbook.vocabulary import products_in, says

_NOT_COUNTED = "add (not counted) to its name; a layout in the settings can do either."


class Stranger(NamedTuple):
    sheet: Sheet
    grid: Grid
    # The tables that it could be.
    like: Sequence[TableSpec]


class Book:
    def __init__(
        self,
        sheets: list[Sheet],
        specs: Sequence[TableSpec],
        options: Options,
        problems: list[Problem],
        *,
        any_name: bool,
    ) -> None:
        """With `any_name`, a sheet is known by its headers alone."""
        self.sheets, self.specs, self.options = sheets, specs, options
        self.problems, self._any_name = problems, any_name
        # Each with what its name and its layout state.
        self.pages: list[tuple[Page, list[Statement]]] = []
        self.strangers: list[Stranger] = []
        self.marks: dict[str, Marks] = {}
        # Our name for a CSV file that holds it among other words.
        self.read_as: dict[str, str] = {}
        for sheet in sheets:
            self._identify(sheet, Grid.of(sheet))

    def advice(self) -> str:
        """For a workbook with no activity rows."""
        names = listing((spec.name for spec in self.specs), "or")
        if any(page.spec is not ABOUT_SPEC for page, _ in self.pages):
            return "Fill in at least one row."
        if any(sheet.delimited for sheet in self.sheets):
            return f"Name a CSV file after its sheet: {names}."
        return f"Put them on a sheet called {names}, or describe the layout in the settings."

    def _identify(self, sheet: Sheet, grid: Grid) -> None:
        log = Log(sheet.name, self.problems)
        self.marks[sheet.name] = marks = Marks(sheet.name, grid.columns)
        try:
            chosen = layouts.choose_layouts(sheet.name, grid, self.options, self.specs)
        except FileError as error:
            log.error(None, error.found, error.remedy)
            return
        if chosen and all(layout.read_as == IGNORE for layout in chosen):
            marks.give_the_rest(Role.UNREAD, "On a sheet that the layout ignores")
        elif not chosen and says(sheet.name, "not counted"):
            marks.give_the_rest(Role.UNREAD, "On a sheet marked as not counted")
        elif not chosen and sheet_names.is_passed_over(sheet.name):
            marks.give_the_rest(Role.NOTE)
        elif refusal := sheet.refusal:
            self.problems.append(
                Problem(sheet.name, refusal.cell, "error", refusal.found, refusal.remedy)
            )
        elif grid.filled.any():
            own = sheet_names.match_name(sheet.name, [*self.specs, ABOUT_SPEC])
            for layout in (each for each in chosen if each.read_as != IGNORE):
                spec = sheet_names.match_name(layout.read_as, [*self.specs, ABOUT_SPEC]).spec
                assert spec is not None
                named = sheet_names.stated_by_name(
                    sheet.name, own if own.spec else own._replace(rest=sheet.name)
                )
                stated = [*layouts.stated_by(layout, spec), *named]
                self._add(sheet, grid.within(layout.cells), spec, layout, stated)
            if not chosen:
                self._identify_by_name(sheet, grid, own, log)

    def _identify_by_name(
        self, sheet: Sheet, grid: Grid, match: sheet_names.Match, log: Log
    ) -> None:
        spec = None if match.spec is ABOUT_SPEC and match.doubtful else match.spec
        if not match.exact and self._any_name and best_fit(grid, self.specs)[2] >= 2:
            self._add(sheet, grid, self.specs[0], self.options, [])
            return
        if spec is None or (match.doubtful and not sheet.delimited):
            self.strangers.append(Stranger(sheet, grid, [spec] if spec else self.specs))
            return
        if not match.exact and sheet.delimited:
            self.read_as[sheet.name] = spec.name
        elif not match.exact:
            found = f"The sheet '{sheet.name}' was read as '{spec.name}'."
            log.warn(None, found, f"Call it {spec.name}, or rename it if it is something else.")
        stated = list(sheet_names.stated_by_name(sheet.name, match))
        self._add(sheet, grid, spec, self.options, stated)

    def _add(
        self, sheet: Sheet, grid: Grid, spec: TableSpec, options: Options, stated: list[Statement]
    ) -> None:
        others = sheet_names.by_folded_name(each for each in self.specs if each is not spec)
        marks, log = self.marks[sheet.name], Log(sheet.name, self.problems)
        marks.read_as.append(spec.name)
        self.pages.append((Page(sheet, grid, spec, options, log, marks, others), stated))


Tables = list[tuple[Records, Page]]


def cross_check(book: Book, tables: Tables) -> Tables:
    """The tables that count, once each sheet has been held against the others."""
    counted = [(records, page.spec) for records, page in tables if page.spec.primary]
    read = {page.sheet.name: page.marks for _, page in tables}
    linked = other_sheets.linked_sheets(book.sheets, read) if book.strangers else set()
    for stranger in book.strangers:
        _judge_stranger(book, stranger, counted, linked=stranger.sheet.name in linked)
    tables = list(tables)
    for one, other, rows in list(other_sheets.overlapping([(r, page.spec) for r, page in tables])):
        if len(rows) == len(tables[one][0]):
            kept = _judge_overlap(*tables[one], rows, tables[other][1])
            tables[one] = tables[one][0].take(kept), tables[one][1]
    return [table for table in tables if len(table[0])]


def _judge_stranger(
    book: Book, stranger: Stranger, counted: list[tuple[Records, TableSpec]], *, linked: bool
) -> None:
    (sheet, grid, like), log = stranger, Log(stranger.sheet.name, book.problems)
    marks, name = book.marks[sheet.name], f"The sheet '{sheet.name}'"
    activity = other_sheets.likely_activity(grid, like)
    repeats = activity and counted and other_sheets.sums_up(activity[1], counted)
    named_like_ours = len(like) == 1 < len(book.specs) and best_fit(grid, like)[2] >= 2
    own_product = named_like_ours or (products_in(sheet.name) and not linked)
    if (linked or repeats) and (not own_product or says(sheet.name, "total")):
        marks.give_the_rest(Role.SUMMARY, "On a sheet that sums up or feeds what was counted")
        found = f"{name} was not read: it sums up or feeds the sheets that were."
        log.warn(None, found, "If it holds further activity, move that to one of our sheets.")
        return
    marks.give_the_rest(Role.UNREAD, "On a sheet that was not read")
    harmless = says(sheet.name, "planned", "earlier", "void") and not named_like_ours
    # Whoever wrote a layout has seen the workbook. Only a further sheet of its kind is news.
    described = [page.options for page, _ in book.pages if page.options.sheet and page.spec.primary]
    harmless |= bool(described) and not other_sheets.shares_a_header(grid, described, like)
    if named_like_ours or (activity and not harmless):
        own = sum(float(other_sheets.amount_of(*table).sum()) for table in counted)
        holds = (
            f" It holds {activity[1].sum():,.10g}, beside the {own:,.10g} that we read."
            if activity
            else ""
        )
        what = f"'{like[0].name}', but may be a copy or a draft" if named_like_ours else "activity"
        ours = (
            like[0].name if named_like_ours else listing((s.name for s in like if s.primary), "or")
        )
        found = f"{name} looks like {what}. Does it count?{holds}"
        log.error(
            None, found, f"If so, put its rows on a sheet called {ours}. If not, {_NOT_COUNTED}"
        )
    else:
        log.warn(
            None,
            f"{name} is not one that we know, and was not read.",
            "If it holds activity, rename it; `asphalt-batch check` prints a layout for it.",
        )


def _judge_overlap(records: Records, page: Page, rows: Mask, details: Page) -> Mask:
    """Rows that another sheet gives too: a summary if their formulas say so, else a question."""
    numbers, marks = records.numbers("row") - 1, page.marks
    linked = {
        row
        for (row, _), f in page.sheet.formulas.items()
        for r in f.references
        if r.sheet == details.sheet.name
    }
    summing = rows & np.isin(numbers, list(linked))
    answer = next((str(v) for k, v in page.options.values.items() if fold(k) == "count"), "")
    asked = rows & ~summing & ~np.isin(numbers, list(marks.confirmed)) & (fold(answer) != "yes")
    marks.take_back(
        numbers[summing], Role.SUMMARY, f"A formula over the sheet {details.sheet.name}"
    )
    marks.take_back(
        numbers[asked], Role.UNREAD, "The layout answers no" if answer else "Waits for an answer"
    )
    if summing.any():
        found = f"Rows that sum up the sheet '{details.sheet.name}' were left out."
        page.log.warn((int(numbers[summing][0]), 0), found, "No action needed.")
    amounts = other_sheets.amount_of(records, page.spec)
    unit = (
        "t"
        if np.isclose(np.nansum(records.numbers(page.spec.primary)), amounts.sum())
        else "in all"
    )
    for row in np.unique(numbers[asked]).tolist() if not answer else ():
        found = (
            f"Does this row count? The sheet '{details.sheet.name}' covers the same place and "
            f"period, so its {amounts[numbers == row].sum():,.10g} {unit} may be a summary of that "
            "sheet, or come on top of it."
        )
        page.log.error(
            (row, next(i for i, c in enumerate(page.grid.row(row)) if c != "")),
            found,
            ANSWER_UNDER_COUNT,
        )
    if asked.any() and not answer:
        marks.asked.append(Asked(*marks.count_at, np.unique(numbers[asked]).tolist()))
    return ~summing & ~asked
