"""How much of each total depends on each assumption, and the warnings about the methods used.

Unlike the quality checks, these are about a whole set of rows, so each report has its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from asphalt_batch.analysis.review import at_row
from asphalt_batch.calculation.local_factors import LOCAL_METHOD
from asphalt_batch.calculation.results import EstimateBasis
from asphalt_batch.common.frames import table_from_rows
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.text import count_of, format_percent, join_words
from asphalt_batch.factors import AP_42
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.pollutants import HEADLINE, PARTS
from asphalt_batch.messages import Message, message
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import PLANTS_LEFT_OUT
from asphalt_batch.sources.hot_mix.guidebook import DRYER
from asphalt_batch.workbook.records import cell_of

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings


def rank_assumptions(
    rows: pd.DataFrame,
    emissions: pd.DataFrame,
    bases: Sequence[EstimateBasis],
    large_share: float,
    *keys: str,
) -> pd.DataFrame:
    """A row for each `assumption` in each group of `keys`, the most important first.

    The columns are its `number`; the count of activity `rows` that use it; the `pollutant` that
    depends on it most, with its `kg` and `share` and whether that is `large`; and the `position`
    of its largest activity row. Among large shares, and among small ones, NMVOC and TSP come first.
    """
    assumptions = sorted({used for basis in bases for used in basis.assumptions}, key=repr)
    uses = table_from_rows(
        (
            (basis_index, assumptions.index(assumption))
            for basis_index, basis in enumerate(bases)
            for assumption in basis.assumptions
        ),
        basis=int,
        number=int,
    )
    per_assumption = [*keys, "number"]

    # Basis 0 is that of the lines with no number.
    estimated = emissions.loc[emissions.basis > 0, [*keys, "pollutant", "basis", "kg"]]
    basis_groups = Groups(estimated, [*keys, "pollutant", "basis"])
    kg = basis_groups.of(estimated.kg)
    by_basis = basis_groups.keys.assign(
        kg=kg.sum().array, largest_kg=kg.max().array, line=kg.idxmax().array
    )
    by_basis["total_kg"] = by_basis.groupby([*keys, "pollutant"], observed=True).kg.transform("sum")
    by_use = by_basis.merge(uses, on="basis")
    by_use = by_use.sort_values(["largest_kg", "line"], ascending=[False, True])

    groups = by_use.groupby([*per_assumption, "pollutant"], observed=True)
    ranked = groups[["total_kg", "line"]].first().assign(kg=groups.kg.sum()).reset_index()
    ranked["share"] = (ranked.kg / ranked.total_kg).fillna(0).round(12)
    ranked["is_headline"] = ranked.pollutant.isin(HEADLINE)
    ranked["large"] = ranked.share >= large_share
    ranked = ranked.sort_values(["large", "is_headline", "share"], ascending=False)
    ranked = ranked.drop_duplicates(per_assumption)
    ranked = ranked.sort_values(["is_headline", "share"], ascending=False)

    basis_rows = rows.groupby([*keys, "basis"], observed=True).size().reset_index(name="rows")
    row_counts = basis_rows.merge(uses, on="basis").groupby(per_assumption, observed=True).rows
    return ranked.join(row_counts.sum(), on=per_assumption).assign(
        assumption=pd.Series([assumptions[n] for n in ranked.number], ranked.index, object),
        position=emissions.position[ranked.line].to_numpy(),
    )


def important_defaults(
    ranked: pd.DataFrame, rows: pd.DataFrame, *, name_the_year: bool
) -> Iterator[Message]:
    """Warn of each default from `rank_assumptions` that matters, at its largest activity row."""
    use: Any
    for use in ranked.itertuples():
        assumption = use.assumption
        if not (assumption.always_warn or (assumption.coarse and use.large)):
            continue
        warning = message(
            "default-value-used.in-year" if name_the_year else "default-value-used",
            share=format_percent(use.share),
            pollutant=use.pollutant,
            year=use.year,
            label=assumption.label,
            rows=count_of(use.rows, "row"),
            reason=assumption.why,
            column=assumption.column,
        )
        largest_row: Any = rows.loc[use.position]
        yield warning._replace(
            workbook=largest_row.workbook,
            report=largest_row.report,
            sheet=largest_row.sheet,
            cell=cell_of(largest_row, "amount_t"),
            period=use.year if name_the_year else "",
            pollutant=use.pollutant,
            affected_kg=use.kg,
        )


def _in_last_year(warning: Message, rows: pd.DataFrame, pollutant: str, kg: pd.Series) -> Message:
    """Place a warning about `kg`, which is indexed like `rows`, at the first row of its last year.

    Only that year counts as affected, because years are never added up.
    """
    years = rows.year.cat.codes[kg.index]
    kg = kg[years == years.max()]
    placed = at_row(warning, rows.loc[kg.index[0]])
    return placed._replace(pollutant=pollutant, affected_kg=kg.sum())


def part_exceeds_whole(rows: pd.DataFrame, kg: pd.DataFrame) -> Iterator[Message]:
    """Warn where a row has more PM10 than TSP, say, as after a local factor for TSP alone."""
    for part, whole in PARTS:
        if part not in kg or whole not in kg:
            continue
        excessive_kg = kg[part][kg[part] > kg[whole] * (1 + 1e-9)]
        if len(excessive_kg):
            count = count_of(len(excessive_kg), "row")
            warning = message("pollutant-part-exceeds-whole", part=part, whole=whole, rows=count)
            yield _in_last_year(warning, rows, part, excessive_kg)


def dryer_combustion(rows: pd.DataFrame, emissions: pd.DataFrame) -> Iterator[Message]:
    """Warn that the dryers' fuel may also be in the energy statistics, if any was counted."""
    is_dryer_nox = (emissions.method == "dryer combustion") & (emissions.pollutant == "NOx")
    nox = emissions[is_dryer_nox & (emissions.kg > 0)]
    if len(nox):
        warning = message("dryer-combustion-included", reason=DRYER.why)
        yield _in_last_year(warning, rows, "NOx", nox.set_index("position").kg)


def unreported_plants(
    rows: pd.DataFrame, emissions: pd.DataFrame, methods: MethodSettings
) -> Iterator[Message]:
    """Suggest plant_emissions = false where a US total of paving is charged with plants' dust."""
    if methods.paving_voc == EPA:
        name = "plants-not-reported"
    elif methods.guidebook == AP_42:
        name = "plants-not-reported.needs-epa"
    else:
        return  # The Guidebooks' Tier 1 is meant for just such rows.
    keys = ["facility", "plant", "fuel", "control"]
    mixes = rows.loc[rows.source == "hot_mix", [*keys, "control_pct"]]
    says_nothing = mixes.control_pct.isna()
    for key in keys:
        says_nothing &= mixes[key] == ""
    if not says_nothing.any():
        return
    is_dust = (emissions.pollutant == "TSP") & (emissions.kg > 0)
    dust = emissions[is_dust & (emissions.method != LOCAL_METHOD)]
    dust_kg = dust[dust.position.isin(mixes.index[says_nothing])].set_index("position").kg
    if len(dust_kg):
        warning = message(name, rows=count_of(len(dust_kg), "row"))
        yield _in_last_year(warning, rows, "TSP", dust_kg)


def mix_not_estimated(rows: pd.DataFrame, emissions: pd.DataFrame) -> Iterator[Message]:
    """Warn where leaving the plants out leaves an amount of hot mix with no estimate at all."""
    left_out = rows.loc[emissions.position[emissions.method == PLANTS_LEFT_OUT]]
    left_out = left_out[left_out.tonnes > 0]
    if len(left_out):
        warning = message("hot-mix-not-estimated", rows=count_of(len(left_out), "row"))
        yield at_row(warning, left_out.iloc[0])


def roof_area_missing(
    rows: pd.DataFrame, emissions: pd.DataFrame, local: LocalTable
) -> Iterator[Message]:
    """Warn of roofing rows that give no area, where a local factor is per area."""
    pollutants = sorted({factor.pollutant for factor in local.factors if factor.per == "area"})
    if not pollutants:
        return
    is_local = emissions.pollutant.isin(pollutants) & (emissions.method == LOCAL_METHOD)
    not_estimated = rows.loc[emissions.position[is_local & (emissions.notation == "NE")].unique()]
    no_area = not_estimated[(not_estimated.source == "roofing") & (not_estimated.notation == "")]
    if len(no_area):
        count = count_of(len(no_area), "row")
        warning = message("local-factor-needs-area", pollutants=join_words(pollutants), rows=count)
        yield at_row(warning, no_area.iloc[0])
