"""What a source computes with: its rows, its cited factors, and a place for the results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch import factors, periods
from asphalt_batch.factors import local
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.records import Floats, Labels, Mask, Records
from asphalt_batch.sources.base import Source
from asphalt_batch.sources.terms import NOT_ESTIMATED, ZERO, Cited, Input, Step, Term, choose
from asphalt_batch.units import Kind, names_of

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

LOCAL_METHOD = "local factor"


class Rows:
    """One source's validated rows."""

    def __init__(self, source: Source, records: Records, methods: MethodSettings) -> None:
        self.source, self.records, self.methods = source, records, methods
        self.all: Mask = np.ones(len(records), bool)
        self._terms: dict[object, Term] = {}

    def text(self, key: str) -> Labels:
        return self.records.text(key)

    def numbers(self, key: str) -> Floats:
        return self.records.numbers(key)

    def given(self, key: str) -> Mask:
        if isinstance(column := self.records.columns.get(key), Labels):
            return ~column.isin("")
        return ~np.isnan(self.numbers(key))

    def typed(self, key: str) -> Mask:
        """Given by mass or by volume, or else already reported as unreadable."""
        spec = self.source.sheet
        unreadable = (self.records.numbers("unreadable") & spec.bit(key)) > 0
        return self.given(key) | self.given(spec.by_key[key].volume_key) | unreadable

    def input(self, key: str, symbol: str) -> Term:
        """A column in its internal unit."""
        for column in self.source.sheet.columns:
            if key in (column.key, column.volume_key):
                unit = names_of(column.kinds[:1] if key == column.key else [Kind.VOLUME])[0]
                new = Input(self.numbers(key), symbol, column.name, unit, column.key)
                return self._terms.setdefault(key, new)
        raise KeyError(key)

    def days(self) -> Term:
        days = self.text("period").each(
            lambda period: periods.days_in(period) if period else np.nan
        )
        return self._terms.setdefault("days", Input(days, "days", "Length of the period", "days"))

    def cite(self, quantity: str, symbol: str, **keys: Labels | str) -> Term:
        """A number from the source's factor table, joined on `keys`."""
        name = self.source.tables[0]
        fixed = {key: value for key, value in keys.items() if isinstance(value, str)}
        if len(fixed) < len(keys):
            chosen = factors.join(name, quantity, keys, len(self.all))
            return Cited(factors.table(name), chosen, symbol)
        factor = factors.one(name, quantity, **fixed)
        return self._terms.setdefault(factor, Cited([factor], np.array(0), symbol))


@dataclass(frozen=True, eq=False)
class Emission:
    """kg = activity × factor × (1 − removed), in the rows `where` the source reports it."""

    pollutant: str
    kg: Step
    activity: Step
    factor: Step
    removed: Term
    method: Labels
    nfr: Labels
    where: Mask


class Calculation(Rows):
    def __init__(
        self,
        source: Source,
        records: Records,
        methods: MethodSettings,
        local_factors: Sequence[LocalFactor] = (),
    ) -> None:
        super().__init__(source, records, methods)
        self.local_factors = [each for each in local_factors if each.source == source.key]
        self.fitting_local_factors: set[LocalFactor] = set()
        self.emissions: dict[str, Emission] = {}
        source.calculate(self)
        # The asphalt that a row stands for, which a local factor multiplies.
        self.tonnes = self._tonnes
        for pollutant in dict.fromkeys(each.pollutant for each in self.local_factors):
            if pollutant not in self.emissions:
                nfr = self.emissions["NMVOC"].nfr
                self.emit(pollutant, self.tonnes, NOT_ESTIMATED, "", nfr, where=~self.all)

    def handles(self, tonnes: Term, meaning: str) -> Step:
        """Declare the mass of asphalt in each row."""
        self._tonnes = tonnes.called("A", meaning, "t")
        return self._tonnes

    def emit(
        self,
        pollutant: str,
        activity: Step,
        factor: Term,
        method: Labels | str,
        nfr: Labels | str,
        *,
        removed: Term = ZERO,
        where: Mask | None = None,
    ) -> Emission:
        method, where = self._labels(method), self.all if where is None else where
        if candidates := [each for each in self.local_factors if each.pollutant == pollutant]:
            chosen, fitting = local.match(candidates, self.records)
            self.fitting_local_factors |= fitting
            is_local = chosen >= 0
            own = Cited([each.factor for each in candidates], chosen, f"local_{pollutant}")
            # A local factor is final: no abatement is applied on top.
            factor, removed = choose(is_local, own, factor), choose(is_local, ZERO, removed)
            method, where = method.put(is_local, LOCAL_METHOD), where | is_local
        named = factor.called(f"EF_{pollutant}", f"{pollutant} factor", f"kg/{activity.unit}")
        uncontrolled = activity * named
        kg = choose(removed.values != 0, uncontrolled * (1 - removed), uncontrolled)
        result = kg.called(pollutant, f"{pollutant} emitted", "kg")
        emission = Emission(
            pollutant, result, activity, named, removed, method, self._labels(nfr), where
        )
        self.emissions[pollutant] = emission
        return emission

    def _labels(self, value: Labels | str) -> Labels:
        return value if isinstance(value, Labels) else Labels.repeat(value, len(self.all))
