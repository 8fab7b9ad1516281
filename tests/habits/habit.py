"""What a habit declares about itself."""

from collections.abc import Callable
from typing import NamedTuple


class Habit(NamedTuple):
    apply: Callable
    weight: float
    # What it takes for itself. Two habits with a claim in common are never mixed.
    claims: frozenset
    fits: Callable

    @property
    def name(self):
        return self.apply.__name__


def habit(weight, claims="", fits=lambda table: True):
    """Weights follow real senders: about 10 for the everyday, 1 for what needs a question."""
    return lambda apply: Habit(apply, weight, frozenset(claims.split()), fits)


def habits_of(module):
    return [value for value in vars(module).values() if isinstance(value, Habit)]
