"""One worksheet's XML. Rows and columns count from 0."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.workbook.cells import Merge
from asphalt_batch.workbook.editor.parts import child, legal

_ORDER = (
    "sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr",
    "sheetProtection", "protectedRanges", "scenarios", "autoFilter", "sortState",
    "dataConsolidate", "customSheetViews", "mergeCells", "phoneticPr", "conditionalFormatting",
    "dataValidations", "hyperlinks", "printOptions", "pageMargins", "pageSetup", "headerFooter",
    "rowBreaks", "colBreaks", "customProperties", "cellWatches", "ignoredErrors", "smartTags",
    "drawing", "legacyDrawing",
)  # fmt: skip
_LONGEST_TEXT = 32_767


def position(cell: str) -> tuple[int, int]:
    row, column = split_address(cell)
    return row - 1, column - 1


def _column_of(cell: Element) -> int:
    return position(cell.attrib["r"])[1]


def _area(reference: str) -> Merge:
    corners = reference.replace("$", "").split(":")
    return Merge(*position(corners[0]), *position(corners[-1]))


def _covers(area: Merge, row: int, column: int) -> bool:
    return area.top <= row <= area.bottom and area.left <= column <= area.right


def _runs(rows: Iterable[int]) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0]):
        yield [row for _, row in run]


class Page:
    def __init__(self, title: str, part: str, root: Element) -> None:
        self.title, self.part, self.root = title, part, root
        self._data = self.section("sheetData")
        self._address_all()
        self._merges: dict[int, list[Merge]] = {}
        for merge in (_area(each.attrib["ref"]) for each in root.iterfind("mergeCells/mergeCell")):
            for column in range(merge.left, merge.right + 1):
                self._merges.setdefault(column, []).append(merge)

    def _address_all(self) -> None:
        """Some writers leave addresses out, and a cell put among theirs would move the rest."""
        number = 0
        for row in self._data:
            number, previous = int(row.get("r") or number + 1), None
            row.set("r", str(number))
            for cell in row.findall("c"):
                if "r" not in cell.attrib:
                    column = 0 if previous is None else _column_of(previous) + 1
                    cell.attrib = {"r": address(number - 1, column), **cell.attrib}
                previous = cell

    def section(self, tag: str) -> Element:
        return child(self.root, tag, _ORDER)

    def cells(self) -> Iterator[Element]:
        return self._data.iter("c")

    def row(self, row: int) -> Element:
        at = bisect_left(self._data, row + 1, key=lambda each: int(each.attrib["r"]))
        if at == len(self._data) or self._data[at].get("r") != str(row + 1):
            self._data.insert(at, Element("row", r=str(row + 1)))
        return self._data[at]

    def cell(self, row: int, column: int) -> Element:
        """A new cell takes the style that it showed with: its row's, or else its column's."""
        line = self.row(row)
        cells = line.findall("c")
        at = bisect_left(cells, column, key=_column_of)
        if at < len(cells) and _column_of(cells[at]) == column:
            return cells[at]
        own = line.get("s") if line.get("customFormat") in ("1", "true") else None
        style = own or next((each.get("style", "0") for each in self._spans(column)), "0")
        line.insert(at, cell := Element("c", r=address(row, column), s=style))
        line.attrib.pop("spans", None)
        for stated in self.root.iterfind("dimension"):  # some readers stop at it
            top, left, bottom, right = _area(stated.attrib["ref"])
            first = address(min(top, row), min(left, column))
            stated.set("ref", f"{first}:{address(max(bottom, row), max(right, column))}")
        return cell

    def shown_at(self, row: int, column: int) -> tuple[int, int]:
        """A merged range shows its first cell."""
        merges = self._merges.get(column, ())
        return next((each[:2] for each in merges if _covers(each, row, column)), (row, column))

    def put(self, row: int, column: int, value: str | float, style: str) -> None:
        cell = self.cell(row, column)
        cell.attrib, cell[:] = {"r": address(row, column), "s": style}, []
        if isinstance(value, str):
            cell.set("t", "inlineStr")
            text = SubElement(SubElement(cell, "is"), "t", {"xml:space": "preserve"})
            text.text = legal(value)[:_LONGEST_TEXT]
        else:
            SubElement(cell, "v").text = f"{value:.15g}"

    def _spans(self, column: int) -> list[Element]:
        spans = self.root.iterfind("cols/col")
        return [s for s in spans if int(s.attrib["min"]) <= column + 1 <= int(s.attrib["max"])]

    def show_column(self, column: int, width: int) -> None:
        """Senders hide the columns beside their table, or make them thin."""
        for span in self._spans(column):
            if span.get("hidden") in ("1", "true") or float(span.get("width", width)) < width / 2:
                own = {"min": str(column + 1), "max": str(column + 1)}
                pieces = [
                    span.attrib | {"max": str(column)},
                    span.attrib | own | {"hidden": "0", "width": str(width), "customWidth": "1"},
                    span.attrib | {"min": str(column + 2)},
                ]
                spans = self.section("cols")
                at = list(spans).index(span)
                spans[at : at + 1] = [
                    Element("col", each) for each in pieces if int(each["min"]) <= int(each["max"])
                ]

    def add_drop_down(self, rows: Iterable[int], column: int, choices: Sequence[str]) -> None:
        """It takes the place of any rule that those cells had."""
        wanted, rules = set(rows), self.section("dataValidations")
        for rule in list(rules):
            areas = map(_area, rule.get("sqref", "").split())
            rule.set("sqref", " ".join(r for a in areas for r in _without(a, wanted, column)))
        ranges = [_reference(Merge(run[0], column, run[-1], column)) for run in _runs(wanted)]
        rule = SubElement(rules, "dataValidation", type="list", sqref=" ".join(ranges))
        rule.attrib.update(allowBlank="1", showErrorMessage="1")
        SubElement(rule, "formula1").text = f'"{",".join(choices)}"'
        rules[:] = [each for each in rules if each.get("sqref")]
        rules.set("count", str(len(rules)))


def _reference(area: Merge) -> str:
    return ":".join(dict.fromkeys((address(*area[:2]), address(*area[2:]))))


def _without(area: Merge, rows: set[int], column: int) -> list[str]:
    """The ranges that are left of `area` once some cells of one column are cut out."""
    if not (cut := sorted(row for row in rows if _covers(area, row, column))):
        return [_reference(area)]
    gaps = zip([area.top - 1, *cut], [*cut, area.bottom + 1], strict=True)
    pieces = [
        area._replace(right=column - 1),
        *(Merge(above + 1, column, below - 1, column) for above, below in gaps),
        area._replace(left=column + 1),
    ]
    return [_reference(p) for p in pieces if p.top <= p.bottom and p.left <= p.right]
