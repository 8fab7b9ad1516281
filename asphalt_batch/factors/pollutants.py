"""The pollutants, from data/pollutants.csv. To add one, add a row there."""

import pandas as pd

from asphalt_batch import factors

_RECORDS = {record["name"]: record for record in factors.read_records("pollutants")}

# The whole file, indexed by the pollutant's name.
TABLE = pd.DataFrame.from_dict(_RECORDS, orient="index", dtype=object).set_index("name")
# In the order of the reports.
POLLUTANTS = tuple(_RECORDS)
# The two that lead a report: what the solvents give off, and the dust.
HEADLINE = ("NMVOC", "TSP")
# US inventories lead with VOC and the criteria pollutants. Lead, emitted in traces, comes later.
US_HEADLINE = ("NMVOC", "PM10", "PM2.5", "CO", "NOx", "SO2")
US_NAMES = {"NMVOC": "VOC", "TSP": "PM"}
FULL_NAMES = {name: record["full_name"] for name, record in _RECORDS.items()}
OTHER_NAMES = {
    name: tuple(filter(None, record["other_names"].split(";"))) for name, record in _RECORDS.items()
}
# The unit in which reports show a pollutant that is emitted in traces.
SHOWN_IN = {name: record["shown_in"] for name, record in _RECORDS.items() if record["shown_in"]}
# (part, whole): a part can never exceed its whole, and the two must never be added.
PARTS = [(name, record["part_of"]) for name, record in _RECORDS.items() if record["part_of"]]
FOUR_PAHS = tuple(part for part, whole in PARTS if whole == "PAHs")


def annex_columns() -> pd.DataFrame:
    """The rows of `TABLE` for the pollutants that Annex I has a column for, in its order."""
    listed = TABLE[TABLE.annex_column != ""]
    return listed.sort_values("annex_order", key=pd.to_numeric).reset_index()
