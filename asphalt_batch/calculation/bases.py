"""What each result rests on, read off the terms that its row reaches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.calculation.terms import Assumed, Assumption, Cited, Term
from asphalt_batch.common.arrays import Ints, Mask, group_rows
from asphalt_batch.common.frames import labels_of
from asphalt_batch.factors import Factor


class Basis(NamedTuple):
    factors: tuple[Factor, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    methods: tuple[str, ...] = ()

    @property
    def references(self) -> str:
        cited = dict.fromkeys(factor.reference for factor in self.factors)
        return "; ".join(reference for reference in cited if reference != "physical constant")

    @property
    def labels(self) -> str:
        return "; ".join(assumption.label for assumption in self.assumptions)

    @property
    def rating(self) -> str:
        """The worst."""
        return max((factor.rating for factor in self.factors), default="")


def bases_of(
    reached: dict[Term, Mask], estimated: Mask, method: pd.Series, bases: dict[Basis, int]
) -> Ints:
    """Each row's index in `bases`, to which any new ones are added."""
    facts = {node: where for node, where in reached.items() if isinstance(node, Cited | Assumed)}
    keys = [
        np.where(where, node.choice + 1 if isinstance(node, Cited) else 1, 0)
        for node, where in facts.items()
    ]
    methods = labels_of(method)
    ids, first = group_rows(estimated.astype(np.int8), *keys, methods)
    indexes = []
    for row in first.tolist():
        used = [node for node, where in facts.items() if where[row]]
        basis = Basis(
            tuple(dict.fromkeys(node.factor_at(row) for node in used if isinstance(node, Cited))),
            tuple(dict.fromkeys(node.assumption for node in used if isinstance(node, Assumed))),
            (methods.at(row),),
        )
        indexes.append(bases.setdefault(basis, len(bases)) if estimated[row] else 0)
    return np.array(indexes, np.int64)[ids]


def merged(columns: Sequence[Ints], bases: dict[Basis, int]) -> Ints:
    """For each row, one basis that holds those of all its pollutants."""
    known, (ids, first) = list(bases), group_rows(*columns)
    indexes = []
    for row in first.tolist():
        own = [known[column[row]] for column in columns]
        # Sorted, since the order in which terms are reached depends on the other rows.
        basis = Basis(
            tuple(
                sorted(
                    {f for each in own for f in each.factors}, key=lambda f: (f.reference, repr(f))
                )
            ),
            tuple(sorted({a for each in own for a in each.assumptions}, key=repr)),
            tuple(dict.fromkeys(method for each in own for method in each.methods)),
        )
        indexes.append(bases.setdefault(basis, len(bases)))
    return np.array(indexes, np.int64)[ids]
