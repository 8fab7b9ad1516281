"""Running every source, and laying the results out as one long table of lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asphalt_batch.factors import Factor
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.records import Floats, Ints, Labels, Mask, Records, group
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.calculation import Calculation, Emission
from asphalt_batch.sources.terms import NOT_ESTIMATED, Assumed, Assumption, Cited, Term, reach

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

# Bounds the memory that intermediate terms take.
_ROWS_AT_ONCE = 50_000


class Basis(NamedTuple):
    """All that one result rests on."""

    factors: tuple[Factor, ...] = ()
    assumptions: tuple[Assumption, ...] = ()

    @property
    def references(self) -> list[str]:
        cited = dict.fromkeys(factor.reference for factor in self.factors)
        return [reference for reference in cited if reference != "physical constant"]

    @property
    def labels(self) -> str:
        return "; ".join(assumption.label for assumption in self.assumptions)


@dataclass
class Results:
    # One line for each activity row and pollutant; `position` is the row, `basis` indexes `bases`.
    lines: Records
    bases: list[Basis]
    tonnes: Floats
    fitting_local_factors: set[LocalFactor]


def calculations(
    activity: Records, methods: MethodSettings, local_factors: Sequence[LocalFactor]
) -> Iterator[tuple[Ints, Calculation]]:
    """Each source's calculation, with the positions of its rows in `activity`."""
    for source in SOURCES.values():
        positions = np.flatnonzero(activity.text("source").isin(source.key))
        for start in range(0, len(positions), _ROWS_AT_ONCE):
            some = positions[start : start + _ROWS_AT_ONCE]
            rows = activity.pick("notation", *source.sheet.record_keys).take(some)
            yield some, Calculation(source, rows, methods, local_factors)


def calculate(
    activity: Records, methods: MethodSettings, local_factors: Sequence[LocalFactor] = ()
) -> Results:
    parts, bases = [_no_lines()], {Basis(): 0}
    tonnes, fitting = np.full(len(activity), np.nan), set()
    for positions, calculation in calculations(activity, methods, local_factors):
        notation = calculation.text("notation")
        tonnes[positions] = np.where(notation.isin(""), calculation.tonnes.values, np.nan)
        fitting |= calculation.fitting_local_factors
        for emission in calculation.emissions.values():
            parts.append(_lines(emission, positions, notation, bases).take(emission.where))
    lines = Records.concat(parts)
    pollutant = lines.text("pollutant").ordered(POLLUTANTS)
    order = np.argsort(lines.numbers("position") * len(POLLUTANTS) + pollutant.codes, kind="stable")
    return Results(lines.assign(pollutant=pollutant).take(order), list(bases), tonnes, fitting)


def _no_lines() -> Records:
    whole = dict.fromkeys(("position", "basis"), np.empty(0, np.int64))
    return Records({**whole, **dict.fromkeys(("kg", "activity", "factor", "removed"), np.empty(0))})


def _lines(
    emission: Emission, positions: Ints, notation: Labels, bases: dict[Basis, int]
) -> Records:
    length = len(positions)
    computed = emission.where & notation.isin("")
    reached = reach(emission.kg, computed)
    estimated = computed & ~reached.get(NOT_ESTIMATED, np.zeros(length, bool))
    if not np.isfinite(np.broadcast_to(emission.kg.values, length)[estimated]).all():
        raise ArithmeticError(f"A row has no factor or no finite result for {emission.pollutant}.")

    def where_estimated(term: Term) -> Floats:
        return np.where(estimated, term.values, np.nan) + 0.0  # no negative zero

    return Records(
        {
            "position": positions,
            "pollutant": Labels.repeat(emission.pollutant, length),
            "kg": where_estimated(emission.kg),
            "notation": notation.put(computed & ~estimated, "NE"),
            "activity": where_estimated(emission.activity),
            "activity_unit": Labels.repeat(emission.activity.unit, length).put(~estimated, ""),
            "factor": where_estimated(emission.factor),
            "removed": where_estimated(emission.removed),
            "method": emission.method,
            "nfr": emission.nfr,
            "basis": _bases(reached, estimated, bases),
        }
    )


def _bases(reached: dict[Term, Mask], estimated: Mask, bases: dict[Basis, int]) -> Ints:
    """Each row's index in `bases`, to which any new ones are added."""
    facts = {node: where for node, where in reached.items() if isinstance(node, Cited | Assumed)}
    keys = [
        np.where(where, node.choice + 1 if isinstance(node, Cited) else 1, 0)
        for node, where in facts.items()
    ]
    ids, first = group(estimated.astype(np.int8), *keys)
    indexes = []
    for row in first.tolist():
        used = [node for node, where in facts.items() if where[row] and estimated[row]]
        basis = Basis(
            tuple(dict.fromkeys(node.factor_at(row) for node in used if isinstance(node, Cited))),
            tuple(dict.fromkeys(node.assumption for node in used if isinstance(node, Assumed))),
        )
        indexes.append(bases.setdefault(basis, len(bases)))
    return np.array(indexes, np.int64)[ids]
