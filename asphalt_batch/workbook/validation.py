"""Validating typed rows with pandera, from the same column declarations that they were read by."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context

from asphalt_batch.common.frames import is_blank
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.units import Kind, unit_named
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.records import cell_of, origins

_PERIOD = r"^(\d{4}(-(0[1-9]|1[0-2]|Q[1-4]))?)?$"


def validate(rows: pd.DataFrame, spec: TableSpec) -> Iterator[tuple[int, Column, Message]]:
    """For each value that is missing or not allowed: its row's index, its column and the error.

    `rows` has the columns sheet, row, origin and unreadable, and any of `spec`'s by their keys.
    """
    columns = {key: column for column in spec.columns for key in keys_of(column)}
    in_use = [
        key for key in (*columns, "notation") if key in rows and not is_blank(rows[key]).all()
    ]
    for key, check, failed in failures(schema_of(spec), rows[["unreadable", *in_use]]):
        # A check across columns is for a required column, and is named after it.
        column = columns[key or check.name]
        for index, row in zip(failed, rows.loc[failed].itertuples(), strict=True):
            if key:
                problem = _invalid_value_problem(row, column, getattr(row, key))
            else:
                problem = message("value-missing", column=column.name)
            yield index, column, problem.at(str(row.sheet), cell_of(row, column.key))


def keys_of(column: Column) -> tuple[str, ...]:
    """The column's names in a DataFrame: its key, and a second one if it may be a volume."""
    return (column.key, column.volume_key) if Kind.VOLUME in column.kinds else (column.key,)


@cache
def schema_of(spec: TableSpec) -> pa.DataFrameSchema:
    """The schema that checks a sheet's ranges, choices, periods and required columns."""
    rules = {
        key: rule
        for column in spec.columns
        if (rule := _column_rule(column))
        for key in keys_of(column)
    }
    required = [
        row_check(partial(_is_filled, column), column.key)
        for column in spec.columns
        if column.required
    ]
    return pa.DataFrameSchema(rules, checks=required, name=spec.name)


def _column_rule(column: Column) -> pa.Column | None:
    """The check of one column's values. Free text has none."""
    if column.type == "number":
        in_range = pa.Check.in_range(column.minimum, column.maximum)  # also stops inf
        return pa.Column("float64", in_range, nullable=True, required=False)
    if column.type == "choice":
        return pa.Column(checks=pa.Check.isin(["", *column.choices]), required=False)
    if column.key == "period":
        return pa.Column(checks=pa.Check.str_matches(_PERIOD), required=False)
    return None


def _is_filled(column: Column, rows: pd.DataFrame) -> pd.Series:
    """True for rows with a value in the column, a notation key, or an error already reported."""
    filled = rows.unreadable != 0
    for key in (*keys_of(column), "notation"):
        if key in rows:
            filled |= ~is_blank(rows[key])
    return filled


def row_check(passes: Callable[[pd.DataFrame], pd.Series], name: str) -> pa.Check:
    """A check across columns. `passes` takes the rows, and is true for each good one."""
    # `failures` finds the rows in the check's output, so pandera need not list them.
    return pa.Check(passes, name=name, ignore_na=False, n_failure_cases=1)


def failures(schema: pa.DataFrameSchema, rows: pd.DataFrame) -> Iterator[tuple[str, Any, pd.Index]]:
    """For each check that fails: its column ('' if it spans columns), the check, and the rows."""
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


def _invalid_value_problem(row: Any, column: Column, value: Any) -> Message:
    """The error for a value that its column does not allow, with numbers in the unit as typed."""
    if column.type == "choice":
        choices = join_words(column.choices, "or")
        return message("choice-unknown", column=column.name, cell=f"'{value}'", choices=choices)
    if column.type == "period":
        return message(
            "period-unreadable", cell=f"'{value}'", first_year=FIRST_YEAR, last_year=LAST_YEAR
        )
    unit = unit_named(origins(row.origin)[column.key].unit, column.kinds)

    def as_typed(number: float) -> str:
        return f"{unit.from_internal(number):,.6g} {unit.name}" if unit else f"{number:,.6g}"

    details = {"column": column.name, "value": as_typed(value)}
    # A temperature below 0 °C may be positive as typed.
    is_negative = value < 0 and column.minimum == 0 and Kind.TEMPERATURE not in column.kinds
    if column.additive and is_negative:
        return message("amount-negative", **details)
    if column.additive:
        return message("amount-too-large", **details)
    if is_negative:
        return message("number-out-of-range.negative", **details)
    limits = {"minimum": as_typed(column.minimum), "maximum": as_typed(column.maximum)}
    return message("number-out-of-range", **details, **limits)
