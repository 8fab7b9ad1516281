"""Reading one file into typed records and problems. Runs in a worker process."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.problems import Problem, column_letters, has_error
from asphalt_batch.records import Records
from asphalt_batch.text import listing
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.cells import FileError, Sheet, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.options import IGNORE, Log, Options
from asphalt_batch.workbook.structure import sheet_names
from asphalt_batch.workbook.structure.about import About, read_about
from asphalt_batch.workbook.structure.blocks import Grid, find_blocks
from asphalt_batch.workbook.structure.captions import check_captions
from asphalt_batch.workbook.structure.headings_check import settle_headings
from asphalt_batch.workbook.structure.months_across import unpivot
from asphalt_batch.workbook.structure.rows import data_rows
from asphalt_batch.workbook.structure.sheet_names import ABOUT_SPEC
from asphalt_batch.workbook.table_reader import TableReader


@dataclass
class Reading:
    sha256: str = ""
    tables: list[Records] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    # Settings to paste in, for sheets that were not recognised.
    suggested_layouts: list[str] = field(default_factory=list)
    # Our name for a CSV file that holds it among other words.
    read_as: dict[str, str] = field(default_factory=dict)
    accounts: list[SheetAccount] = field(default_factory=list)
    # By sheet, each cell's Role, from A1.
    roles: dict[str, NDArray[np.uint8]] = field(default_factory=dict)
    about_region: str = ""
    cut_short: bool = False
    opened: bool = False


def refused(error: FileError, sha256: str = "") -> Reading:
    problem = Problem("", "", "error", error.found, error.remedy)
    return Reading(sha256, problems=[problem], cut_short=error.cut_short)


def read_workbook(
    path: Path, name: str, specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """`name` is the file's own name. With `any_name`, a sheet is known by its headers alone."""
    sha256 = ""
    try:
        data = load_bytes(path)
        sha256 = hashlib.sha256(data).hexdigest()
        sheets = read_sheets(data, name, options.encoding)
    except FileError as error:
        return refused(error, sha256)
    reading = Reading(sha256, opened=not any(sheet.refusal for sheet in sheets))
    return _WorkbookReader(specs, options, reading, any_name).read(sheets)


@dataclass
class _WorkbookReader:
    specs: Sequence[TableSpec]
    options: Options
    reading: Reading
    any_name: bool

    def read(self, sheets: list[Sheet]) -> Reading:
        reading, about = self.reading, About()
        identified = [found for sheet in sheets if (found := self._identify(sheet))]
        for sheet, grid, spec, options in sorted(identified, key=lambda f: f[2] is not ABOUT_SPEC):
            log = Log(sheet.name, reading.problems)
            if spec is ABOUT_SPEC:
                read_about(grid, options, log, about)
            else:
                self._read_tables(sheet, grid, spec, options, about, log)
        if not reading.tables and not has_error(reading.problems):
            has_table = any(spec is not ABOUT_SPEC for _, _, spec, _ in identified)
            remedy = "Fill in at least one row." if has_table else self._naming_advice(sheets)
            Log("", reading.problems).error(None, "The file has no activity rows.", remedy)
        reading.problems = list(dict.fromkeys(reading.problems))
        reading.about_region = about.values.get("region", "")
        return reading

    def _naming_advice(self, sheets: list[Sheet]) -> str:
        names = listing((spec.name for spec in self.specs), "or")
        if any(sheet.delimited for sheet in sheets):
            return f"Name a CSV file after its sheet: {names}."
        return f"Put them on a sheet called {names}, or describe the layout in the settings."

    def _identify(self, sheet: Sheet) -> tuple[Sheet, Grid, TableSpec, Options] | None:
        log, grid = Log(sheet.name, self.reading.problems), Grid(sheet)
        try:
            layout = sheet_names.choose_layout(sheet.name, grid, self.options)
        except FileError as error:
            log.error(None, error.found, error.remedy)
            return None
        if layout.read_as == IGNORE if layout else sheet_names.is_passed_over(sheet.name):
            return None
        name = layout.read_as if layout else sheet.name
        spec, exact, doubtful = sheet_names.match_name(name, [*self.specs, ABOUT_SPEC])
        if refusal := sheet.refusal:
            self.reading.problems.append(
                Problem(sheet.name, refusal.cell, "error", refusal.found, refusal.remedy)
            )
        if not grid.filled.any():
            return None
        if not exact and self.any_name and sheet_names.best_fit(grid, self.specs)[2] >= 2:
            return sheet, grid, self.specs[0], self.options
        if spec is ABOUT_SPEC and doubtful:
            spec = None
        if spec is None or (doubtful and not sheet.delimited):
            self._report_stranger(sheet, grid, spec, log)
            return None
        if not exact and sheet.delimited:
            self.reading.read_as[sheet.name] = spec.name
        elif not exact:
            found = f"The sheet '{sheet.name}' was read as '{spec.name}'."
            log.warn(None, found, f"Call it {spec.name}, or rename it if it is something else.")
        return sheet, grid, spec, layout or self.options

    def _report_stranger(self, sheet: Sheet, grid: Grid, like: TableSpec | None, log: Log) -> None:
        specs = [like] if like else self.specs
        self.reading.suggested_layouts.append(sheet_names.suggest_layout(sheet.name, grid, specs))
        if like and sheet_names.best_fit(grid, specs)[2] >= 2:
            log.error(
                None,
                f"The sheet '{sheet.name}' looks like '{like.name}', but may be a copy or a draft.",
                f"Call it {like.name} or delete it; a layout in the "
                "settings can read or ignore it.",
            )
        else:
            log.warn(
                None,
                f"The sheet '{sheet.name}' is not one that we know, and was not read.",
                "If it holds activity, rename it; `asphalt-batch check` prints a layout for it.",
            )

    def _read_tables(
        self, sheet: Sheet, grid: Grid, spec: TableSpec, options: Options, about: About, log: Log
    ) -> None:
        for found, remedy in sheet.warnings:
            log.warn(None, found, remedy)
        blocks, parts = find_blocks(grid, spec, options, log), []
        sound_sheet = not blocks or check_captions(grid, blocks[0], self.specs, log)
        for block in blocks:
            sound = sound_sheet & settle_headings(block, log, delimited=sheet.delimited)
            for table, when in unpivot(data_rows(block, sheet, log), options, log):
                if len(table.rows):
                    parts.append(TableReader(table, about, options, log).read(when, sound=sound))
        strangers = any(
            heading.text and not (heading.column or heading.period or heading.ignored)
            for block in blocks
            for heading in block.headings
        )
        failed = has_error(problem for problem in log.problems if problem.sheet == sheet.name)
        if not blocks or (strangers and failed):
            self.reading.suggested_layouts.append(
                sheet_names.suggest_layout(sheet.name, grid, [spec])
            )
        if not parts:
            return
        if sheet.hidden:
            log.warn(
                None, "This sheet is hidden, and was counted.", "Delete it if it should not count."
            )
        records = parts[0] if len(parts) == 1 else Records.concat(parts)
        self.reading.tables.append(records.take(np.argsort(records.numbers("row"), kind="stable")))


def read_typed_row(
    path: Path, name: str, encoding: str | None, sheet_name: str, row: int
) -> dict[str, str]:
    """One row's cells as they stand in the file, by column letters."""
    (sheet,) = (
        each for each in read_sheets(load_bytes(path), name, encoding) if each.name == sheet_name
    )
    return {column_letters(index): show(cell) for index, cell in enumerate(sheet.rows[row - 1])}
