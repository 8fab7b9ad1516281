"""Where a source puts its results: the activity of each row, and each pollutant's emission."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    NOTATION_TERMS,
    ZERO,
    NamedTerm,
    Term,
    terms_used,
    where,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_categories, text_where
from asphalt_batch.settings import MethodSettings
from asphalt_batch.workbook.columns import TableSpec

LOCAL_METHOD = "local factor"


@dataclass(frozen=True, eq=False)
class EmissionInputs:
    """The right side of kg = activity × factor × (1 − removed), and how it is reported."""

    activity: NamedTerm
    factor: Term
    # The share that a control removes, from 0 to 1.
    removed: Term
    method: pd.Series
    nfr: pd.Series
    # The rows that get a line for this pollutant in the emissions table.
    is_reported: Mask
    # The factor with no control, if `factor` may already include one.
    unabated: Term | None = None


@dataclass(frozen=True, eq=False)
class Emission:
    """One pollutant's `kg` in each row. The other fields are as in `EmissionInputs`."""

    pollutant: str
    kg: NamedTerm
    activity: NamedTerm
    factor: NamedTerm
    removed: Term
    method: pd.Series
    nfr: pd.Series
    is_reported: Mask


class Calculation(Rows):
    """The rows that a source's `calculate` gets. It calls `set_activity` once, and then `emit`."""

    tonnes: NamedTerm

    def __init__(
        self,
        sheet: TableSpec,
        table: pd.DataFrame,
        methods: MethodSettings,
        factor_table: str,
        derived_columns: Sequence[str] = (),
    ) -> None:
        super().__init__(sheet, table, methods, factor_table, derived_columns)
        self.emissions: dict[str, Emission] = {}
        # A local factor can be per tonne of binder or per m2 of roofing, if the source sets these.
        self.binder: NamedTerm | None = None
        self.area: Term = NOT_ESTIMATED
        # The plant type and fuel with defaults filled in, by key. Local factors match on these too.
        self.with_defaults: dict[str, pd.Series] = {}
        # By pollutant, the kg/t of its factor that a stack test does not replace.
        self.outside_stack: dict[str, Term] = {}

    def set_activity(self, tonnes: Term, meaning: str) -> NamedTerm:
        """Record the tonnes of asphalt in each row, and return them as the step "A"."""
        self.tonnes = tonnes.named("A", meaning, "t")
        return self.tonnes

    def drop_local_plant_factors(self) -> None:
        """Keep only the local factors that can be for paving. `LocalCalculation` has them."""

    def share_removed(self, pollutant: str, published_pct: Term) -> NamedTerm:
        """The share that a control removes: the row's efficiency, or else the published one."""
        share = self.input_or("control_pct", "control%", default=published_pct) / 100
        return share.named(f"η_{pollutant}", f"Share of {pollutant} removed")

    def emit(
        self,
        pollutant: str,
        activity: NamedTerm,
        factor: Term,
        method: pd.Series | str,
        nfr: pd.Series | str,
        *,
        removed: Term = ZERO,
        only_rows: Mask | None = None,
        unabated: Term | None = None,
    ) -> None:
        """Record a pollutant's emission as kg = activity × factor × (1 − removed).

        `factor` is in kg per unit of `activity`. `method` and `nfr` are the method's name and the
        reporting code. `unabated` is the factor with no control, if `factor` may include one.
        """
        inputs = EmissionInputs(
            activity,
            factor,
            removed,
            self.as_column(method),
            self.as_column(nfr),
            is_reported=self.all if only_rows is None else only_rows,
            unabated=unabated,
        )
        self._record(pollutant, inputs)

    def _record(self, pollutant: str, inputs: EmissionInputs) -> None:
        activity, removed = inputs.activity, inputs.removed
        unit = f"kg/{activity.unit}"
        factor = inputs.factor.named(f"EF_{pollutant}", f"{pollutant} factor", unit)
        uncontrolled = activity * factor
        kg = where(removed.values != 0, uncontrolled * (1 - removed), uncontrolled)
        self.emissions[pollutant] = Emission(
            pollutant,
            kg.named(pollutant, f"{pollutant} emitted", "kg"),
            activity,
            factor,
            removed,
            inputs.method,
            inputs.nfr,
            inputs.is_reported,
        )

    def emit_share(self, pollutant: str, of: str, percent: Term) -> None:
        """Record a pollutant as a percentage `of` another, which must have been emitted already."""
        whole = self.emissions[of]
        method = map_categories(
            whole.method, lambda name: f"share of {name}" if name == LOCAL_METHOD else name
        )
        factor = whole.factor * percent / 100
        self.emit(pollutant, whole.activity, factor, method, whole.nfr, removed=whole.removed)

    def notation(self, emission: Emission, used: dict[Term, Mask] | None = None) -> pd.Series:
        """Each row's notation key for an emission, such as NE, or "" where it has a number.

        The key is the one that the user typed, or else the one that the equation leads to.
        `used` is the emission's `terms_used`, if the caller already has them.
        """
        is_computed = emission.is_reported & ~self.has_value("notation")
        used = used or terms_used(emission.kg, is_computed)
        keys = self.text("notation")
        for key, term in NOTATION_TERMS.items():
            if term in used:
                keys = text_where(used[term] & is_computed, key, keys)
        return keys
