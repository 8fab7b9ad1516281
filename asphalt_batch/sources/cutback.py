"""Cutback asphalt: the mass balance, Table 3.7, or the Tier 2 factor (EMEP/EEA 2016, 3.4.2)."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ALL_BUT_ORGANICS, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import Assumption, Term, choose
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.cutback import SHEET
from asphalt_batch.sources import epa_paving

_TABLE = factors.select("cutback", "cutback evaporated")
_SHARES = sorted({int(factor.key("diluent")) for factor in _TABLE})
_RANGE = f"{_SHARES[0]}–{_SHARES[-1]}%"
_TIER_2 = factors.one("cutback", "emission factor", guidebook="2016").value
_LOSSES = [factor.value * 10 for factor in _TABLE]

NO_CURE_TYPE = Assumption(
    f"no cure type: {_TIER_2:g} kg/t",
    f"The Tier 2 factor is far below the {min(_LOSSES):g}–{max(_LOSSES):g} kg/t of Table 3.7. "
    f"Naming the type would give about {min(_LOSSES) / _TIER_2:.0f} to "
    f"{max(_LOSSES) / _TIER_2:.0f} times as much.",
    "Cure type",
    coarse=True,
)
RAPID_CURE = Assumption(
    "rapid cure assumed", "With no cure type, the worst one is taken.", "Cure type", coarse=True
)
TYPICAL_SHARE = Assumption(
    f"diluent {factors.one('cutback', 'typical diluent share').value:g}% by volume",
    f"No share is given, so the Guidebook's typical one applies. Products range over {_RANGE}.",
    "Diluent [vol %]",
    coarse=True,
)
TYPICAL_DENSITY = Assumption(
    "typical diluent density", "The Guidebook's density for the cure type.", "Diluent density"
)
MEDIUM_DENSITY = Assumption(
    "volume weighed as medium cure",
    "With no cure type, we turn the volume into mass with the middle of the three densities.",
    "Cure type",
)
OFF_THE_TABLE = Assumption(
    f"mass balance outside {_RANGE}", "Table 3.7 does not reach this diluent share."
)


def has_tier_2(edition: str) -> bool:
    """Whether the edition has a factor for an unknown cure type; otherwise it assumes RC."""
    return bool(factors.select("cutback", "emission factor", guidebook=edition))


class _Blend:
    """The diluent's share by volume and by mass, whichever of them the row states."""

    def __init__(self, rows: Rows) -> None:
        untyped = ~rows.given("cure")
        self.tier_2: Mask = untyped & has_tier_2(rows.methods.guidebook)
        self.as_rapid: Mask = untyped & ~self.tier_2
        self.cure = rows.text("cure", blank="MC" if self.tier_2.any() else "RC")
        typical = rows.cite("diluent density", "d", cure=self.cure).assuming(TYPICAL_DENSITY)
        stated = rows.input("diluent_density_kg_l", "d")
        typical = typical.assuming(MEDIUM_DENSITY, self.tier_2)
        d = choose(rows.given("diluent_density_kg_l"), stated, typical)
        rho = rows.cite("asphalt cement density", "ρ")

        by_weight = rows.given("diluent_wt_pct")
        stated_w = rows.input("diluent_wt_pct", "wt%") / 100
        default = rows.cite("typical diluent share", "vol%").assuming(TYPICAL_SHARE)
        percent = choose(
            rows.given("diluent_vol_pct"), rows.input("diluent_vol_pct", "vol%"), default
        )
        from_weight = stated_w / d / (stated_w / d + (1 - stated_w) / rho)
        self.v = v = choose(by_weight, from_weight, percent / 100).called(
            "v", "Diluent share by volume"
        )
        self.density = (v * d + (1 - v) * rho).called("ρ_cutback", "Cutback density", "kg/L")
        self.w = choose(by_weight, stated_w, v * d / self.density).called(
            "w", "Diluent share by mass"
        )
        self.percent = np.round(np.broadcast_to(v.values * 100, len(untyped)), 9)
        self.off_the_table: Mask = (self.percent < _SHARES[0]) | (self.percent > _SHARES[-1])


def _share_rules(key: str, is_used: Callable[[Rows], Mask]) -> Iterator[Rule]:
    def counts(rows: Rows) -> Mask:
        return is_used(rows) & (rows.methods.paving_voc != epa_paving.EPA)

    def untyped(rows: Rows) -> Mask:
        return ~rows.given("cure") & has_tier_2(rows.methods.guidebook)

    yield Rule(
        lambda rows: counts(rows) & ~untyped(rows) & _Blend(rows).off_the_table,
        (key,),
        "warning",
        f"The diluent share is outside the usual {_RANGE} by volume.",
        "Check it. It was used as given, in the mass balance.",
    )
    yield Rule(
        lambda rows: counts(rows) & untyped(rows) & ~rows.typed("cure"),
        (key,),
        "warning",
        "With no cure type, the Tier 2 factor was used and not this diluent share.",
        "Add the cure type: RC, MC or SC.",
    )


_WEIGHT, _VOLUME = "diluent_wt_pct", "diluent_vol_pct"
RULES = (
    *_share_rules(_WEIGHT, lambda rows: rows.given(_WEIGHT)),
    *_share_rules(_VOLUME, lambda rows: rows.given(_VOLUME) & ~rows.given(_WEIGHT)),
    Rule(
        lambda rows: rows.given(_WEIGHT) & rows.given(_VOLUME),
        (_VOLUME,),
        "warning",
        "The diluent is given both by volume and by weight. The weight share was used.",
        "Keep only the one that you trust.",
    ),
)


def calculate(rows: Calculation) -> None:
    blend, edition = _Blend(rows), rows.methods.guidebook
    weighed = rows.input("amount_m3", "volume") * blend.density
    amount = choose(rows.given("amount_m3"), weighed, rows.input("amount_t", "amount"))
    cutback = rows.handles(amount, "Cutback")
    if rows.methods.paving_voc == epa_paving.EPA:
        epa_paving.emit_liquid(rows, cutback, "cure", _WEIGHT, _VOLUME)
        return

    factor = blend.w * rows.cite("diluent evaporated", "evaporated%", cure=blend.cure) / 100 * 1000
    method = rows.label("mass balance")
    if rows.methods.cutback_method == "table":
        balance = factor.assuming(OFF_THE_TABLE)
        factor = choose(blend.off_the_table, balance, _interpolated(rows, blend) / 100 * 1000)
        method = text_where(~blend.off_the_table, "table", method)
    factor = factor.assuming(RAPID_CURE, blend.as_rapid)
    if blend.tier_2.any():
        tier_2 = rows.cite("emission factor", "f", guidebook=edition).assuming(NO_CURE_TYPE)
        factor = choose(blend.tier_2, tier_2, factor)
    rows.emit(
        "NMVOC", cutback, factor, text_where(blend.tier_2, f"{edition} Tier 2", method), PAVING_NFR
    )


def _interpolated(rows: Rows, blend: _Blend) -> Term:
    loss: Term | None = None
    for low, high in pairwise(_SHARES):
        below, above = (
            rows.cite(
                "cutback evaporated",
                f"loss{share}",
                cure=blend.cure,
                diluent=str(share),
                pollutant="NMVOC",
            )
            for share in (low, high)
        )
        line = below + (above - below) * (blend.v * 100 - low) / (high - low)
        loss = line if loss is None else choose(blend.percent > low, line, loss)
    assert loss is not None
    return loss.called("loss", "Share of the cutback that evaporates", "wt %")


SOURCE = Source(
    SHEET,
    calculate,
    ("cutback", "evaporation", "epa_paving"),
    RULES,
    not_applicable=ALL_BUT_ORGANICS,
)
