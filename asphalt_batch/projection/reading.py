"""Reading a scenarios workbook, and checking it cell by cell."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.text import closest_match, match_key, name_key
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.projection.cells import CellReader
from asphalt_batch.projection.scenarios import BASELINE, SOURCE, Change, Growth, Measure, Scenarios
from asphalt_batch.sheets.scenarios import GROWTH, MEASURES, SCENARIO_SHEETS
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.plain_table import PlainRow, has_content, read_plain_sheet, sheets_in
from asphalt_batch.workbook.structure.sheet_names import HELP_SHEET

# The scenario that measures belong to if the workbook names none.
WITH_MEASURES = "with measures"
# The columns of Measures that say which activity changes.
_WHICH = ("scenario", "source", "region", "facility", "first_year", "months")
# How alike a sheet's name and ours must be, from 0 to 1, to be taken as a misspelling.
_MISSPELT = 0.75


class _MeasureRow(NamedTuple):
    """A row of Measures, with what its filled cells mean, apart from Column and Value."""

    row: PlainRow
    name: str
    stated: dict[str, Any]

    @property
    def is_move(self) -> bool:
        return match_key(self.row.values["column"]) == SOURCE


def read_scenarios(
    path: Path, inventory: Inventory, base_year: int
) -> tuple[Scenarios, list[Message]]:
    """The workbook's scenarios, and its warnings. Raises a UsageError that lists every error.

    `inventory` has the regions that the workbook may name, and the settings.
    """
    try:
        scenarios, problems = scenarios_in(sheets_in(path), inventory, base_year)
    except InputError as error:
        raise UsageError(message("scenarios-rejected", path=path), error.problem) from None
    if has_error(problems):
        errors = (problem.as_text() for problem in problems if problem.severity == "error")
        raise UsageError(message("scenarios-rejected", path=path), *errors)
    return scenarios, problems


def scenarios_in(
    sheets: Sequence[Sheet], inventory: Inventory, base_year: int
) -> tuple[Scenarios, list[Message]]:
    """The scenarios on these sheets, and all their problems. With an error they are incomplete."""
    reader = _ScenarioReader(CellReader(inventory), base_year)
    rows = reader.rows_by_sheet(sheets)
    scenarios = Scenarios(reader.growth(rows[GROWTH.key]), reader.measures(rows[MEASURES.key]))
    if scenarios.names == [BASELINE]:
        measures = (replace(measure, scenario=WITH_MEASURES) for measure in scenarios.measures)
        scenarios = replace(scenarios, measures=tuple(measures))
    problems = dict.fromkeys(reader.cells.problems)
    return scenarios, sorted(problems, key=lambda one: (one.sheet, one.row, one.cell))


class _ScenarioReader:
    """Turns rows into growth and measures. Its `cells` collects the problems."""

    def __init__(self, cells: CellReader, base_year: int) -> None:
        self.cells, self.base_year = cells, base_year
        self._scenario_names = {BASELINE: BASELINE}
        self._measure_names: dict[str, str] = {}

    def rows_by_sheet(self, sheets: Sequence[Sheet]) -> dict[str, list[PlainRow]]:
        """The rows of Growth and of Measures, by the sheet's key. No sheet is skipped unsaid."""
        specs = {spec.key: spec for spec in SCENARIO_SHEETS}
        rows: dict[str, list[PlainRow]] = {key: [] for key in specs}
        names, problems = [match_key(sheet.name) for sheet in sheets], self.cells.problems
        for name, sheet in zip(names, sheets, strict=True):
            if name in specs:
                sheet_rows, sheet_problems = read_plain_sheet(sheet, specs[name])
                problems += sheet_problems
                if self._has_required_columns(sheet_rows, name):
                    rows[name] += sheet_rows
            elif name != match_key(HELP_SHEET) and has_content(sheet):
                if similar := closest_match(name, set(specs) - set(names), _MISSPELT):
                    problem = message("scenarios-sheet-misspelt", similar=specs[similar].name)
                else:
                    problem = message("scenarios-sheet-not-read")
                problems.append(problem.at(sheet.name))
        if not set(specs) & set(names):
            problems.append(message("scenarios-sheets-missing"))
        elif not any(rows.values()) and not has_error(problems):
            problems.append(message("scenarios-empty"))
        return rows

    def _has_required_columns(self, rows: list[PlainRow], sheet_key: str) -> bool:
        spec = GROWTH if sheet_key == GROWTH.key else MEASURES
        missing = [
            message("scenarios-column-missing", column=column.name).at(row.sheet)
            for row in rows[:1]
            for column in spec.columns
            if column.required and column.key not in row.letters
        ]
        self.cells.problems += missing
        return not missing

    def _scenario(self, row: PlainRow, key: str) -> str:
        """The scenario's name as it was first spelt, so that a capital letter makes no new one."""
        return self._scenario_names.setdefault(name_key(row.values[key]), row.values[key])

    def _read_filled(
        self, row: PlainRow, **readers: Callable[[PlainRow, str], Any]
    ) -> dict[str, Any] | None:
        """What each filled cell means, by its column's key. None if any has an error."""
        values = {key: read(row, key) for key, read in readers.items() if row.values[key]}
        return None if None in values.values() else values

    def growth(self, rows: Iterable[PlainRow]) -> tuple[Growth, ...]:
        cells, growth = self.cells, []
        first_rows: dict[tuple[object, ...], int] = {}
        for row in rows:
            stated = self._read_filled(
                row,
                scenario=self._scenario,
                source=cells.source_or_all,
                region=cells.regions,
                year=cells.year,
                factor=cells.factor,
            )
            if stated is None:
                continue
            regions = stated.pop("region", ())
            step = Growth(**stated, regions=regions, sheet=row.sheet, cell=row.cell("factor"))
            if step.year < self.base_year or (step.year == self.base_year and step.factor != 1):
                problem = message("growth-year-too-early", year=step.year, base=self.base_year)
                cells.report(row, "year", problem)
            for region in regions or ("",):
                subject = (step.scenario, step.source, region, step.year)
                if (first_row := first_rows.setdefault(subject, row.number)) != row.number:
                    cells.report(row, "year", message("growth-repeated", row=first_row))
            growth.append(step)
        return tuple(growth)

    def measures(self, rows: Iterable[PlainRow]) -> tuple[Measure, ...]:
        """The measures in the order in which they apply."""
        measure_rows = [(row, self._measure_row(row)) for row in rows]
        # The other rows of such a measure would get errors that only follow from the first.
        faulty = {name_key(row.values["measure"]) for row, read in measure_rows if read is None}
        groups: list[list[_MeasureRow]] = []
        for _, read in measure_rows:
            if read is None or name_key(read.name) in faulty:
                continue
            joined = [group for group in groups if _belongs_to(read, group)]
            for group in joined:
                group.append(read)
            if not joined:
                groups.append([read])
        measures = [measure for group in groups if (measure := self._measure(group))]
        self._report_overlaps(measures)
        # Within one measure a move comes first, so that its other rows reach the moved tonnes.
        order = list(dict.fromkeys((measure.scenario, measure.name) for measure in measures))
        measures.sort(
            key=lambda one: (order.index((one.scenario, one.name)), one.new_source == one.source)
        )
        return tuple(measures)

    def _measure_row(self, row: PlainRow) -> _MeasureRow | None:
        cells = self.cells
        stated = self._read_filled(
            row,
            scenario=self._scenario,
            source=cells.source,
            region=cells.regions,
            facility=cells.facilities,
            first_year=cells.year,
            months=cells.months,
            share=cells.fraction,
            effectiveness=cells.fraction,
            ratio=cells.ratio,
        )
        if stated is None:
            return None
        if stated.get("scenario") == BASELINE:
            cells.report(row, "scenario", message("measure-in-baseline"))
        name = row.values["measure"]
        return _MeasureRow(row, self._measure_names.setdefault(name_key(name), name), stated)

    def _measure(self, group: list[_MeasureRow]) -> Measure | None:
        """The measure of rows that change the same activity. None if they have an error."""
        first, cells = group[0], self.cells
        stated = self._agreed_values(group)
        if "source" not in stated:
            cells.report(first.row, "source", message("measure-source-missing"))
            return None
        changes: dict[str, Change] = {}
        new_source = stated["source"]
        # After a move, the other columns are those of the new source.
        for one in sorted(group, key=lambda one: not one.is_move):
            if one.is_move:
                if (change := cells.move(one.row, stated["source"])) is None:
                    return None
                new_source = change.value
            elif (change := cells.change(one.row, new_source)) is None:
                continue
            if (earlier := changes.setdefault(change.key, change)) is not change:
                cells.report(one.row, "column", message("measure-column-twice", cell=earlier.cell))
        for one in group:
            if "ratio" in one.stated and SOURCE not in changes:
                cells.report(one.row, "ratio", message("measure-ratio-without-move"))
        return Measure(
            name=first.name,
            changes=tuple(changes.values()),
            regions=stated.pop("region", ()),
            facilities=stated.pop("facility", ()),
            sheet=first.row.sheet,
            cells=tuple(one.row.cell("measure") for one in group),
            **stated,
        )

    def _agreed_values(self, group: list[_MeasureRow]) -> dict[str, Any]:
        """What the rows state between them. A blank takes another row's value."""
        stated: dict[str, Any] = {}
        for one in group:
            for key, value in one.stated.items():
                if stated.setdefault(key, value) != value:
                    column = MEASURES.by_key[key].name
                    problem = message("measure-rows-differ", column=column, name=one.name)
                    self.cells.report(one.row, key, problem)
        return stated

    def _report_overlaps(self, measures: list[Measure]) -> None:
        """Warn where two rows of one measure both take their share of the same activity."""
        for earlier, later in combinations(measures, 2):
            if _overlap(earlier, later) and max(map(_part_changed, (earlier, later))) < 1:
                together = 1 - (1 - _part_changed(earlier)) * (1 - _part_changed(later))
                problem = message(
                    "measure-steps-overlap",
                    name=later.name,
                    cell=earlier.cells[0],
                    together=together,
                )
                self.cells.problems.append(problem.at(later.sheet, later.cells[0]))


def _belongs_to(row: _MeasureRow, group: list[_MeasureRow]) -> bool:
    """Whether the row changes the same activity as these earlier rows of a measure.

    A row that sets another column may leave blank what the first row says.
    """
    first = group[0]
    if row.name != first.name:
        return False
    if all(row.stated.get(key) == first.stated.get(key) for key in _WHICH):
        return True
    columns = {match_key(one.row.values["column"]) for one in group}
    agrees = all(row.stated[key] == first.stated.get(key) for key in _WHICH if key in row.stated)
    return agrees and match_key(row.row.values["column"]) not in columns


def _part_changed(measure: Measure) -> float:
    return measure.share * measure.effectiveness


def _overlap(first: Measure, second: Measure) -> bool:
    """Whether two parts of one measure both set a column for some of the same activity.

    Stages, which differ in their first year, do not: the later one replaces the earlier.
    """
    first_keys, second_keys = ({change.key for change in one.changes} for one in (first, second))
    has_same_scope = first.scope == second.scope
    if has_same_scope and first_keys == second_keys and first.first_year != second.first_year:
        return False

    def meet(one: Sequence[object], other: Sequence[object]) -> bool:
        return not one or not other or bool(set(one) & set(other))

    return (
        (first.scenario, first.name, first.source) == (second.scenario, second.name, second.source)
        and meet(first.regions, second.regions)
        and meet(first.facilities, second.facilities)
        and meet(first.months, second.months)
        and bool(first_keys & second_keys)
    )
