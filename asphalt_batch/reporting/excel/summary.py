"""The first sheet of the Excel report: how much, from where, what changed, what needs attention."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, isnan
from typing import Any

import numpy as np

from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message
from asphalt_batch.reporting.content import comparisons, emission_tables, trend
from asphalt_batch.reporting.content.report import (
    POLLUTANTS_ACROSS,
    SOURCE_COLOURS,
    PeriodFigure,
    Report,
)
from asphalt_batch.reporting.content.tables import (
    ColumnStyle,
    ReportColumn,
    ReportTable,
    TotalsGrid,
)
from asphalt_batch.reporting.excel.styles import (
    INCOMPLETE_MARK,
    LINE_POINTS,
    MUTED,
    RULE,
    Formats,
    amount_style,
    number_styles,
    text_style,
)
from asphalt_batch.version import __version__

# The sheet has a column of labels, and then one for each pollutant. Widths are in characters.
_LABEL_WIDTH, _NUMBER_WIDTH = 26, 13
_LAST_COLUMN = POLLUTANTS_ACROSS
_SHEET_WIDTH = _LABEL_WIDTH + _NUMBER_WIDTH * POLLUTANTS_ACROSS
_PAGE_ROWS, _CHART_ROWS = 34, 12
_CHART_HEIGHT_PIXELS = _CHART_ROWS * 20 - 6
_HALF_SHEET_PIXELS, _THIRD_OF_SHEET_PIXELS = _SHEET_WIDTH * 3.6, _SHEET_WIDTH * 2.35
_MOST_WARNINGS, _MOST_YEAR_LABELS = 3, 8


class SummarySheet:
    """Writes the sheet from top to bottom. `row` is the next free row, counted from 0."""

    MOST_REGIONS = 15

    def __init__(self, report: Report, workbook: Any, sheet: Any, formats: Formats) -> None:
        self.report, self.workbook, self.sheet, self.formats = report, workbook, sheet, formats
        self.row = 0
        self.page_starts = [0]

    def write(self) -> None:
        report, sheet = self.report, self.sheet
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, _LAST_COLUMN, _NUMBER_WIDTH)
        self._write_line(report.title, "title")
        self._write_line(report.scope, "note")
        if report.edition:
            self._write_edition_opening(report.edition)
        else:
            self._write_batch_opening()
        self._write_table(emission_tables.other_pollutants(report))
        if report.trend_years:
            self._write_years()
        if report.detail:
            self._write_table(_intervals_table(report))
        self._write_regions()
        for table in emission_tables.by_period(report).values():
            self._write_table(table)
        self.row += 1
        self._write_line(
            f"asphalt-batch {__version__}. The sheet Workbooks gives the inputs' hashes, "
            "and the last sheet gives the settings.",
            "note",
        )
        sheet.set_h_pagebreaks(self.page_starts[1:])

    # The sections.

    def _write_edition_opening(self, edition: EditionFigures) -> None:
        """Write the large figures first, and then the alerts, changes, months and sources."""
        report = self.report
        self.sheet.set_column(1, 1, _NUMBER_WIDTH + 4)  # The large figures need more room.
        figures = comparisons.opening_figures(report)
        for pollutant, periods in figures.items():
            self._write_large_figures(pollutant, periods)
        self._write_needs_attention(report.opening_alerts(figures))
        self._write_what_changed()
        by_source = emission_tables.by_source(report)
        if report.is_monthly_edition:
            self._write_months(edition)
            by_source = replace(by_source, title=report.totals_title)
        self._keep_on_one_page(len(by_source) + _CHART_ROWS + 5)
        first_source_row = self._write_table(by_source)
        self._write_source_charts(first_source_row)

    def _write_batch_opening(self) -> None:
        """Write the alerts first, and then the sources, warnings, changes and charts."""
        report = self.report
        self._write_alerts(report.alerts)
        if report.trend_years:
            for pollutant in report.lead_pollutants:
                amount = report.format_mass(report.latest_year.total_kg[pollutant])
                mark = "†" if report.total.incomplete(pollutant)[0] else ""
                self._write_heading(f"{report.with_year(pollutant)}: {amount}{mark}")
                sentences = comparisons.against_other_years(report, pollutant)
                self._write_paragraph(" ".join(sentences), "long note")
        first_source_row = self._write_table(emission_tables.by_source(report))
        self._write_needs_attention()
        self._write_what_changed()
        self._write_source_charts(first_source_row)

    def _write_large_figures(self, pollutant: str, figures: Sequence[PeriodFigure]) -> None:
        """Write a row for each period: its label, its amount, and how it compares."""
        sheet, formats = self.sheet, self.formats
        self._write_heading(f"{pollutant} [{self.report.unit}]")
        for figure in figures:
            amount = figure.kg / self.report.kg_per_unit
            if isnan(amount):
                sheet.write_string(self.row, 1, figure.amount, formats.large("gap"))
            else:
                style = amount_style(amount, incomplete=figure.incomplete)
                sheet.write_number(self.row, 1, amount, formats.large(style))
            sheet.merge_range(self.row, 2, self.row, _LAST_COLUMN, "", formats("beside"))
            sheet.write_string(self.row, 2, figure.comparison, formats("beside"))
            lines = len(figure.comparison) // (_NUMBER_WIDTH * (_LAST_COLUMN - 1)) + 1
            sheet.set_row(self.row, max(24, _row_height(lines)))
            self._write_line(figure.label, "beside")

    def _write_alerts(self, alerts: Sequence[Message]) -> None:
        for alert in alerts:
            self._write_paragraph(f"{alert.title}: {alert.message}", "alert")

    def _write_needs_attention(self, alerts: Sequence[Message] = ()) -> None:
        """Write the alerts and the gravest quality warnings, and count the other problems."""
        inventory = self.report.inventory
        warnings = inventory.ranked_warnings
        workbook_problems = sum(len(workbook.problems) for workbook in inventory.workbooks)
        if self.report.edition and not (alerts or warnings or workbook_problems):
            return
        self._write_heading("Needs attention")
        self._write_alerts(alerts)
        for warning in warnings[:_MOST_WARNINGS]:
            place = f"{warning.workbook} {warning.place}".strip()
            text = f"{warning.message} ({place})"
            if affected := self.report.affected_amount(warning):
                text = f"{affected} affected. {text}"
            self._write_paragraph(text, "prose")
        if not_shown := workbook_problems + len(warnings[_MOST_WARNINGS:]):
            others = count_of(not_shown, "other remark")
            self._write_line(f"The sheet Problems has {others}.", "note")
        elif not (warnings or alerts):
            self._write_line("Nothing: no check raised a warning.", "note")

    def _write_what_changed(self) -> None:
        if sentences := comparisons.what_changed(self.report):
            self._write_heading("What changed")
            for sentence in sentences:
                self._write_paragraph(sentence, "prose")

    def _write_regions(self) -> None:
        table = emission_tables.by_region(self.report)
        if len(table) > self.MOST_REGIONS:
            note = (
                f"The largest {self.MOST_REGIONS} of {len(table):,}. The sheet By region has all."
            )
            table = replace(table.take(slice(self.MOST_REGIONS)), note=note)
        self._write_table(table)

    def _write_source_charts(self, first_row: int) -> None:
        """Chart each lead pollutant from the table by source, whose body starts at `first_row`."""
        report, sources = self.report, self.report.by_source.keys["source"].tolist()
        last_row = first_row + len(sources) - 1
        self._keep_on_one_page(_CHART_ROWS + 1)
        for position, pollutant in enumerate(report.lead_pollutants):
            column = 1 + report.pollutants.index(pollutant)
            chart = self.workbook.add_chart({"type": "bar"})
            chart.add_series(
                {
                    "name": pollutant,
                    "categories": ["Summary", first_row, 0, last_row, 0],
                    "values": ["Summary", first_row, column, last_row, column],
                    "points": [{"fill": {"color": SOURCE_COLOURS[key]}} for key in sources],
                    "gap": 50 if len(sources) > 3 else 250,
                }
            )
            chart.set_x_axis(self._emission_axis(pollutant))
            chart.set_y_axis({"reverse": True, "crossing": "max"})
            chart.set_legend({"none": True})
            self._insert_wide_chart(chart, report.with_year(f"{pollutant} by source"), position)
        if report.lead_pollutants:
            self.row += _CHART_ROWS + 1

    def _write_months(self, edition: EditionFigures) -> None:
        """Write the month beside the year to date, and the recent months with their charts."""
        report, pollutants = self.report, self.report.lead_pollutants
        if not pollutants:
            return
        self._write_table(comparisons.periods_table(report, edition, "source", pollutants))
        months = TotalsGrid.from_totals(total(edition.trend, "month"), "month")
        table = report.totals_table("Trend", months.reindex(edition.trend_months))
        self._keep_on_one_page(len(table) + _CHART_ROWS + 4)
        first_row = self._write_table(table)
        last_row = first_row + len(table) - 1
        for position, pollutant in enumerate(pollutants):
            column = 1 + report.pollutants.index(pollutant)
            chart = self.workbook.add_chart({"type": "column"})
            chart.add_series(
                {
                    "name": "All sources",
                    "categories": ["Summary", first_row, 0, last_row, 0],
                    "values": ["Summary", first_row, column, last_row, column],
                    "fill": {"color": MUTED},
                    "gap": 50,
                }
            )
            chart.set_y_axis(self._emission_axis(pollutant))
            chart.set_legend({"position": "bottom"})
            self._insert_wide_chart(chart, f"{pollutant} by month", position)
        self.row += _CHART_ROWS + 1

    def _write_years(self) -> None:
        """Chart the columns of the sheet Trend, a row of charts a pollutant, and list the years."""
        table = trend.trend_table(self.report)
        columns, headers = table.columns, table.headers
        for first in range(1, len(columns), trend.COLUMNS_PER_TREND):
            self._keep_on_one_page(_CHART_ROWS + 2)
            # Two pollutants of one source share their activity, which is drawn once.
            not_yet_drawn = [
                index
                for index in range(first, first + trend.COLUMNS_PER_TREND)
                if headers[index] not in headers[:index]
            ]
            for position, index in enumerate(not_yet_drawn):
                self._write_year_chart(columns[index], index, position)
            self.row += _CHART_ROWS + 1
        if any(column.has_incomplete for column in columns):
            self._write_line("Pale columns include an estimate for a gap.", "note")
        self._write_table(trend.by_year(self.report))

    def _write_year_chart(self, column: ReportColumn, index: int, position: int) -> None:
        """Chart column `index` of the sheet Trend, at `position` from the left in this row."""
        years, pale = len(column.values), {"fill": {"color": RULE}}
        chart = self.workbook.add_chart({"type": "column"})
        chart.add_series(
            {
                "name": column.header,
                "categories": ["Trend", 1, 0, years, 0],
                "values": ["Trend", 1, index, years, index],
                "fill": {"color": MUTED},
                "points": [pale if is_filled else None for is_filled in column.incomplete_flags()],
                "gap": 30,
            }
        )
        chart.set_title({"name": column.header, "name_font": {"size": 10}})
        font, highest = {"size": 8, "color": MUTED}, np.nanmax(np.asarray(column.values), initial=0)
        chart.set_x_axis({"num_font": font, "interval_unit": ceil(years / _MOST_YEAR_LABELS)})
        chart.set_y_axis(_value_axis(highest) | {"num_font": font})
        chart.set_legend({"none": True})
        left = position * (_THIRD_OF_SHEET_PIXELS + 5)
        self._insert_chart(chart, column.header, left, _THIRD_OF_SHEET_PIXELS)

    # The elements that sections are made of.

    def _keep_on_one_page(self, rows: int) -> None:
        """Start a new printed page here, unless so many more rows fit on this one."""
        if self.row + rows > self.page_starts[-1] + _PAGE_ROWS:
            self.page_starts.append(self.row + 1)

    def _write_line(self, text: str, style: str) -> None:
        self.sheet.write_string(self.row, 0, text, self.formats(style))
        self.row += 1

    def _write_heading(self, text: str) -> None:
        self.row += 1
        self._write_line(text, "heading")

    def _write_paragraph(self, text: str, style: str) -> None:
        """Wrap text across the sheet. Excel does not fit the height of merged cells by itself."""
        self.sheet.merge_range(self.row, 0, self.row, _LAST_COLUMN, "", self.formats(style))
        # An alert is bold, so fewer of its characters fit on a line.
        characters = _SHEET_WIDTH - 10 if style == "alert" else _SHEET_WIDTH
        self.sheet.set_row(self.row, _row_height(len(textwrap.wrap(text, characters)) or 1))
        self._write_line(text, style)

    def _write_table(self, table: ReportTable) -> int:
        """Write a table with its title and note, unless it is empty. Return its first body row."""
        if not len(table):
            return self.row
        table = table.without_minor_columns()
        self._keep_on_one_page(len(table) + 4)
        self._write_heading(table.title)
        lines = max(len(textwrap.wrap(header, _NUMBER_WIDTH - 1)) for header in table.headers)
        self.sheet.set_row(self.row, _row_height(lines))
        for index, column in enumerate(table.columns):
            self._write_column(index, column, has_total=table.has_total)
        first_row = self.row + 1
        self.row = first_row + len(table)
        note = table.note
        if any(column.has_incomplete for column in table.columns):
            note = f"{note} † {INCOMPLETE_NOTE}.".strip()
        if note:  # It is wrapped, since one long line would shrink the whole printed sheet.
            self._write_paragraph(note, "long note")
        return first_row

    def _write_column(self, index: int, column: ReportColumn, *, has_total: bool) -> None:
        """Write a header in the current row of sheet column `index`, and the values under it."""
        sheet, formats, values = self.sheet, self.formats, column.values
        header_style = "header" if column.is_text else "number header"
        sheet.write_string(self.row, index, column.header, formats(header_style))
        styles = None if isinstance(values, Labels) else number_styles(values, column.style)
        incomplete = column.incomplete_flags()
        for position, value in enumerate(values.tolist()):
            row = self.row + 1 + position
            is_total = has_total and position == len(values) - 1
            if styles is None:
                sheet.write_string(row, index, value, formats("text", is_total))
            elif not np.isnan(value):
                style = styles.at(position) + (INCOMPLETE_MARK if incomplete[position] else "")
                sheet.write_number(row, index, value, formats(style, is_total))
            elif column.notation is not None:
                key = column.notation.at(position)
                sheet.write_string(row, index, key, formats(text_style(key, "key"), is_total))

    def _emission_axis(self, pollutant: str) -> dict[str, Any]:
        """Return XlsxWriter's options for an axis of the pollutant in the report's unit."""
        amount = self.report.latest_year.total_kg[pollutant] / self.report.kg_per_unit
        return _value_axis(amount) | {
            "name": f"{pollutant} [{self.report.unit}]",
            "name_font": {"size": 9, "bold": False, "color": MUTED},
        }

    def _insert_wide_chart(self, chart: Any, title: str, position: int) -> None:
        """Put a titled chart in the left half of the sheet (`position` 0) or the right (1)."""
        chart.set_title({"name": title, "name_font": {"size": 11}})
        self._insert_chart(chart, title, position * (_HALF_SHEET_PIXELS + 8), _HALF_SHEET_PIXELS)

    def _insert_chart(self, chart: Any, description: str, left: float, width: float) -> None:
        """Put a chart under the current row. `left` and `width` are in pixels."""
        chart.set_size({"width": width, "height": _CHART_HEIGHT_PIXELS})
        # The offset keeps the chart's top edge off the page before.
        options = {"x_offset": left, "y_offset": 3, "description": description}
        self.sheet.insert_chart(self.row + 1, 0, chart, options)


def _row_height(lines: int) -> int:
    return lines * LINE_POINTS + 2


def _value_axis(highest: float) -> dict[str, Any]:
    """Return XlsxWriter's options for an axis that runs from 0 to about `highest`."""
    return {
        "min": 0,
        "num_format": "#,##0" if highest >= 1000 else "General",
        "major_gridlines": {"visible": True, "line": {"color": RULE}},
        "line": {"none": True},
    }


def _intervals_table(report: Report) -> ReportTable:
    """Tabulate the total and the 95% interval of each pollutant shown in the report's unit."""
    rows = [
        (line.pollutant, line.amount, line.low, line.high, line.unquantified_share)
        for line in report.headlines
        if line.unit == report.unit
    ]
    styles: dict[str, ColumnStyle] = {
        "Pollutant": "text",
        f"Total [{report.unit}]": "amount",
        f"Low [{report.unit}]": "amount",
        f"High [{report.unit}]": "amount",
        "No published interval": "share",
    }
    note = "A factor with no published interval is treated as exact, so the true interval is wider."
    return ReportTable.from_rows(report.with_year("95% intervals"), styles, rows, note)
