"""Running every source, and laying the results out as tables.

`activity` is the table of validated rows from all sheets, with each row's sheet key in `source`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa

from asphalt_batch.calculation.emissions import Calculation, Emission
from asphalt_batch.calculation.local_factors import LocalCalculation
from asphalt_batch.calculation.rows import PORTION
from asphalt_batch.calculation.source import Source
from asphalt_batch.calculation.terms import Assumed, Assumption, Cited, Term, terms_used
from asphalt_batch.common.arrays import Array, Floats, Ints, Labels, Mask, group_rows
from asphalt_batch.common.frames import (
    categorical,
    categorical_from_codes,
    labels_of,
    map_values,
    unique_values,
)
from asphalt_batch.common.notation import FILLED, GAPS, NO_METHOD, NOTATION_KEYS
from asphalt_batch.factors import Factor
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.settings import MethodSettings

# Bounds the memory that intermediate terms take.
_ROWS_AT_ONCE = 50_000


@cache
def emissions_schema() -> pa.DataFrameSchema:
    """The emissions table, which has a line for each activity row and pollutant."""
    amount = pa.Column(float, pa.Check.in_range(0, np.inf, include_max=False), nullable=True)
    return pa.DataFrameSchema(
        {
            "position": pa.Column(int, description="The activity row's label"),
            "pollutant": pa.Column("category"),
            "kg": amount,
            "notation": pa.Column("category", pa.Check.isin(["", *NOTATION_KEYS])),
            "activity": amount,
            "activity_unit": pa.Column("category"),
            "factor": amount,
            "removed": pa.Column(float, pa.Check.in_range(0, 1), nullable=True),
            "method": pa.Column("category"),
            "nfr": pa.Column("category"),
            "basis": pa.Column(int, description="The index of its EstimateBasis"),
        },
        checks=pa.Check(
            lambda lines: bool((lines.kg.isna() == (lines.notation != "")).all()),
            name="each line has either a number or a notation key",
        ),
        strict=True,
    )


class EstimateBasis(NamedTuple):
    """The factors, assumptions and methods behind an estimate. Many rows share one."""

    factors: tuple[Factor, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    methods: tuple[str, ...] = ()

    @property
    def references(self) -> str:
        cited = dict.fromkeys(factor.reference for factor in self.factors)
        return "; ".join(reference for reference in cited if reference != "physical constant")

    @property
    def labels(self) -> str:
        """The assumptions' labels on one line."""
        return "; ".join(assumption.label for assumption in self.assumptions)

    @property
    def rating(self) -> str:
        """The worst of the factors' quality ratings, which run from A to E."""
        return max((factor.rating for factor in self.factors), default="")


# Numbers each distinct basis, in the order in which they are first needed. 0 is the empty one.
BasisNumbers = dict[EstimateBasis, int]


@dataclass
class CalculatedEmissions:
    """What `calculate` returns."""

    # See `emissions_schema`.
    emissions: pd.DataFrame
    # For each activity row: `tonnes`, `area_m2`, and the `basis` of all its pollutants together.
    rows: pd.DataFrame
    # Both have a row for each activity row and a column for each pollutant. Where `kg` is NaN,
    # `gaps` has the reason, as a position in GAPS.
    kg: pd.DataFrame
    gaps: pd.DataFrame
    # The columns named `basis` are indexes into this list.
    bases: list[EstimateBasis]
    fitting_local_factors: set[LocalFactor]


def calculations(
    sources: Iterable[Source],
    activity: pd.DataFrame,
    methods: MethodSettings,
    local_factors: Sequence[LocalFactor],
    only: Sequence[int] | None = None,
) -> Iterator[LocalCalculation]:
    """Run each source on its rows, or `only` on the rows with these index labels."""
    source_keys = labels_of(activity.source)
    for source in sources:
        if source.key not in source_keys.names:
            continue
        keys = ("notation", "filled", "fill_weight", PORTION, *source.sheet.record_keys)
        columns = [key for key in keys if key in activity]
        source_rows = activity.loc[source_keys.isin(source.key), columns]
        if source.prepare:
            source_rows = source.prepare(source_rows)
        if only is not None:
            source_rows = source_rows[source_rows.index.isin(only)]
        for start in range(0, len(source_rows), _ROWS_AT_ONCE):
            yield source.compute(source_rows[start : start + _ROWS_AT_ONCE], methods, local_factors)


def tonnes_of(sources: Iterable[Source], activity: pd.DataFrame, methods: MethodSettings) -> Floats:
    """The tonnes of asphalt in each row, or NaN. The index of `activity` must be 0, 1, 2..."""
    tonnes = np.full(len(activity), np.nan)
    for calculation in calculations(sources, activity, methods, ()):
        tonnes[calculation.table.index] = _tonnes(calculation)
    return tonnes


def _tonnes(calculation: Calculation) -> Floats:
    return np.where(calculation.has_value("notation"), np.nan, calculation.tonnes.values)


def calculate(
    sources: Iterable[Source],
    activity: pd.DataFrame,
    methods: MethodSettings,
    local_factors: Sequence[LocalFactor] = (),
) -> CalculatedEmissions:
    """Compute every emission of every row. The index of `activity` must be 0, 1, 2..."""
    sources = list(sources)
    basis_numbers: BasisNumbers = {EstimateBasis(): 0}
    fitting_local_factors: set[LocalFactor] = set()
    tonnes, area = np.full(len(activity), np.nan), np.full(len(activity), np.nan)
    row_basis = np.zeros(len(activity), np.int64)
    pieces = []
    for calculation in calculations(sources, activity, methods, local_factors):
        positions = calculation.table.index.to_numpy()
        tonnes[positions] = _tonnes(calculation)
        area[positions] = calculation.area.values
        fitting_local_factors |= calculation.fitting_local_factors
        columns_by_pollutant = {
            pollutant: _emission_columns(calculation, emission, basis_numbers)
            for pollutant, emission in calculation.emissions.items()
        }
        basis_columns: list[Any] = []
        for pollutant in sorted(columns_by_pollutant, key=POLLUTANTS.index):
            columns = columns_by_pollutant[pollutant]
            basis_columns.append(columns["basis"])
            is_reported = calculation.emissions[pollutant].is_reported
            if not is_reported.all():
                columns = {name: values[is_reported] for name, values in columns.items()}
            pieces.append(columns)
        row_basis[positions] = _combine_bases(basis_columns, basis_numbers)

    emissions = emissions_schema().validate(_emissions_table(pieces), inplace=True)
    bases = list(basis_numbers)
    kg, gaps = _pivot_by_pollutant(emissions, bases, activity, sources)
    rows = pd.DataFrame({"tonnes": tonnes, "area_m2": area, "basis": row_basis})
    return CalculatedEmissions(emissions, rows, kg, gaps, bases, fitting_local_factors)


def _emission_columns(
    calculation: Calculation, emission: Emission, basis_numbers: BasisNumbers
) -> dict[str, Array]:
    """The emissions table's columns for one pollutant of one source, as bare arrays."""
    is_computed = emission.is_reported & ~calculation.has_value("notation")
    used = terms_used(emission.kg, is_computed)
    notation = labels_of(calculation.notation(emission, used))
    is_estimated = is_computed & notation.isin("")
    method = labels_of(emission.method)

    def estimated_values(term: Term) -> Floats:
        # Adding 0.0 turns a negative zero into a plain one.
        return np.where(is_estimated, term.values, np.nan) + 0.0

    return {
        "position": calculation.table.index.to_numpy(),
        "pollutant": Labels.repeat(emission.pollutant, len(is_estimated)),
        "kg": estimated_values(emission.kg),
        "notation": notation,
        "activity": estimated_values(emission.activity),
        "activity_unit": Labels(is_estimated.view(np.int8), ("", emission.activity.unit)),
        "factor": estimated_values(emission.factor),
        "removed": estimated_values(emission.removed),
        "method": method,
        "nfr": labels_of(emission.nfr),
        "basis": _number_bases(used, is_estimated, method, basis_numbers),
    }


def _emissions_table(pieces: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Stack the results of `_emission_columns` into one table, sorted by activity row."""

    def stack_numbers(name: str, dtype: Any) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *(piece[name] for piece in pieces)])

    order = np.argsort(stack_numbers("position", np.int64), kind="stable")
    columns: dict[str, Any] = {}
    for name, column in emissions_schema().columns.items():
        if str(column.dtype) != "category":
            columns[name] = stack_numbers(name, column.dtype.type).take(order)
            continue
        texts = Labels.concat([piece[name].compact() for piece in pieces])[order]
        if name == "pollutant":
            columns[name] = categorical(texts.names, order=POLLUTANTS)[texts.codes]
        else:
            columns[name] = categorical_from_codes(texts.codes, texts.names)
    return pd.DataFrame(columns, copy=False)


def _number_bases(
    used: dict[Term, Mask], is_estimated: Mask, method: Labels, basis_numbers: BasisNumbers
) -> Ints:
    """Return the number of each row's basis, and add new bases to `basis_numbers`.

    `used` says which rows use each term. Rows that use the same factors, assumptions and method
    form a group, and the basis is worked out for the first row of each group only.
    """
    cited = {term: rows for term, rows in used.items() if isinstance(term, Cited)}
    assumed = {term: rows for term, rows in used.items() if isinstance(term, Assumed)}
    group_keys = [
        np.where(rows, term.positions + 1 if isinstance(term, Cited) else 1, 0)
        for term, rows in used.items()
        if isinstance(term, Cited | Assumed)
    ]
    group_of_row, first_rows = group_rows(is_estimated.astype(np.int8), *group_keys, method)
    numbers = []
    for row in first_rows.tolist():
        basis = EstimateBasis()
        if is_estimated[row]:
            factors = [term.factor_at(row) for term, rows in cited.items() if rows[row]]
            assumptions = [term.assumption for term, rows in assumed.items() if rows[row]]
            basis = EstimateBasis(_distinct(factors), _distinct(assumptions), (method.at(row),))
        numbers.append(basis_numbers.setdefault(basis, len(basis_numbers)))
    return np.array(numbers, np.int64)[group_of_row]


def _combine_bases(basis_columns: Sequence[Ints], basis_numbers: BasisNumbers) -> Ints:
    """From each pollutant's column of basis numbers, number one basis for each whole row."""
    known_bases = list(basis_numbers)
    group_of_row, first_rows = group_rows(*basis_columns)
    numbers = []
    for row in first_rows.tolist():
        bases = [known_bases[column[row]] for column in basis_columns]
        factors = {factor for basis in bases for factor in basis.factors}
        assumptions = {assumption for basis in bases for assumption in basis.assumptions}
        # Sorted, since the order in which terms are found depends on the other rows.
        combined = EstimateBasis(
            tuple(sorted(factors, key=lambda factor: (factor.reference, repr(factor)))),
            tuple(sorted(assumptions, key=repr)),
            _distinct(method for basis in bases for method in basis.methods),
        )
        numbers.append(basis_numbers.setdefault(combined, len(basis_numbers)))
    return np.array(numbers, np.int64)[group_of_row]


def _distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


def gaps_of(emissions: pd.DataFrame, bases: Sequence[EstimateBasis]) -> Ints:
    """For each line of the emissions table, the position in GAPS of its notation key or FILLED."""
    is_filled = np.array(
        [any(assumption.fills for assumption in basis.assumptions) for basis in bases]
    )
    notation_gaps = map_values(emissions.notation, GAPS.index, np.int8)
    return np.where(is_filled[emissions.basis], GAPS.index(FILLED), notation_gaps)


def _pivot_by_pollutant(
    emissions: pd.DataFrame,
    bases: Sequence[EstimateBasis],
    activity: pd.DataFrame,
    sources: Sequence[Source],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables `kg` and `gaps`: a row for each activity row, a column for each pollutant.

    Where the emissions table has no line, the gap is NA if the source cannot emit the pollutant.
    Otherwise it is the notation key that the user typed, or else NO_METHOD. A row with TSP is NE
    for a particle size that it has no method for.
    """
    pollutants = unique_values(emissions.pollutant)
    kg = np.full((len(pollutants), len(activity)), np.nan)
    row_gaps = map_values(activity.notation, lambda key: GAPS.index(key or NO_METHOD), np.int8)
    gaps = np.tile(row_gaps, (len(pollutants), 1))
    source_keys = labels_of(activity.source)
    for source in sources:
        cannot_emit = np.array([name in source.not_applicable for name in pollutants], bool)
        gaps[np.ix_(cannot_emit, source_keys.isin(source.key))] = GAPS.index("NA")
    cells = map_values(emissions.pollutant, pollutants.index, int), emissions.position.to_numpy()
    kg[cells] = emissions.kg.to_numpy()
    gaps[cells] = gaps_of(emissions, bases)
    if "TSP" in pollutants:
        # Dust of unknown size has fine particles too, so a total of those leaves something out.
        has_dust = kg[pollutants.index("TSP")] > 0
        for name in {"PM10", "PM2.5"}.intersection(pollutants):
            size_gaps = gaps[pollutants.index(name)]
            size_gaps[has_dust & (size_gaps == GAPS.index(NO_METHOD))] = GAPS.index("NE")
    columns = pd.Index(pollutants, dtype=object)
    return (
        pd.DataFrame(kg.T, columns=columns, copy=False),
        pd.DataFrame(gaps.T, columns=columns, copy=False),
    )
