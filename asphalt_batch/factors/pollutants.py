"""The pollutants, from data/pollutants.csv. To add one, add a row there."""

import pandas as pd
import pandera.pandas as pa

from asphalt_batch import factors

_SCHEMA = pa.DataFrameSchema(
    {
        "name": pa.Column(unique=True),
        **{name: pa.Column(checks=pa.Check.ne("")) for name in ("full_name", "unit", "reference")},
        "annex_key": pa.Column(checks=pa.Check.isin(["", "NE", "NA"])),
    },
    checks=pa.Check(lambda table: bool(table.part_of.isin(["", *table.name]).all()), name="parts"),
)

TABLE: pd.DataFrame = _SCHEMA.validate(factors.read("pollutants")).set_index("name")
POLLUTANTS: tuple[str, ...] = tuple(TABLE.index)
# The two that lead a report: what the solvents give off, and the dust.
HEADLINE = ("NMVOC", "TSP")
FULL_NAMES: dict[str, str] = dict(zip(POLLUTANTS, TABLE.full_name, strict=True))
OTHER_NAMES = {
    name: tuple(filter(None, others.split(";")))
    for name, others in zip(POLLUTANTS, TABLE.other_names, strict=True)
}
# A unit of its own in reports, for one that is emitted in traces.
SHOWN_IN = {name: unit for name, unit in zip(POLLUTANTS, TABLE.shown_in, strict=True) if unit}
# (part, whole): a part can never exceed its whole, and the two must never be added.
PARTS = [(part, whole) for part, whole in zip(POLLUTANTS, TABLE.part_of, strict=True) if whole]


def annex_columns() -> pd.DataFrame:
    """Those that Annex I has a column for, in its order."""
    listed = TABLE[TABLE.annex_column != ""]
    return listed.sort_values("annex_order", key=pd.to_numeric).reset_index()
