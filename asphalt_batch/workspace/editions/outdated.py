"""Editions whose figures no longer stand, and by how much."""

from collections.abc import Iterator, Sequence

import pandas as pd

from asphalt_batch.analysis import changes
from asphalt_batch.analysis.edition import in_edition
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.text import format_number, join_words, name_key
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.pollutants import HEADLINE
from asphalt_batch.settings import Settings
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.workspace.editions.draft import Manifest, label_of, totals_of
from asphalt_batch.workspace.editions.method import method_digest, moved_months
from asphalt_batch.workspace.editions.publishing import current
from asphalt_batch.workspace.reconciliation.history import History, touching
from asphalt_batch.workspace.store import Store


class Difference:
    """Between an edition and what stands today for its periods."""

    def __init__(
        self, manifest: Manifest, then: pd.DataFrame, now: pd.DataFrame, settings: Settings
    ) -> None:
        self.name, self.month, self.label = manifest["name"], manifest["month"], label_of(manifest)
        self._manifest, self._settings = manifest, settings
        self._then, self._unit = then, settings.report.mass_unit
        now = now[map_values(now.period, lambda period: in_edition(period, self.month), bool)]
        self._changes = changes.compare(then, then, now)

    def in_words(self, region: str = "") -> str:
        """Empty if nothing differs, for the one region if it is named."""
        then, moved = (
            table[map_values(table.region, lambda r: name_key(region or r) == name_key(r), bool)]
            for table in (self._then, self._changes)
        )
        names, parts = unique_values(moved.pollutant), []
        for name in [name for name in HEADLINE if name in names] or names[:1]:
            was = then.emission_kg[then.pollutant == name].sum()
            by = moved.from_activity_kg[moved.pollutant == name].sum()
            old, new, gap = (
                format_number(kg / REPORT_MASS_KG[self._unit]) for kg in (was, was + by, abs(by))
            )
            unit, sign = self._unit, "+" if by >= 0 else "-"
            parts.append(f"{name} from {old} to {new} {unit} ({sign}{gap} {unit})")
        totals = f"Later files or methods move {join_words(parts)}." if parts else ""
        return f"{totals} {moved_months(self._manifest, then, self._settings)}".strip()


def differences(
    store: Store, manifests: Sequence[Manifest], settings: Settings, local: LocalTable
) -> Iterator[Difference]:
    """Of those that are out of date."""
    totals: dict[str, pd.DataFrame] = {}
    for manifest in manifests:
        year = manifest["month"][:4]
        history, then = History.behind(store, settings, [year]), History.of_edition(store, manifest)
        if (
            manifest.get("method") == method_digest(settings, local)
            and history.submissions
            == touching(then.submissions, None if settings.series.fills else [year])
            and history.rulings.items() <= then.rulings.items()
            and history.aliases == then.aliases
        ):
            continue
        if year not in totals:
            totals[year] = totals_of(
                history.inventory(history.activity(settings, [year]), settings, local)
            )
        published = store.read_table(manifest["name"])
        found = Difference(manifest, published, totals[year], settings)
        if found.in_words():
            yield found


def other_years(store: Store, month: str, settings: Settings, local: LocalTable) -> list[str]:
    """A notice for each other year whose last edition needs a revision."""
    last = {each["month"][:4]: each for each in current(store) if each["month"][:4] != month[:4]}
    return [
        f"{each.month[:4]} needs a revision. {each.in_words()} "
        f"Run `asphalt-batch refresh {each.label}`."
        for each in differences(store, list(last.values()), settings, local)
    ]
