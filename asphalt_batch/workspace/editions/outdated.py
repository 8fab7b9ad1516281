"""How later files, methods and paving seasons change the figures of published editions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from asphalt_batch.analysis.edition import CHANGE_KEYS, changes_between, in_edition
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import spread_over_months
from asphalt_batch.analysis.totals import estimated_totals
from asphalt_batch.common.frames import concat_tables, map_values, unique_values
from asphalt_batch.common.periods import month_title, months_between
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.pollutants import HEADLINE, POLLUTANTS
from asphalt_batch.messages import Message, message
from asphalt_batch.settings import Settings
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.workspace.editions.manifest import (
    Manifest,
    current_editions,
    label_of,
    method_digest,
    method_of,
    year_of_edition,
)
from asphalt_batch.workspace.reconciliation.history import History, for_years, has_name
from asphalt_batch.workspace.store import Store

_SEASON_SETTINGS = ("paving_season", "paving_seasons", "seasons", "monthly_profiles")
# Totals that are closer than this differ only by rounding.
_RELATIVE_TOLERANCE = 1e-9


def edition_totals(inventory: Inventory) -> pd.DataFrame:
    """The table that an edition stores: emission_kg by region, period, source and pollutant."""
    return estimated_totals(inventory.period_totals(), [*CHANGE_KEYS, "emission_kg"])


def in_edition_periods(table: pd.DataFrame, month: str) -> pd.DataFrame:
    """The table's rows whose `period` belongs in the edition of `month`."""
    return table[map_values(table.period, lambda period: in_edition(period, month), bool)]


def _from_to(before_kg: float, after_kg: float, settings: Settings) -> str:
    """Such as 'from 419.2 to 419.4 t', with enough digits to show the change."""
    unit = settings.report.mass_unit
    for digits in range(3, 13):
        before = format_number(before_kg / REPORT_MASS_KG[unit], digits)
        after = format_number(after_kg / REPORT_MASS_KG[unit], digits)
        if before != after:
            break
    return f"from {before} to {after} {unit}"


class EditionComparison:
    """An edition's totals, compared with today's totals for the same periods."""

    def __init__(
        self, manifest: Manifest, published: pd.DataFrame, today: pd.DataFrame, settings: Settings
    ) -> None:
        """`published` and `today` are tables from `edition_totals`."""
        self.manifest = manifest
        self.name = manifest["name"]
        self._settings = settings
        self._published = published
        today = in_edition_periods(today, manifest["month"])
        self._changes = changes_between(published, published, today)

    def warning(self, region: str = "") -> Message | None:
        """The warning that the edition is out of date, or None if it is not.

        With a `region`, only that region's figures are compared.
        """
        published, changed = self._published, self._changes
        if region:
            published = published[has_name(published.region, region)]
            changed = changed[has_name(changed.region, region)]
        notices = [
            self._changed_totals(published, changed),
            season_change(self.manifest, published, self._settings),
        ]
        differences = " ".join(notice.message for notice in notices if notice)
        return message("edition-outdated", differences=differences) if differences else None

    def in_words(self) -> str:
        """How the whole edition differs from today's figures, or '' if it does not."""
        warning = self.warning()
        return warning._replace(title="").as_text() if warning else ""

    def _changed_totals(self, published: pd.DataFrame, changed: pd.DataFrame) -> Message | None:
        """A notice on the headline pollutants that changed, or else on the first one that did."""
        pollutants = unique_values(changed.pollutant)
        if not pollutants:
            return None
        unit = self._settings.report.mass_unit
        descriptions = []
        for pollutant in [name for name in HEADLINE if name in pollutants] or pollutants[:1]:
            before_kg = published.emission_kg[published.pollutant == pollutant].sum()
            change_kg = changed.from_activity_kg[changed.pollutant == pollutant].sum()
            if not math.isclose(before_kg, before_kg + change_kg, rel_tol=_RELATIVE_TOLERANCE):
                sign = "+" if change_kg > 0 else "-"
                size = format_number(abs(change_kg) / REPORT_MASS_KG[unit])
                from_to = _from_to(before_kg, before_kg + change_kg, self._settings)
                descriptions.append(f"{pollutant} {from_to} ({sign}{size} {unit})")
        if not descriptions:
            return message("edition-totals-changed.redistributed")
        return message("edition-totals-changed", changes=join_words(descriptions))


def outdated_editions(
    store: Store, manifests: Sequence[Manifest], settings: Settings, local: LocalTable
) -> Iterator[EditionComparison]:
    """A comparison for each of these editions whose figures differ from today's."""
    method = method_digest(settings, local)
    totals_by_year: dict[str, pd.DataFrame] = {}
    for manifest in manifests:
        year = year_of_edition(manifest)
        history = History.needed_for(store, settings, [year])
        published_history = History.of_edition(store, manifest)
        relevant_years = None if settings.series.fills else [year]
        has_same_inputs = (
            manifest.get("method") == method
            and history.submissions == for_years(published_history.submissions, relevant_years)
            and history.rulings.items() <= published_history.rulings.items()
            and history.aliases == published_history.aliases
        )
        if has_same_inputs:
            continue
        if year not in totals_by_year:
            inventory = Inventory.compute(history.activity(settings, [year]), [], settings, local)
            totals_by_year[year] = edition_totals(inventory)
        published = store.read_table(manifest["name"])
        comparison = EditionComparison(manifest, published, totals_by_year[year], settings)
        if comparison.warning():
            yield comparison


def other_years_to_revise(
    store: Store, month: str, settings: Settings, local: LocalTable
) -> list[Message]:
    """A notice for each year, other than that of `month`, whose last edition is out of date."""
    last_by_year = {year_of_edition(manifest): manifest for manifest in current_editions(store)}
    last_by_year.pop(month[:4], None)
    return [
        message(
            "year-needs-revision",
            year=year_of_edition(comparison.manifest),
            differences=comparison.in_words(),
            label=label_of(comparison.manifest),
        )
        for comparison in outdated_editions(store, list(last_by_year.values()), settings, local)
    ]


def method_changes_in_other_years(
    store: Store, edition_year: str, settings: Settings, local: LocalTable
) -> list[Message]:
    """If the method has changed since the last edition, a notice for each other year it changes."""
    editions = store.editions()
    if not editions or editions[-1].get("method") == method_digest(settings, local):
        return []
    history = History.today(store)

    def kg_by_year_and_pollutant(settings: Settings, local: LocalTable) -> dict[Any, float]:
        totals = Inventory.compute(history.activity(settings), [], settings, local).totals("year")
        return totals.set_index(["year", "pollutant"]).kg.dropna().to_dict()

    before = kg_by_year_and_pollutant(*method_of(editions[-1], store))
    after = kg_by_year_and_pollutant(settings, local)
    notices = []
    for year in sorted({year for year, _pollutant in (*before, *after)} - {edition_year}):
        for pollutant in POLLUTANTS:
            before_kg = before.get((year, pollutant), 0.0)
            after_kg = after.get((year, pollutant), 0.0)
            if not math.isclose(before_kg, after_kg, rel_tol=_RELATIVE_TOLERANCE):
                change = _from_to(before_kg, after_kg, settings)
                notices.append(
                    message("method-changes-year", year=year, pollutant=pollutant, change=change)
                )
                break  # one pollutant is enough to show that the year changed
    return notices


def season_change(
    manifest: Manifest, published: pd.DataFrame, settings: Settings
) -> Message | None:
    """A notice, if today's seasons give an edition's month another share of its totals.

    `published` is the edition's table from `edition_totals`, which seasons do not change.
    """
    stored = manifest["settings"]["methods"]
    stored_seasons = {key: stored[key] for key in _SEASON_SETTINGS if key in stored}
    old_methods = Settings.parse({"methods": stored_seasons}, manifest["name"]).methods
    has_same_seasons = all(
        getattr(old_methods, key) == getattr(settings.methods, key) for key in _SEASON_SETTINGS
    )
    if has_same_seasons or manifest.get("whole_year"):
        return None
    # This makes the text columns categorical, which `spread` needs.
    totals = concat_tables([published.rename(columns={"emission_kg": "kg"})])
    before, after = (
        spread_over_months(totals, old_methods),
        spread_over_months(totals, settings.methods),
    )
    month = manifest["month"]
    months_by_label = {
        month_title(month): [month],
        "the year to date": months_between(f"{year_of_edition(manifest)}-01", month),
    }
    for pollutant in sorted(unique_values(totals.pollutant), key=POLLUTANTS.index):
        descriptions = []
        for label, months in months_by_label.items():
            before_kg = before.kg[before.month.isin(months) & (before.pollutant == pollutant)].sum()
            after_kg = after.kg[after.month.isin(months) & (after.pollutant == pollutant)].sum()
            if not math.isclose(before_kg, after_kg, rel_tol=_RELATIVE_TOLERANCE):
                descriptions.append(f"{_from_to(before_kg, after_kg, settings)} in {label}")
        if descriptions:
            changes_text = ", and ".join(descriptions)
            old_own = old_methods.seasons, old_methods.monthly_profiles
            if old_own != (settings.methods.seasons, settings.methods.monthly_profiles):
                return message("profile-changes-month", pollutant=pollutant, changes=changes_text)
            return message("season-changes-month", pollutant=pollutant, changes=changes_text)
    return None
