"""One table of cells to typed records, each of which remembers where it came from."""

import json
from functools import partial

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.arrays import Array, Labels, Mask, group_rows
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import match_key
from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Cell, quote
from asphalt_batch.workbook.columns import COUNT, PERIOD, Column
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.values.fields import (
    BadCellError,
    Field,
    read_choices,
    read_days,
    read_periods,
    read_text,
)
from asphalt_batch.workbook.values.period_parts import Given, join_period
from asphalt_batch.workbook.values.period_text import When
from asphalt_batch.workbook.values.quantities import UnitSources, read_quantities
from asphalt_batch.workbook.vocabulary import tokens

# In a row's `unreadable` mask, beside one bit for each column: the whole table is unsafe.
UNSOUND = 1 << 62
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


def _describe_rate(per: str, cell: Cell) -> str:
    return (
        f"{quote(cell)} is given per {per}, but the row's period is no {per}. "
        "Is it the period's amount, or a rate?"
    )


class TableReader:
    def __init__(self, block: Block, about: Given, options: Options, log: Log) -> None:
        self.block, self.about, self.options, self.log = block, about, options, log
        self.spec, self.length = block.spec, len(block.rows)
        self.fields = {
            heading.column.key: Field(heading.column, index, cells, block.rows, options, log)
            for index, (heading, cells) in enumerate(zip(block.headings, block.cells, strict=True))
            if heading.column and heading.column is not COUNT
        }
        self.columns: dict[str, Array] = {}
        self.units: dict[str, Labels] = {}
        self.rates: dict[str, Labels] = {}
        self.unreadable = np.zeros(self.length, np.int64)
        self.notation = Labels.repeat("", self.length)

    def read(self, when: When | None, *, sound: bool) -> Records:
        """`when` is the period in the header, where months run across the columns."""
        for key, field in sorted(
            self.fields.items(), key=lambda item: item[1].column.type != "text"
        ):
            self._read_field(key, field)
            self._fail(key, field.failed)
        for key in ("region", "facility"):
            self._fill_from_about(key)
        if PERIOD in self.spec.columns:
            self._resolve_periods(when)
            self._check_rates()
        self._settle_notation()
        for column in self.spec.columns:
            if column.required:
                self._require(column)
        for helper in ("year", "unit"):
            self.columns.pop(helper, None)
        place: dict[str, Array] = {
            "sheet": Labels.repeat(self.log.sheet, self.length),
            "row": self.block.rows.astype(np.int64) + 1,
            "source": Labels.repeat(self.spec.key, self.length),
            "origin": self._origins(),
            "notation": self.notation,
            "unreadable": self.unreadable | (0 if sound else UNSOUND),
        }
        return Records(place | self.columns)

    def _fail(self, key: str, where: Mask) -> None:
        self.unreadable[where] |= self.spec.bit(key)

    def _failed(self, key: str) -> Mask:
        return (self.unreadable & self.spec.bit(key)) > 0

    def _text(self, key: str) -> Labels:
        column = self.columns.get(key)
        return column if isinstance(column, Labels) else Labels.repeat("", self.length)

    def _read_field(self, key: str, field: Field) -> None:
        heading = self.block.headings[field.index]
        if field.column.type == "text":
            self.columns[key] = self._qualified(field.column, read_text(field))
        elif field.column.type == "choice":
            self.columns[key] = read_choices(field)
        elif field.column.type == "period":
            periods = self.columns[key] = read_periods(
                field, quarters=match_key(heading.text) == "quarter"
            )
            if key == "period" and not np.isnan(days := read_days(field, periods)).all():
                self.columns["day"] = days
        elif field.cells.filled.any():
            read = read_quantities(field, self._unit_sources(field, heading.unit))
            self.columns[key] = np.where(read.is_volume, np.nan, read.values)
            if read.is_volume.any():
                self.columns[field.column.volume_key] = np.where(
                    read.is_volume, read.values, np.nan
                )
            self.units[key] = read.unit
            if field.column.additive:
                self.rates[key] = read.per
            for name in filter(None, read.notation.distinct()):
                self._keep_notation(field, read.notation.isin(name), name)

    def _qualified(self, column: Column, names: Labels) -> Labels:
        """SMA on a sheet called Warm mix is warm SMA."""
        if not (column.choices and (given := self.about.values.get(column.key))):
            return names
        return names.map(
            lambda name: (
                name if set(tokens(name)) & set(column.choices) else f"{given} {name}".strip()
            )
        )

    def _unit_sources(self, field: Field, header: str) -> UnitSources:
        column = field.column
        at = (self.block.unit_row, field.index)
        if not column.additive:
            return UnitSources(header, at)
        about = self.about.values.get("unit", "")
        if "unit" not in self.fields:
            return UnitSources(header, at, about=about)
        by_row = self._text("unit")
        # Where a row has squares and tonnes, its Unit is for the one that it fits.
        for other in self.fields.values():
            if other.column.additive and other.column.kinds != column.kinds:
                fits = by_row.each(partial(looks_like_unit, kinds=other.column.kinds), bool)
                by_row = by_row.put(fits & other.cells.filled, "")
        return UnitSources(header, at, by_row, self.fields["unit"].index, about)

    def _check_rates(self) -> None:
        """t/yr is an amount only in a row that is a year."""
        lengths = self._text("period").each(lambda p: len(months_of(p)) if p else 0, int)
        for key, per in self.rates.items():
            wrong = (
                ~per.isin("")
                & (lengths > 0)
                & (per.each(lambda p: _MONTHS_IN.get(p, 0), int) != lengths)
            )
            for name in per[wrong].distinct():
                self.fields[key].report(
                    wrong & per.isin(name),
                    "error",
                    partial(_describe_rate, name),
                    "Give the period's own amount, under a unit with no time in it, such as [t].",
                )
            self._fail(key, wrong)

    def _keep_notation(self, field: Field, where: Mask, key: str) -> None:
        self.notation = self.notation.put(where, key)
        if field.column.takes_keys:
            return
        found = f"{field.column.name} is {key} ({NOTATION_KEYS[key]}), so it gives no emission."
        field.report(where, "warning", lambda _: found, f"The key {key} is kept in the reports.")

    def _settle_notation(self) -> None:
        """A key in one of several amounts leaves the others to be computed."""
        for column in self.spec.columns:
            for key in (column.key, column.volume_key) if column.additive else ():
                if isinstance(values := self.columns.get(key), np.ndarray):
                    self.notation = self.notation.put(~np.isnan(values), "")

    def _fill_from_about(self, key: str) -> None:
        given = self.about.values.get(key)
        if key in self.spec.by_key:
            blank = self._text(key).isin("") & ~self._failed(key)
            self.columns[key] = self._text(key).put(blank, given or "")
            self._fail(key, blank & (key in self.about.failed))

    def _resolve_periods(self, when: When | None) -> None:
        """Join the header's month, Period, Year and About into one period for each row."""
        periods, years = self._text("period"), self._text("year")
        ids, first = group_rows(periods, years)
        # Where other rows name a month, a blank one is an oversight and not the whole year.
        year_suffices = not any(periods.distinct())
        resolved = []
        for number, row in enumerate(first.tolist()):
            try:
                resolved.append(
                    join_period(when, periods.at(row), years.at(row), self.about, year_suffices)
                )
            except BadCellError as error:
                resolved.append("")
                rows = (ids == number) & ~self._failed("period") & ~self._failed("year")
                self._fail("period", ids == number)
                if not self.about.failed & {"period", "year"}:
                    self._report_period(rows, error, from_header=when is not None)
        self.columns["period"] = Labels.of(resolved)[ids]
        unusable = self._failed("year") | bool(self.about.failed & {"period", "year"})
        self._fail("period", self._text("period").isin("") & unusable)

    def _report_period(self, rows: Mask, error: BadCellError, *, from_header: bool) -> None:
        found, remedy = error.args
        if field := self.fields.get("period") or self.fields.get("year"):
            field.report(rows, "error", lambda _: found, remedy)
        else:
            index = self.fields[self.spec.primary].index if from_header else 0
            self.log.error((self.block.header_row, index), found, remedy)

    def _require(self, column: Column) -> None:
        missing = ~self._failed(column.key)
        if column.type == "number":
            missing &= self.notation.isin("")
            for key in (column.key, column.volume_key):
                if isinstance(values := self.columns.get(key), np.ndarray):
                    missing &= np.isnan(values)
        else:
            missing &= self._text(column.key).isin("")
            missing &= self.notation.isin("") | (column.type != "choice")
        if not missing.any():
            return
        self._fail(column.key, missing)
        shared = column.key in ("region", "period")
        elsewhere = ", or give it once on an About sheet." if shared else "."
        if field := self.fields.get(column.key):
            remedy = "Enter it, or NE if it is not known" if column.additive else "Fill it in"
            field.report(missing, "error", lambda _: f"{column.name} is blank.", remedy + elsewhere)
        else:
            at = (self.block.header_row, min(field.index for field in self.fields.values()))
            found = f"The column '{column.header()}' is missing from this header row."
            self.log.error(at, found, f"Add the column {column.name}{elsewhere}")

    def _origins(self) -> Labels:
        ids, first = group_rows(Labels.repeat("", self.length), *self.units.values())
        encoded = []
        for row in first.tolist():
            entries = {key: (place, "", "") for key, place in self.about.places.items()}
            for key, field in self.fields.items():
                unit = self.units[key].at(row) if key in self.units else ""
                heading = self.block.headings[field.index]
                entries[key] = heading.given_at or column_letters(field.index), heading.text, unit
            in_order = sorted(entries.items(), key=lambda item: (len(item[1][0]), item[1][0]))
            encoded.append(json.dumps(dict(in_order)))
        return Labels.of(encoded)[ids]
