"""The statement's tables by unit and process, in the reader's units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from asphalt_batch.common.text import format_number
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.document import Table
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.units import KG_PER_LB, KG_PER_SHORT_TON, KG_PER_TONNE, M3_PER_FT3, M3_PER_US_GAL

_REMOVED = "Removed [%]"
_SHORT_TON = KG_PER_SHORT_TON / KG_PER_TONNE
# For each `per` of a line: its metric unit, its US unit, and the size of the second in the first.
_ACTIVITY_UNITS = {
    "": ("", "", 1.0),
    "mix": ("t of mix", "short ton of mix", _SHORT_TON),
    "binder": ("t of binder", "short ton of binder", _SHORT_TON),
    "asphalt": ("t", "short ton", _SHORT_TON),
    "loaded": ("m3 loaded", "1,000 US gal loaded", 1000 * M3_PER_US_GAL),
    "gas": ("m3 vented", "1,000 ft3 vented", 1000 * M3_PER_FT3),
}


def calculation_table(lines: pd.DataFrame, report: Report) -> pd.DataFrame:
    """`process_lines` as the reader sees them. All emissions are in kg, or all in lb."""
    is_us = report.in_us_units
    mass_unit, kg_per_unit = ("lb", KG_PER_LB) if is_us else ("kg", 1.0)
    units = [_ACTIVITY_UNITS[per] for per in lines.per]
    sizes = np.array([size if is_us else 1 for _, _, size in units])
    throughput_unit, per_tonne = asphalt_unit(report.inventory.settings)
    columns = {
        "Process": lines.process,
        "Details": lines.details,
        "Control": lines.control,
        f"Throughput [{throughput_unit}]": lines.tonnes * per_tonne,
        "Pollutant": lines.pollutant.map(report.name_of),
        "Activity": lines.activity / sizes,
        "Unit": [us if is_us else metric for metric, us, _ in units],
        f"Factor [{mass_unit}/unit]": lines.factor * sizes / kg_per_unit,
        _REMOVED: lines.removed * 100,
        f"Emission [{mass_unit}]": lines.kg / kg_per_unit,
        "Notation": lines.notation,
        "Method": lines.method,
        "Reference": lines.reference,
    }
    return pd.DataFrame(columns)


def process_tables(calculation: pd.DataFrame, references: list[str]) -> Iterator[Table]:
    """A table for each process of a `calculation_table`. It cites `references` by number."""
    throughput = next(header for header in calculation.columns if header.startswith("Throughput"))
    emission = next(header for header in calculation.columns if header.startswith("Emission"))
    factor = next(header for header in calculation.columns if header.startswith("Factor"))
    figures = [factor, _REMOVED, emission]
    numbers = {reference: str(number) for number, reference in enumerate(references, 1)}
    keys = ["Process", "Details", "Control"]
    for (process, details, control), lines in calculation.groupby(keys, sort=False):
        lines = lines.reset_index(drop=True)
        # Each row of the workbooks is in one line for each pollutant.
        amount = lines.groupby("Pollutant")[throughput].sum(min_count=1).max()
        unit = throughput.partition("[")[2].rstrip("]")
        handled = "not stated" if np.isnan(amount) else f"{format_number(amount)} {unit}"
        cells = lines.assign(Reference=[numbers.get(text, "") for text in lines.Reference])
        # Text comes first, because it would run into a number on its left.
        cells = cells[["Pollutant", "Method", "Reference", "Unit", "Activity", *figures]]
        cells[_REMOVED] = cells[_REMOVED].where(cells[_REMOVED] > 0)
        yield Table(
            f"{process}{f' ({details})' if details else ''}. "
            f"Throughput: {handled}. Control: {control}.",
            cells,
            pd.DataFrame({emission: lines.Notation}),
        )
