"""What each cell of a scenarios workbook means. Numbers and choices are read as on any sheet."""

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.common.spelling import names_resemble
from asphalt_batch.common.text import closest_match, join_words, match_key, name_key, region_key
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.projection.scenarios import SOURCE, Change, NamedFacility
from asphalt_batch.sheets import ACTIVITY_SHEETS, scenarios
from asphalt_batch.units import PERCENT, unit_named
from asphalt_batch.workbook import columns
from asphalt_batch.workbook.cells import Cell, CellColumn
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.plain_table import PlainRow, split_list
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.structure.headings import Heading, read_heading
from asphalt_batch.workbook.values.fields import Field, read_choices, read_text
from asphalt_batch.workbook.values.quantities import UnitSources, read_quantities
from asphalt_batch.workbook.vocabulary import month_number

_SHEETS = {sheet.key: sheet for sheet in ACTIVITY_SHEETS}
_SOURCE_KEYS = {sheet.name: sheet.key for sheet in ACTIVITY_SHEETS}
# These say whose row it is, or how to read it. No measure changes them.
_FIXED_COLUMNS = (
    columns.REGION, columns.PERIOD, columns.YEAR, columns.FACILITY, columns.UNIT, columns.COUNT,
    columns.NOTES,
)  # fmt: skip
_AT_MOST = re.compile(r"(?i)(?:<=|=<|≤|<|at most|max(?:imum|\.)?)\s*(.+)")
_MONTH_RANGE = re.compile(r"(?i)\s*[-–—]\s*|\s+(?:to|through)\s+")
_CODE_AND_NAME = re.compile(r"([0-9]+)[\s:–-]+(\D.*)")
Named = TypeVar("Named")
_ALL = "all"


class CellReader:
    """Each method reads the cell of a row under a column's key.

    For a cell that cannot be used, it adds an error to `problems` and returns None.
    """

    def __init__(self, inventory: Inventory) -> None:
        self.problems: list[Message] = []
        self._inventory = inventory
        self._places = _places_by_key(inventory)
        reading = inventory.settings.input
        self._options = Options(ton=reading.ton, decimal=reading.decimal)

    def report(self, row: PlainRow, key: str, problem: Message) -> None:
        self.problems.append(row.placed(key, problem))

    def year(self, row: PlainRow, key: str) -> int | None:
        text = row.values[key]
        if re.fullmatch("[0-9]{4}", text) and FIRST_YEAR <= int(text) <= LAST_YEAR:
            return int(text)
        self.report(row, key, message("scenario-year-invalid", text=text, last=LAST_YEAR))
        return None

    def factor(self, row: PlainRow, key: str) -> float | None:
        column = scenarios.GROWTH.by_key[key]
        if "%" in row.values[key]:
            self.report(row, key, message("growth-factor-unclear", text=row.values[key]))
            return None
        factor = self._number(row, key, replace(column, minimum=-math.inf, maximum=math.inf))
        if factor is not None and not 0 <= factor <= column.maximum:
            self.report(row, key, message("growth-factor-unclear", text=row.values[key]))
            return None
        return factor

    def ratio(self, row: PlainRow, key: str) -> float | None:
        return self._number(row, key, scenarios.MEASURES.by_key[key])

    def fraction(self, row: PlainRow, key: str) -> float | None:
        """A percentage, as a number from 0 to 1."""
        percent = self._number(row, key, scenarios.MEASURES.by_key[key])
        return None if percent is None else percent / PERCENT

    def source(self, row: PlainRow, key: str) -> str | None:
        """The key of the sheet that the cell names."""
        text = row.values[key]
        for sheet in ACTIVITY_SHEETS:
            for name, (header, value) in sheet.implies.items():
                if match_key(name) == match_key(text):
                    problem = message(
                        "scenario-source-partial",
                        text=text,
                        sheet=sheet.name,
                        column=header,
                        value=value,
                    )
                    self.report(row, key, problem)
                    return None
        choice = self._word(row, key, replace(scenarios.SOURCE, type="choice"))
        return None if choice is None else _SOURCE_KEYS[choice]

    def source_or_all(self, row: PlainRow, key: str) -> str | None:
        return "" if match_key(row.values[key]) == _ALL else self.source(row, key)

    def regions(self, row: PlainRow, key: str) -> tuple[str, ...] | None:
        """The places in the inventory's spelling and in order. An empty tuple means everywhere."""
        places = self._look_up(row, key, self._places, region_key, self._unknown_place_problem)
        return None if places is None else tuple(sorted(set(places)))

    def _look_up(
        self,
        row: PlainRow,
        key: str,
        known: Mapping[str, Named],
        key_of: Callable[[str], str],
        unknown_problem: Callable[[str], Message],
    ) -> list[Named] | None:
        """What each name in a cell stands for. It is empty for 'all', and None after an error."""
        text = row.values[key]
        if match_key(text) == _ALL and _ALL not in known:
            return []
        names = split_list(text) or (text,)
        unknown = [name for name in names if key_of(name) not in known]
        for name in unknown:
            self.report(row, key, unknown_problem(name))
        return None if unknown else [known[key_of(name)] for name in names]

    def _unknown_place_problem(self, name: str) -> Message:
        if "," in name and region_key(name.partition(",")[0]) in self._places:
            return message("scenario-region-unknown.commas", name=name)
        similar = next((key for key in self._places if names_resemble(name, key)), None)
        if similar := similar or closest_match(region_key(name), self._places, 0.85):
            suggestion = self._places[similar]
            return message("scenario-region-unknown.similar", name=name, similar=suggestion)
        known = join_words(dict.fromkeys(self._places.values()), "or")
        return message("scenario-region-unknown", name=name, known=known)

    def facilities(self, row: PlainRow, key: str) -> tuple[NamedFacility, ...] | None:
        """The facilities that have these names, in any region. An empty tuple means all."""
        groups = self._look_up(row, key, self._facilities, name_key, self._unknown_facility_problem)
        return None if groups is None else tuple(sorted({one for group in groups for one in group}))

    @cached_property
    def _facilities(self) -> dict[str, set[NamedFacility]]:
        return _facilities_by_key(self._inventory)

    def _unknown_facility_problem(self, name: str) -> Message:
        if "," in name and name_key(name.partition(",")[0]) in self._facilities:
            return message("scenario-facility-unknown.commas", name=name)
        names = {key: min(found).name for key, found in self._facilities.items()}
        similar = closest_match(name_key(name), names, 0.75)
        if similar := similar or next((key for key in names if names_resemble(name, key)), None):
            return message("scenario-facility-unknown.similar", name=name, similar=names[similar])
        if not names:
            return message("scenario-facility-unknown.none", name=name)
        known = join_words(sorted(set(names.values())), "or")
        return message("scenario-facility-unknown", name=name, known=known)

    def months(self, row: PlainRow, key: str) -> tuple[int, ...] | None:
        """The months of a list such as '1; 5-9' or 'Nov-Mar'. An empty tuple means all year."""
        text = row.values[key]
        if match_key(text) in (_ALL, "allyear"):
            return ()
        ranges = [_MONTH_RANGE.split(part.strip()) for part in re.split("[;,]", text) if part]
        # In a CSV file, the date that Excel made of 5-9 is text, such as 09-May.
        is_date_text = any(len({end.isdecimal() for end in ends}) > 1 for ends in ranges)
        if isinstance(row.cells[key], dt.date) or is_date_text:
            self.report(row, key, message("measure-months-unclear.date", text=text.split()[0]))
            return None
        months: set[int] = set()
        for ends in ranges or [[text]]:
            first, last = _month(ends[0]), _month(ends[-1])
            if first is None or last is None or len(ends) > 2:
                self.report(row, key, message("measure-months-unclear", text=text))
                return None
            months.update((first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1))
        return () if len(months) == 12 else tuple(sorted(months))

    def move(self, row: PlainRow, source: str) -> Change | None:
        """The change of a row whose Column is Source."""
        new_source = self.source(row, "value")
        if new_source == source:
            self.report(row, "value", message("measure-move-to-itself", name=_SHEETS[source].name))
            return None
        return None if new_source is None else Change(SOURCE, new_source, cell=row.cell("value"))

    def change(self, row: PlainRow, source: str) -> Change | None:
        """The change that a row's Column and Value make on the sheet of `source`."""
        heading = self._heading(row, _SHEETS[source])
        if (column := heading.column) is None:
            return None
        limit = _AT_MOST.fullmatch(row.values["value"]) if column.type == "number" else None
        value: str | float | None
        if column.type == "number":
            typed = row._replace(cells=row.cells | {"value": limit[1]}) if limit else row
            value = self._number(typed, "value", column, heading.unit)
        else:
            value = self._word(row, "value", column)
        if value is None:
            return None
        if column.additive and value:
            self.report(row, "value", message("measure-sets-amount", column=column.name))
            return None
        return Change(column.key, value, at_most=bool(limit), cell=row.cell("value"))

    def _heading(self, row: PlainRow, sheet: TableSpec) -> Heading:
        """The column and unit that the cell under Column names. With an error, it has no column."""
        text = row.values["column"]
        heading = read_heading(text, sheet, self._options)
        allowed = [column for column in sheet.columns if column not in _FIXED_COLUMNS]
        if heading.column in allowed and not heading.near_miss and not heading.inferred:
            return heading
        if heading.column and heading.column in allowed:
            problem = message(
                "measure-column-unknown.similar",
                text=text,
                sheet=sheet.name,
                similar=replace(heading.column, unit=heading.unit).header(),
            )
        else:
            headers = [column.header() for column in allowed if column.in_template]
            choices = join_words([scenarios.SOURCE.name, *headers], "or", 30)
            problem = message("measure-column-unknown", text=text, sheet=sheet.name, known=choices)
        self.report(row, "column", problem)
        return Heading(text)

    def _field(self, cell: Cell, column: Column) -> Field:
        """One cell as a column of a table, which is what the sheets' own readers take."""
        rows = np.zeros(1, np.int64)
        return Field(column, 0, CellColumn.of([cell]), rows, self._options, Log("", []))

    def _passes(self, row: PlainRow, key: str, field: Field, *, is_blank: bool) -> bool:
        """Report what reading the field found, and say whether its value can be used."""
        problems = field.log.problems
        if is_blank and not has_error(problems):
            problems.append(message("scenario-value-unclear", text=row.values[key]))
        for problem in problems:
            is_about_header = key == "value" and problem.cell != "A1"
            self.report(row, "column" if is_about_header else key, problem)
        return not has_error(problems)

    def _word(self, row: PlainRow, key: str, column: Column) -> str | None:
        """A choice in our spelling, or any text for a column of text."""
        field = self._field(row.cells[key], column)
        word = (read_choices if column.type == "choice" else read_text)(field).at(0)
        if word and word == column.otherwise and not column.choice_for(row.values[key]):
            problem = message("measure-value-other", text=row.values[key], read_as=word)
            self.report(row, key, problem)
        return word if self._passes(row, key, field, is_blank=not word) else None

    def _number(self, row: PlainRow, key: str, column: Column, unit: str = "") -> float | None:
        """A number in the column's internal unit. `unit` is the one that its header gives."""
        field = self._field(row.cells[key], column)
        # Zero is the only amount that a measure can set, and it is the same in every unit.
        unit = unit or (column.unit if column.additive else "")
        numbers = read_quantities(field, UnitSources(unit, header_at=(0, 1)))
        number = float(numbers.values[0])
        if not self._passes(row, key, field, is_blank=math.isnan(number)):
            return None
        if column.minimum <= number <= column.maximum:
            return number
        typed_unit = unit_named(numbers.unit.at(0), column.kinds)
        value, minimum, maximum = (
            f"{typed_unit.from_internal(one):,.6g} {typed_unit.name}" if typed_unit else f"{one:g}"
            for one in (number, column.minimum, column.maximum)
        )
        problem = message(
            "number-out-of-range", column=column.name, value=value, minimum=minimum, maximum=maximum
        )
        self.report(row, key, problem)
        return None


def _month(text: str) -> int | None:
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else None
    return month_number(text)


def _places_by_key(inventory: Inventory) -> dict[str, str]:
    """Each region, subregion and area, by the `region_key` of every way to write it."""
    settings, allocation = inventory.settings, inventory.allocation
    names = unique_values(inventory.rows.region)
    for key in ("subregion", "area"):
        names = [*names, *(unique_values(allocation[key]) if key in allocation else ())]
    names += settings.inventory.areas.values()
    # A region whose figures are missing is no mistake in the scenarios.
    names += settings.inventory.region_by_spelling.values()
    names += [region for workbook in inventory.workbooks for region in workbook.regions]
    places: dict[str, str] = {}
    for name in filter(None, names):
        places.setdefault(region_key(name), settings.inventory.name_of(name))
    codes = {code: region for region, code in settings.export.fips.items()}
    for spelling, name in (settings.inventory.region_by_spelling | codes).items():
        places.setdefault(region_key(spelling), places.get(region_key(name), name))
    return _places_by_code_or_name(set(places.values())) | places


def _facilities_by_key(inventory: Inventory) -> dict[str, set[NamedFacility]]:
    """The facilities of the rows and of the roster, by the `name_key` of each of their names."""
    register = inventory.settings.inventory
    names = inventory.rows[["region", "facility"]].drop_duplicates().to_numpy().tolist()
    for listed in register.facilities:
        names += [[listed.region, name] for name in (listed.name, *listed.other_names)]
    by_identity: dict[tuple[str, str], NamedFacility] = {}
    by_key = defaultdict(set)
    for region, name in names:
        if name:
            facility = NamedFacility(region, register.facility_name(region, name) or name)
            facility = by_identity.setdefault(register.facility_key(*facility), facility)
            by_key[name_key(name)].add(facility)
    return dict(by_key)


def _places_by_code_or_name(places: set[str]) -> dict[str, str]:
    """A place such as '24003 Anne Arundel' by each of its halves, unless another has that too."""
    by_half = defaultdict(list)
    for place in sorted(places):
        if match := _CODE_AND_NAME.fullmatch(place):
            for half in match.groups():
                by_half[region_key(half)].append(place)
    return {half: found[0] for half, found in by_half.items() if len(found) == 1}
