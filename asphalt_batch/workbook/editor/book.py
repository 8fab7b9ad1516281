"""The workbook as a whole: its list of sheets, and its properties."""

from itertools import count
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.workbook.editor.page import Page
from asphalt_batch.workbook.editor.parts import Parts, link_id, parse
from asphalt_batch.workbook.editor.styles import Styles

_BOOK = "xl/workbook.xml"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"


class Book:
    def __init__(self, data: bytes) -> None:
        self.parts = parts = Parts(data)
        self.styles, self._root = Styles(parts), parts.tree(_BOOK)
        (self._sheets,) = self._root.findall("sheets")
        worksheets = parts.targets(_BOOK, "/worksheet")
        self.pages = {
            entry.attrib["name"]: Page(entry.attrib["name"], part, parts.tree(part))
            for entry in self._sheets
            if (part := worksheets.get(link_id(entry)))
        }
        # Excel refuses a file called .xlsx that holds macros, or says that it may.
        parts.set_type(_BOOK, _TYPE.format("sheet.main"))
        self._remove_parts("/vbaProject")

    def _remove_parts(self, kind: str) -> None:
        for link in self.parts.targets(_BOOK, kind):
            self.parts.remove(_BOOK, link)

    def remove_page(self, title: str) -> None:
        before = list(self._sheets)
        entry = next(each for each in before if each.get("name") == title)
        self.parts.remove(_BOOK, link_id(entry))
        # Excel refuses a calculation chain that names a lost formula, and rebuilds one.
        self._remove_parts("/calcChain")
        self._sheets.remove(entry)
        self._follow_sheets(before)
        del self.pages[title]

    def add_front_page(self, title: str) -> Page:
        """The one that opens. It gets a number if the sender has a sheet of that name."""
        before = list(self._sheets)
        taken = {each.attrib["name"].casefold() for each in before}
        title = next(t for n in count() if (t := f"{title}{n or ''}").casefold() not in taken)
        root = Element("worksheet", xmlns=self.parts.namespace)
        part = self.parts.add("xl/worksheets/sheet{}.xml", root, _TYPE.format("worksheet"))
        number = max((int(each.get("sheetId", 0)) for each in before), default=0) + 1
        entry = Element("sheet", name=title, sheetId=str(number))
        entry.attrib.update(self.parts.link(_BOOK, "worksheet", part))
        self._sheets.insert(0, entry)
        self._follow_sheets(before)
        for view in self._root.iterfind("bookViews/workbookView"):
            view.attrib.update(activeTab="0", firstSheet="0")
        # Two selected sheets are a group, in which one edit changes both.
        for view in (v for p in self.pages.values() for v in p.root.iterfind("sheetViews/*")):
            view.attrib.pop("tabSelected", None)
        return Page(title, part, root)

    def _follow_sheets(self, before: list[Element]) -> None:
        """A name that is local to a sheet knows it by its place in the list."""
        now = {entry: str(index) for index, entry in enumerate(self._sheets)}
        moved = {str(index): now.get(entry) for index, entry in enumerate(before)}
        for names in self._root.findall("definedNames"):
            for name in names.findall("*[@localSheetId]"):
                if place := moved.get(name.attrib["localSheetId"]):
                    name.set("localSheetId", place)
                else:
                    names.remove(name)
            if not len(names):
                self._root.remove(names)

    def set_author(self, author: str) -> None:
        for link in self.parts.targets("", "/core-properties"):
            self.parts.remove("", link)
        root = parse(b'<properties xmlns:dc="http://purl.org/dc/elements/1.1/"/>')
        root.tag = "cp:coreProperties"
        root.set("xmlns:cp", f"{_PACKAGE}/metadata/core-properties")
        SubElement(root, "dc:creator").text = author
        self.parts.write(name := "docProps/core.xml", root)
        self.parts.set_type(name, "application/vnd.openxmlformats-package.core-properties+xml")
        self.parts.link("", f"{_PACKAGE}/relationships/metadata/core-properties", name)
