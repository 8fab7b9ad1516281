"""An edition's rows and figures, before and after it is published."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis import changes
from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.analysis.edition import EditionFigures, in_edition
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.analysis.totals import estimated, total
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import FIRST_YEAR, add_months, month_title, months_of
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.store import Store

Manifest = dict[str, Any]


def title_of(manifest: Manifest) -> str:
    revision = f", revision {manifest['revision']}" if manifest["revision"] > 1 else ""
    label = label_of(manifest)
    return f"Asphalt inventory, {month_title(label) if label[4:] else label}{revision}"


def label_of(manifest: Manifest) -> str:
    """Its month; or its year, if it is a year's edition."""
    return str(manifest["month"][:4] if manifest.get("whole_year") else manifest["month"])


def years_of(label: str) -> list[str]:
    """Those that an edition shows: the year before too, or for a year's the whole series."""
    year = int(label[:4])
    return [str(each) for each in range(year - 1 if label[4:] else FIRST_YEAR, year + 1)]


def totals_of(inventory: Inventory) -> pd.DataFrame:
    return estimated(inventory.cells(), [*changes.KEYS, "emission_kg"])


@dataclass
class Draft:
    """An edition's rows, computed beside the year before, which it is compared with."""

    month: str
    # Every validated column of the rows of both years.
    activity: pd.DataFrame
    both_years: Inventory
    inventory: Inventory

    @classmethod
    def of(cls, label: str, history: History, settings: Settings, local: LocalTable) -> Draft:
        month, rows = months_of(label)[-1], history.activity(settings, years_of(label))
        rows = rows[map_values(rows.period, lambda p: not p or months_of(p)[0] <= month, bool)]
        both_years = reviewed(history.inventory(rows, settings, local))
        own = map_values(both_years.rows.period, lambda period: in_edition(period, month), bool)
        inventory = both_years.only(own, lambda f: not f.period or in_edition(f.period, month))
        inventory.context = both_years
        return cls(month, rows, both_years, inventory)

    @classmethod
    def published(cls, manifest: Manifest, store: Store) -> Draft:
        """From the stored activity, by the edition's own method."""
        history = History.of_edition(store, manifest)
        return cls.of(label_of(manifest), history, *method_of(manifest, store))

    @classmethod
    def as_published(cls, manifest: Manifest, store: Store) -> Draft:
        draft, published = cls.published(manifest, store), store.read_table(manifest["name"])
        if len(changes.compare(published, published, totals_of(draft.inventory))):
            raise AsphaltBatchError(
                f"This version computes other figures than {manifest['name']} has. "
                f"Publish a revision with `asphalt-batch refresh {label_of(manifest)}`."
            )
        draft.inventory.outstanding = outstanding_in(manifest)
        return draft

    def report(self, manifest: Manifest, changed: pd.DataFrame) -> Report:
        self.inventory.outstanding = outstanding_in(manifest)
        figures = EditionFigures.of(self.month, self.both_years, manifest["previous"], changed)
        figures.whole_year = manifest.get("whole_year", False)
        figures.recalculated = manifest.get("recalculated", ())
        history = self.both_years if figures.whole_year else None
        return Report(
            self.inventory, title_of(manifest), figures, coverage=figures.this_year, history=history
        )

    def fingerprint(self, method: str) -> str:
        """Of all that the edition shows: its rows, its results, its method and its trend."""
        inventory, booked = self.inventory, self.both_years.booked()
        shown = booked[map_values(booked.month, lambda m: m >= add_months(self.month, -12), bool)]
        keys = ["region", "source", "month"]
        trend = estimated(total(shown, *keys), [*keys, "pollutant", "emission_kg"])
        # Rounded, so that another machine's last digit makes no revision.
        trend = trend.assign(emission_kg=trend.emission_kg.astype(np.float32).astype(float))
        parts = [method, content_digest(row_hashes(trend))]
        for rows in (inventory.rows, inventory.allocation):
            parts += [content_digest(rows.content.to_numpy()), *sorted(unique_values(rows.report))]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def outstanding_in(manifest: Manifest) -> Sequence[Outstanding]:
    return [Outstanding(a, b, tuple(c), d) for a, b, c, d in manifest.get("outstanding", ())]


def method_of(manifest: Manifest, store: Store) -> tuple[Settings, LocalTable]:
    """The settings and local factors that an edition was published with."""
    kept = manifest["local_factors"]
    reading = {"input": kept["reading"] if kept else {}}
    settings = Settings.parse(manifest["settings"] | reading, manifest["name"])
    return settings, load_local_table(
        settings, store.originals / kept["original"] if kept else None
    )


def report_of(manifest: Manifest, store: Store) -> Report:
    changed = store.read_table(f"{manifest['name']}-changes")
    return Draft.as_published(manifest, store).report(manifest, changed)
