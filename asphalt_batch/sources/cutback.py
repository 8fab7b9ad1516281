"""Cutback asphalt: the mass balance, Table 3.7, or the Tier 2 factor (EMEP/EEA 2016, 3.4.2)."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ALL_BUT_ORGANICS, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import Assumption, Term, where
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.liquid_asphalt import CUTBACK
from asphalt_batch.sources import epa_paving
from asphalt_batch.units import KG_PER_TONNE

# The columns of Table 3.7: the diluent's share, in % by volume.
TABLE_SHARES = (25, 35, 45)

NO_CURE_TYPE = Assumption(
    "no cure type: 30 kg/t",
    "The Tier 2 factor is far below the 50–320 kg/t of Table 3.7. "
    "Naming the type would give about 2 to 11 times as much.",
    "Cure type",
    coarse=True,
)
RAPID_CURE = Assumption(
    "rapid cure assumed", "With no cure type, the worst one is taken.", "Cure type", coarse=True
)
TYPICAL_SHARE = Assumption(
    "diluent 35% by volume",
    "No share is given, so the Guidebook's typical one applies. Products range over 25–45%.",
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
    "mass balance outside 25–45%", "Table 3.7 does not reach this diluent share."
)


def has_tier_2(edition: str) -> bool:
    """Whether the edition has a factor for an unknown cure type; otherwise it assumes RC."""
    return bool(factors.select("cutback", "emission factor", guidebook=edition))


class _Blend:
    """Each row's blend of diluent and asphalt cement, by section 3.4.2.

    The row may give the diluent's share by volume or by weight. This works out the other one.
    """

    def __init__(self, rows: Rows) -> None:
        no_cure_type = ~rows.has_value("cure")
        self.uses_tier_2: Mask = no_cure_type & has_tier_2(rows.methods.guidebook)
        self.assumed_rapid: Mask = no_cure_type & ~self.uses_tier_2
        self.cure = rows.text("cure", default="MC" if self.uses_tier_2.any() else "RC")

        # d is the density of the diluent, and rho that of asphalt cement.
        typical_d = rows.factor("diluent density", "d", cure=self.cure).assuming(TYPICAL_DENSITY)
        typical_d = typical_d.assuming(MEDIUM_DENSITY, self.uses_tier_2)
        d = rows.input_or("diluent_density_kg_l", "d", default=typical_d)
        rho = rows.factor("asphalt cement density", "ρ")

        # v is the diluent's share by volume, and w its share by mass. A stated w is preferred.
        by_weight = rows.has_value("diluent_wt_pct")
        stated_w = rows.input("diluent_wt_pct", "wt%") / 100
        typical_pct = rows.factor("typical diluent share", "vol%").assuming(TYPICAL_SHARE)
        stated_v = rows.input_or("diluent_vol_pct", "vol%", default=typical_pct) / 100
        v_from_w = stated_w / d / (stated_w / d + (1 - stated_w) / rho)
        v = where(by_weight, v_from_w, stated_v).named("v", "Diluent share by volume")
        density = (v * d + (1 - v) * rho).named("ρ_cutback", "Cutback density", "kg/L")
        w = where(by_weight, stated_w, v * d / density).named("w", "Diluent share by mass")

        self.volume_share, self.mass_share, self.density = v, w, density
        # Rounded, so that floating-point noise cannot push 45% off the table.
        self.volume_pct = np.round(np.broadcast_to(v.values * 100, len(rows.all)), 9)
        lowest, highest = min(TABLE_SHARES), max(TABLE_SHARES)
        self.is_off_table: Mask = (self.volume_pct < lowest) | (self.volume_pct > highest)


def calculate(rows: Calculation) -> None:
    blend, edition = _Blend(rows), rows.methods.guidebook
    from_volume = rows.input("amount_m3", "volume") * blend.density
    tonnes = where(rows.has_value("amount_m3"), from_volume, rows.input("amount_t", "amount"))
    cutback = rows.set_activity(tonnes, "Cutback")
    if rows.methods.paving_voc == epa_paving.EPA:
        epa_paving.emit_liquid(rows, cutback, "cure", "diluent_wt_pct", "diluent_vol_pct")
        return

    # Section 3.4.2: the diluent's mass, times the share of it that evaporates.
    evaporated_pct = rows.factor("diluent evaporated", "evaporated%", cure=blend.cure)
    factor = blend.mass_share * evaporated_pct / 100 * KG_PER_TONNE
    method = rows.as_column("mass balance")
    if rows.methods.cutback_method == "table":
        from_table = _loss_from_table(rows, blend) / 100 * KG_PER_TONNE  # Table 3.7
        factor = where(blend.is_off_table, factor.assuming(OFF_THE_TABLE), from_table)
        method = text_where(~blend.is_off_table, "table", method)
    factor = factor.assuming(RAPID_CURE, blend.assumed_rapid)
    if blend.uses_tier_2.any():
        tier_2 = rows.factor("emission factor", "f", guidebook=edition)  # Table 3.4
        factor = where(blend.uses_tier_2, tier_2.assuming(NO_CURE_TYPE), factor)
    method = text_where(blend.uses_tier_2, f"{edition} Tier 2", method)
    rows.emit("NMVOC", cutback, factor, method, PAVING_NFR)


def _loss_from_table(rows: Rows, blend: _Blend) -> Term:
    """The % of the cutback's weight that evaporates, interpolated between Table 3.7's columns."""

    def loss_at(share: int) -> Term:
        return rows.factor(
            "cutback evaporated",
            f"loss{share}",
            cure=blend.cure,
            diluent=str(share),
            pollutant="NMVOC",
        )

    def line_between(low: int, high: int) -> Term:
        below, above = loss_at(low), loss_at(high)
        return below + (above - below) * (blend.volume_share * 100 - low) / (high - low)

    lowest, middle, highest = TABLE_SHARES
    loss = where(
        blend.volume_pct > middle, line_between(middle, highest), line_between(lowest, middle)
    )
    return loss.named("loss", "Share of the cutback that evaporates", "wt %")


def rules(rows: Rows) -> Iterator[Rule]:
    by_weight, by_volume = rows.has_value("diluent_wt_pct"), rows.has_value("diluent_vol_pct")
    if rows.methods.paving_voc != epa_paving.EPA:  # EPA's factor ignores the diluent.
        blend = _Blend(rows)
        is_unusual = blend.is_off_table & ~blend.uses_tier_2
        is_ignored = blend.uses_tier_2 & ~rows.is_provided("cure")
        limits = {"lowest": min(TABLE_SHARES), "highest": max(TABLE_SHARES)}
        share_in_use = {"diluent_wt_pct": by_weight, "diluent_vol_pct": by_volume & ~by_weight}
        for key, is_used in share_in_use.items():
            yield Rule("diluent-share-unusual", is_used & is_unusual, (key,), limits)
            yield Rule("diluent-share-unused", is_used & is_ignored, (key,))
    yield Rule("diluent-share-twice", by_weight & by_volume, ("diluent_vol_pct",))


SOURCE = Source(
    CUTBACK,
    calculate,
    tables=("cutback", "evaporation", "epa_paving"),
    rules=rules,
    not_applicable=ALL_BUT_ORGANICS,
)
