"""Validating typed records with pandera, from the same declarations that they were read by."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context

from asphalt_batch.problems import Problem
from asphalt_batch.records import Records
from asphalt_batch.text import listing
from asphalt_batch.units import Kind, unit_named
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.origin import cell_of, origins

_PERIOD = r"^(\d{4}(-(0[1-9]|1[0-2]|Q[1-4]))?)?$"


def _keys(column: Column) -> tuple[str, ...]:
    return (column.key, column.volume_key) if Kind.VOLUME in column.kinds else (column.key,)


def _rule(column: Column) -> pa.Column | None:
    """Blank passes here: the reader has already named every required cell that is blank."""
    if column.type == "number":
        within = pa.Check.in_range(column.minimum, column.maximum)  # also stops inf
        return pa.Column("float64", within, nullable=True, required=False)
    if column.type == "choice":
        return pa.Column(checks=pa.Check.isin(["", *column.choices]), required=False)
    if column.key == "period":
        return pa.Column(checks=pa.Check.str_matches(_PERIOD), required=False)
    return None


@cache
def schema_of(spec: TableSpec) -> pa.DataFrameSchema:
    rules = {
        key: rule for column in spec.columns if (rule := _rule(column)) for key in _keys(column)
    }
    return pa.DataFrameSchema(rules, coerce=False, name=spec.name)


def validate(records: Records, spec: TableSpec) -> Iterator[tuple[int, Column, Problem]]:
    """Each value outside its column's range or choices, with its position in `records`."""
    schema = schema_of(spec)
    in_use = [
        key
        for key in schema.columns
        if (
            isinstance(values := records.columns.get(key), np.ndarray)
            and not np.isnan(values).all()
        )
        or any(records.text(key).distinct())
    ]
    try:
        # The environment can switch pandera off; that must not let bad rows through.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            schema.validate(records.pick(*in_use).to_frame(), lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        columns = {key: column for column in spec.columns for key in _keys(column)}
        cases = errors.failure_cases[["index", "column", "failure_case"]]
        for position, key, value in cases.itertuples(index=False):
            yield position, columns[key], _describe(records, position, columns[key], value)


def _describe(records: Records, position: int, column: Column, value: float) -> Problem:
    sheet, cell = records.text("sheet").at(position), cell_of(records, position, column.key)
    if column.type != "number":
        remedy = f"Use {listing(column.choices, 'or')}." if column.choices else column.help
        return Problem(sheet, cell, "error", f"{column.name} is '{value}'.", remedy)
    typed = origins(records.text("origin").at(position))[column.key].unit
    unit = unit_named(typed, column.kinds)

    def as_typed(number: float) -> str:
        return f"{unit.from_internal(number):,.6g} {unit.name}" if unit else f"{number:,.6g}"

    if value < column.minimum == 0 and Kind.TEMPERATURE not in column.kinds:
        remedy = "It cannot be negative. Correct the row that it was meant to adjust."
    elif column.additive:
        remedy = "That is impossibly large. Check the number and its unit."
    else:
        remedy = f"It must lie from {as_typed(column.minimum)} to {as_typed(column.maximum)}."
    return Problem(sheet, cell, "error", f"{column.name} is {as_typed(value)}.", remedy)
