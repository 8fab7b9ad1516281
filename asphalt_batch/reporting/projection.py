"""Writing a projection's files, and its short result for the terminal."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.notation import INCOMPLETE_GAPS
from asphalt_batch.projection.engine import Projection
from asphalt_batch.reporting.content.document import Table
from asphalt_batch.reporting.content.projection import figures
from asphalt_batch.reporting.content.projection.document import alerts_of, document_of
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.excel.document import write_document_excel
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.web.cells import as_text
from asphalt_batch.reporting.web.document import write_document_html

_EMISSION_COLUMNS = ["scenario", "year", "region", "source", "pollutant", "emission_kg"]
_SAVING_COLUMNS = [
    "scenario", "measure", "year", "region", "pollutant", "saved_kg", "ozone_weekday_saved_kg",
]  # fmt: skip


def emissions_table(projection: Projection) -> pd.DataFrame:
    """Return the table of projection.csv. An amount that is not estimated has a line with NaN."""
    totals = projection.emissions
    totals = totals[totals.kg.notna() | totals.gap.isin(INCOMPLETE_GAPS)]
    return totals.rename(columns={"kg": "emission_kg"})[_EMISSION_COLUMNS].reset_index(drop=True)


def savings_table(projection: Projection) -> pd.DataFrame:
    """Return the table of savings.csv."""
    return projection.savings[_SAVING_COLUMNS]


def write_projection(
    projection: Projection, history: Inventory, folder: OutputFolder
) -> dict[str, Path]:
    """Write the report and the CSV files, and return their paths by their intended names.

    `history` is the inventory of all reported years, with the files that were not counted.
    """
    report = figures.base_report(projection, history)
    document, style = document_of(projection, report), history.settings.report.csv
    sheets = [
        figures.emissions_sheet(projection, report),
        figures.savings_sheet(projection, report),
    ]
    writers: dict[str, Callable[[Path], object]] = {
        "projection.html": partial(write_document_html, document),
        "projection.xlsx": partial(
            write_document_excel, document, more_sheets=sheets, us_letter=report.in_us_units
        ),
        "projection.csv": partial(write_csv, emissions_table(projection), style=style),
        "savings.csv": partial(write_csv, savings_table(projection), style=style),
    }
    return {name: folder.write(name, writer) for name, writer in writers.items()}


def projection_lines(projection: Projection, history: Inventory) -> list[str]:
    """Return the short result for the terminal: alerts, totals and savings, without the notes."""
    report = figures.base_report(projection, history)
    tables = [figures.totals_table(projection, report)]
    tables += [
        figures.savings_by_measure(projection, report, pollutant)
        for pollutant in figures.saved_pollutants(projection, report)
    ]
    paragraphs = [[str(alert.as_text()) for alert in alerts_of(projection, report)]]
    paragraphs += map(_table_lines, tables)
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines).splitlines()


def _table_lines(table: Table) -> list[str]:
    return [table.title, *(f"  {line}" for line in as_text(table))]
