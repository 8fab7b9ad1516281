"""Cell styles: the sender's own with another fill, and those of our front sheet."""

from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.workbook.editor.parts import (
    WORKBOOK_PART,
    PackageParts,
    ensure_child,
    parse_xml,
    to_xml,
)

_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.styles+xml"
_ELEMENT_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_PLAIN_CELL_FORMAT = b'<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
# What Excel takes the first entries to be, whatever a file says.
_REQUIRED_ENTRIES = {
    "fonts": [b'<font><sz val="11"/><name val="Calibri"/></font>'],
    "fills": [b'<fill><patternFill patternType="%s"/></fill>' % p for p in (b"none", b"gray125")],
    "borders": [b"<border/>"],
    "cellXfs": [_PLAIN_CELL_FORMAT],
}


class CellAppearance(NamedTuple):
    """How a cell of our own looks. Colours are RRGGBB, and '' is no fill."""

    fill: str = ""
    text_colour: str = "000000"
    size: int = 11
    bold: bool = False
    underlined: bool = False
    wrapped: bool = True


class StyleTable:
    """A workbook's styles. A style is known by its index, as in a cell's `s` attribute."""

    def __init__(self, parts: PackageParts) -> None:
        name = next(iter(parts.targets(WORKBOOK_PART, "/styles").values()), "xl/styles.xml")
        if not parts.has(name):
            parts.write(name, Element("styleSheet", xmlns=parts.namespace))
            parts.set_content_type(name, _CONTENT_TYPE)
        if not parts.targets(WORKBOOK_PART, "/styles"):
            parts.link(WORKBOOK_PART, "styles", name)
        self._lists = {
            tag: ensure_child(parts.edit(name), tag, _ELEMENT_ORDER) for tag in _REQUIRED_ENTRIES
        }
        for tag, entries in self._lists.items():
            entries.extend([parse_xml(xml) for xml in _REQUIRED_ENTRIES[tag][len(entries) :]])
        self._index_by_xml: dict[str, str] = {}
        self._style_cache: dict[object, str] = {}

    def styles_with_fill(self, colours: set[str]) -> set[str]:
        """Return the styles whose fill is one of these RRGGBB colours."""
        fills = {
            str(index)
            for index, fill in enumerate(self._lists["fills"])
            for colour in fill.iterfind("patternFill/fgColor")
            if colour.get("rgb", "")[-6:].upper() in colours
        }
        formats = enumerate(self._lists["cellXfs"])
        return {str(index) for index, cell_format in formats if cell_format.get("fillId") in fills}

    def with_fill(self, style: str, colour: str, *, unlocked: bool = False) -> str:
        """Return a style like `style`, with this fill ('' for none) and black text."""
        if (key := (style, colour, unlocked)) not in self._style_cache:
            entry = self._copy("cellXfs", style)
            font = self._copy("fonts", entry.get("fontId", "0"))
            font[:] = [setting for setting in font if setting.tag != "color"]
            if unlocked:
                ensure_child(entry, "protection", ("alignment", "protection")).set("locked", "0")
                entry.set("applyProtection", "1")
            self._style_cache[key] = self._add_format(entry, font, colour)
        return self._style_cache[key]

    def index_of(self, appearance: CellAppearance) -> str:
        """Return the style that gives this appearance, adding it the first time."""
        if appearance not in self._style_cache:
            entry = parse_xml(_PLAIN_CELL_FORMAT)
            entry.set("applyAlignment", "1")
            wrap = str(int(appearance.wrapped))
            SubElement(entry, "alignment", horizontal="left", vertical="top", wrapText=wrap)
            bold = "<b/>" if appearance.bold else ""
            underline = "<u/>" if appearance.underlined else ""
            font = (
                f'<font>{bold}{underline}<sz val="{appearance.size}"/>'
                f'<color rgb="FF{appearance.text_colour}"/><name val="Calibri"/></font>'
            )
            self._style_cache[appearance] = self._add_format(
                entry, parse_xml(font.encode()), appearance.fill
            )
        return self._style_cache[appearance]

    def _copy(self, tag: str, index: str) -> Element:
        """Copy an entry of the list `tag`, or its first entry if there is no such index."""
        entries = self._lists[tag]
        return deepcopy(entries[int(index) if int(index) < len(entries) else 0])

    def _add_format(self, entry: Element, font: Element, colour: str) -> str:
        """Add the cell format `entry` with this font and fill colour, and return its index."""
        fill = Element("fill")
        SubElement(
            SubElement(fill, "patternFill", patternType="solid"), "fgColor", rgb=f"FF{colour}"
        )
        entry.attrib.update(fontId=self._add("fonts", font), applyFont="1", applyFill="1")
        entry.set("fillId", self._add("fills", fill) if colour else "0")
        return self._add("cellXfs", entry)

    def _add(self, tag: str, entry: Element) -> str:
        """Add an entry to the list `tag` unless we already did, and return its index."""
        if (xml := to_xml(entry)) not in self._index_by_xml:
            entries = self._lists[tag]
            self._index_by_xml[xml] = str(len(entries))
            entries.append(entry)
            entries.set("count", str(len(entries)))
        return self._index_by_xml[xml]
