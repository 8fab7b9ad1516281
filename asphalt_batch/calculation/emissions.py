"""Where a source puts its results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.calculation.local_factors import LOCAL_METHOD, Parts, with_local_factors
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Source
from asphalt_batch.calculation.terms import (
    KEYS,
    NOT_ESTIMATED,
    ZERO,
    Assumption,
    Step,
    Term,
    choose,
    reach,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_categories, text_where
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.factors.pollutants import PARTS, POLLUTANTS

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

SOME_PARTS = Assumption(
    "PAHs hold only some of the four",
    "The total leaves out the PAHs that have no local factor.",
    "Factor, in the local table: a number or a notation key for each of the four",
    loud=True,
)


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
        # What a local factor can be per, besides the tonnes: the binder, and m2 of roofing.
        self.binder: Step | None = None
        self.area: Term = NOT_ESTIMATED
        # The plant type and fuel after defaults, which is how an unabated local factor is matched.
        self.taken_as: dict[str, pd.Series] = {}
        # The share of the dust that the row's control removes, by the published method.
        self.dust_removed: Term = ZERO
        self._published: dict[str, Parts] = {}
        source.calculate(self)
        own = {each.pollutant for each in self.local_factors}
        for pollutant in (name for name in POLLUTANTS if name in own - set(self.emissions)):
            self.emit(pollutant, self.tonnes, NOT_ESTIMATED, "", source.nfr, where=~self.all)
        if parts := [self.emissions[p] for p, whole in PARTS if whole == "PAHs" and p in own]:
            self._add_up("PAHs", parts)

    def _add_up(self, whole: str, parts: list[Emission]) -> None:
        """In a row with some of the parts, their sum is the whole, unless it has its own factor.
        A published whole gives way only to all of its parts, or to some that exceed it."""
        kg: Term = ZERO
        has_any = ~self.all
        for part in parts:
            has = part.where & ~np.isnan(part.kg.values)
            kg, has_any = choose(has, choose(has_any, kg + part.kg, part.kg), kg), has_any | has
        stated = np.sum([part.where for part in parts], axis=0)
        lacks_some = stated < sum(of == whole for _, of in PARTS)
        old = self._published.get(whole) or Parts(
            self.tonnes, NOT_ESTIMATED, ZERO, self.label(""), parts[0].nfr, ~self.all
        )
        summed = choose(self.tonnes.values > 0, kg / self.tonnes, ZERO)
        is_summed = has_any & ~(lacks_some & old.where & (old.factor.values >= summed.values))
        self.emit(
            whole,
            self.tonnes,
            choose(is_summed, summed.assuming(SOME_PARTS, is_summed & lacks_some), old.factor),
            text_where(is_summed, "sum of its parts", old.method),
            text_where(is_summed, parts[0].nfr, old.nfr),
            removed=choose(is_summed, ZERO, old.removed),
            where=old.where | is_summed,
        )

    def handles(self, tonnes: Term, meaning: str) -> Step:
        """Declare the mass of asphalt in each row."""
        self.tonnes = tonnes.called("A", meaning, "t")
        return self.tonnes

    def removal(self, pollutant: str, published_pct: Term) -> Step:
        """The share removed: the row's own efficiency, or else the published one."""
        stated = self.input("control_pct", "control%")
        share = choose(self.given("control_pct"), stated, published_pct) / 100
        return share.called(f"η_{pollutant}", f"Share of {pollutant} removed")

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
        unabated: Term | None = None,
    ) -> None:
        """`unabated` is the factor with no control, if `factor` may already hold one."""
        where = self.all if where is None else where
        parts = Parts(activity, factor, removed, self.label(method), self.label(nfr), where)
        self._published[pollutant] = parts
        if pollutant == "TSP" and self.local_factors:
            self.dust_removed = 1 - (1 - removed) * (factor / unabated) if unabated else removed
        if candidates := [each for each in self.local_factors if each.pollutant == pollutant]:
            parts = with_local_factors(self, candidates, parts, unabated)
        unit = f"kg/{parts.activity.unit}"
        named = parts.factor.called(f"EF_{pollutant}", f"{pollutant} factor", unit)
        uncontrolled = parts.activity * named
        kg = choose(parts.removed.values != 0, uncontrolled * (1 - parts.removed), uncontrolled)
        result = kg.called(pollutant, f"{pollutant} emitted", "kg")
        self.emissions[pollutant] = Emission(pollutant, result, parts.activity, named, *parts[2:])

    def emit_share(self, pollutant: str, of: str, percent: Term) -> None:
        whole = self.emissions[of]
        method = map_categories(whole.method, lambda m: f"share of {m}" if m == LOCAL_METHOD else m)
        factor = whole.factor * percent / 100
        self.emit(pollutant, whole.activity, factor, method, whole.nfr, removed=whole.removed)

    def notation(self, emission: Emission, reached: dict[Term, Mask] | None = None) -> pd.Series:
        """Each row's own key, or else the one that its terms come to; '' where it has a number."""
        computed = emission.where & ~self.given("notation")
        reached, keys = reached or reach(emission.kg, computed), self.text("notation")
        for key, gap in KEYS.items():
            if gap in reached:
                keys = text_where(reached[gap] & computed, key, keys)
        return keys
