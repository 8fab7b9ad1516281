"""The one editor for existing .xlsx and .xlsm files.

A library that loads and saves a workbook drops what it does not know: formulas' saved values,
links, rich text, extensions. Here every part and element that is not edited stays as it was.
"""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import count
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.editor.parts import (
    WORKBOOK_PART,
    PackageParts,
    ensure_child,
    link_id,
    parse_xml,
)
from asphalt_batch.workbook.editor.sheet import EditableSheet, position
from asphalt_batch.workbook.editor.styles import StyleTable

# New values by their cells' addresses, such as {"C5": 1.5}.
CellValues = dict[str, float | str]

_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_PACKAGE_SCHEMAS = "http://schemas.openxmlformats.org/package/2006"
_ELEMENT_ORDER = ("sheets", "functionGroups", "externalReferences", "definedNames", "calcPr")


def with_cell_values(data: bytes, values_by_sheet: Mapping[str, CellValues]) -> bytes:
    """Return the workbook `data` with new values in some cells. The cells keep their styles.

    For example, `with_cell_values(data, {"2023": {"C5": 1.5, "D5": "NE"}})`.
    """
    book = EditableWorkbook(data)
    for title, values in values_by_sheet.items():
        sheet = book.open_sheet(title)
        for cell, value in values.items():
            row, column = position(cell)
            formula = sheet.cell(row, column).find("f")
            if formula is not None:
                if "ref" in formula.attrib:
                    raise UsageError(message("cell-formula-shared", sheet=title, cell=cell))
                book.remove_calculation_chain()
            sheet.set_value(row, column, value)
        # Back to bytes at once, so that only one sheet's tree is in memory at a time.
        book.parts.write(sheet.part, book.parts.read(sheet.part))
    if book.has_formulas():
        book.recalculate_on_opening()
    return book.parts.to_bytes()


class EditableWorkbook:
    """A workbook opened from its bytes. Write the result with `parts.save` or `parts.to_bytes`."""

    def __init__(self, data: bytes) -> None:
        self.parts = PackageParts(data)
        # The name of each worksheet's part, by the sheet's title. Chart sheets are left out.
        part_by_link = self.parts.targets(WORKBOOK_PART, "/worksheet")
        self.worksheet_parts = {
            entry.attrib["name"]: part_by_link[link_id(entry)]
            for entry in self.parts.view(WORKBOOK_PART).iterfind("sheets/sheet")
            if link_id(entry) in part_by_link
        }

    @cached_property
    def styles(self) -> StyleTable:
        return StyleTable(self.parts)

    @property
    def _root(self) -> Element:
        return self.parts.edit(WORKBOOK_PART)

    @property
    def _sheet_list(self) -> Element:
        return ensure_child(self._root, "sheets", _ELEMENT_ORDER)

    def open_sheet(self, title: str) -> EditableSheet:
        """Open a worksheet for editing. A sheet that is never opened is saved byte for byte."""
        return EditableSheet(title, self.worksheet_parts[title], self.parts)

    def has_formulas(self) -> bool:
        sheets = map(self.parts.read, self.worksheet_parts.values())
        return any(re.search(rb"[<:]f[\s>]", xml) for xml in sheets)

    def recalculate_on_opening(self) -> None:
        ensure_child(self._root, "calcPr", _ELEMENT_ORDER).set("fullCalcOnLoad", "1")

    def remove_calculation_chain(self) -> None:
        """Excel refuses a chain that names a deleted formula, and rebuilds a missing chain."""
        self.parts.remove_linked(WORKBOOK_PART, "/calcChain")

    def remove_macros(self) -> None:
        """Make an .xlsm an .xlsx. Excel refuses an .xlsx that has macros, or says that it may."""
        self.parts.set_content_type(WORKBOOK_PART, _CONTENT_TYPE.format("sheet.main"))
        self.parts.remove_linked(WORKBOOK_PART, "/vbaProject")

    def remove_sheet(self, title: str) -> None:
        old_order = list(self._sheet_list)
        entry = next(entry for entry in old_order if entry.get("name") == title)
        self.parts.remove(WORKBOOK_PART, link_id(entry))
        self.remove_calculation_chain()
        self._sheet_list.remove(entry)
        self._renumber_local_names(old_order)
        del self.worksheet_parts[title]

    def add_first_sheet(self, title: str) -> EditableSheet:
        """As `add_last_sheet`, but in front, as the sheet that Excel opens."""
        self._deselect_sheets()
        for view in self._root.iterfind("bookViews/workbookView"):
            view.attrib.update(activeTab="0", firstSheet="0")
        return self._add_sheet(title, 0)

    def add_last_sheet(self, title: str) -> EditableSheet:
        """Add an empty sheet. Its title gets a number if another sheet already has that name."""
        return self._add_sheet(title, len(self._sheet_list))

    def _add_sheet(self, title: str, index: int) -> EditableSheet:
        old_order = list(self._sheet_list)
        used_titles = {entry.attrib["name"].casefold() for entry in old_order}
        candidates = (f"{title}{number or ''}" for number in count())
        free_title = next(name for name in candidates if name.casefold() not in used_titles)
        root = Element("worksheet", xmlns=self.parts.namespace)
        part = self.parts.add("xl/worksheets/sheet{}.xml", root, _CONTENT_TYPE.format("worksheet"))
        highest_id = max((int(entry.get("sheetId", 0)) for entry in old_order), default=0)
        new_entry = Element("sheet", name=free_title, sheetId=str(highest_id + 1))
        new_entry.attrib.update(self.parts.link(WORKBOOK_PART, "worksheet", part))
        self._sheet_list.insert(index, new_entry)
        self._renumber_local_names(old_order)
        self.worksheet_parts[free_title] = part
        return self.open_sheet(free_title)

    def _deselect_sheets(self) -> None:
        """Deselect chart sheets too. Excel groups selected sheets, and one edit changes all."""
        part_by_link = self.parts.targets(WORKBOOK_PART)
        for entry in self._sheet_list:
            part = part_by_link.get(link_id(entry), "")
            if self.parts.has(part) and self.parts.view(part).findall("*/*[@tabSelected]"):
                for view in self.parts.edit(part).iterfind("sheetViews/*"):
                    view.attrib.pop("tabSelected", None)

    def _renumber_local_names(self, old_order: list[Element]) -> None:
        """Keep names such as print areas with their sheets, which they refer to by position."""
        index_by_entry = {entry: str(index) for index, entry in enumerate(self._sheet_list)}
        new_by_old = {str(old): index_by_entry.get(entry) for old, entry in enumerate(old_order)}
        for names in self._root.findall("definedNames"):
            for name in names.findall("*[@localSheetId]"):
                if new_index := new_by_old.get(name.attrib["localSheetId"]):
                    name.set("localSheetId", new_index)
                else:
                    names.remove(name)
            if not len(names):
                self._root.remove(names)

    def set_author(self, author: str) -> None:
        """Replace the document's properties with ones that name only `author`."""
        self.parts.remove_linked("", "/core-properties")
        root = parse_xml(b'<properties xmlns:dc="http://purl.org/dc/elements/1.1/"/>')
        root.tag = "cp:coreProperties"
        root.set("xmlns:cp", f"{_PACKAGE_SCHEMAS}/metadata/core-properties")
        SubElement(root, "dc:creator").text = author
        part = "docProps/core.xml"
        self.parts.write(part, root)
        self.parts.set_content_type(
            part, "application/vnd.openxmlformats-package.core-properties+xml"
        )
        self.parts.link("", f"{_PACKAGE_SCHEMAS}/relationships/metadata/core-properties", part)
