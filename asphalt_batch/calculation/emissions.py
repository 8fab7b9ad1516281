"""Where a source puts its results, and where local factors replace the published ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.arrays import Mask
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Source
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Cited, Step, Term, choose
from asphalt_batch.factors import local
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.frames import either

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

LOCAL_METHOD = "local factor"


@dataclass(frozen=True, eq=False)
class Emission:
    """kg = activity × factor × (1 − removed), in the rows `where` the source reports it."""

    pollutant: str
    kg: Step
    activity: Step
    factor: Step
    removed: Term
    method: pd.Series
    nfr: pd.Series
    where: Mask


class Calculation(Rows):
    def __init__(
        self,
        source: Source,
        table: pd.DataFrame,
        methods: MethodSettings,
        local_factors: Sequence[LocalFactor] = (),
    ) -> None:
        super().__init__(source, table, methods)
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
        method: pd.Series | str,
        nfr: pd.Series | str,
        *,
        removed: Term = ZERO,
        where: Mask | None = None,
    ) -> Emission:
        method, where = self.label(method), self.all if where is None else where
        if candidates := [each for each in self.local_factors if each.pollutant == pollutant]:
            chosen, fitting = local.match(candidates, self.table)
            self.fitting_local_factors |= fitting
            is_local = chosen >= 0
            own = Cited([each.factor for each in candidates], chosen, f"local_{pollutant}")
            # A local factor is final: no abatement is applied on top.
            factor, removed = choose(is_local, own, factor), choose(is_local, ZERO, removed)
            method, where = either(is_local, LOCAL_METHOD, method), where | is_local
        named = factor.called(f"EF_{pollutant}", f"{pollutant} factor", f"kg/{activity.unit}")
        uncontrolled = activity * named
        kg = choose(removed.values != 0, uncontrolled * (1 - removed), uncontrolled)
        result = kg.called(pollutant, f"{pollutant} emitted", "kg")
        emission = Emission(
            pollutant, result, activity, named, removed, method, self.label(nfr), where
        )
        self.emissions[pollutant] = emission
        return emission
