"""The audit workbook: the whole calculation as live Excel formulas, each with its value saved."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.results import calculations
from asphalt_batch.calculation.terms import PI, Cited, Input, Step, Term, in_order, reach
from asphalt_batch.common.arrays import Labels, Mask
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.own_outputs import OUTPUT_MARK, mark_as_output
from asphalt_batch.factors import Factor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.audit.equations import EXCEL, spell
from asphalt_batch.reporting.content import emission_tables, trend
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import NOTATION_NOTE, Report
from asphalt_batch.reporting.content.table import Table, from_rows
from asphalt_batch.reporting.excel.styles import (
    MARK,
    Formats,
    number_styles,
    set_up_page,
    text_style,
)
from asphalt_batch.sources import SOURCES

_KEYS = ("workbook", "sheet", "row", "region", "facility", "period")
_MOST_REGIONS = 200
# For each source and pollutant: ranges of its regions, of its periods and of its emissions.
Ranges = dict[tuple[str, str], list[tuple[str, str, str]]]


def write_audit(report: Report, activity: pd.DataFrame, path: Path) -> None:
    """`activity` has every column of the rows that the report's inventory was computed from."""
    rows = report.inventory.rows
    activity = activity[activity.source.isin(SOURCES)].reset_index(drop=True).loc[rows.index]
    activity = activity.assign(region=rows.region)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as workbook:
        workbook.set_properties({"title": "Audit workbook", "author": OUTPUT_MARK})
        _Audit(workbook, replace(report, title="Audit workbook")).write(activity)
    mark_as_output(path)


class _Audit:
    def __init__(self, workbook: Any, report: Report) -> None:
        self.workbook, self.report, self.formats = workbook, report, Formats(workbook)
        self.input_format = workbook.add_format({"font_color": "#0000FF", "bg_color": "#FFFBE6"})
        self.factor_rows: dict[Factor, int] = {}
        self.ranges: Ranges = {}

    def write(self, activity: pd.DataFrame) -> None:
        inventory = self.report.inventory
        totals = self._sheet("Totals")
        methods, local = inventory.settings.methods, inventory.local.factors
        for calculation in calculations(SOURCES.values(), activity, methods, local):
            self._source(activity.loc[calculation.table.index], calculation)
        self._table(emission_tables.factor_rows(list(self.factor_rows)))
        self._table(emission_tables.workbooks(self.report))
        self._table(from_rows("Settings", {"Item": "text", "Value": "text"}, self.report.about))
        self._totals(totals)

    def _sheet(self, name: str, *, fit: bool = True) -> Any:
        taken = sum(sheet.name.startswith(name) for sheet in self.workbook.worksheets())
        sheet = self.workbook.add_worksheet(f"{name} {taken + 1}" if taken else name)
        set_up_page(sheet, self.report.title, fit=fit)
        return sheet

    def _header(self, sheet: Any, headers: list[str], rows: int, height: int = 18) -> None:
        sheet.set_row(0, height)
        for index, header in enumerate(headers):
            sheet.write_string(0, index, header, self.formats("header"))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, max(rows, 1), len(headers) - 1)
        sheet.repeat_rows(0)

    def _table(self, table: Table) -> None:
        sheet = self._sheet(table.title)
        self._header(sheet, [column.header for column in table.columns], len(table))
        for index, column in enumerate(table.columns):
            texts = column.values.names if isinstance(column.values, Labels) else ()
            sheet.set_column(index, index, min(max([10, *map(len, texts)]) + 3, 70))
        for row, values in enumerate(
            zip(*(c.values.tolist() for c in table.columns), strict=True), 1
        ):
            for index, value in enumerate(values):
                if isinstance(value, str):
                    sheet.write_string(row, index, value)
                elif value == value:
                    is_input = table.columns[index].header == "Value"
                    sheet.write_number(row, index, value, self.input_format if is_input else None)

    def _source(self, rows: pd.DataFrame, calculation: Calculation) -> None:
        """A column for each input and each step. A row's formula is that of the branch it took."""
        emissions = sorted(
            calculation.emissions.values(), key=lambda e: POLLUTANTS.index(e.pollutant)
        )
        computed, used = ~calculation.given("notation"), dict[Term, Mask]()
        for emission in emissions:
            estimated = computed & emission.where & ~np.isnan(emission.kg.values)
            for term, where in reach(emission.kg, estimated).items():
                used[term] = used.get(term, False) | where
        results = {emission.kg: emission for emission in emissions}
        terms = [t for t in in_order(*results) if t in used and used[t].any() and t not in results]
        shown: list[Input | Step] = [
            *(term for term in terms if isinstance(term, Input)),
            *(term for term in terms if isinstance(term, Step)),
            *results,
        ]
        letters = {term: xl_col_to_name(index) for index, term in enumerate(shown, len(_KEYS))}
        sheet = self._sheet(calculation.source.name, fit=False)
        sheet.repeat_columns(0, 2)
        headers = [f"{t.meaning}" + (f" [{t.unit}]" if t.unit else "") for t in shown]
        self._header(sheet, [*(key.capitalize() for key in _KEYS), *headers], len(rows), 48)
        sheet.set_column(0, len(_KEYS) + len(shown), 15)
        keys = [rows[key].tolist() for key in _KEYS]
        gaps = {term: calculation.notation(each).tolist() for term, each in results.items()}
        for row in range(len(rows)):
            for index, values in enumerate(keys):
                write = sheet.write_number if _KEYS[index] == "row" else sheet.write_string
                write(row + 1, index, values[row])
            for index, term in enumerate(shown, len(_KEYS)):
                if used[term][row]:
                    self._cell(sheet, row, index, term, letters)
                elif isinstance(term, Step) and term in results and results[term].where[row]:
                    gap = gaps[term][row]
                    sheet.write_string(row + 1, index, gap, self.formats(text_style(gap, "key")))
        for term, emission in results.items():
            regions, periods, amounts = (
                f"'{sheet.name}'!${c}$2:${c}${len(rows) + 1}" for c in ("D", "F", letters[term])
            )
            self.ranges.setdefault((calculation.source.key, emission.pollutant), []).append(
                (regions, periods, amounts)
            )

    def _cell(
        self, sheet: Any, row: int, index: int, term: Input | Step, letters: dict[Any, str]
    ) -> None:
        if isinstance(term, Input):
            sheet.write_number(row + 1, index, term.at(row), self.input_format)
            return

        def address(part: Term) -> str:
            if isinstance(part, Cited):
                line = self.factor_rows.setdefault(part.factor_at(row), len(self.factor_rows) + 2)
                return f"Factors!$D${line}"
            if part in letters:
                return f"{letters[part]}{row + 2}"
            return "PI()" if part is PI else f"{part.at(row):.15G}"

        sheet.write_formula(
            row + 1, index, f"={spell(term.inner, row, address, EXCEL)}", None, term.at(row)
        )

    def _totals(self, sheet: Any) -> None:
        report, inventory = self.report, self.report.inventory
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, len(POLLUTANTS), 14)
        sheet.hide_gridlines(2)
        notes = [
            *(f"{alert.title}: {alert.message}" for alert in report.alerts),
            "Each source's sheet runs from its inputs, in blue, through the Factors sheet to kg.",
            "Change a blue cell and the totals follow. A row keeps the method that it was given.",
            NOTATION_NOTE,
        ]
        for row, text in enumerate([report.title, *notes]):
            sheet.write_string(row, 0, text, self.formats("note" if row else "title"))
        top, names = len(notes) + 2, inventory.pollutants
        sources = report.by_source.keys["source"].tolist()
        years = unique_values(inventory.rows.year)
        latest = years[-1] if years[1:] else ""
        self._totals_header(sheet, top, report.dated("Source"))
        for index, key in enumerate(sources):
            sums = {name: self._sum([key], name, latest) for name in names}
            own = report.by_source.take(np.array([index]))
            self._totals_row(sheet, top + 1 + index, SOURCES[key].name, sums, own)
        row, letters = top + 1 + len(sources), map(xl_col_to_name, range(1, len(names) + 1))
        sums = {p: f"SUM({c}{top + 2}:{c}{row})" for p, c in zip(names, letters, strict=True)}
        self._totals_row(sheet, row, "Total", sums, report.total, total=True)
        if 0 < len(report.by_region) <= _MOST_REGIONS:
            self._totals_header(sheet, row := row + 2, report.dated("Region"))
            for index, region in enumerate(report.by_region.keys["region"].tolist()):
                row += 1
                sums = {name: self._sum(sources, name, latest, f"$A{row + 1}") for name in names}
                self._totals_row(sheet, row, region, sums, report.by_region.take(np.array([index])))
        if latest:
            self._totals_header(sheet, row + 2, "Year")
            by_year = trend.totals_by_year(report)
            for index, year in enumerate(by_year.keys["year"].tolist()):
                sums = {name: self._sum(list(SOURCES), name, year) for name in names}
                self._totals_row(
                    sheet, row + 3 + index, year, sums, by_year.take(np.array([index]))
                )

    def _sum(self, sources: list[str], pollutant: str, year: str, region: str = "") -> str:
        parts = []
        for regions, periods, amounts in (
            r for key in sources for r in self.ranges.get((key, pollutant), ())
        ):
            # SUMIF would take * and ? in a name as wildcards, and 01001 as the number 1001.
            tests = [f"--EXACT({regions},{region})"] * bool(region) + [
                f'--(LEFT({periods},4)="{year}")'
            ] * bool(year)
            parts.append(f"SUMPRODUCT({','.join(tests)},{amounts})" if tests else f"SUM({amounts})")
        return "+".join(parts)

    def _totals_header(self, sheet: Any, row: int, key: str) -> None:
        sheet.write_string(row, 0, key, self.formats("header"))
        for index, name in enumerate(self.report.inventory.pollutants, 1):
            sheet.write_string(row, index, f"{name} [kg]", self.formats("number header"))

    def _totals_row(
        self,
        sheet: Any,
        row: int,
        label: str,
        formulas: dict[str, str],
        totals: Grid,
        *,
        total: bool = False,
    ) -> None:
        sheet.write_string(row, 0, label, self.formats("text", total))
        for index, (name, formula) in enumerate(formulas.items(), 1):
            kg, gap = totals.kg(name), totals.notation(name).at(0)
            if gap:
                sheet.write_string(row, index, gap, self.formats(text_style(gap, "key"), total))
            else:
                mark = MARK * bool(totals.incomplete(name)[0])
                style = self.formats(number_styles(kg, "amount").at(0) + mark, total)
                sheet.write_formula(row, index, f"={formula}", style, float(kg[0]))
