"""Putting a country's own factors in place of the published ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from asphalt_batch.calculation.emissions import LOCAL_METHOD, Calculation, EmissionInputs
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    NOTATION_TERMS,
    ZERO,
    Assumed,
    Assumption,
    Cited,
    NamedTerm,
    Term,
    terms_used,
    where,
)
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.factors.local import CARRIED, INTERPOLATED, STACK, LocalFactor, match_rows
from asphalt_batch.factors.pollutants import FOUR_PAHS, POLLUTANTS
from asphalt_batch.settings import MethodSettings
from asphalt_batch.workbook.columns import TableSpec

UNDOES_ABATEMENT = Assumption(
    "local factor overrides the row's control",
    "A local factor is final unless it says otherwise, so the row's control removed nothing.",
    "Abatement, in the local table: applies or included",
    always_warn=True,
)
ABATED_AS_TSP = Assumption(
    "local factor abated as TSP", "No efficiency is published for this size.", "Control efficiency"
)
ONLY_SOME_PAHS = Assumption(
    "PAHs hold only some of the four",
    "The total leaves out the PAHs that have no local factor.",
    "Factor, in the local table: a number or a notation key for each of the four",
    always_warn=True,
)
REPLACES_WHOLE_PLANT = Assumption(
    "facility's factor covers the whole plant",
    "It replaced silo filling, load-out and yard too. A stack test does not measure those.",
    "Covers, in the local table: stack or whole plant",
    always_warn=True,
)
STACK_ALONE = Assumption(
    "stack test stands for the whole plant",
    "The Guidebook has no factors for silo filling, load-out and yard, so they are left out. "
    'With guidebook = "ap-42", their VOC and CO are added.',
    always_warn=True,
)
STACK_TEST_UNUSED = Assumption(
    "stack test of VOC not used",
    "EPA's paving VOC has no part for the stack that a test could replace. For a plant's own VOC, "
    "leave the setting paving_voc out.",
    always_warn=True,
)
_FOR_ANOTHER_YEAR = {
    CARRIED: Assumption(
        "local factor carried forward or back",
        "The local table has no factor for this year, so the earlier or the first one applies.",
        "Last year, in the local table",
        coarse=True,
    ),
    INTERPOLATED: Assumption(
        "filled: local factor interpolated",
        "The local table has no factor for this year, so it lies on a line between its neighbours.",
        "First year and Last year, in the local table",
        fills=True,
    ),
}
_FINE_PARTICLES = ("PM10", "PM2.5", "BC")
# Two factors that differ by less than this share are the same number.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class _ChosenFactors:
    """One pollutant's local factors. `positions` has each row's index in them, or -1 for none."""

    factors: Sequence[LocalFactor]
    positions: Ints

    def rows_with(self, **attributes: object) -> Mask:
        """The rows whose local factor has all these attributes, such as per="binder"."""
        matches = [
            all(getattr(factor, name) == value for name, value in attributes.items())
            for factor in self.factors
        ]
        return np.array([*matches, False])[self.positions]


def _may_be_paving(factor: LocalFactor) -> bool:
    """Whether a hot mix factor is for NMVOC, and says nothing of a plant."""
    conditions = factor.conditions
    names_plant = factor.names_facility or conditions.plant or conditions.fuel or conditions.control
    return factor.pollutant == "NMVOC" and not names_plant and not factor.covers


class LocalCalculation(Calculation):
    """A calculation in which `emit` prefers a matching local factor to the published one."""

    def __init__(
        self,
        sheet: TableSpec,
        table: pd.DataFrame,
        methods: MethodSettings,
        factor_table: str,
        derived_columns: Sequence[str],
        local_factors: Sequence[LocalFactor],
    ) -> None:
        super().__init__(sheet, table, methods, factor_table, derived_columns)
        self.local_factors = [factor for factor in local_factors if factor.source == sheet.key]
        # Those that fit some row, even if a narrower one was used for it.
        self.fitting_local_factors: set[LocalFactor] = set()
        self._published: dict[str, EmissionInputs] = {}
        # The share of the dust that each row's control removes, by the published method.
        self._dust_removed: Term = ZERO

    def drop_local_plant_factors(self) -> None:
        self.local_factors = [factor for factor in self.local_factors if _may_be_paving(factor)]

    def emit_local_only(self, nfr: str) -> None:
        """After the source has run, emit the pollutants that only the local table has."""
        local_pollutants = {factor.pollutant for factor in self.local_factors}
        for pollutant in POLLUTANTS:
            if pollutant in local_pollutants and pollutant not in self.emissions:
                self.emit(pollutant, self.tonnes, NOT_ESTIMATED, "", nfr, only_rows=~self.all)
        if local_pahs := [name for name in FOUR_PAHS if name in local_pollutants]:
            self._emit_sum_of_pahs(local_pahs)

    def _record(self, pollutant: str, inputs: EmissionInputs) -> None:
        self._published[pollutant] = inputs
        if pollutant == "TSP" and self.local_factors:
            self._dust_removed = inputs.removed
            if inputs.unabated:
                self._dust_removed = 1 - (1 - inputs.removed) * (inputs.factor / inputs.unabated)
        if candidates := [factor for factor in self.local_factors if factor.pollutant == pollutant]:
            edition = self.methods.guidebook
            positions, fitting = match_rows(candidates, self.table, self.with_defaults, edition)
            self.fitting_local_factors |= fitting
            if inputs.activity is self.binder:
                # A factor per binder is for the road as well, and a stack test cannot replace it.
                is_stack = _ChosenFactors(candidates, positions).rows_with(covers=STACK)
                inputs = replace(inputs, factor=inputs.factor.assuming(STACK_TEST_UNUSED, is_stack))
                positions = np.where(is_stack, -1, positions)
            inputs = self._replace(pollutant, inputs, _ChosenFactors(candidates, positions))
        super()._record(pollutant, inputs)

    def _replace(
        self, pollutant: str, published: EmissionInputs, chosen: _ChosenFactors
    ) -> EmissionInputs:
        """The published inputs, with the local ones in the rows that have a local factor."""
        has_local = chosen.positions >= 0
        cited = [local_factor.factor for local_factor in chosen.factors]
        factor: Term = Cited(cited, chosen.positions, f"local_{pollutant}")
        factor = self._for_whole_plant(pollutant, factor, chosen)
        is_replaced = has_local & ~self._repeats_published(factor, published, chosen)

        # The factor is per tonne of the sheet's amount, unless it is per binder or per area.
        activity = where(is_replaced, self.tonnes, published.activity)
        activity = where(chosen.rows_with(per="binder"), self.binder or self.tonnes, activity)
        area_factor_per_tonne = where(self.tonnes.values > 0, factor * self.area / self.tonnes, 0)
        factor = where(chosen.rows_with(per="area"), area_factor_per_tonne, factor)

        factor, removed = self._abate(pollutant, factor, published, chosen, is_replaced)

        # A factor such as "10% of PM2.5" follows that pollutant's activity and control.
        for name in sorted({local_factor.share_of for local_factor in chosen.factors} - {""}):
            is_share = chosen.rows_with(share_of=name)
            if whole := self.emissions.get(name):
                factor = where(is_share, whole.factor * factor / 100, factor)
                activity = where(is_share, whole.activity, activity)
                removed = where(is_share, whole.removed, removed)
            else:
                factor = where(is_share, NOT_ESTIMATED, factor)

        for fill_method, assumption in _FOR_ANOTHER_YEAR.items():
            factor = factor.assuming(assumption, chosen.rows_with(filled=fill_method))
        nfr = published.nfr
        for key, code in sorted({(local.notation, local.nfr) for local in chosen.factors}):
            in_rows = chosen.rows_with(notation=key, nfr=code)
            if key:
                factor = where(in_rows, NOTATION_TERMS[key], factor)
            if code:
                nfr = text_where(in_rows, code, nfr)
        if not isinstance(activity, NamedTerm):
            activity = activity.named("Af", "What the factor is per", "t")
        return EmissionInputs(
            activity,
            where(is_replaced, factor, published.factor),
            removed,
            text_where(has_local, LOCAL_METHOD, published.method),
            nfr,
            is_reported=published.is_reported | has_local,
        )

    def _for_whole_plant(self, pollutant: str, factor: Term, chosen: _ChosenFactors) -> Term:
        """The local factor, plus what is emitted outside the stack where it is a stack test."""
        is_stack = chosen.rows_with(covers=STACK)
        if outside_stack := self.outside_stack.get(pollutant):
            may_be_stack = chosen.rows_with(covers="", names_facility=True)
            factor = factor.assuming(REPLACES_WHOLE_PLANT, may_be_stack)
            return where(is_stack, factor + outside_stack, factor)
        return factor if self.outside_stack else factor.assuming(STACK_ALONE, is_stack)

    def _repeats_published(
        self, local_factor: Term, published: EmissionInputs, chosen: _ChosenFactors
    ) -> Mask:
        """The rows whose local factor is the published one, which keeps its source and interval."""
        unabated = published.unabated or published.factor
        is_comparable = chosen.rows_with(abatement="applies", per="mix", has_interval=False)
        is_equal = np.isclose(local_factor.values, unabated.values, rtol=_TOLERANCE, atol=0)
        return is_comparable & is_equal & (published.activity is self.tonnes)

    def _abate(
        self,
        pollutant: str,
        factor: Term,
        published: EmissionInputs,
        chosen: _ChosenFactors,
        is_replaced: Mask,
    ) -> tuple[Term, Term]:
        """Return the local factor and the share removed, after each row's control.

        The control counts only where the local table says that Abatement "applies".
        """
        control_applies = chosen.rows_with(abatement="applies")
        none_published = control_applies & np.isnan(published.factor.values)
        removed = published.removed
        if published.unabated:
            # The control has a published factor of its own. The ratio serves as its efficiency.
            abated = factor * (published.factor / published.unabated)
            factor = where(control_applies & ~none_published, abated, factor)
        if pollutant in _FINE_PARTICLES:
            removes_dust = self.all & (self._dust_removed.values > 0)
            as_dust = self._dust_removed.assuming(ABATED_AS_TSP, removes_dust)
            removed = where(none_published, as_dust, removed)
        # What the published method assumed about the control is then assumed here too.
        for term, in_rows in terms_used(published.factor, control_applies & is_replaced).items():
            if isinstance(term, Assumed) and term.assumption.column == "Control":
                factor = factor.assuming(term.assumption, in_rows)

        # Warn where a row's control is ignored and the local table does not say that it should be.
        unabated = published.unabated or published.factor
        has_abated_factor = published.factor.values < unabated.values * (1 - _TOLERANCE)
        has_control = (removed.values > 0) | has_abated_factor
        is_for_its_control = chosen.rows_with(names_control=True)
        if "control_pct" in self.sheet.by_key:
            is_for_its_control &= ~self.has_value("control_pct")
        is_unstated = chosen.rows_with(abatement="", share_of="") & ~is_for_its_control
        factor = factor.assuming(UNDOES_ABATEMENT, is_unstated & has_control)
        return factor, where(is_replaced & ~control_applies, ZERO, removed)

    def _emit_sum_of_pahs(self, names: list[str]) -> None:
        """Emit "PAHs" as the sum of those of the four PAHs that have a local factor.

        A published total is replaced only by all four, or by fewer that already exceed it.
        """
        parts = [self.emissions[name] for name in names]
        total_kg: Term = ZERO
        has_any = ~self.all
        for part in parts:
            has_part = part.is_reported & ~np.isnan(part.kg.values)
            total_kg = where(has_part, where(has_any, total_kg + part.kg, part.kg), total_kg)
            has_any = has_any | has_part
        summed_factor = where(self.tonnes.values > 0, total_kg / self.tonnes, ZERO)

        published = self._published.get("PAHs") or EmissionInputs(
            self.tonnes, NOT_ESTIMATED, ZERO, self.as_column(""), parts[0].nfr, ~self.all
        )
        is_incomplete = np.sum([part.is_reported for part in parts], axis=0) < len(FOUR_PAHS)
        is_below = published.is_reported & (published.factor.values >= summed_factor.values)
        is_summed = has_any & ~(is_incomplete & is_below)
        summed_factor = summed_factor.assuming(ONLY_SOME_PAHS, is_summed & is_incomplete)
        self.emit(
            "PAHs",
            self.tonnes,
            where(is_summed, summed_factor, published.factor),
            text_where(is_summed, "sum of its parts", published.method),
            text_where(is_summed, parts[0].nfr, published.nfr),
            removed=where(is_summed, ZERO, published.removed),
            only_rows=published.is_reported | is_summed,
        )
