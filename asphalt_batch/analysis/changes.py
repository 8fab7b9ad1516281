"""What changed between two editions, split into activity and method."""

import numpy as np

from asphalt_batch.analysis.activity import spellings
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.records import Records, sum_by
from asphalt_batch.sources import SOURCES
from asphalt_batch.text import name_key

KEYS = ("region", "period", "source", "pollutant")


def compare(before: Records, recalculated: Records, after: Records) -> Records:
    """The lines that differ. `recalculated` is the old activity under the new method."""
    parts = (before, recalculated, after)
    joined = Records.concat([part.pick(*KEYS, "emission_kg") for part in parts])
    names = spellings(before.text("region").distinct(), after.text("region").distinct())
    joined = joined.assign(
        region=joined.text("region").map(lambda name: names.get(name_key(name), name)).ordered(),
        period=joined.text("period").ordered(),
        source=joined.text("source").ordered(list(SOURCES)),
        pollutant=joined.text("pollutant").ordered(POLLUTANTS),
    )
    ids, first = joined.group(*KEYS)
    part = np.repeat(np.arange(3), [len(each) for each in parts])
    kg = joined.numbers("emission_kg")
    old, middle, new = (sum_by(ids[part == n], kg[part == n], len(first)) for n in range(3))
    # Sums taken in another order differ in their last digit, which is no change.
    middle = np.where(np.isclose(middle, old, rtol=1e-12, atol=0), old, middle)
    middle = np.where(np.isclose(middle, new, rtol=1e-12, atol=0) & (middle != old), new, middle)
    changed = ~np.isclose(old, new, rtol=1e-12, atol=0) | (middle != old)
    table = joined.pick(*KEYS).take(first)
    table = table.assign(
        before_kg=old, after_kg=new, from_activity_kg=new - middle, from_method_kg=middle - old
    )
    return table.take(changed)
