"""Cell styles: the sender's own with another fill, and those of our front sheet."""

from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from asphalt_batch.workbook.editor.parts import Parts, child, parse

_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.styles+xml"
_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_PLAIN_XF = b'<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
# What Excel takes the first entries to be, whatever a file says.
_FIRST = {
    "fonts": [b'<font><sz val="11"/><name val="Calibri"/></font>'],
    "fills": [b'<fill><patternFill patternType="%s"/></fill>' % p for p in (b"none", b"gray125")],
    "borders": [b"<border/>"],
    "cellXfs": [_PLAIN_XF],
}


class Look(NamedTuple):
    """Colours are RRGGBB."""

    fill: str = ""
    ink: str = "000000"
    size: int = 11
    bold: bool = False
    underlined: bool = False
    wrapped: bool = True


class Styles:
    """A style is its index among the cell formats, as a cell's `s` holds it."""

    def __init__(self, parts: Parts) -> None:
        name = next(iter(parts.targets("xl/workbook.xml", "/styles").values()), "xl/styles.xml")
        if not parts.has(name):
            parts.write(name, Element("styleSheet", xmlns=parts.namespace))
            parts.set_type(name, _TYPE)
        if not parts.targets("xl/workbook.xml", "/styles"):
            parts.link("xl/workbook.xml", "styles", name)
        self._lists = {tag: child(parts.tree(name), tag, _ORDER) for tag in _FIRST}
        for tag, entries in self._lists.items():
            entries.extend([parse(xml) for xml in _FIRST[tag][len(entries) :]])
        self._added: dict[bytes, str] = {}
        self._made: dict[object, str] = {}

    def filled_with(self, colours: set[str]) -> set[str]:
        fills = {
            str(index)
            for index, fill in enumerate(self._lists["fills"])
            for colour in fill.iterfind("patternFill/fgColor")
            if colour.get("rgb", "")[-6:].upper() in colours
        }
        formats = enumerate(self._lists["cellXfs"])
        return {str(index) for index, each in formats if each.get("fillId") in fills}

    def refilled(self, style: str, colour: str, *, unlocked: bool = False) -> str:
        """The style with another fill, or none, and black text, which shows on any of ours."""
        if (key := (style, colour, unlocked)) not in self._made:
            entry = self._copy("cellXfs", style)
            font = self._copy("fonts", entry.get("fontId", "0"))
            font[:] = [each for each in font if each.tag != "color"]
            if unlocked:
                child(entry, "protection", ("alignment", "protection")).set("locked", "0")
                entry.set("applyProtection", "1")
            self._made[key] = self._add_format(entry, font, colour)
        return self._made[key]

    def of(self, look: Look) -> str:
        if look not in self._made:
            entry = parse(_PLAIN_XF)
            entry.set("applyAlignment", "1")
            wrap = str(int(look.wrapped))
            SubElement(entry, "alignment", horizontal="left", vertical="top", wrapText=wrap)
            font = (
                f'<font>{"<b/>" * look.bold}{"<u/>" * look.underlined}<sz val="{look.size}"/>'
                f'<color rgb="FF{look.ink}"/><name val="Calibri"/></font>'
            )
            self._made[look] = self._add_format(entry, parse(font.encode()), look.fill)
        return self._made[look]

    def _copy(self, tag: str, index: str) -> Element:
        entries = self._lists[tag]
        return deepcopy(entries[int(index) if int(index) < len(entries) else 0])

    def _add_format(self, entry: Element, font: Element, colour: str) -> str:
        fill = Element("fill")
        SubElement(
            SubElement(fill, "patternFill", patternType="solid"), "fgColor", rgb=f"FF{colour}"
        )
        entry.attrib.update(fontId=self._add("fonts", font), applyFont="1", applyFill="1")
        entry.set("fillId", self._add("fills", fill) if colour else "0")
        return self._add("cellXfs", entry)

    def _add(self, tag: str, entry: Element) -> str:
        if (xml := tostring(entry)) not in self._added:
            entries = self._lists[tag]
            self._added[xml] = str(len(entries))
            entries.append(entry)
            entries.set("count", str(len(entries)))
        return self._added[xml]
