"""A workbook's sheets: which are ours, which are passed over, and which we do not know."""

from collections.abc import Sequence
from typing import NamedTuple

from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import FileError, Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Log, Options
from asphalt_batch.workbook.structure.grid import Grid, Page
from asphalt_batch.workbook.structure.headers.finding import best_fit
from asphalt_batch.workbook.structure.marks import Marks
from asphalt_batch.workbook.structure.metadata.about import ABOUT_SPEC
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.structure.sheets import layouts, names
from asphalt_batch.workbook.vocabulary import says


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
        problems: list[Message],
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
        ours = join_words((spec.name for spec in self.specs), "or")
        if any(page.spec is not ABOUT_SPEC for page, _ in self.pages):
            return "Fill in at least one row."
        if any(sheet.delimited for sheet in self.sheets):
            return f"Name a CSV file after its sheet: {ours}."
        return f"Put them on a sheet called {ours}, or describe the layout in the settings."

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
        elif not chosen and names.is_passed_over(sheet.name):
            marks.give_the_rest(Role.NOTE)
        elif refusal := sheet.refusal:
            self.problems.append(
                Message(sheet.name, refusal.cell, "error", refusal.found, refusal.remedy)
            )
        elif grid.filled.any():
            own = names.match_name(sheet.name, [*self.specs, ABOUT_SPEC])
            for layout in (each for each in chosen if each.read_as != IGNORE):
                spec = names.match_name(layout.read_as, [*self.specs, ABOUT_SPEC]).spec
                assert spec is not None
                named = names.stated_by_name(
                    sheet.name, own if own.spec else own._replace(rest=sheet.name)
                )
                implied = names.stated_by_name(layout.read_as, names.Match(spec))
                stated = [*layouts.stated_by(layout, spec), *named, *implied]
                self._add(sheet, grid.within(layout.cells), spec, layout, stated)
            if not chosen:
                self._identify_by_name(sheet, grid, own, log)

    def _identify_by_name(self, sheet: Sheet, grid: Grid, match: names.Match, log: Log) -> None:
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
        stated = list(names.stated_by_name(sheet.name, match))
        self._add(sheet, grid, spec, self.options, stated)

    def _add(
        self, sheet: Sheet, grid: Grid, spec: TableSpec, options: Options, stated: list[Statement]
    ) -> None:
        others = names.by_folded_name(each for each in self.specs if each is not spec)
        marks, log = self.marks[sheet.name], Log(sheet.name, self.problems)
        marks.read_as.append(spec.name)
        self.pages.append((Page(sheet, grid, spec, options, log, marks, others), stated))
