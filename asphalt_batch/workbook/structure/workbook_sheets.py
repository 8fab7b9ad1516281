"""A workbook's sheets: which we read, which we skip, and which we do not know."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.annotation.titles import title_for
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.layouts.texts import without_periods
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.results import Log, Role
from asphalt_batch.workbook.structure.form_memory import FormMemory
from asphalt_batch.workbook.structure.grid import CellGrid, CellRoles, SheetView
from asphalt_batch.workbook.structure.header_rows import best_fit
from asphalt_batch.workbook.structure.layout_choice import choose_layouts
from asphalt_batch.workbook.structure.layouts import stated_by_layout
from asphalt_batch.workbook.structure.sheet_form import SheetForm
from asphalt_batch.workbook.structure.sheet_names import (
    NameMatch,
    is_documentation,
    is_front_sheet,
    match_name,
    specs_by_name,
    stated_by_name,
)
from asphalt_batch.workbook.structure.statements import ABOUT_SPEC, Statement
from asphalt_batch.workbook.vocabulary import has_meaning


class UnknownSheet(NamedTuple):
    """A sheet that neither its name nor a layout identifies."""

    sheet: Sheet
    grid: CellGrid
    # Those of our tables that it could be.
    candidates: Sequence[TableSpec]


class WorkbookSheets:
    """Sorts `sheets` into `views` to read as the tables `specs`, and `unknown_sheets`."""

    def __init__(
        self,
        sheets: list[Sheet],
        specs: Sequence[TableSpec],
        options: Options,
        problems: list[Message],
        *,
        any_name: bool,
    ) -> None:
        """Problems are added to `problems`. With `any_name`, headers alone identify a sheet."""
        self.sheets, self.specs, self.options = sheets, specs, options
        self.problems, self._any_name = problems, any_name
        # Each view comes with what the sheet's name and its layout state.
        self.views: list[tuple[SheetView, list[Statement]]] = []
        self.unknown_sheets: list[UnknownSheet] = []
        self.roles_by_sheet: dict[str, CellRoles] = {}
        # For a CSV file whose name has other words too: our name for its table.
        self.read_as: dict[str, str] = {}
        # See `Reading.layout`.
        self.layout_name = ""
        # The sheets that are not read, though nobody has said that they are not to be.
        self._unread: list[tuple[Sheet, CellGrid]] = []
        grids = {sheet.name: CellGrid.of(sheet) for sheet in sheets}
        for sheet in sheets:
            self._identify(sheet, grids[sheet.name])
        self._start_forms(grids)
        self._report_unread_sheets()

    def _start_forms(self, grids: dict[str, CellGrid]) -> None:
        """Name the layouts that read the workbook's tables, and give their sheets a form."""
        views = [v for v, _ in self.views if v.options.sheet and v.spec is not ABOUT_SPEC]
        if not views:
            return
        memory = FormMemory.of([view.options for view in views], self.options)
        self.layout_name = memory.name
        counts = Counter(view.name for view in views)
        forms = {name: SheetForm(grids[name], count, memory) for name, count in counts.items()}
        for view in views:
            view.form = forms[view.name]

    def _report_unread_sheets(self) -> None:
        """Whoever wrote a layout has seen the sheets, so then only a new one is a surprise."""
        for sheet, grid in self._unread:
            if not grid.has_figures():
                continue
            if self.layout_name:  # By its full name, since next year's sheet may well count.
                problem, name = message("form-changed.sheet-not-counted"), title_for(sheet.name)
            else:
                problem, name = message("unconfirmed.sheet"), without_periods(sheet.name)
            self.problems.append(problem.at(sheet.name).confirmable(f"Sheet '{name}', not read"))

    def no_rows_error(self) -> Message:
        """The error for a workbook with no activity rows, with the advice that suits it."""
        names = join_words((spec.name for spec in self.specs), "or")
        if any(view.spec is not ABOUT_SPEC for view, _ in self.views):
            return message("activity-rows-missing")
        if any(sheet.delimited for sheet in self.sheets):
            return message("activity-rows-missing.csv-name", names=names)
        return message("activity-rows-missing.sheet-name", names=names)

    def _identify(self, sheet: Sheet, grid: CellGrid) -> None:
        """Skip a sheet, report that it cannot be read, or find out which table it is."""
        log = Log(sheet.name, self.problems)
        self.roles_by_sheet[sheet.name] = roles = CellRoles(sheet.name, grid.columns)
        try:
            layouts = choose_layouts(grid, self.options, self.specs, log)
        except InputError as error:
            log.add(None, error.problem)
            return
        to_read = [layout for layout in layouts if layout.read_as != IGNORE]
        if layouts and not to_read:
            roles.assign_remaining(Role.UNREAD, "On a sheet that the layout ignores")
        elif not layouts and has_meaning(sheet.name, "not counted"):
            roles.assign_remaining(Role.UNREAD, "On a sheet marked as not counted")
        elif not layouts and is_documentation(sheet.name):
            roles.assign_remaining(Role.NOTE)
            if not is_front_sheet(sheet.name):
                self._unread.append((sheet, grid))
        elif sheet.refusal:
            self.problems.append(sheet.refusal.at(sheet.name, sheet.refusal.cell))
        elif grid.filled.any():
            match = match_name(sheet.name, [*self.specs, ABOUT_SPEC])
            for layout in to_read:
                self._read_by_layout(sheet, grid, match, layout)
            if not layouts:
                self._read_by_name(sheet, grid, match, log)

    def _read_by_layout(
        self, sheet: Sheet, grid: CellGrid, match: NameMatch, layout: Options
    ) -> None:
        """Add a view for one layout. `match` is what the sheet's own name means."""
        spec = match_name(layout.read_as, [*self.specs, ABOUT_SPEC]).spec
        assert spec is not None  # `check_layouts` has refused any other layout.
        if match.spec is None:
            match = match._replace(other_words=sheet.name)
        statements = [
            *stated_by_layout(layout, spec),
            *stated_by_name(sheet.name, match),
            *stated_by_name(layout.read_as, NameMatch(spec)),
        ]
        self._add_view(sheet, grid.within(layout.cells), spec, layout, statements)

    def _read_by_name(self, sheet: Sheet, grid: CellGrid, match: NameMatch, log: Log) -> None:
        """Add a view for the table that the sheet's name means, or list the sheet as unknown."""
        spec = None if match.spec is ABOUT_SPEC and match.doubtful else match.spec
        if not match.exact and self._any_name and best_fit(grid, self.specs).known_cells >= 2:
            self._add_view(sheet, grid, self.specs[0], self.options, [])
            return
        if spec is None or (match.doubtful and not sheet.delimited):
            self.unknown_sheets.append(UnknownSheet(sheet, grid, [spec] if spec else self.specs))
            self._unread.append((sheet, grid))
            return
        if not match.exact and sheet.delimited:
            self.read_as[sheet.name] = spec.name
        elif not match.exact:
            log.add(None, message("sheet-name-guessed", sheet=sheet.name, table=spec.name))
        self._add_view(sheet, grid, spec, self.options, list(stated_by_name(sheet.name, match)))

    def _add_view(
        self,
        sheet: Sheet,
        grid: CellGrid,
        spec: TableSpec,
        options: Options,
        statements: list[Statement],
    ) -> None:
        other_tables = specs_by_name(other for other in self.specs if other is not spec)
        roles, log = self.roles_by_sheet[sheet.name], Log(sheet.name, self.problems)
        roles.read_as.append(spec.name)
        view = SheetView(sheet, grid, spec, options, log, roles, other_tables)
        self.views.append((view, statements))
