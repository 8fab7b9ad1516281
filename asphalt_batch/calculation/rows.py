"""One sheet's rows, as the masks and terms that a source's rules and equations are written in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.terms import Assumption, Cited, Input, Term, choose
from asphalt_batch.common import periods
from asphalt_batch.common.arrays import Floats, Mask
from asphalt_batch.common.frames import constant_column, is_blank, map_values, text_where
from asphalt_batch.units import Kind, names_of

if TYPE_CHECKING:
    from asphalt_batch.calculation.source import Source
    from asphalt_batch.settings import MethodSettings

INTERPOLATED, CARRIED, LATE = "interpolated", "carried", "late month"
_FILLS = {
    how: Assumption(f"filled: {label}", f"Nothing was reported. {why}", "Amount", fills=True)
    for how, label, why in (
        (
            INTERPOLATED,
            "activity interpolated",
            "The years on either side are weighted by nearness.",
        ),
        (CARRIED, "activity carried", "The nearest whole year is repeated."),
        (
            LATE,
            "late month estimated",
            "The month a year before is scaled as in the other regions.",
        ),
    )
}


class Rows:
    """A column that the table lacks is blank in every row."""

    def __init__(self, source: Source, table: pd.DataFrame, methods: MethodSettings) -> None:
        self.source, self.table, self.methods = source, table, methods
        self.all: Mask = np.ones(len(table), bool)
        self._terms: dict[object, Term] = {}

    def label(self, text: pd.Series | str) -> pd.Series:
        return constant_column(text, self.table.index) if isinstance(text, str) else text

    def text(self, key: str, blank: str = "") -> pd.Series:
        column = self.table[key] if key in self.table else self.label("")
        return text_where(is_blank(column), blank, column) if blank else column

    def says(self, key: str, *choices: str) -> Mask:
        return map_values(self.text(key), choices.__contains__, bool)

    def numbers(self, key: str) -> Floats:
        return self.table[key].to_numpy() if key in self.table else np.full(len(self.all), np.nan)

    def given(self, key: str) -> Mask:
        return ~is_blank(self.table[key]) if key in self.table else ~self.all

    def typed(self, key: str) -> Mask:
        """Given by mass or by volume, or else already reported as unreadable."""
        sheet = self.source.sheet
        unreadable = (self.table.unreadable.to_numpy() & sheet.bit(key)) > 0
        return self.given(key) | self.given(sheet.by_key[key].volume_key) | unreadable

    def input(self, key: str, symbol: str) -> Term:
        """A column in its internal unit."""
        for column in self.source.sheet.columns:
            if key in (column.key, column.volume_key):
                unit = names_of(column.kinds[:1] if key == column.key else [Kind.VOLUME])[0]
                new = Input(self.numbers(key), symbol, column.name, unit, column.key)
                return self._terms.setdefault(key, self._weighted(new) if column.additive else new)
        raise KeyError(key)

    def _weighted(self, amount: Term) -> Term:
        if "fill_weight" not in self.table:
            return amount
        weight: Term = Input(
            self.numbers("fill_weight"), "weight", "Weight in the filled period", ""
        )
        weight = self._terms.setdefault("fill_weight", weight)
        for how, assumption in _FILLS.items():
            weight = weight.assuming(assumption, self.says("filled", how))
        return choose(self.given("fill_weight"), amount * weight, amount)

    def days(self) -> Term:
        days = map_values(self.text("period"), lambda p: periods.days_in(p) if p else np.nan)
        return self._terms.setdefault("days", Input(days, "days", "Length of the period", "days"))

    def cite(self, quantity: str, symbol: str, table: str = "", /, **keys: pd.Series | str) -> Term:
        """A number from a factor table, by default the source's first, joined on `keys`."""
        table = table or self.source.tables[0]
        fixed = {key: value for key, value in keys.items() if isinstance(value, str)}
        if len(fixed) < len(keys):
            return Cited(factors.table(table), factors.join(table, quantity, keys), symbol)
        factor = factors.one(table, quantity, **fixed)
        return self._terms.setdefault(factor, Cited([factor], np.array(0), symbol))
