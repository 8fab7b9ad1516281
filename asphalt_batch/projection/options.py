"""What each of the publications' measures would save, if it alone applied to the reported rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.calculation.results import calculate
from asphalt_batch.common.arrays import Ints, Mask, group_rows
from asphalt_batch.common.frames import concat_tables, is_blank, is_text, labels_of, text_where
from asphalt_batch.projection.engine import apply_measure
from asphalt_batch.projection.measures import TOLERANCE
from asphalt_batch.projection.scenarios import SOURCE, Change, Measure
from asphalt_batch.sheets.hot_mix import TIER_1_PLANT
from asphalt_batch.sources import SOURCES

_PLACE_AND_TIME = ["region", "facility", "period"]


class PublishedMeasure(NamedTuple):
    """One line of factors/data/measures.csv."""

    measure: str
    name: str
    source: str
    # The source that the activity moves to, or "".
    new_source: str
    # The column's key, and whether it is "set" to the value, kept "at most" it, or "lower by" it.
    column: str
    change: str
    value: str
    # The pollutant that it is meant to lower.
    pollutant: str
    reference: str
    # The sizes that are our choice, and in no publication.
    ours: str


@dataclass(frozen=True, eq=False)
class MeasureEffect:
    """One measure's effect. Each table has the labels of `Inventory.rows` as its index."""

    measure: PublishedMeasure
    # The kg saved, with a column for each pollutant. NaN where it is not estimated.
    saved: pd.DataFrame
    # The same for rows that leave the column blank, and so may have the measure already.
    better_data: pd.DataFrame
    # The rows for which the chosen method gives no estimate of the measure's effect.
    unseen: pd.Index


def published_measures() -> list[PublishedMeasure]:
    return [PublishedMeasure(**record) for record in factors.read_records("measures")]


def options_of(inventory: Inventory) -> list[MeasureEffect]:
    """Try each measure on the inventory of one year. One that concerns no row is left out."""
    trials = []
    for measure in published_measures():
        rows = _rows_concerned(inventory, measure)
        if len(rows):
            trials.append(_Trial(measure, rows, inventory))
    if not trials:
        return []
    # No two measures end with rows of one tank, so their rows can be calculated together.
    changed = concat_tables([trial.changed for trial in trials])
    methods = inventory.settings.methods
    kg = calculate(SOURCES.values(), changed, methods, inventory.local.factors).kg
    kg = kg.reindex(columns=inventory.kg.columns)
    ends = np.cumsum([len(trial.changed) for trial in trials])
    return [
        trial.option(kg[end - len(trial.changed) : end], inventory.kg)
        for trial, end in zip(trials, ends, strict=True)
    ]


def _has_no_filter(rows: pd.DataFrame) -> pd.Series:
    keys = {"guidebook": "2016", "plant": "drum", "control": "fabric filter", "pollutant": "TSP"}
    filter_pct = factors.select_one("hot_mix", "abatement", **keys).value
    return (rows.control != "fabric filter") & ~(rows.control_pct >= filter_pct)


def _may_splash(rows: pd.DataFrame) -> pd.Series:
    return rows.loading_mode.isin(["", "splash"])


# The rows that do not have the measure yet, or something as good, by the measure's key.
_CAN_IMPROVE: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "filter": _has_no_filter,
    "submerged": _may_splash,
}


def _rows_concerned(inventory: Inventory, measure: PublishedMeasure) -> pd.DataFrame:
    """The reported rows that the measure could improve, with their tonnes as `amount_t`."""
    rows, source = inventory.rows, SOURCES[measure.source]
    is_reported = (rows.source == source.key) & (rows.notation == "") & (rows.filled == "")
    if source.has_factor_per_tonne:
        is_reported &= rows.tonnes > 0
    keys = ("source", "notation", *source.sheet.record_keys, "tonnes")
    rows = rows.loc[is_reported, [key for key in keys if key in rows and key != "notes"]]
    if measure.measure in _CAN_IMPROVE:
        rows = rows[_CAN_IMPROVE[measure.measure](rows)]
    if measure.change == "at most":
        # With no content, an emulsion is taken to be at the limit of the settings.
        limit = inventory.settings.methods.emulsion_voc_limit
        content = rows[measure.column].fillna(np.inf if limit is None else limit)
        rows = rows[content > float(measure.value)]
    return rows.rename(columns={"tonnes": "amount_t"})


class _Trial:
    """One measure, the rows that it concerns, and the `changed` rows to calculate for them."""

    def __init__(self, measure: PublishedMeasure, rows: pd.DataFrame, inventory: Inventory) -> None:
        self.measure, self.rows = measure, rows
        if SOURCES[measure.source].has_factor_per_tonne:
            # One tonne of each kind of row is enough.
            self.kind, first_rows = _kinds(rows, bool(inventory.local.factors))
            self.multiple = rows.amount_t.to_numpy()
            samples = rows.take(first_rows).assign(amount_t=1.0)
        else:
            self.kind, self.multiple = np.arange(len(rows)), np.ones(len(rows))
            samples = rows
        self.changed = _with_measure(samples.reset_index(drop=True), measure, inventory)

    def option(self, changed_kg: pd.DataFrame, reported_kg: pd.DataFrame) -> MeasureEffect:
        """Compare the emissions of the `changed` rows with those of the inventory."""
        before = reported_kg.loc[self.rows.index]
        saved = before - changed_kg.to_numpy()[self.kind] * self.multiple[:, np.newaxis]
        saved = saved.mask(saved.abs() <= before * TOLERANCE, 0)
        target = [self.measure.pollutant]
        target_saved = saved.reindex(columns=target).iloc[:, 0]
        emits_nothing = before.reindex(columns=target).iloc[:, 0] == 0
        is_unseen = (target_saved.fillna(0) == 0) & ~emits_nothing
        # Nobody would take a measure where it raises the emission.
        helps, is_unknown = target_saved > 0, self._is_unknown()
        return MeasureEffect(
            self.measure,
            saved=saved[helps & ~is_unknown],
            better_data=saved[helps & is_unknown],
            unseen=saved.index[is_unseen],
        )

    def _is_unknown(self) -> Mask:
        """Whether each row says nothing about what the measure changes."""
        if self.measure.new_source:
            return np.zeros(len(self.rows), bool)
        is_unknown = is_blank(self.rows[self.measure.column])
        if self.measure.column == "control":
            return is_unknown & is_blank(self.rows.control_pct)
        return is_unknown


def _kinds(rows: pd.DataFrame, has_local_factors: bool) -> tuple[Ints, Ints]:
    """Group the rows of one year that have the same emission per tonne, as `group_rows` does."""
    ignored = [
        "amount_t",
        "uncertainty_pct",
        *(["period"] if has_local_factors else _PLACE_AND_TIME),
    ]
    keys = [
        labels_of(column) if is_text(column) else pd.factorize(column)[0] + 1
        for _, column in rows.drop(columns=ignored).items()
    ]
    return group_rows(*keys)


def _with_measure(
    rows: pd.DataFrame, measure: PublishedMeasure, inventory: Inventory
) -> pd.DataFrame:
    """The rows after the measure, in the same order."""
    if measure.change == "lower by":
        # A scenario's change has one value for all rows, and this has one for each.
        return rows.assign(**{measure.column: rows[measure.column] - float(measure.value)})
    if measure.column == "control":
        # The filter replaces the old device. Tier 1 has no filter, so the default plant applies.
        plant = text_where(rows.plant == TIER_1_PLANT, "", rows.plant)
        rows = rows.assign(plant=plant, control_pct=np.nan)
    new_source = SOURCES[measure.new_source or measure.source]
    is_number = new_source.sheet.by_key[measure.column].type == "number"
    changes = [Change(SOURCE, measure.new_source)] if measure.new_source else []
    changes.append(Change(measure.column, float(measure.value) if is_number else measure.value))
    changed = apply_measure(
        rows.assign(sample=rows.index),
        Measure(name=measure.name, source=measure.source, changes=tuple(changes)),
        inventory.settings,
    )
    return changed.sort_values("sample")
