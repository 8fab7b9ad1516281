"""Hot mix plants: the mix and its binder, and which edition's factors apply to them."""

import re

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import CONTROL_WITHOUT_DEVICE, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import Assumption, choose
from asphalt_batch.common.frames import map_categories
from asphalt_batch.sheets.hot_mix import SHEET, TIER_1_PLANT
from asphalt_batch.sources import epa_paving
from asphalt_batch.sources.hot_mix import ap42, guidebook

_BINDER_SHARE = factors.one("hot_mix", "binder share of mix").value

IS_MIX = Assumption(
    "amount taken as mix",
    f"No basis is given. If the amount is binder only, emissions are {100 / _BINDER_SHARE:g} "
    "times as large.",
    "Basis",
)
FROM_BINDER = Assumption(
    f"binder is {_BINDER_SHARE:g}% of mix",
    "The Guidebook's share turns binder into mix. The tonnage of mix would be better.",
    "Amount",
)
TO_BINDER = Assumption(
    f"mix holds {_BINDER_SHARE:g}% binder",
    "The factor is per tonne of binder, and no content is given, so the Guidebook's applies.",
    "Binder content",
    coarse=True,
)
HOT = Assumption("hot mix assumed", "Mix type does not say hot or warm.", "Mix type")

RULES = (
    CONTROL_WITHOUT_DEVICE,
    Rule(
        lambda rows: (
            rows.says("plant", TIER_1_PLANT)
            & ~rows.says("control", "", "none")
            & ~rows.typed("control_pct")
        ),
        ("control_pct", "control"),
        "error",
        "Tier 1 has no published efficiency for a control.",
        "Enter its 'Control efficiency [%]', or name the plant type.",
    ),
)


def goes_by_fuel(edition: str) -> bool:
    by_fuel = factors.select("hot_mix", "emission factor by fuel", guidebook=edition)
    return edition == factors.AP_42 or bool(by_fuel)


def temperature_of(mix_types: pd.Series) -> pd.Series:
    """warm, hot, or '' for a name that says neither."""

    def read(name: str) -> str:
        words = re.findall("[a-z]+", name.casefold())
        is_hot = {"hot", "hma", "hotmix"}.intersection(words)
        return "warm" if {"warm", "wma", "warmmix"}.intersection(words) else "hot" * bool(is_hot)

    return map_categories(mix_types, read)


def calculate(rows: Calculation) -> None:
    amount = rows.input("amount_t", "amount").assuming(IS_MIX, ~rows.given("basis"))
    is_binder, stated = rows.says("basis", "binder"), rows.given("binder_pct")
    share, typical = (
        rows.input("binder_pct", "binder%"),
        rows.cite("binder share of mix", "binder%"),
    )
    from_binder = amount * 100 / choose(stated, share, typical.assuming(FROM_BINDER))
    mix = rows.handles(choose(is_binder, from_binder, amount), "Hot mix")
    in_mix = amount * choose(stated, share, typical.assuming(TO_BINDER)) / 100
    rows.binder = choose(is_binder, amount, in_mix).called("B", "Binder", "t")
    if (edition := rows.methods.guidebook) == factors.AP_42:
        ap42.emit(rows, mix)
    elif goes_by_fuel(edition):
        guidebook.by_fuel(rows, mix)
    else:
        guidebook.by_tier(rows, mix)
    if rows.methods.paving_voc == epa_paving.EPA:
        kind = temperature_of(rows.text("mix_type"))
        factor = epa_paving.factor_of(rows, map_categories(kind, lambda name: name or "hot"))
        factor = factor.assuming(HOT, (kind == "").to_numpy())
        rows.emit("NMVOC", rows.binder, factor, "EPA 2018", PAVING_NFR)


SOURCE = Source(
    SHEET, calculate, ("hot_mix", "species", "ap42", "ap42_species", "epa_paving"), RULES
)
