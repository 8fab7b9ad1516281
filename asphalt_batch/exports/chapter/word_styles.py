"""The Word document that the chapter is written into: an agency's template, or our own."""

import io
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError

TABLE_STYLE = "Inventory Table"
_DARK_BLUE, _GREY = "1F3F5F", "555555"


class _Look(NamedTuple):
    """A paragraph style. Its sizes are in points."""

    size: float
    before: float = 0
    after: float = 6
    bold: bool = False
    colour: str = ""
    keeps_with_next: bool = False


_LOOKS = {
    "Title": _Look(20, 0, 14, True, _DARK_BLUE),
    "Heading 1": _Look(16, 22, 6, True, _DARK_BLUE, True),
    "Heading 2": _Look(12, 14, 4, True, _DARK_BLUE, True),
    "Body Text": _Look(10, 6),
    "List Bullet": _Look(10, 0, 3),
    "Caption": _Look(9.5, 8, 4, True, _DARK_BLUE, True),
    "Table Text": _Look(9, 1.5, 1.5),
    "Table Heading": _Look(9, 2, 2, True, "", True),
    "Table Note": _Look(8.5, 3, 8, False, _GREY),
    "To Complete": _Look(10, 6),
}
_TABLE_STYLE_XML = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="InventoryTable">
  <w:name w:val="{TABLE_STYLE}"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:color="{_DARK_BLUE}"/>
      <w:bottom w:val="single" w:sz="8" w:color="{_DARK_BLUE}"/>
      <w:insideH w:val="single" w:sz="4" w:color="D0D7DE"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="100" w:type="dxa"/><w:right w:w="100" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="E8EEF4"/></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def open_document(template: Path | None, *, us_paper: bool) -> Any:
    """Return a python-docx document with every style that the chapter uses.

    A template keeps its own styles, and gets ours only for those that it does not have.
    """
    document = _open_template(template) if template else _blank_document(us_paper=us_paper)
    for name, look in _LOOKS.items():
        if name not in document.styles:
            _add_style(document, name, look)
        elif not template:
            _apply(look, document.styles[name])
        if not template:
            # A theme's font would win over the one that is named.
            document.styles[name].element.rPr._remove_rFonts()
            document.styles[name].font.name = "Arial"
    if TABLE_STYLE not in document.styles:
        document.styles.element.append(parse_xml(_TABLE_STYLE_XML))
    return document


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Add a field that Word keeps up to date, such as a page's or a table's number."""
    field = parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="{instruction}"/>')
    field.append(paragraph.add_run(shown).element)
    paragraph._p.append(field)


def _open_template(path: Path) -> Any:
    """Open a .docx or a .dotx. python-docx refuses the latter, which differs only in its label."""
    relabelled = io.BytesIO()
    try:
        with zipfile.ZipFile(path) as original, zipfile.ZipFile(relabelled, "w") as copy:
            for name in original.namelist():
                content = original.read(name)
                if name == "[Content_Types].xml":
                    content = content.replace(b"ml.template.main+xml", b"ml.document.main+xml")
                copy.writestr(name, content)
        return docx.Document(relabelled)
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile) as error:
        raise UsageError(message("chapter-template-unusable", path=path)) from error


def _blank_document(*, us_paper: bool) -> Any:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.page_width, page.page_height = (
        (Inches(8.5), Inches(11)) if us_paper else (Mm(210), Mm(297))
    )
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(22)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    add_field(footer, "PAGE", "1")
    return document


def _add_style(document: Any, name: str, look: _Look) -> None:
    is_ours = name.startswith(("Table ", "To "))
    style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not is_ours)
    style.base_style = document.styles.default(WD_STYLE_TYPE.PARAGRAPH)
    _apply(look, style)
    if name.startswith("Heading"):
        level = parse_xml(f'<w:outlineLvl {nsdecls("w")} w:val="{int(name[-1]) - 1}"/>')
        style.element.find(qn("w:pPr")).append(level)
    elif name == "List Bullet":
        style.paragraph_format.left_indent = Mm(6)
    elif name == "To Complete":
        # Word ignores highlighting in a style, but not shading.
        shading = parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:fill="FFF3A3"/>')
        style.element.find(qn("w:rPr")).append(shading)


def _apply(look: _Look, style: Any) -> None:
    style.font.size, style.font.bold = Pt(look.size), look.bold
    if look.colour:
        style.font.color.rgb = RGBColor.from_string(look.colour)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after = Pt(look.before), Pt(look.after)
    spacing.keep_with_next, spacing.line_spacing = look.keeps_with_next, 1.05
