"""Drawing the chapter's parts in a Word document, with styles, tables and numbered captions."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Mm

from asphalt_batch.common.text import clean_text, format_number
from asphalt_batch.exports.chapter.word_chart import add_chart
from asphalt_batch.exports.chapter.word_styles import TABLE_STYLE, add_field, open_document
from asphalt_batch.reporting.content.document import Chart, Document, Table, Text

# A template's paragraph with only this text is where the chapter goes. Otherwise it goes last.
PLACEHOLDER = "{{chapter}}"
_TEXT_STYLES = {
    "plain": "Body Text",
    "list": "List Bullet",
    "note": "Table Note",
    "alert": "To Complete",
}
_LONGEST_UNSPLIT_TABLE = 16
# A text column is no wider than if its longest cell had this many letters.
_MOST_LETTERS = 40
# A table with little in it is narrower than the page.
_WIDEST_LETTER = Mm(3.2)


class WordChapter:
    """A Word document to which the chapter's parts are added in order."""

    def __init__(self, template: Path | None, title: str, *, us_paper: bool) -> None:
        self._document = open_document(template, us_paper=us_paper)
        self._document.core_properties.title = self._document.core_properties.title or title
        marked = [one for one in self._document.paragraphs if one.text.strip() == PLACEHOLDER]
        self._end = marked[0] if marked else self._document.add_paragraph()
        # The page setup that applies is the first one that follows the chapter.
        earlier_sections = len(self._end._p.xpath("preceding::w:sectPr"))
        page = self._document.sections[earlier_sections]
        margins = (page.left_margin or 0) + (page.right_margin or 0)
        self._width = page.page_width - margins if page.page_width else Mm(160)
        self._captions: Counter[str] = Counter()
        self.gap_count = 0
        self._paragraph(title, "Title")

    def add_part(self, part: Document) -> None:
        """Add a part under a first-level heading, with its sections under second-level ones."""
        self._paragraph(part.title, "Heading 1")
        for section in part.sections:
            if section.heading:
                self._paragraph(section.heading, "Heading 2")
            for block in section.blocks:
                if isinstance(block, Text):
                    self._text(block)
                elif isinstance(block, Table):
                    self._table(block)
                elif isinstance(block, Chart):
                    self._chart(block)
                else:
                    raise TypeError(f"The chapter cannot draw a {type(block).__name__}.")

    def save(self, path: Path) -> None:
        # The paragraph stays, because it may carry a section break.
        self._end.clear()
        self._document.save(str(path))

    def _paragraph(self, text: str, style: str) -> Any:
        return self._end.insert_paragraph_before(clean_text(text), style)

    def _text(self, text: Text) -> None:
        style = _TEXT_STYLES[text.style]
        has_bullet = self._document.styles[style].element.xpath(".//w:numPr")
        prefix = "• " if text.style == "list" and not has_bullet else ""
        for sentence in text.sentences:
            self._paragraph(prefix + sentence, style)
        if text.style == "alert":
            self.gap_count += len(text.sentences)

    def _caption(self, kind: str, title: str) -> None:
        self._captions[kind] += 1
        caption = self._paragraph("", "Caption")
        caption.paragraph_format.keep_with_next = True
        caption.add_run(f"{kind} ")
        add_field(caption, rf"SEQ {kind} \* ARABIC", str(self._captions[kind]))
        caption.add_run(f". {title}")

    def _chart(self, chart: Chart) -> None:
        self._caption("Figure", chart.title)
        add_chart(self._paragraph("", "Body Text"), chart, self._width)
        if chart.note:
            self._paragraph(chart.note, "Table Note")

    def _table(self, table: Table) -> None:
        self._caption("Table", table.title)
        texts = _cell_texts(table)
        drawn = self._document.add_table(len(texts) + 1, len(texts.columns), TABLE_STYLE)
        self._end._p.addprevious(drawn._tbl)
        drawn.autofit = False
        widths = _column_widths(texts, self._width)
        for column, width in zip(drawn.columns, widths, strict=True):
            column.width = width
        is_number = [pd.api.types.is_numeric_dtype(kind) for kind in table.cells.dtypes]
        heading, body = (self._document.styles[name] for name in ("Table Heading", "Table Text"))
        lines = [list(texts.columns), *texts.to_numpy().tolist()]
        for number, (row, line) in enumerate(zip(drawn.rows, lines, strict=True)):
            properties = row._tr.get_or_add_trPr()
            properties.append(OxmlElement("w:cantSplit"))
            if number == 0:
                properties.append(OxmlElement("w:tblHeader"))
            is_followed = number < len(texts) or bool(table.note)
            for cell, text, width, is_right in zip(row.cells, line, widths, is_number, strict=True):
                cell.width = width
                paragraph = cell.paragraphs[0]
                # Setting `style` would search all styles for the default one, for every cell.
                paragraph._p.style = (body if number else heading).style_id
                paragraph.add_run(clean_text(text))
                if is_right:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if is_followed and len(texts) <= _LONGEST_UNSPLIT_TABLE:
                    paragraph.paragraph_format.keep_with_next = True
        if table.note:
            self._paragraph(table.note, "Table Note")


def _cell_texts(table: Table) -> pd.DataFrame:
    """The table's cells as they are printed: numbers rounded, with their marks."""
    texts = {}
    for header, column in table.cells.items():
        if pd.api.types.is_float_dtype(column):
            marks = table.marks.get(header) if table.marks is not None else None
            numbers = ["" if pd.isna(value) else format_number(value) for value in column]
            texts[header] = numbers if marks is None else list(marks.radd(numbers))
        elif pd.api.types.is_integer_dtype(column):
            texts[header] = [f"{value:,}" for value in column]
        else:
            texts[header] = column.tolist()
    return pd.DataFrame(texts)


def _column_widths(texts: pd.DataFrame, width: int) -> list[int]:
    """Share the page's width out by each column's longest cell. Headers may wrap."""
    letters = [
        4 + min(_MOST_LETTERS, max(map(len, [*column, *str(header).split()])))
        for header, column in texts.items()
    ]
    width = min(width, sum(letters) * _WIDEST_LETTER)
    return [width * count // sum(letters) for count in letters]
