"""Running every source, and laying the results out as tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pandera.pandas as pa

from asphalt_batch.calculation.bases import Basis, bases_of, merged
from asphalt_batch.calculation.emissions import Calculation, Emission
from asphalt_batch.calculation.source import Source
from asphalt_batch.calculation.terms import Term, reach
from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.frames import (
    categorical_from_codes,
    concat_tables,
    is_blank,
    map_categories,
    map_values,
    table_from_rows,
    unique_values,
)
from asphalt_batch.common.notation import FILLED, GAPS, NO_METHOD, NOTATION_KEYS
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.factors.pollutants import POLLUTANTS

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

# Bounds the memory that intermediate terms take.
_ROWS_AT_ONCE = 50_000
_AMOUNT = pa.Column(float, pa.Check.in_range(0, np.inf, include_max=False), nullable=True)

# The emissions table: a line for each activity row and pollutant.
LINES = pa.DataFrameSchema(
    {
        "position": pa.Column(int, description="The activity row's label"),
        "pollutant": pa.Column("category"),
        "kg": _AMOUNT,
        "notation": pa.Column("category", pa.Check.isin(["", *NOTATION_KEYS])),
        "activity": _AMOUNT,
        "activity_unit": pa.Column("category"),
        "factor": _AMOUNT,
        "removed": pa.Column(float, pa.Check.in_range(0, 1), nullable=True),
        "method": pa.Column("category"),
        "nfr": pa.Column("category"),
        "basis": pa.Column(int, description="Its index in the bases"),
    },
    checks=pa.Check(
        lambda lines: bool((lines.kg.isna() == (lines.notation != "")).all()),
        name="each line has either a number or a notation key",
    ),
    strict=True,
)


@dataclass
class Results:
    lines: pd.DataFrame
    # For each activity row: `tonnes`, `area_m2`, and the `basis` of all its lines together.
    rows: pd.DataFrame
    # Activity rows by pollutants: the kg, NaN for none; and the position in GAPS of why not.
    kg: pd.DataFrame
    gaps: pd.DataFrame
    bases: list[Basis]
    fitting_local_factors: set[LocalFactor]


def calculations(
    sources: Iterable[Source],
    activity: pd.DataFrame,
    methods: MethodSettings,
    local_factors: Sequence[LocalFactor],
    only: Sequence[int] | None = None,
) -> Iterator[Calculation]:
    """Of all rows, or `only` of those with these labels."""
    for source in sources:
        keys = [
            key
            for key in ("notation", "filled", "fill_weight", *source.sheet.record_keys)
            if key in activity
        ]
        own = activity.loc[activity.source == source.key, keys]
        own = source.prepare(own) if source.prepare and len(own) else own
        own = own if only is None else own[own.index.isin(only)]
        for start in range(0, len(own), _ROWS_AT_ONCE):
            yield Calculation(source, own[start : start + _ROWS_AT_ONCE], methods, local_factors)


def tonnes_of(sources: Iterable[Source], activity: pd.DataFrame, methods: MethodSettings) -> Floats:
    """`activity` must be numbered from 0."""
    tonnes = np.full(len(activity), np.nan)
    for rows in calculations(sources, activity, methods, ()):
        tonnes[rows.table.index] = np.where(rows.given("notation"), np.nan, rows.tonnes.values)
    return tonnes


def calculate(
    sources: Iterable[Source],
    activity: pd.DataFrame,
    methods: MethodSettings,
    local_factors: Sequence[LocalFactor] = (),
) -> Results:
    """`activity` must be numbered from 0."""
    sources, bases, fitting = list(sources), {Basis(): 0}, set[LocalFactor]()
    kinds = {name: each.dtype.type for name, each in LINES.columns.items()}
    parts = [table_from_rows([], **{n: str if k == "category" else k for n, k in kinds.items()})]
    tonnes, basis = np.full(len(activity), np.nan), np.zeros(len(activity), np.int64)
    area = tonnes.copy()
    for rows in calculations(sources, activity, methods, local_factors):
        fitting |= rows.fitting_local_factors
        area[rows.table.index] = rows.area.values
        tonnes[rows.table.index] = np.where(rows.given("notation"), np.nan, rows.tonnes.values)
        emissions = sorted(rows.emissions.values(), key=lambda e: POLLUTANTS.index(e.pollutant))
        own = {each.pollutant: _lines(rows, each, bases) for each in rows.emissions.values()}
        parts += [
            own[e.pollutant] if e.where.all() else own[e.pollutant][e.where] for e in emissions
        ]
        basis[rows.table.index] = merged(
            [own[e.pollutant].basis.to_numpy() for e in emissions], bases
        )
    lines = concat_tables(parts).sort_values("position", kind="stable", ignore_index=True)
    lines = LINES.validate(
        lines.assign(pollutant=map_categories(lines.pollutant, order=POLLUTANTS)), inplace=True
    )
    by_row = pd.DataFrame({"tonnes": tonnes, "area_m2": area, "basis": basis})
    return Results(
        lines,
        by_row,
        *_wide(lines, gaps_of(lines, list(bases)), activity, sources),
        list(bases),
        fitting,
    )


def _lines(rows: Calculation, emission: Emission, bases: dict[Basis, int]) -> pd.DataFrame:
    computed: Mask = emission.where & ~rows.given("notation")
    reached = reach(emission.kg, computed)
    notation = rows.notation(emission, reached)
    estimated = computed & is_blank(notation)

    def where_estimated(term: Term) -> Floats:
        return np.where(estimated, term.values, np.nan) + 0.0  # no negative zero

    columns: dict[str, Any] = {
        "position": rows.table.index.to_numpy(),
        "pollutant": rows.label(emission.pollutant).array,
        "kg": where_estimated(emission.kg),
        "notation": notation.array,
        "activity": where_estimated(emission.activity),
        "activity_unit": categorical_from_codes(
            estimated.view(np.int8), ["", emission.activity.unit]
        ),
        "factor": where_estimated(emission.factor),
        "removed": where_estimated(emission.removed),
        "method": emission.method.array,
        "nfr": emission.nfr.array,
        "basis": bases_of(reached, estimated, emission.method, bases),
    }
    return pd.DataFrame(columns, copy=False)


def gaps_of(lines: pd.DataFrame, bases: Sequence[Basis]) -> Ints:
    """Each line's position in GAPS."""
    fills = np.array([any(each.fills for each in basis.assumptions) for basis in bases])
    return np.where(
        fills[lines.basis], GAPS.index(FILLED), map_values(lines.notation, GAPS.index, np.int8)
    )


def _wide(
    lines: pd.DataFrame, own_gaps: Ints, activity: pd.DataFrame, sources: Sequence[Source]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where a row has no line, the pollutant is NA, or has the row's own key, or no method."""
    names = unique_values(lines.pollutant)
    declared = map_values(activity.notation, lambda key: GAPS.index(key or NO_METHOD), np.int8)
    kg, gaps = np.full((len(names), len(activity)), np.nan), np.tile(declared, (len(names), 1))
    for source in sources:
        never = np.isin(names, source.not_applicable)
        gaps[np.ix_(never, (activity.source == source.key).to_numpy())] = GAPS.index("NA")
    at = map_values(lines.pollutant, names.index, int), lines.position.to_numpy()
    kg[at], gaps[at] = lines.kg.to_numpy(), own_gaps
    columns = pd.Index(names, dtype=object)
    return (
        pd.DataFrame(kg.T, columns=columns, copy=False),
        pd.DataFrame(gaps.T, columns=columns, copy=False),
    )
