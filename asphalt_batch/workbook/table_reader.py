"""Reading one table of cells into typed records, each of which remembers where it came from."""

import json
from collections.abc import Callable
from functools import partial

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.arrays import Array, Labels, Mask, group_rows
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Cell, FormattedNumber, display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT, PERIOD, Column
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Origin, Records
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.values.fields import (
    Field,
    read_choices,
    read_days,
    read_periods,
    read_text,
)
from asphalt_batch.workbook.values.month_ends import seconds_short_problem
from asphalt_batch.workbook.values.period_text import ParsedPeriod
from asphalt_batch.workbook.values.periods import TableDefaults, join_period
from asphalt_batch.workbook.values.quantities import UnitSources, read_quantities
from asphalt_batch.workbook.vocabulary import tokens

# A row's `unreadable` mask has one bit for each column, and this one for an error in the table.
_TABLE_HAS_ERROR = 1 << 62
_MONTHS_IN_SPAN = {"month": 1, "quarter": 3, "year": 12}


class TableReader:
    """Reads a block of cells whose headers are known, and logs the problems with its values."""

    def __init__(
        self, block: TableBlock, defaults: TableDefaults, options: Options, log: Log
    ) -> None:
        self.block, self.defaults, self.log = block, defaults, log
        self.spec, self.length = block.spec, len(block.rows)
        # All four are by column key. The last three have one entry for each row.
        self.fields = {
            heading.column.key: Field(heading.column, index, cells, block.rows, options, log)
            for index, (heading, cells) in enumerate(zip(block.headings, block.cells, strict=True))
            if heading.column and heading.column is not COUNT
        }
        self.columns: dict[str, Array] = {}
        self.unit_names: dict[str, Labels] = {}
        self.rate_spans: dict[str, Labels] = {}
        self.unreadable = np.zeros(self.length, np.int64)
        self.notation = Labels.repeat("", self.length)
        self.is_answered = self._rows_with_yes(options)

    def read(self, header_period: ParsedPeriod | None, *, table_has_error: bool) -> Records:
        """The rows, with the columns sheet, row, source, origin, notation and unreadable first.

        `header_period` is the period above the amounts, where periods run across the columns.
        """
        # Text comes first, because the amounts need the Unit column.
        for field in sorted(self.fields.values(), key=lambda field: field.column.type != "text"):
            self._read_field(field)
            self._mark_unreadable(field.column.key, field.failed)
        for key in ("region", "facility"):
            self._fill_from_defaults(key)
        if PERIOD in self.spec.columns:
            self._join_periods(header_period)
            self._check_rates()
        self._drop_notation_of_rows_with_amounts()
        for column in self.spec.columns:
            if column.required:
                self._require(column)
        for key in ("year", "unit"):  # now part of the periods and the amounts
            self.columns.pop(key, None)
        if table_has_error:
            self.unreadable |= _TABLE_HAS_ERROR
        bookkeeping: dict[str, Array] = {
            "sheet": Labels.repeat(self.log.sheet, self.length),
            "row": self.block.rows.astype(np.int64) + 1,
            "source": Labels.repeat(self.spec.key, self.length),
            "origin": self._encode_origins(),
            "notation": self.notation,
            "unreadable": self.unreadable,
        }
        return Records(bookkeeping | self.columns)

    def _rows_with_yes(self, options: Options) -> Mask:
        """True for each row that has yes under Count, which answers every question about it."""
        if (index := self.block.index_of(COUNT.key)) is None:
            return np.zeros(self.length, bool)
        values, value_of_row = self.block.cells[index].distinct()
        answers = (COUNT.choice_for(display_text(options.translate(value))) for value in values)
        return Labels.of(answer or "" for answer in answers)[value_of_row].isin("yes")

    def _ask_about_cells(self, field: Field, doubt: Callable[[Cell], Message | None]) -> None:
        """Log the confirmable error that `doubt` gives for a cell. Its row stays readable."""
        values, value_of_row = field.cells.non_numbers()
        problems = {code: problem for code, cell in enumerate(values) if (problem := doubt(cell))}
        if problems:
            is_asked = np.isin(value_of_row, list(problems)) & ~self.is_answered
            for position in np.flatnonzero(is_asked).tolist():
                self.log.add(field.place_of(position), problems[value_of_row[position]])

    def _mark_unreadable(self, key: str, where: Mask) -> None:
        self.unreadable[where] |= self.spec.bit(key)

    def _is_unreadable(self, key: str) -> Mask:
        return (self.unreadable & self.spec.bit(key)) > 0

    def _text(self, key: str) -> Labels:
        """A text column that has been read; all blank if the table does not have it."""
        column = self.columns.get(key)
        return column if isinstance(column, Labels) else Labels.repeat("", self.length)

    def _has_number(self, column: Column) -> Mask:
        """True for each row with a number in this column, as a mass or as a volume."""
        has_number = np.zeros(self.length, bool)
        for key in (column.key, column.volume_key):
            if isinstance(values := self.columns.get(key), np.ndarray):
                has_number |= ~np.isnan(values)
        return has_number

    def _read_field(self, field: Field) -> None:
        """Read one column according to its type, into `self.columns`."""
        column, heading = field.column, self.block.headings[field.index]
        if column.type == "text":
            self.columns[column.key] = self._with_default_choice(column, read_text(field))
        elif column.type == "choice":
            self.columns[column.key] = read_choices(field)
        elif column.type == "period":
            periods = read_periods(field, quarters=match_key(heading.text) == "quarter")
            self.columns[column.key] = periods
            self._ask_about_cells(field, seconds_short_problem)
            if column.key == "period" and not np.isnan(days := read_days(field, periods)).all():
                self.columns["day"] = days
        elif field.cells.filled.any():
            self._read_numbers(field, heading.unit)

    def _read_numbers(self, field: Field, header_unit: str) -> None:
        """Read a column of numbers. Those that are volumes go to a column of their own."""
        column = field.column
        numbers = read_quantities(field, self._unit_sources(field, header_unit))
        self.columns[column.key] = np.where(numbers.is_volume, np.nan, numbers.values)
        if numbers.is_volume.any():
            self.columns[column.volume_key] = np.where(numbers.is_volume, numbers.values, np.nan)
        self.unit_names[column.key] = numbers.unit
        if column.additive:
            self.rate_spans[column.key] = numbers.per
            self._ask_about_cells(field, _hidden_amount_problem)
        for key in filter(None, numbers.notation.distinct()):
            has_key = numbers.notation.isin(key)
            self.notation = self.notation.put(has_key, key)
            if not column.takes_keys:
                problem = message(
                    "amount-notation-key", column=column.name, key=key, meaning=NOTATION_KEYS[key]
                )
                field.report(has_key, problem)

    def _with_default_choice(self, column: Column, names: Labels) -> Labels:
        """Put the table's choice before names that have none: on a sheet Warm mix, 'warm SMA'."""
        default = self.defaults.values.get(column.key)
        if not (column.choices and default):
            return names

        def with_choice(name: str) -> str:
            names_a_choice = any(word in column.choices for word in tokens(name))
            return name if names_a_choice else f"{default} {name}".strip()

        return names.map(with_choice)

    def _unit_sources(self, field: Field, header_unit: str) -> UnitSources:
        """Where this column's unit may be written. Only amounts use the Unit column and About."""
        header_at = (self.block.unit_row, field.index)
        if not field.column.additive:
            return UnitSources(header_unit, header_at)
        about_unit = self.defaults.values.get("unit", "")
        if "unit" not in self.fields:
            return UnitSources(header_unit, header_at, for_whole_table=about_unit)
        row_units = self._text("unit")
        # Where a row has both squares and tonnes, its Unit is for the one that it fits.
        for other in self.fields.values():
            if other.column.additive and other.column.kinds != field.column.kinds:
                fits_other = row_units.map_values(
                    partial(looks_like_unit, kinds=other.column.kinds), bool
                )
                row_units = row_units.put(fits_other & other.cells.filled, "")
        return UnitSources(header_unit, header_at, row_units, self.fields["unit"].index, about_unit)

    def _check_rates(self) -> None:
        """Report rates whose span is not their row's period: t/yr is an amount only for a year."""

        def describe(span: str, cell: Cell) -> Message:
            return message("amount-is-rate", cell=quoted_text(cell), span=span)

        period_months = self._text("period").map_values(
            lambda period: len(months_of(period)) if period else 0, int
        )
        for key, spans in self.rate_spans.items():
            span_months = spans.map_values(lambda span: _MONTHS_IN_SPAN.get(span, 0), int)
            mismatch = ~spans.isin("") & (period_months > 0) & (span_months != period_months)
            for span in spans[mismatch].distinct():
                self.fields[key].report_cells(mismatch & spans.isin(span), partial(describe, span))
            self._mark_unreadable(key, mismatch)

    def _drop_notation_of_rows_with_amounts(self) -> None:
        """A row with a notation key in one amount and a number in another is still computed."""
        for column in self.spec.columns:
            if column.additive:
                self.notation = self.notation.put(self._has_number(column), "")

    def _fill_from_defaults(self, key: str) -> None:
        """Fill the blank cells of a text column with the table's default, if it has one."""
        if key not in self.spec.by_key:
            return
        blank = self._text(key).isin("") & ~self._is_unreadable(key)
        self.columns[key] = self._text(key).put(blank, self.defaults.values.get(key, ""))
        if key in self.defaults.failed:
            self._mark_unreadable(key, blank)

    def _join_periods(self, header_period: ParsedPeriod | None) -> None:
        """Join the header's period, Period, Year and the defaults into one period for each row."""
        periods, years = self._text("period"), self._text("year")
        group_of_row, first_rows = group_rows(periods, years)
        # Where other rows name a month, a blank one is an oversight and not the whole year.
        year_suffices = not any(periods.distinct())
        default_failed = bool(self.defaults.failed & {"period", "year"})
        joined = []
        for group, row in enumerate(first_rows.tolist()):
            try:
                period = join_period(
                    header_period, periods.at(row), years.at(row), self.defaults, year_suffices
                )
            except InputError as error:
                period, rows = "", group_of_row == group
                already_reported = self._is_unreadable("period") | self._is_unreadable("year")
                if not default_failed:
                    self._report_period(rows & ~already_reported, error.problem, header_period)
                self._mark_unreadable("period", rows)
            joined.append(period)
        self.columns["period"] = Labels.of(joined)[group_of_row]
        part_failed = self._is_unreadable("year") | default_failed
        self._mark_unreadable("period", self._text("period").isin("") & part_failed)

    def _report_period(
        self, rows: Mask, problem: Message, header_period: ParsedPeriod | None
    ) -> None:
        """Log the problem under Period or Year, or in the header row if the table has neither."""
        if field := self.fields.get("period") or self.fields.get("year"):
            field.report(rows, problem)
        else:
            index = self.fields[self.spec.primary].index if header_period else 0
            self.log.add((self.block.header_row, index), problem)

    def _require(self, column: Column) -> None:
        """Report the rows that leave a required column blank, or else the missing column."""
        if column.type == "number":
            missing = ~self._has_number(column)
        else:
            missing = self._text(column.key).isin("")
        if column.type in ("number", "choice"):  # a row with a notation key needs neither
            missing &= self.notation.isin("")
        missing &= ~self._is_unreadable(column.key)
        if not missing.any():
            return
        self._mark_unreadable(column.key, missing)
        if field := self.fields.get(column.key):
            field.report(missing, _blank_value_problem(column))
        else:
            first_index = min(field.index for field in self.fields.values())
            self.log.add((self.block.header_row, first_index), _missing_column_problem(column))

    def _encode_origins(self) -> Labels:
        """Each row's `origin`: JSON of {column key: Origin}, in the order of the columns.

        It includes Count only in the rows that have yes there.
        """
        group_of_row, first_rows = group_rows(
            self.is_answered.astype(np.int8), *self.unit_names.values()
        )
        encoded = []
        for row in first_rows.tolist():
            origins = {key: Origin(place, "", "") for key, place in self.defaults.places.items()}
            for key, field in self.fields.items():
                heading = self.block.headings[field.index]
                place = heading.given_at or column_letters(field.index)
                unit = self.unit_names[key].at(row) if key in self.unit_names else ""
                origins[key] = Origin(place, heading.text, unit)
            for index in self.block.indexes_of(COUNT.key) if self.is_answered[row] else ():
                heading = self.block.headings[index]
                place = heading.given_at or column_letters(index)
                origins[COUNT.key] = Origin(place, heading.text, "")
            # Shorter first, so that column Z comes before AA.
            keys = sorted(origins, key=lambda key: (len(origins[key].place), origins[key].place))
            encoded.append(json.dumps({key: origins[key] for key in keys}))
        return Labels.of(encoded)[group_of_row]


def _hidden_amount_problem(cell: Cell) -> Message | None:
    if not (isinstance(cell, FormattedNumber) and cell.hidden):
        return None
    problem = message("amount-hidden", stored=cell.value)
    return problem.confirmable(f"A number format hides the amount {cell.value:,.15g}")


def _blank_value_problem(column: Column) -> Message:
    if column.additive:
        return message("value-missing.amount", column=column.name)
    if column.key in ("region", "period"):
        return message("value-missing.or-about", column=column.name)
    return message("value-missing", column=column.name)


def _missing_column_problem(column: Column) -> Message:
    if column.key in ("region", "period"):
        return message("column-missing.or-about", column=column.name, header=column.header())
    return message("column-missing", column=column.name, header=column.header())
