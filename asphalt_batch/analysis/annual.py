"""The series by year."""

import pandas as pd

from asphalt_batch.common.frames import categorical_from_codes, map_categories, map_values
from asphalt_batch.common.notation import FILLED, GAPS


def by_year(lines: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """As annual.csv. `lines` need `year`, `source`, `tonnes` and `gap`."""
    lines = lines.assign(
        nfr=map_categories(lines.nfr),
        key=map_values(lines.notation, GAPS.index, int),
        filled_kg=lines.kg.where(lines.gap == GAPS.index(FILLED), lines.kg * 0),
    )
    groups = lines.groupby([*keys, "year", "nfr", "source", "pollutant"], observed=True)
    sums = groups[["kg", "tonnes", "filled_kg"]].sum(min_count=1)
    key = groups.key.min().where(sums.kg.isna(), GAPS.index(""))
    columns = {
        "emission_kg": sums.kg,
        "notation": categorical_from_codes(key.to_numpy(), GAPS),
        "activity_t": sums.tonnes,
        "filled_kg": sums.filled_kg,
    }
    return pd.DataFrame(columns).reset_index()
