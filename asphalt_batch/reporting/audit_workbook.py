"""The audit workbook: the whole calculation as live Excel formulas, each with its value saved."""

import textwrap
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.results import calculations
from asphalt_batch.calculation.terms import (
    PI,
    Cited,
    Input,
    NamedTerm,
    Term,
    dependency_order,
    terms_used,
)
from asphalt_batch.common.arrays import Labels, Mask
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.own_outputs import OUTPUT_MARK, mark_as_output
from asphalt_batch.factors import Factor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.content import emission_tables, trend
from asphalt_batch.reporting.content.report import NOTATION_NOTE, Report
from asphalt_batch.reporting.content.row_notes import amount_cell
from asphalt_batch.reporting.content.tables import ReportTable, TotalsGrid
from asphalt_batch.reporting.excel.styles import (
    LINE_POINTS,
    Formats,
    amount_style,
    set_up_page,
    text_style,
)
from asphalt_batch.reporting.explanation import write_equation
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from asphalt_batch.sources import SOURCES

# The first columns of each source's sheet.
_KEY_COLUMNS = ("workbook", "sheet", "row", "region", "facility", "period")
_MOST_REGIONS = 200
# An alert on the sheet Totals runs across so many columns, which have room for so many characters.
_ALERT_COLUMNS, _ALERT_CHARACTERS = 7, 100


class _EmissionRanges(NamedTuple):
    """The Excel ranges on a source's sheet that one pollutant's totals are summed from."""

    regions: str
    periods: str
    kg: str


def write_audit(report: Report, activity: pd.DataFrame, path: Path) -> None:
    """Write the audit workbook of `report` to `path`.

    `activity` has every column of the rows that the report's inventory was computed from.
    """
    rows = report.inventory.rows
    activity = activity[activity.source.isin(SOURCES)].reset_index(drop=True).loc[rows.index]
    # The inventory's rows have the standard names, and the details that the roster filled in.
    texts = ("region", "facility", "notes", "filled", *DESCRIPTIVE_COLUMNS)
    activity = activity.assign(**{key: rows[key] for key in texts})
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as workbook:
        workbook.set_properties({"title": "Audit workbook", "author": OUTPUT_MARK})
        _AuditWriter(workbook, replace(report, title="Audit workbook")).write(activity)
    mark_as_output(path)


class _AuditWriter:
    """Writes each sheet row by row, as XlsxWriter's constant-memory mode requires."""

    def __init__(self, workbook: Any, report: Report) -> None:
        self.workbook, self.report, self.formats = workbook, report, Formats(workbook)
        self.input_format = workbook.add_format({"font_color": "#0000FF", "bg_color": "#FFFBE6"})
        # The row of each factor on the sheet Factors, as Excel numbers it.
        self.factor_rows: dict[Factor, int] = {}
        # By source and pollutant.
        self.ranges: dict[tuple[str, str], list[_EmissionRanges]] = {}

    def write(self, activity: pd.DataFrame) -> None:
        """Write every sheet. Totals comes first, but is filled in last, from the others' ranges."""
        inventory = self.report.inventory
        totals_sheet = self._add_sheet("Totals")
        methods, local_factors = inventory.settings.methods, inventory.local.factors
        for calculation in calculations(SOURCES.values(), activity, methods, local_factors):
            self._write_source_sheet(activity.loc[calculation.table.index], calculation)
        self._write_table_sheet(emission_tables.factor_table(list(self.factor_rows)))
        self._write_table_sheet(emission_tables.workbooks(self.report))
        self._write_table_sheet(
            ReportTable.from_rows("Settings", {"Item": "text", "Value": "text"}, self.report.about)
        )
        self._write_totals_sheet(totals_sheet)

    def _add_sheet(self, name: str, *, fit: bool = True) -> Any:
        """Add a sheet that is set up to print. A repeated name gets a number."""
        namesakes = sum(sheet.name.startswith(name) for sheet in self.workbook.worksheets())
        sheet = self.workbook.add_worksheet(f"{name} {namesakes + 1}" if namesakes else name)
        set_up_page(sheet, self.report.title, fit=fit)
        return sheet

    def _write_header(
        self, sheet: Any, headers: list[str], row_count: int, height: int = 18
    ) -> None:
        sheet.set_row(0, height)
        for column, header in enumerate(headers):
            sheet.write_string(0, column, header, self.formats("header"))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, max(row_count, 1), len(headers) - 1)
        sheet.repeat_rows(0)

    def _write_table_sheet(self, table: ReportTable) -> None:
        """Write a table of plain values. Numbers in a column 'Value' are shown as inputs."""
        sheet, headers = self._add_sheet(table.title), table.headers
        self._write_header(sheet, headers, len(table))
        for index, column in enumerate(table.columns):
            texts = column.values.names if isinstance(column.values, Labels) else ()
            sheet.set_column(index, index, min(max([10, *map(len, texts)]) + 3, 70))
        rows = zip(*(column.values.tolist() for column in table.columns), strict=True)
        for row, values in enumerate(rows, 1):
            for index, value in enumerate(values):
                if isinstance(value, str):
                    sheet.write_string(row, index, value)
                elif not isnan(value):
                    is_input = headers[index] == "Value"
                    sheet.write_number(row, index, value, self.input_format if is_input else None)

    def _write_source_sheet(self, rows: pd.DataFrame, calculation: Calculation) -> None:
        """Write one source's activity rows, with a column for each input, step and emission."""
        emissions = sorted(
            calculation.emissions.values(),
            key=lambda emission: POLLUTANTS.index(emission.pollutant),
        )
        emission_of = {emission.kg: emission for emission in emissions}
        rows_using = _rows_using_each_term(calculation)
        used_terms = [
            term
            for term in dependency_order(*emission_of)
            if term in rows_using and rows_using[term].any() and term not in emission_of
        ]
        terms: list[Input | NamedTerm] = [
            *(term for term in used_terms if isinstance(term, Input)),
            *(term for term in used_terms if isinstance(term, NamedTerm)),
            *emission_of,
        ]
        column_of = {term: column for column, term in enumerate(terms, len(_KEY_COLUMNS))}
        letters = {term: xl_col_to_name(column) for term, column in column_of.items()}

        sheet = self._add_sheet(calculation.sheet.name, fit=False)
        sheet.repeat_columns(0, _KEY_COLUMNS.index("row"))
        headers = [key.capitalize() for key in _KEY_COLUMNS]
        headers += [
            f"{term.meaning} [{term.unit}]" if term.unit else term.meaning for term in terms
        ]
        last_columns = _tracing_columns(rows)
        self._write_header(sheet, [*headers, *last_columns], len(rows), height=48)
        sheet.set_column(0, len(headers) + len(last_columns), 15)
        key_values = [rows[key].tolist() for key in _KEY_COLUMNS]
        notation = {emission.kg: calculation.notation(emission).tolist() for emission in emissions}
        for row in range(len(rows)):
            for column, values in enumerate(key_values):
                write = sheet.write_number if _KEY_COLUMNS[column] == "row" else sheet.write_string
                write(row + 1, column, values[row])
            for term, column in column_of.items():
                if rows_using[term][row]:
                    self._write_term(sheet, row, column, term, letters)
                elif (
                    isinstance(term, NamedTerm)
                    and term in emission_of
                    and emission_of[term].is_reported[row]
                ):
                    key = notation[term][row]
                    sheet.write_string(row + 1, column, key, self.formats(text_style(key, "key")))
            for column, texts in enumerate(last_columns.values(), len(headers)):
                sheet.write_string(row + 1, column, texts[row])

        def column_range(column: int) -> str:
            letter = xl_col_to_name(column)
            return f"'{sheet.name}'!${letter}$2:${letter}${len(rows) + 1}"

        regions = column_range(_KEY_COLUMNS.index("region"))
        periods = column_range(_KEY_COLUMNS.index("period"))
        for term, emission in emission_of.items():
            ranges = _EmissionRanges(regions, periods, column_range(column_of[term]))
            self.ranges.setdefault((calculation.sheet.key, emission.pollutant), []).append(ranges)

    def _write_term(
        self, sheet: Any, row: int, column: int, term: Input | NamedTerm, letters: dict[Any, str]
    ) -> None:
        """Write an input's value or a step's formula for the activity row at position `row`.

        `letters` has the column of each term that is on the sheet.
        """
        if isinstance(term, Input):
            sheet.write_number(row + 1, column, term.at(row), self.input_format)
            return

        def reference(part: Term) -> str:
            if isinstance(part, Cited):
                next_free_row = len(self.factor_rows) + 2
                factor_row = self.factor_rows.setdefault(part.factor_at(row), next_free_row)
                return f"Factors!$D${factor_row}"
            if part in letters:
                return f"{letters[part]}{row + 2}"
            return "PI()" if part is PI else f"{part.at(row):.15G}"

        formula = write_equation(term.inner, row, reference, for_excel=True)
        sheet.write_formula(row + 1, column, f"={formula}", None, term.at(row))

    def _write_totals_sheet(self, sheet: Any) -> None:
        """Write the notes, and then formulas for the totals by source, region and year."""
        report, pollutants = self.report, self.report.inventory.pollutants
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, len(POLLUTANTS), 14)
        sheet.hide_gridlines(2)
        notes = [
            "Each source's sheet runs from its inputs, in blue, through the Factors sheet to kg.",
            "Change a blue cell and the totals follow. A row keeps the method that it was given.",
            NOTATION_NOTE,
        ]
        sheet.write_string(0, 0, report.title, self.formats("title"))
        for row, alert in enumerate(report.alerts, 1):
            text = f"{alert.title}: {alert.message}"
            sheet.set_row(row, len(textwrap.wrap(text, _ALERT_CHARACTERS)) * LINE_POINTS + 2)
            sheet.merge_range(row, 0, row, _ALERT_COLUMNS - 1, "", self.formats("alert"))
            sheet.write_string(row, 0, text, self.formats("alert"))
        for row, note in enumerate(notes, 1 + len(report.alerts)):
            sheet.write_string(row, 0, note, self.formats("note"))
        years = unique_values(report.inventory.rows.year)
        only_year = years[-1] if len(years) > 1 else ""

        header_row = row = len(report.alerts) + len(notes) + 2
        self._write_totals_header(sheet, header_row, report.with_year("Source"))
        sources = report.by_source.keys["source"].tolist()
        for index, source in enumerate(sources):
            row += 1
            formulas = self._sum_formulas([source], only_year)
            saved = report.by_source.take(np.array([index]))
            self._write_totals_row(sheet, row, SOURCES[source].name, formulas, saved)
        row += 1
        formulas = {}
        for column, pollutant in enumerate(pollutants, 1):
            letter = xl_col_to_name(column)
            formulas[pollutant] = f"SUM({letter}{header_row + 2}:{letter}{row})"
        self._write_totals_row(sheet, row, "Total", formulas, report.total, is_total=True)

        if 0 < len(report.by_region) <= _MOST_REGIONS:
            row += 2
            self._write_totals_header(sheet, row, report.with_year("Region"))
            for index, region in enumerate(report.by_region.keys["region"].tolist()):
                row += 1
                formulas = self._sum_formulas(sources, only_year, region_cell=f"$A{row + 1}")
                saved = report.by_region.take(np.array([index]))
                self._write_totals_row(sheet, row, region, formulas, saved)

        if len(years) > 1:
            row += 2
            self._write_totals_header(sheet, row, "Year")
            by_year = trend.totals_by_year(report)
            for index, year in enumerate(by_year.keys["year"].tolist()):
                row += 1
                formulas = self._sum_formulas(list(SOURCES), year)
                self._write_totals_row(sheet, row, year, formulas, by_year.take(np.array([index])))

    def _sum_formulas(self, sources: list[str], year: str, region_cell: str = "") -> dict[str, str]:
        """Return each pollutant's formula that adds up the sheets of `sources`.

        It counts only `year` and the region named in `region_cell`, where those are given.
        """

        def sheet_sum(ranges: _EmissionRanges) -> str:
            # SUMIF would take * and ? in a name as wildcards, and 01001 as the number 1001.
            conditions = []
            if region_cell:
                conditions.append(f"--EXACT({ranges.regions},{region_cell})")
            if year:
                conditions.append(f'--(LEFT({ranges.periods},4)="{year}")')
            if conditions:
                return f"SUMPRODUCT({','.join(conditions)},{ranges.kg})"
            return f"SUM({ranges.kg})"

        return {
            pollutant: "+".join(
                sheet_sum(ranges)
                for source in sources
                for ranges in self.ranges.get((source, pollutant), ())
            )
            for pollutant in self.report.inventory.pollutants
        }

    def _write_totals_header(self, sheet: Any, row: int, first_header: str) -> None:
        sheet.write_string(row, 0, first_header, self.formats("header"))
        for column, pollutant in enumerate(self.report.inventory.pollutants, 1):
            sheet.write_string(row, column, f"{pollutant} [kg]", self.formats("number header"))

    def _write_totals_row(
        self,
        sheet: Any,
        row: int,
        label: str,
        formulas: dict[str, str],
        saved: TotalsGrid,
        *,
        is_total: bool = False,
    ) -> None:
        """Write each pollutant's formula. The one-row grid `saved` has its value or its key."""
        sheet.write_string(row, 0, label, self.formats("text", is_total))
        for column, (pollutant, formula) in enumerate(formulas.items(), 1):
            if key := saved.notation(pollutant).at(0):
                sheet.write_string(row, column, key, self.formats(text_style(key, "key"), is_total))
            else:
                kg = float(saved.kg(pollutant)[0])
                style = amount_style(kg, incomplete=saved.incomplete(pollutant)[0])
                sheet.write_formula(row, column, f"={formula}", self.formats(style, is_total), kg)


def _tracing_columns(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Return, by header, the columns that are needed to trace these rows' amounts to their cells.

    One row of the sender's may give several amounts, and a note may say how one was derived.
    """
    columns = {}
    if rows[rows.filled == ""].duplicated(["report", "sheet", "row"]).any():
        columns["Cell"] = [amount_cell(row) for row in rows.itertuples()]
    if any(unique_values(rows.notes)):
        columns["Notes"] = rows.notes.tolist()
    return columns


def _rows_using_each_term(calculation: Calculation) -> dict[Term, Mask]:
    """Mark, for each term, the rows whose estimated emissions depend on it."""
    has_amount = ~calculation.has_value("notation")
    rows_using: dict[Term, Mask] = {}
    for emission in calculation.emissions.values():
        is_estimated = has_amount & emission.is_reported & ~np.isnan(emission.kg.values)
        for term, rows in terms_used(emission.kg, is_estimated).items():
            rows_using[term] = rows_using.get(term, False) | rows
    return rows_using
