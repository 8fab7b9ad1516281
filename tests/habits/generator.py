"""From a seed to a table with its habits."""

import random

from tests.habits import columns, extras, looks, sum_columns, summaries, surroundings
from tests.habits.habit import habits_of
from tests.habits.plain import plain_table

# In the order in which they are applied: each builds on the cells that the earlier ones left.
HABITS = [
    habit
    for module in (surroundings, columns, summaries, extras, sum_columns, looks)
    for habit in habits_of(module)
]


def generate(seed, *, plain=False):
    """A plain table has no habits, and round amounts, which may add up by chance."""
    rng = random.Random(f"{seed} {plain}")
    table = plain_table(rng, "round" if plain else rng.choice(("round", "whole", "decimal")))
    count = 0 if plain else rng.choices(range(4), (1, 6, 7, 6))[0]
    for habit in sorted(_choose(table, count), key=HABITS.index):
        if habit.fits(table):  # An earlier habit may have taken away what it needs.
            habit.apply(table)
            table.habits.append(habit.name)
    return table


def _choose(table, count):
    chosen, open_to = [], [habit for habit in HABITS if habit.fits(table)]
    for _ in range(count):
        (habit,) = table.rng.choices(open_to, [other.weight for other in open_to])
        chosen.append(habit)
        open_to = [other for other in open_to if other != habit and not other.claims & habit.claims]
    return chosen
