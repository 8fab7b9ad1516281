"""A native Word chart, with its numbers in an embedded workbook so that it can be edited."""

import io
from itertools import cycle
from typing import Any

import xlsxwriter
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm
from xlsxwriter.utility import xl_col_to_name

from asphalt_batch.exports.chapter.wording import IMPORTED_ACTIVITY, IMPORTED_AREA
from asphalt_batch.reporting.content.document import Chart
from asphalt_batch.reporting.content.report import SOURCE_COLOURS
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.sources import SOURCES

_HEIGHT = Mm(62)
_COLOUR_BY_NAME = {SOURCES[key].name: colour[1:] for key, colour in SOURCE_COLOURS.items()}
_COLOUR_BY_NAME[IMPORTED_ACTIVITY] = _COLOUR_BY_NAME[SOURCES["hot_mix"].name]
_COLOUR_BY_NAME[IMPORTED_AREA] = _COLOUR_BY_NAME[SOURCES["roofing"].name]


def add_chart(paragraph: Any, chart: Chart, width: int) -> None:
    """Draw a chart of sources in a python-docx paragraph, as stacked columns. `width` is in EMU."""
    marks = cycle([""]) if chart.marks is None else chart.marks
    labels = [f"{label}{mark}" for label, mark in zip(chart.amounts.index, marks, strict=False)]
    series = [
        {
            "name": name,
            "column": xl_col_to_name(column),
            "colour": _COLOUR_BY_NAME[str(name)],
            # By position, without those that have no number.
            "amounts": amounts.reset_index(drop=True).dropna().to_dict(),
        }
        for column, (name, amounts) in enumerate(chart.amounts.items(), 1)
    ]
    package = paragraph.part.package
    workbook_name = package.next_partname("/word/embeddings/chart%d.xlsx")
    workbook = Part(workbook_name, CONTENT_TYPE.SML_SHEET, _workbook(labels, series), package)
    number_format = "#,##0" if chart.amounts.sum(axis="columns").max() >= 1000 else "General"
    # The workbook is the chart's first and only relationship.
    xml = render(
        "chapter_chart.xml",
        labels=labels,
        series=series,
        number_format=number_format,
        workbook_id="rId1",
    )
    chart_name = package.next_partname("/word/charts/chart%d.xml")
    part = Part(chart_name, CONTENT_TYPE.DML_CHART, xml.encode(), package)
    part.relate_to(workbook, RELATIONSHIP_TYPE.PACKAGE)
    chart_id = paragraph.part.relate_to(part, RELATIONSHIP_TYPE.CHART)
    drawing = parse_xml(
        f"""<w:drawing {nsdecls("w", "wp", "a", "c", "r")}><wp:inline>
          <wp:extent cx="{width}" cy="{_HEIGHT}"/>
          <wp:docPr id="{paragraph.part.next_id}" name="Chart"/>
          <a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/chart">
            <c:chart r:id="{chart_id}"/>
          </a:graphicData></a:graphic>
        </wp:inline></w:drawing>"""
    )
    drawing.xpath(".//*[@name='Chart']")[0].set("descr", chart.title)
    paragraph.add_run().element.append(drawing)


def _workbook(labels: list[str], series: list[dict[str, Any]]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Sheet1")
        sheet.write_column(1, 0, labels)
        for column, one in enumerate(series, 1):
            sheet.write_string(0, column, one["name"])
            for position, amount in one["amounts"].items():
                sheet.write_number(position + 1, column, amount)
    return content.getvalue()
