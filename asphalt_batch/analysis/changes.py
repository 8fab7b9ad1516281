"""What changed between two editions, split into activity and method."""

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import respelt
from asphalt_batch.common.frames import concat_tables, map_categories, unique_values
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sources import SOURCES

KEYS = ["region", "period", "source", "pollutant"]


def compare(before: pd.DataFrame, recalculated: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The lines that differ. `recalculated` is the old activity under the new method."""
    parts = {"old": before, "middle": recalculated, "new": after}
    lines = concat_tables([t[KEYS].assign(**{name: t.emission_kg}) for name, t in parts.items()])
    lines = lines.assign(
        region=respelt(lines.region, unique_values(after.region)),
        period=map_categories(lines.period),
        source=map_categories(lines.source, order=list(SOURCES)),
        pollutant=map_categories(lines.pollutant, order=POLLUTANTS),
    )
    sums = lines.groupby(KEYS, observed=True).sum()
    old, middle, new = sums.old, sums.middle, sums.new
    # Sums taken in another order differ in their last digit, which is no change.
    middle = middle.mask(np.isclose(middle, new, rtol=1e-12, atol=0), new)
    middle = middle.mask(np.isclose(middle, old, rtol=1e-12, atol=0), old)
    changed = ~np.isclose(old, new, rtol=1e-12, atol=0) | (middle != old)
    table = pd.DataFrame(
        {
            "before_kg": old,
            "after_kg": new,
            "from_activity_kg": new - middle,
            "from_method_kg": middle - old,
        }
    )
    return table[changed].reset_index()
