"""One sheet's rows, as the masks and terms that a source's rules and equations are written in."""

from collections.abc import Collection, Sequence
from functools import cache

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.terms import Assumption, Cited, Input, Term, where
from asphalt_batch.common import periods
from asphalt_batch.common.arrays import Floats, Labels, Mask
from asphalt_batch.common.frames import constant_column, labels_of, text_where
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.settings import MethodSettings
from asphalt_batch.units import Kind, names_of
from asphalt_batch.workbook.columns import Column, TableSpec

# The values of the column `filled`, in a row that was made up for a period with no report.
INTERPOLATED, CARRIED, LATE = "interpolated", "carried", "late month"
# A column of rows that a scenario has split: each one's share of the reported row, from 0 to 1.
PORTION = "portion"
_FILL_ASSUMPTIONS = {
    INTERPOLATED: Assumption(
        "filled: activity interpolated",
        "Nothing was reported. The years on either side are weighted by nearness.",
        "Amount",
        fills=True,
    ),
    CARRIED: Assumption(
        "filled: activity carried",
        "Nothing was reported. The nearest whole year is repeated.",
        "Amount",
        fills=True,
    ),
    LATE: Assumption(
        "filled: late month estimated",
        "Nothing was reported. The month a year before is scaled as in the other regions.",
        "Amount",
        fills=True,
    ),
}


@cache
def _text_columns(sheet: TableSpec) -> dict[str, Collection[str]]:
    """The choices of each text column, by its key. Free text has none."""
    declared = {column.key: column.choices for column in sheet.columns if column.type != "number"}
    return {**declared, "notation": NOTATION_KEYS, "filled": _FILL_ASSUMPTIONS}


@cache
def _number_columns(sheet: TableSpec) -> dict[str, Column]:
    """The number columns by key. An amount that may be a volume has two keys."""
    columns = {column.key: column for column in sheet.columns if column.type == "number"}
    volumes = [column for column in columns.values() if Kind.VOLUME in column.kinds]
    return columns | {column.volume_key: column for column in volumes}


class Rows:
    """The validated rows of one sheet. A mask has True or False for each of them.

    Columns are named by their keys in `sheets/`. A declared column that the table does not have
    is blank in every row. A key or choice that is not declared raises, so that a slip in a
    source cannot pass as a blank.
    """

    def __init__(
        self,
        sheet: TableSpec,
        table: pd.DataFrame,
        methods: MethodSettings,
        factor_table: str,
        derived_columns: Sequence[str] = (),
    ) -> None:
        """`derived_columns` are number columns that the source adds to those of its sheet."""
        self.sheet, self.table, self.methods = sheet, table, methods
        self.factor_table = factor_table
        self.all: Mask = np.ones(len(table), bool)
        self._choices = _text_columns(sheet)
        self._number_keys = {*_number_columns(sheet), "fill_weight", *derived_columns}
        # Each call to pandas has a fixed cost, so a column is fetched only once.
        self._texts: dict[str, pd.Series] = {}
        self._labels: dict[str, Labels] = {}
        self._numbers: dict[str, Floats] = {}
        self._constants: dict[str, pd.Series] = {}
        # An input or factor is one term however often it is used, so `explain` lists it once.
        self._terms: dict[object, Term] = {}

    def as_column(self, text: pd.Series | str) -> pd.Series:
        """A column with this text in every row. A column is returned as it is."""
        if not isinstance(text, str):
            return text
        if text not in self._constants:
            self._constants[text] = constant_column(text, self.table.index)
        return self._constants[text]

    def text(self, key: str, default: str = "") -> pd.Series:
        """A text or choice column, with `default` in its blank cells."""
        if key not in self._choices:
            raise KeyError(f"The sheet {self.sheet.name} has no text column '{key}'.")
        if key not in self._texts:
            self._texts[key] = self.table[key] if key in self.table else self.as_column("")
        column = self._texts[key]
        return text_where(~self.has_value(key), default, column) if default else column

    def numbers(self, key: str) -> Floats:
        """A number column as an array, with NaN in its blank cells."""
        if key not in self._number_keys:
            raise KeyError(f"The sheet {self.sheet.name} has no number column '{key}'.")
        if key not in self._numbers:
            blank = np.full(len(self.all), np.nan)
            self._numbers[key] = self.table[key].to_numpy() if key in self.table else blank
        return self._numbers[key]

    def isin(self, key: str, *choices: str) -> Mask:
        """The rows in which a text column is one of these choices. "" matches a blank."""
        if key not in self._labels:
            self._labels[key] = labels_of(self.text(key))
        declared = self._choices[key]
        for choice in choices:
            if declared and choice and choice not in declared:
                raise ValueError(f"'{key}' on {self.sheet.name} has no choice '{choice}'.")
        return self._labels[key].isin(*choices)

    def has_value(self, key: str) -> Mask:
        """The rows in which a column is not blank. Equations use this."""
        if key in self._choices:
            return ~self.isin(key, "")
        return ~np.isnan(self.numbers(key))

    def is_provided(self, key: str) -> Mask:
        """The rows in which the user filled a column in, by mass or volume, or even unreadably.

        Rules use this, so that a cell that could not be read is not also reported as missing.
        """
        volume_key = self.sheet.by_key[key].volume_key
        is_unreadable = (self.table.unreadable.to_numpy() & self.sheet.bit(key)) > 0
        provided = self.has_value(key) | is_unreadable
        if volume_key in self._number_keys:
            provided |= self.has_value(volume_key)
        return provided

    def input(self, key: str, symbol: str) -> Term:
        """A number column as a term, in its internal unit. `explain` calls it `symbol`."""
        if key not in self._terms:
            column = _number_columns(self.sheet)[key]
            units = names_of(column.kinds[:1] if key == column.key else [Kind.VOLUME])
            unit = units[0] if units else ""
            term = Input(self.numbers(key), symbol, column.name, unit, column.key)
            self._terms[key] = self._times_fill_weight(term) if column.additive else term
        return self._terms[key]

    def input_or(self, key: str, symbol: str, default: Term) -> Term:
        """As `input`, with `default` in the rows in which the column is blank."""
        return where(self.has_value(key), self.input(key, symbol), default)

    def _times_fill_weight(self, amount: Term) -> Term:
        """Scale the amount in rows that were copied from another period to fill a gap."""
        if "fill_weight" not in self.table:
            return amount
        weight = self._terms.setdefault(
            "fill_weight",
            Input(self.numbers("fill_weight"), "weight", "Weight in the filled period", ""),
        )
        for fill_method, assumption in _FILL_ASSUMPTIONS.items():
            weight = weight.assuming(assumption, self.isin("filled", fill_method))
        return where(self.has_value("fill_weight"), amount * weight, amount)

    def days(self) -> Term:
        """The length of each row's period."""
        if "days" not in self._terms:
            row_periods = labels_of(self.text("period"))
            days = row_periods.map_values(
                lambda period: periods.days_in(period) if period else np.nan
            )
            self._terms["days"] = Input(days, "days", "Length of the period", "days")
        return self._terms["days"]

    def factor(
        self, quantity: str, symbol: str, table: str = "", /, **keys: pd.Series | str
    ) -> Term:
        """A published number from factors/data/<table>.csv, by default the source's main table.

        Each of `keys` names a column of that file, and gives one text for all rows or a column
        of texts. With a column, name every key that the quantity has, `pollutant` too. A row that
        matches no line of the file gets NaN.

            rows.factor("diluent density", "d", cure=rows.text("cure"))
        """
        table = table or self.factor_table
        fixed_keys = {key: value for key, value in keys.items() if isinstance(value, str)}
        if len(fixed_keys) < len(keys):
            return Cited(factors.table(table), factors.join(table, quantity, keys), symbol)
        factor = factors.select_one(table, quantity, **fixed_keys)
        return self._terms.setdefault(factor, Cited([factor], np.array(0), symbol))
