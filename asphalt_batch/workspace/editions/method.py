"""The settings and factors that decide an edition's figures, and what a change in them moves."""

import hashlib
import json
import math
from typing import Any

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import spread
from asphalt_batch.common.frames import concat_tables, unique_values
from asphalt_batch.common.periods import month_title, months_between
from asphalt_batch.common.text import format_number
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.settings import Settings
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.workspace.editions.draft import Manifest, method_of
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.store import Store

_DECIDING = {"methods", "uncertainty", "quality", "report", "inventory", "series"}
_SEASONS = ("paving_season", "paving_seasons")


def deciding_settings(settings: Settings, local: LocalTable) -> dict[str, Any]:
    deciding = settings.model_dump(mode="json", include=_DECIDING)
    deciding["methods"]["local_factors"] = local.name or None
    return deciding


def method_digest(settings: Settings, local: LocalTable) -> str:
    """By meaning, so that saving the factor table again, or a new default, is no change."""
    chosen = settings.model_dump(mode="json", include=_DECIDING, exclude_defaults=True)
    chosen.get("methods", {}).pop("local_factors", None)
    chosen = {name: section for name, section in chosen.items() if section}
    own = sorted(repr(each.factor) for each in local.factors)
    return hashlib.sha256(json.dumps([chosen, own], sort_keys=True).encode()).hexdigest()


def moved_years(store: Store, year: str, settings: Settings, local: LocalTable) -> list[str]:
    """How the other years move, if the method is not that of the last edition."""
    last = store.editions()[-1:]
    if not last or last[0].get("method") == method_digest(settings, local):
        return []
    history, unit = History.today(store), settings.report.mass_unit
    totals: list[dict[Any, float]] = []
    for method in (method_of(last[0], store), (settings, local)):
        by_year = Inventory.compute(history.activity(method[0]), [], *method).totals("year")
        totals.append(by_year.set_index(["year", "pollutant"]).kg.dropna().to_dict())
    moved: dict[str, str] = {}
    for own, name in sorted({*totals[0], *totals[1]}, key=lambda k: (k[0], POLLUTANTS.index(k[1]))):
        old, new = (each.get((own, name), 0.0) for each in totals)
        if own != year and not math.isclose(old, new, rel_tol=1e-9):
            was, now = (format_number(kg / REPORT_MASS_KG[unit]) for kg in (old, new))
            moved.setdefault(own, f"The new method moves {own}: {name} from {was} to {now} {unit}.")
    return list(moved.values())


def moved_months(manifest: Manifest, published: pd.DataFrame, settings: Settings) -> str:
    """How today's paving seasons move a month's edition. They change no total by period."""
    month, unit = manifest["month"], settings.report.mass_unit
    seasons = {key: manifest["settings"]["methods"][key] for key in _SEASONS}
    then = Settings.parse({"methods": seasons}, manifest["name"]).methods
    if manifest.get("whole_year") or all(
        getattr(then, key) == getattr(settings.methods, key) for key in _SEASONS
    ):
        return ""
    cells = concat_tables([published.rename(columns={"emission_kg": "kg"})])
    booked = [spread(cells, methods) for methods in (then, settings.methods)]
    spans = {
        month_title(month): [month],
        "the year to date": months_between(f"{month[:4]}-01", month),
    }
    for name in sorted(unique_values(cells.pollutant), key=POLLUTANTS.index):
        parts = []
        for label, months in spans.items():
            old, new = (b.kg[b.month.isin(months) & (b.pollutant == name)].sum() for b in booked)
            if not math.isclose(old, new, rel_tol=1e-9):
                was, now = (format_number(kg / REPORT_MASS_KG[unit]) for kg in (old, new))
                parts.append(f"from {was} to {now} {unit} in {label}")
        if parts:
            return f"A new paving season moves {name} {', and '.join(parts)}."
    return ""
