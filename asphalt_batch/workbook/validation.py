"""Validating typed rows with pandera, from the same declarations that they were read by."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context

from asphalt_batch.common.frames import is_blank
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message
from asphalt_batch.units import Kind, unit_named
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.origin import cell_of, origins

_PERIOD = r"^(\d{4}(-(0[1-9]|1[0-2]|Q[1-4]))?)?$"


def keys_of(column: Column) -> tuple[str, ...]:
    return (column.key, column.volume_key) if Kind.VOLUME in column.kinds else (column.key,)


def _rule(column: Column) -> pa.Column | None:
    if column.type == "number":
        within = pa.Check.in_range(column.minimum, column.maximum)  # also stops inf
        return pa.Column("float64", within, nullable=True, required=False)
    if column.type == "choice":
        return pa.Column(checks=pa.Check.isin(["", *column.choices]), required=False)
    if column.key == "period":
        return pa.Column(checks=pa.Check.str_matches(_PERIOD), required=False)
    return None


def _is_filled(column: Column, rows: pd.DataFrame) -> pd.Series:
    """A row that holds a notation key needs no numbers, and one with an error has been named."""
    filled = rows.unreadable != 0
    for key in (*keys_of(column), "notation"):
        filled |= key in rows and ~is_blank(rows[key])
    return filled


def row_check(passes: Any, name: str) -> pa.Check:
    """A check across columns. Its failing rows are read from its output, not from its cases."""
    return pa.Check(passes, name=name, ignore_na=False, n_failure_cases=1)


@cache
def schema_of(spec: TableSpec) -> pa.DataFrameSchema:
    rules = {
        key: rule for column in spec.columns if (rule := _rule(column)) for key in keys_of(column)
    }
    required = [row_check(partial(_is_filled, c), c.key) for c in spec.columns if c.required]
    return pa.DataFrameSchema(rules, checks=required, name=spec.name)


def failures(schema: pa.DataFrameSchema, rows: pd.DataFrame) -> Iterator[tuple[str, Any, pd.Index]]:
    """For each check that fails: its column, or '' if it spans columns; the check; the rows."""
    try:
        # The environment can switch pandera off; that must not let bad rows through.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            schema.validate(rows, lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        for error in errors.schema_errors:
            if not isinstance(passed := error.check_output, pd.Series):
                raise error from None
            column = error.schema.name if isinstance(error.schema, pa.Column) else ""
            yield str(column), error.check, passed.index[~passed.to_numpy(bool)]


def validate(rows: pd.DataFrame, spec: TableSpec) -> Iterator[tuple[int, Column, Message]]:
    """Each value that is missing, or outside its column's range or choices, with its row."""
    columns = {key: column for column in spec.columns for key in keys_of(column)}
    in_use = [
        key for key in (*columns, "notation") if key in rows and not is_blank(rows[key]).all()
    ]
    for key, check, failed in failures(schema_of(spec), rows[["unreadable", *in_use]]):
        column = columns[key or check.name]
        for row in rows.loc[failed].itertuples():
            found, remedy = (
                _describe(row, column, getattr(row, key))
                if key
                else (f"{column.name} is missing.", column.help)
            )
            cell = cell_of(row, column.key)
            yield row.Index, column, Message(str(row.sheet), cell, "error", found, remedy)  # type: ignore[misc]


def _describe(row: Any, column: Column, value: float) -> tuple[str, str]:
    if column.type != "number":
        remedy = f"Use {join_words(column.choices, 'or')}." if column.choices else column.help
        return f"{column.name} is '{value}'.", remedy
    unit = unit_named(origins(row.origin)[column.key].unit, column.kinds)

    def as_typed(number: float) -> str:
        return f"{unit.from_internal(number):,.6g} {unit.name}" if unit else f"{number:,.6g}"

    if value < column.minimum == 0 and Kind.TEMPERATURE not in column.kinds:
        remedy = "It cannot be negative. Correct the row that it was meant to adjust."
    elif column.additive:
        remedy = "That is impossibly large. Check the number and its unit."
    else:
        remedy = f"It must lie from {as_typed(column.minimum)} to {as_typed(column.maximum)}."
    return f"{column.name} is {as_typed(value)}.", remedy
