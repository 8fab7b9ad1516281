"""Putting local factors in place of the published ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.calculation.terms import (
    KEYS,
    NOT_ESTIMATED,
    ZERO,
    Assumed,
    Assumption,
    Cited,
    Step,
    Term,
    choose,
    reach,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.factors import local, local_years
from asphalt_batch.factors.local import LocalFactor

if TYPE_CHECKING:
    from asphalt_batch.calculation.emissions import Calculation

LOCAL_METHOD = "local factor"
UNDOES_ABATEMENT = Assumption(
    "local factor overrides the row's control",
    "A local factor is final unless it says otherwise, so the row's control removed nothing.",
    "Abatement, in the local table: applies or included",
    loud=True,
)
AS_TSP = Assumption(
    "local factor abated as TSP", "No efficiency is published for this size.", "Control efficiency"
)
_PARTICLES = ("PM10", "PM2.5", "BC")
_OTHER_YEARS = {
    local_years.CARRIED: Assumption(
        "local factor carried forward or back",
        "The local table has no factor for this year, so the earlier or the first one applies.",
        "Last year, in the local table",
        coarse=True,
    ),
    local_years.INTERPOLATED: Assumption(
        "filled: local factor interpolated",
        "The local table has no factor for this year, so it lies on a line between its neighbours.",
        "First year and Last year, in the local table",
        fills=True,
    ),
}


class Parts(NamedTuple):
    """What an emission is made from."""

    activity: Step
    factor: Term
    removed: Term
    method: pd.Series
    nfr: pd.Series
    where: Mask


def with_local_factors(
    rows: Calculation, candidates: Sequence[LocalFactor], published: Parts, unabated: Term | None
) -> Parts:
    chosen, fitting = local.match(candidates, rows.table, rows.taken_as, rows.methods.guidebook)
    rows.fitting_local_factors |= fitting

    def having(test: Callable[[LocalFactor], object]) -> Mask:
        return np.array([*(bool(test(each)) for each in candidates), False])[chosen]

    symbol = f"local_{candidates[0].pollutant}"
    own: Term = Cited([each.factor for each in candidates], chosen, symbol)
    applies, plain = having(lambda f: f.abatement == "applies"), unabated or published.factor
    # One that only repeats the published factor keeps that one's references and interval.
    repeats = applies & having(lambda f: f.per == "mix" and f.factor.low is None)
    repeats &= np.isclose(own.values, plain.values, rtol=1e-9, atol=0) & (
        published.activity is rows.tonnes
    )
    replaced = (chosen >= 0) & ~repeats

    activity, removed = choose(replaced, rows.tonnes, published.activity), published.removed
    activity = choose(having(lambda f: f.per == "binder"), rows.binder or rows.tonnes, activity)
    per_tonne = choose(rows.tonnes.values > 0, own * rows.area / rows.tonnes, ZERO)
    own = choose(having(lambda f: f.per == "area"), per_tonne, own)
    unpublished = applies & np.isnan(published.factor.values)
    if unabated:  # the control has a factor of its own, whose ratio stands for its efficiency
        own = choose(applies & ~unpublished, own * (published.factor / unabated), own)
    if candidates[0].pollutant in _PARTICLES:
        as_dust = rows.dust_removed.assuming(AS_TSP, rows.all & (rows.dust_removed.values > 0))
        removed = choose(unpublished, as_dust, removed)
    for term, where in reach(published.factor, applies & replaced).items():
        if isinstance(term, Assumed) and term.assumption.column == "Control":
            own = own.assuming(term.assumption, where)
    is_abated = (removed.values > 0) | (published.factor.values < plain.values * (1 - 1e-9))
    for_its_control = having(lambda f: f.narrowed[-1]) & ~rows.given("control_pct")
    silent = having(lambda f: not (f.abatement or f.share_of)) & ~for_its_control
    own = own.assuming(UNDOES_ABATEMENT, silent & is_abated)
    removed = choose(replaced & ~applies, ZERO, removed)

    for name in sorted({each.share_of for each in candidates} - {""}):
        where, whole = having(lambda f, name=name: f.share_of == name), rows.emissions.get(name)  # type: ignore[misc]
        own = choose(where, whole.factor * own / 100 if whole else NOT_ESTIMATED, own)
        if whole:
            activity, removed = (
                choose(where, whole.activity, activity),
                choose(where, whole.removed, removed),
            )
    for how, assumption in _OTHER_YEARS.items():
        own = own.assuming(assumption, having(lambda f, how=how: f.filled == how))  # type: ignore[misc]
    nfr = published.nfr
    for key, code in sorted({(each.notation, each.nfr) for each in candidates}):
        where = having(lambda f, both=(key, code): (f.notation, f.nfr) == both)  # type: ignore[misc]
        own = choose(where, KEYS[key], own) if key else own
        nfr = text_where(where, code, nfr) if code else nfr
    return Parts(
        activity
        if isinstance(activity, Step)
        else activity.called("Af", "What the factor is per", "t"),
        choose(replaced, own, published.factor),
        removed,
        text_where(chosen >= 0, LOCAL_METHOD, published.method),
        nfr,
        published.where | (chosen >= 0),
    )
