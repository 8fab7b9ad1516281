"""From a sheet's figures to the typed rows that a template would give."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.addresses import address, column_letters
from asphalt_batch.common.periods import days_in
from asphalt_batch.common.text import match_key, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import CellColumn, ErrorCell, quoted_text
from asphalt_batch.workbook.columns import NOTES as NOTES_COLUMN
from asphalt_batch.workbook.columns import PERIOD as PERIOD_COLUMN
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.layouts.headers import Label
from asphalt_batch.workbook.layouts.model import (
    MULTIPLIER,
    NOTES,
    PERIOD,
    POWER_OF_TEN,
    PRODUCT,
    REGION,
    REVISION,
    STATUS,
    YEAR,
    Product,
)
from asphalt_batch.workbook.layouts.periods import FigurePeriod, period_of
from asphalt_batch.workbook.layouts.rows import Figure, ScannedSheet
from asphalt_batch.workbook.layouts.texts import number_in, text_of
from asphalt_batch.workbook.layouts.values import DeliveredFile
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.headings import Heading
from asphalt_batch.workbook.table_reader import TableReader
from asphalt_batch.workbook.values.periods import TableDefaults

# These are used up in working out the period, the product and the amount.
_NOT_PASSED_ON = (PERIOD, YEAR, PRODUCT, STATUS, MULTIPLIER, POWER_OF_TEN, REVISION, NOTES)
_LARGEST_POWER_OF_TEN = 12


@dataclass
class Entry:
    """A figure that counts, on its way to becoming one row for each of its calendar periods."""

    figure: Figure
    period: FigurePeriod
    # The typed amount is multiplied by this. `notes` say why, for whoever audits the row.
    factor: float = 1
    notes: list[str] = field(default_factory=list)

    @property
    def identity(self) -> tuple[object, ...]:
        """What two entries share if one revises or corrects the other."""
        labels = self.figure.labels.keys() - {PERIOD, YEAR, STATUS, REVISION, NOTES}
        names = sorted(
            (means, name_key(text_of(self.figure.label(means).value))) for means in labels
        )
        return self.figure.product, self.figure.column, *self.period.shares, *names


def entries_of(scanned: ScannedSheet, delivery: DeliveredFile, log: Log) -> list[Entry]:
    """The figures that count, with their periods and factors. Those that drop out get a reason."""
    entries = []
    for figure in scanned.figures:
        if not figure.product:
            continue
        # Forms are often made ready with zeros in rows that have no date yet.
        is_zero = number_in(figure.amount, None) == 0
        period = period_of(figure, delivery, Log("", []) if is_zero else log)
        if period:
            entries.append(Entry(figure, period))
        elif is_zero:
            _leave_out(figure, "Zero with no period")
    entries = _latest_revisions(entries)
    for entry in entries:
        try:
            _apply_scales(entry, delivery)
        except InputError as error:
            log.problems.append(error.problem.at(log.sheet, error.problem.cell))
    return _without_negatives(entries, delivery, log)


def _leave_out(figure: Figure, reason: str) -> None:
    figure.product, figure.reason = "", reason


def _latest_revisions(entries: list[Entry]) -> list[Entry]:
    """Of the entries for one thing and one day, keep those with the highest Revision."""

    def rank(entry: Entry) -> tuple[float, str]:
        revision = entry.figure.label(REVISION).value
        return number_in(revision, ".") or 0, name_key(text_of(revision))

    revised = [entry for entry in entries if REVISION in entry.figure.labels]
    latest: dict[object, tuple[float, str]] = {}
    for entry in revised:
        key = entry.identity, entry.period.day
        latest[key] = max(latest.get(key, rank(entry)), rank(entry))
    for entry in revised:
        if rank(entry) < latest[entry.identity, entry.period.day]:
            _leave_out(entry.figure, "Replaced by a later revision")
    return [entry for entry in entries if entry.figure.product]


def _apply_scales(entry: Entry, delivery: DeliveredFile) -> None:
    """Multiply by the figure's scales, and by its days if the table has daily rates."""
    figure = entry.figure
    for means in (MULTIPLIER, POWER_OF_TEN):
        for label in figure.labels.get(means, ()):
            cell = delivery.meaning_of(label.value) or label.value
            number = number_in(cell, delivery.options.decimal or ".")
            if number is None or (means == POWER_OF_TEN and abs(number) > _LARGEST_POWER_OF_TEN):
                problem = message("layout-scale-unreadable", cell=quoted_text(label.value))
                raise InputError(problem.at("", address(*label.at) if label.at else ""))
            is_percentage = text_of(cell).endswith("%")
            scale = (
                10**number if means == POWER_OF_TEN else number / 100 if is_percentage else number
            )
            if scale != 1:
                entry.factor *= scale
                entry.notes.append(f"Multiplied by {scale:,.12g}.")
    if figure.header.table.per_day:
        days = sum(days_in(period) for period, _ in entry.period.shares)
        entry.factor *= days
        entry.notes.append(f"A daily rate, multiplied by {days} days.")
    if len(entry.period.shares) > 1:
        entry.notes.append("A fiscal period's amount, divided over its months by their days.")


def _without_negatives(entries: list[Entry], delivery: DeliveredFile, log: Log) -> list[Entry]:
    """Leave each negative amount out, or subtract it from amounts for the same thing and period."""

    def amount(entry: Entry) -> float:
        return (number_in(entry.figure.amount, delivery.options.decimal) or 0) * entry.factor

    negatives = [entry for entry in entries if amount(entry) < 0]
    same_thing = defaultdict(list)
    for entry in entries if negatives else ():
        same_thing[entry.identity].append(entry)
    for negative in negatives:
        figure, rest = negative.figure, -amount(negative)
        at, treatment = (figure.row, figure.column), figure.header.table.negatives
        others = sorted(same_thing[negative.identity], key=amount, reverse=True)
        if not treatment:
            log.add(at, message("layout-amount-negative", value=-rest))
        elif treatment == "skip":
            _leave_out(figure, "Negative amounts")
        elif sum(max(amount(other), 0) for other in others) < rest * (1 - 1e-12):
            log.add(at, message("layout-amount-negative.too-large", value=-rest))
        else:
            _leave_out(figure, "Negative amounts, subtracted from others of their period")
            figure.is_subtracted = True
            for other in others:
                if (part := min(rest, amount(other))) > 0:
                    other.factor *= 1 - part / amount(other)
                    other.notes.append(
                        f"Less {part:,.12g} for the negative amount in {address(*at)}."
                    )
                    rest -= part
    dropped = set(map(id, negatives))
    return [entry for entry in entries if id(entry) not in dropped]


class _RowValue(NamedTuple):
    """One value of a row, as `TableReader` is to read it."""

    column: Column
    unit: str
    label: Label
    # The sender's header, or our own if the value is not in a column.
    header: str


def records_of(
    entries: list[Entry], delivery: DeliveredFile, products: dict[str, Product], log: Log
) -> list[tuple[TableSpec, Records]]:
    """The entries as typed rows. Entries whose values come from the same places share a table."""
    tables: dict[tuple[TableSpec, object], list[tuple[Entry, float, list[_RowValue]]]] = (
        defaultdict(list)
    )
    for entry in entries:
        product = products[entry.figure.product]
        fields = _fields_of(entry, products, delivery)
        present = {item.column for item in fields} | {PERIOD_COLUMN}
        for column in product.spec.columns:
            if column.required and column not in present:
                names = {"column": column.name, "product": entry.figure.product}
                log.add(None, message("layout-incomplete.value", **names))
        for period, share in entry.period.shares:
            label = entry.period.label._replace(value=period)
            row = [
                *fields,
                _RowValue(PERIOD_COLUMN, "", label, _header_of(entry.figure, label, PERIOD)),
            ]
            places = tuple((item.column, item.unit, _place_of(item.label)) for item in row)
            tables[product.spec, places].append((entry, share, row))
    return [(spec, _read_table(spec, rows, delivery, log)) for (spec, _), rows in tables.items()]


def _fields_of(
    entry: Entry, products: dict[str, Product], delivery: DeliveredFile
) -> list[_RowValue]:
    """The entry's amount, and each of its labels for which the product's sheet has a column."""
    figure, product = entry.figure, products[entry.figure.product]
    spec = product.spec
    amount = Label(figure.amount, (figure.row, figure.column))
    fields = {product.amount: _RowValue(product.amount, "", amount, _header_of(figure, amount, ""))}
    in_layout = f"layout!{delivery.layout.name}"
    labels = {header: Label(value, place=in_layout) for header, value in product.implies.items()}
    labels |= {means: figure.label(means) for means in figure.labels if means not in _NOT_PASSED_ON}
    for means, label in labels.items():
        column, unit = column_for(means, spec)
        if column:
            meaning = delivery.meaning_of(label.value)
            if meaning and meaning not in products:
                label = label._replace(value=meaning)
            fields[column] = _RowValue(column, unit, label, _header_of(figure, label, means))
    # A product's name such as MC-30 also gives its cure type.
    name = figure.label(PRODUCT)
    for column in spec.columns:
        if column.grades and column not in fields and column.choice_for(text_of(name.value)):
            fields[column] = _RowValue(column, "", name, _header_of(figure, name, PRODUCT))
    notes = [text_of(label.value) for label in figure.labels.get(NOTES, ())]
    if text := " | ".join(filter(None, [*notes, " ".join(entry.notes)])):
        fields[NOTES_COLUMN] = _RowValue(NOTES_COLUMN, "", Label(text, place=in_layout), NOTES)
    return list(fields.values())


def column_for(header: str, spec: TableSpec) -> tuple[Column | None, str]:
    """The sheet's column for one of our headers, such as 'Temperature [°F]', and the unit in it."""
    name, _, unit = header.partition("[")
    unit = unit.strip("] ")
    named = [column for column in spec.columns if match_key(column.name) == match_key(name)]
    return next((column for column in named if column.unit == unit), next(iter(named), None)), unit


def _place_of(label: Label) -> str:
    return label.place or (column_letters(label.at[1]) if label.at else "")


def _header_of(figure: Figure, label: Label, otherwise: str) -> str:
    return figure.header.keys[label.at[1]] if label.at and not label.place else otherwise


def _read_table(
    spec: TableSpec,
    rows: list[tuple[Entry, float, list[_RowValue]]],
    delivery: DeliveredFile,
    log: Log,
) -> Records:
    """Read rows whose fields are alike with the template's reader, and apply their factors."""
    entries = [entry for entry, _, _ in rows]
    columns = list(zip(*(fields for _, _, fields in rows), strict=True))
    headings = [
        Heading(first.header, first.column, first.unit, given_at=_place_of(first.label))
        for first, *_ in columns
    ]
    cells = [CellColumn.of([item.label.value for item in column]) for column in columns]
    header_row = max(entries[0].figure.header.rows.stop - 1, 0)
    sheet_rows = np.array([entry.figure.row for entry in entries])
    block = TableBlock(spec, header_row, header_row, headings, sheet_rows, cells)
    form_log = _FormLog(log.sheet, log.problems, [column[0] for column in columns])
    reader = TableReader(block, TableDefaults(), delivery.options, form_log)
    records = reader.read(None, table_has_error=False)

    factors = np.array([entry.factor * share for entry, share, _ in rows])
    amount = columns[0][0].column
    changed = {
        key: records.numbers(key) * factors
        for key in (amount.key, amount.volume_key)
        if key in records.columns
    }
    if any(entry.period.day for entry in entries):
        changed["day"] = np.array([entry.period.day or np.nan for entry in entries])
    if any(share < 1 for _, share, _ in rows):
        changed["share_of_period"] = np.array(
            [share if share < 1 else np.nan for _, share, _ in rows]
        )
    return records.assign(**changed)


@dataclass
class _FormLog(Log):
    """Moves a problem from the table that we made to its cell in the sender's sheet.

    Where the template's remedy is to edit a cell or the settings, it gives the layout's instead.
    """

    fields: list[_RowValue]

    def add(self, at: tuple[int, int] | None, problem: Message) -> None:
        assert at is not None
        row, index = at
        column, _, label, _ = self.fields[index]
        # These are already reported, once for the whole table.
        if label.value == ErrorCell("") or problem.code == "column-missing":
            return
        if problem.severity == "error":
            problem = _with_layout_remedy(problem, column)
        super().add(label.at if label.place or not label.at else (row, label.at[1]), problem)


def _with_layout_remedy(problem: Message, column: Column) -> Message:
    """The template's error about a cell of `column`, with what to do in the layout workbook."""
    match problem.code:
        case "unit-missing" if column.additive:
            return message("layout-incomplete.unit")
        case "value-missing" if column.name == REGION:
            return message("layout-incomplete.blank", what="region")
        case "number-unreadable" if column.additive:
            remedy = message("layout-remedy.amount")
        case "number-ambiguous":
            remedy = message("layout-remedy.decimal")
        case "unit-ambiguous":
            remedy = message("layout-remedy.ton")
        case "unit-unknown" | "unit-wrong-kind":
            remedy = message("layout-remedy.unit", remedy=problem.remedy)
        case "choice-unknown" | "choice-other-product":
            remedy = message("layout-remedy.word", remedy=problem.remedy)
        case _:
            return problem
    return problem._replace(remedy=remedy.found)
