"""The first sheet of the Excel report: how much, from where, what changed, what needs attention."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message
from asphalt_batch.reporting.content import emission_tables, movement, trend
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import COLOURS, MAIN, Report, Span
from asphalt_batch.reporting.content.table import Col, Table, from_rows
from asphalt_batch.reporting.excel.styles import (
    MARK,
    MUTED,
    RULE,
    Formats,
    number_styles,
    text_style,
)
from asphalt_batch.version import __version__

_FIRST_WIDTH, _WIDTH, _CHART_ROWS, _LINE_POINTS = 26, 13, 12, 15
_PAGE_ROWS = 34


class SummarySheet:
    MOST_REGIONS = 15

    def __init__(self, report: Report, workbook: Any, sheet: Any, formats: Formats) -> None:
        self.report, self.workbook, self.sheet, self.formats = report, workbook, sheet, formats
        self.row = 0
        self.page_starts = [0]
        self.last_column = MAIN

    def write(self) -> None:
        report, sheet = self.report, self.sheet
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, _FIRST_WIDTH)
        sheet.set_column(1, self.last_column, _WIDTH)
        if report.edition:
            sheet.set_column(1, 1, _WIDTH + 4)  # for the large figures
        self._line(report.title, "title")
        self._line(report.scope, "note")
        if report.edition:
            self._open_edition()
        else:
            self._open_batch()
        self._table(emission_tables.other_pollutants(report))
        self._years()
        if report.detail:
            self._table(self._intervals())
        regions = emission_tables.by_region(report)
        if len(regions) > self.MOST_REGIONS:
            note = (
                f"The largest {self.MOST_REGIONS} of {len(regions):,}. The sheet By region has all."
            )
            regions = replace(regions.take(slice(self.MOST_REGIONS)), note=note)
        self._table(regions)
        periods = emission_tables.by_period(report)
        for table in periods if any(map(len, periods[:2])) or not trend.years_of(report) else ():
            self._table(table)
        self.row += 1
        self._line(
            f"asphalt-batch {__version__}. "
            "The last two sheets give the inputs' hashes and the settings.",
            "note",
        )
        sheet.set_h_pagebreaks(self.page_starts[1:])

    def _open_edition(self) -> None:
        report = self.report
        spans = {name: movement.spans(report, name) for name in report.lead_pollutants}
        for name, own in spans.items():
            self._spans(name, own)
        self._attention(report.alerts_beside(spans))
        self._changes()
        self._months()
        by_source = emission_tables.by_source(report)
        if report.is_monthly:
            by_source = replace(by_source, title=report.totals_title)
        self._keep_together(len(by_source) + _CHART_ROWS + 5)
        self._charts(self._table(by_source))

    def _open_batch(self) -> None:
        report = self.report
        self._alerts(report.alerts)
        for name in report.lead_pollutants if trend.years_of(report) else ():
            amount = report.mass(report.latest.total_kg[name]) + "†" * bool(
                report.total.incomplete(name)[0]
            )
            self._heading(f"{report.dated(name)}: {amount}")
            self._paragraph(" ".join(movement.against_other_years(report, name)), "long note")
        first_source = self._table(emission_tables.by_source(report))
        self._attention()
        self._changes()
        self._charts(first_source)

    def _alerts(self, alerts: Sequence[Message]) -> None:
        for alert in alerts:
            self._paragraph(f"{alert.title}: {alert.message}", "alert")

    def _changes(self) -> None:
        if changed := movement.what_changed(self.report):
            self._heading("What changed")
            for sentence in changed:
                self._paragraph(sentence, "prose")

    def _keep_together(self, rows: int) -> None:
        if self.row + rows > self.page_starts[-1] + _PAGE_ROWS:
            self.page_starts.append(self.row + 1)

    def _line(self, text: str, style: str) -> None:
        self.sheet.write_string(self.row, 0, text, self.formats(style))
        self.row += 1

    def _heading(self, text: str) -> None:
        self.row += 1
        self._line(text, "heading")

    def _paragraph(self, text: str, style: str) -> None:
        """Excel does not fit the height of a merged cell by itself."""
        letters = _FIRST_WIDTH + _WIDTH * self.last_column
        self.sheet.merge_range(self.row, 0, self.row, self.last_column, "", self.formats(style))
        lines = len(textwrap.wrap(text, letters - 10 * (style == "alert")))  # those are bold
        self.sheet.set_row(self.row, _LINE_POINTS * max(lines, 1) + 2)
        self._line(text, style)

    def _table(self, table: Table) -> int:
        """Returns the first row of its body."""
        if not len(table):
            return self.row
        table = table.narrow()
        self._keep_together(len(table) + 4)
        self._heading(table.title)
        top, sheet, marked = self.row + 1, self.sheet, False
        lines = max(len(textwrap.wrap(column.header, _WIDTH - 1)) for column in table.columns)
        sheet.set_row(self.row, lines * _LINE_POINTS + 2)
        for index, column in enumerate(table.columns):
            values = column.values
            style = "header" if isinstance(values, Labels) else "number header"
            sheet.write_string(self.row, index, column.header, self.formats(style))
            styles = None if isinstance(values, Labels) else number_styles(values, column.style)
            marks = np.zeros(len(table), bool) if column.incomplete is None else column.incomplete
            marked |= bool(marks.any())
            for row, value in enumerate(values.tolist()):
                last = table.has_total and row == len(table) - 1
                if styles is None:
                    sheet.write_string(top + row, index, value, self.formats("text", last))
                elif value == value:
                    style = styles.at(row) + MARK * bool(marks[row])
                    sheet.write_number(top + row, index, value, self.formats(style, last))
                elif column.gaps is not None:
                    gap = column.gaps.at(row)
                    sheet.write_string(
                        top + row, index, gap, self.formats(text_style(gap, "key"), last)
                    )
        self.row = top + len(table)
        note = f"{table.note} † {INCOMPLETE_NOTE}.".strip() if marked else table.note
        if note:  # wrapped, since one long line would shrink the whole printed sheet
            self._paragraph(note, "long note")
        return top

    def _attention(self, alerts: Sequence[Message] = ()) -> None:
        findings = self.report.inventory.attention
        warnings = sum(len(workbook.problems) for workbook in self.report.inventory.workbooks)
        if self.report.edition and not (alerts or findings or warnings):
            return
        self._heading("Needs attention")
        self._alerts(alerts)
        for each in findings[:3]:
            stake = self.report.stake(each)
            place = f"{each.workbook} {each.problem.place}".strip()
            self._paragraph(
                f"{stake and stake + ' at stake. '}{each.problem.message} ({place})", "prose"
            )
        if rest := warnings + len(findings[3:]):
            self._line(f"The sheet Problems has {count_of(rest, 'other remark')}.", "note")
        elif not (findings or alerts):
            self._line("Nothing: no check raised a warning.", "note")

    def _charts(self, first_row: int) -> None:
        report, sources = self.report, self.report.by_source.keys["source"].tolist()
        last_row = first_row + len(sources) - 1
        self._keep_together(_CHART_ROWS + 1)
        for place, name in enumerate(report.lead_pollutants):
            column = 1 + report.pollutants.index(name)
            chart = self.workbook.add_chart({"type": "bar"})
            chart.add_series(
                {
                    "name": name,
                    "categories": ["Summary", first_row, 0, last_row, 0],
                    "values": ["Summary", first_row, column, last_row, column],
                    "points": [{"fill": {"color": COLOURS[key]}} for key in sources],
                    "gap": 50 if len(sources) > 3 else 250,
                }
            )
            self._place(chart, report.dated(f"{name} by source"), name, place, across=True)
        self.row += (_CHART_ROWS + 1) * bool(report.lead_pollutants)

    def _place(self, chart: Any, title: str, pollutant: str, place: int, *, across: bool) -> None:
        amount = self.report.latest.total_kg[pollutant] / self.report.unit_kg
        font = {"size": 9, "bold": False, "color": MUTED}
        amounts = {
            "name": f"{pollutant} [{self.report.unit}]",
            "name_font": font,
            "num_format": "#,##0" if amount >= 1000 else "General",
            "min": 0,
            "major_gridlines": {"visible": True, "line": {"color": RULE}},
            "line": {"none": True},
        }
        chart.set_title({"name": title, "name_font": {"size": 11}})
        chart.set_x_axis(amounts if across else {})
        chart.set_y_axis({"reverse": True, "crossing": "max"} if across else amounts)
        chart.set_legend({"none": True} if across else {"position": "bottom"})
        width = (_FIRST_WIDTH + _WIDTH * self.last_column) * 3.6
        chart.set_size({"width": width, "height": _CHART_ROWS * 20 - 6})
        options = {"x_offset": place * (width + 8), "y_offset": 3, "description": title}
        self.sheet.insert_chart(self.row + 1, 0, chart, options)

    def _spans(self, pollutant: str, spans: Sequence[Span]) -> None:
        sheet, formats = self.sheet, self.formats
        self._heading(f"{pollutant} [{self.report.unit}]")
        for span in spans:
            amount = span.kg / self.report.unit_kg
            if np.isnan(amount):
                sheet.write_string(self.row, 1, span.amount, formats.large("gap"))
            else:
                style = number_styles(np.array([amount]), "amount").at(0) + MARK * span.incomplete
                sheet.write_number(self.row, 1, amount, formats.large(style))
            sheet.merge_range(self.row, 2, self.row, self.last_column, "", formats("beside"))
            sheet.write_string(self.row, 2, span.remark, formats("beside"))
            lines = len(span.remark) // (_WIDTH * (self.last_column - 1)) + 1
            sheet.set_row(self.row, max(24, lines * _LINE_POINTS + 2))
            self._line(span.label, "beside")

    def _months(self) -> None:
        report = self.report
        if not (edition := report.edition) or edition.whole_year or not report.lead_pollutants:
            return
        self._table(movement.comparison(report, edition, "source", report.lead_pollutants))
        months = Grid.of(total(edition.trend, "month"), "month").for_each(edition.trend_months)
        by_month = report.totals_table("Trend", months)
        self._keep_together(len(by_month) + _CHART_ROWS + 4)
        top = self._table(by_month)
        for place, name in enumerate(report.lead_pollutants):
            column, bottom = 1 + report.pollutants.index(name), top + len(by_month) - 1
            chart = self.workbook.add_chart({"type": "column"})
            chart.add_series(
                {
                    "name": "All sources",
                    "categories": ["Summary", top, 0, bottom, 0],
                    "values": ["Summary", top, column, bottom, column],
                    "fill": {"color": MUTED},
                    "gap": 50,
                }
            )
            self._place(chart, f"{name} by month", name, place, across=False)
        self.row += _CHART_ROWS + 1

    def _years(self) -> None:
        """The charts draw on the sheet Trend."""
        if not trend.years_of(self.report):
            return
        columns = trend.trend_table(self.report).columns
        # Two pollutants of one source share their activity, which is drawn once.
        firsts = {each.header: index for index, each in reversed(list(enumerate(columns)))}
        for start in range(1, len(columns), 3):
            self._keep_together(_CHART_ROWS + 2)
            own = [n for n in range(start, start + 3) if firsts[columns[n].header] == n]
            for index in own:
                self._year_chart(columns[index], index, own.index(index))
            self.row += _CHART_ROWS + 1
        if any(each.incomplete is not None and each.incomplete.any() for each in columns):
            self._line("Pale columns rest on a filled gap.", "note")
        self._table(trend.by_year(self.report))

    def _year_chart(self, column: Col, index: int, place: int) -> None:
        years = len(column.values)
        filled = [] if column.incomplete is None else column.incomplete.tolist()
        chart = self.workbook.add_chart({"type": "column"})
        chart.add_series(
            {
                "name": column.header,
                "categories": ["Trend", 1, 0, years, 0],
                "values": ["Trend", 1, index, years, index],
                "fill": {"color": MUTED},
                "points": [{"fill": {"color": RULE}} if pale else None for pale in filled],
                "gap": 30,
            }
        )
        chart.set_title({"name": column.header, "name_font": {"size": 10}})
        font, highest = {"size": 8, "color": MUTED}, np.nanmax(np.asarray(column.values), initial=0)
        chart.set_x_axis({"num_font": font, "interval_unit": -(-years // 8)})
        chart.set_y_axis(
            {
                "min": 0,
                "num_font": font,
                "num_format": "#,##0" if highest >= 1000 else "General",
                "major_gridlines": {"visible": True, "line": {"color": RULE}},
                "line": {"none": True},
            }
        )
        chart.set_legend({"none": True})
        width = (_FIRST_WIDTH + _WIDTH * self.last_column) * 2.35
        chart.set_size({"width": width, "height": _CHART_ROWS * 20 - 6})
        # The offset keeps the chart's top edge off the page before.
        options = {"x_offset": place * (width + 5), "y_offset": 3, "description": column.header}
        self.sheet.insert_chart(self.row + 1, 0, chart, options)

    def _intervals(self) -> Table:
        unit = self.report.unit
        rows = [
            (h.pollutant, h.amount, h.low, h.high, h.unquantified)
            for h in self.report.headlines
            if h.unit == unit
        ]
        return from_rows(
            self.report.dated("95% intervals"),
            {"Pollutant": "text", f"Total [{unit}]": "amount", f"Low [{unit}]": "amount",
             f"High [{unit}]": "amount", "No published interval": "share"},
            rows,
            "What has no published interval is held at its value, so the true interval is wider.",
        )  # fmt: skip
