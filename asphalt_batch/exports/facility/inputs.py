"""What was reported for each tank and loading rack, so that a reader can check its emissions."""

from collections.abc import Iterator

import pandas as pd

from asphalt_batch.exports.facility.lines import unit_name
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.document import Table
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.sheets import VENTED
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import unit_named
from asphalt_batch.workbook.columns import Column

_NOT_INPUTS = ("region", "facility", "period", "tank", "notes")


def input_tables(report: Report) -> Iterator[Table]:
    """A table for each unit. An input that never changes is given once, in the table's note."""
    rows = report.inventory.rows
    unit, per_tonne = asphalt_unit(report.inventory.settings)
    for _, own in rows[rows.source.isin(VENTED)].groupby(["source", "tank"], observed=True):
        own = own.sort_values("period", kind="stable").reset_index(drop=True)
        source, tank = own.source[0], own.tank[0]
        cells = {"Period": own.period.astype(object)}
        cells[f"Throughput [{unit}]"] = own.tonnes * per_tonne
        constants = []
        for column in SOURCES[source].sheet.by_key.values():
            if column.key not in own or column.key in _NOT_INPUTS:
                continue
            header, texts = _shown(column, own[column.key], report)
            if texts.nunique() > 1:
                cells[header] = texts
            elif texts[0]:
                constants.append(f"{header}: {texts[0]}.")
        title = f"Inputs of {unit_name(source, tank)}"
        yield Table(title, pd.DataFrame(cells), note=" ".join(constants))


def _shown(column: Column, values: pd.Series, report: Report) -> tuple[str, pd.Series]:
    """The header and cells in the reader's units. As text, a constant keeps its digits."""
    if not pd.api.types.is_numeric_dtype(values):
        return column.name, values.astype(object)
    name = column.unit
    if report.in_us_units and column.us_unit:
        name = column.us_unit
        unit = unit_named(name, column.kinds)
        assert unit  # The templates are written in it.
        values = values.map(unit.from_internal)
    header = f"{column.name} [{name}]" if name else column.name
    return header, values.map(lambda value: "" if pd.isna(value) else f"{value:,.7g}")
