"""One worksheet's XML. Rows and columns count from 0."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.workbook.cells import Merge
from asphalt_batch.workbook.editor.parts import PackageParts, ensure_child, xml_safe

_ELEMENT_ORDER = (
    "sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr",
    "sheetProtection", "protectedRanges", "scenarios", "autoFilter", "sortState",
    "dataConsolidate", "customSheetViews", "mergeCells", "phoneticPr", "conditionalFormatting",
    "dataValidations", "hyperlinks", "printOptions", "pageMargins", "pageSetup", "headerFooter",
    "rowBreaks", "colBreaks", "customProperties", "cellWatches", "ignoredErrors", "smartTags",
    "drawing", "legacyDrawing",
)  # fmt: skip
_LONGEST_TEXT = 32_767


def position(cell: str) -> tuple[int, int]:
    """Return a cell's row and column, counted from 0: (6, 2) for 'C7'."""
    row, column = split_address(cell)
    return row - 1, column - 1


def _column_of(cell: Element) -> int:
    return position(cell.attrib["r"])[1]


def _parse_range(reference: str) -> Merge:
    corners = reference.replace("$", "").split(":")
    return Merge(*position(corners[0]), *position(corners[-1]))


def _covers(area: Merge, row: int, column: int) -> bool:
    return area.top <= row <= area.bottom and area.left <= column <= area.right


def _consecutive_runs(rows: Iterable[int]) -> Iterator[list[int]]:
    """Group row numbers into unbroken runs: 1, 2, 5 gives [1, 2] and [5]."""
    for _, run in groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0]):
        yield [row for _, row in run]


class EditableSheet:
    """A worksheet's XML tree, in which cells are found or added by their row and column."""

    def __init__(self, title: str, part: str, parts: PackageParts) -> None:
        self.title, self.part = title, part
        self.root = parts.edit(part)
        self._data = self.section("sheetData")
        self._add_missing_addresses()
        self._merges: dict[int, list[Merge]] = {}
        for element in self.root.iterfind("mergeCells/mergeCell"):
            merge = _parse_range(element.attrib["ref"])
            for column in range(merge.left, merge.right + 1):
                self._merges.setdefault(column, []).append(merge)

    def _add_missing_addresses(self) -> None:
        """Give every row and cell its `r` attribute.

        Some programs leave it out, and a cell added among such cells would move the rest.
        """
        number = 0
        for row in self._data:
            number = int(row.get("r") or number + 1)
            previous = None
            row.set("r", str(number))
            for cell in row.findall("c"):
                if "r" not in cell.attrib:
                    column = 0 if previous is None else _column_of(previous) + 1
                    cell.attrib = {"r": address(number - 1, column), **cell.attrib}
                previous = cell

    def section(self, tag: str) -> Element:
        """Return a child of the sheet's root, such as "cols", adding it if need be."""
        return ensure_child(self.root, tag, _ELEMENT_ORDER)

    def cells(self) -> Iterator[Element]:
        return self._data.iter("c")

    def row(self, row: int) -> Element:
        """Return the row's element, adding it if need be."""
        index = bisect_left(self._data, row + 1, key=lambda element: int(element.attrib["r"]))
        if index == len(self._data) or self._data[index].get("r") != str(row + 1):
            self._data.insert(index, Element("row", r=str(row + 1)))
        return self._data[index]

    def cell(self, row: int, column: int) -> Element:
        """Return the cell's element. A new one takes its row's style, or else its column's."""
        row_element = self.row(row)
        cells = row_element.findall("c")
        index = bisect_left(cells, column, key=_column_of)
        if index < len(cells) and _column_of(cells[index]) == column:
            return cells[index]
        style = self._default_style(row_element, column)
        cell = Element("c", r=address(row, column), s=style)
        row_element.insert(index, cell)
        row_element.attrib.pop("spans", None)
        for dimension in self.root.iterfind("dimension"):  # some readers stop at it
            top, left, bottom, right = _parse_range(dimension.attrib["ref"])
            first = address(min(top, row), min(left, column))
            dimension.set("ref", f"{first}:{address(max(bottom, row), max(right, column))}")
        return cell

    def _default_style(self, row_element: Element, column: int) -> str:
        """Return the style in which Excel shows a cell that the file does not list."""
        if row_element.get("customFormat") in ("1", "true") and row_element.get("s"):
            return row_element.attrib["s"]
        return next((span.get("style", "0") for span in self._column_settings(column)), "0")

    def visible_cell(self, row: int, column: int) -> tuple[int, int]:
        """Return the cell that Excel shows here: the first cell, if this is a merged range."""
        merges = self._merges.get(column, ())
        corners = ((merge.top, merge.left) for merge in merges if _covers(merge, row, column))
        return next(corners, (row, column))

    def set_value(self, row: int, column: int, value: str | float, style: str = "") -> None:
        """Replace a cell's value or formula. It keeps its style unless `style` gives another."""
        cell = self.cell(row, column)
        style = style or cell.get("s", "0")
        cell.clear()
        cell.attrib.update(r=address(row, column), s=style)
        if isinstance(value, str):
            cell.set("t", "inlineStr")
            text = SubElement(SubElement(cell, "is"), "t", {"xml:space": "preserve"})
            text.text = xml_safe(value)[:_LONGEST_TEXT]
        else:
            SubElement(cell, "v").text = repr(float(value)).removesuffix(".0")

    def _column_settings(self, column: int) -> list[Element]:
        """Return the <col> elements that give this column its width and style."""
        spans = self.root.iterfind("cols/col")
        return [
            span
            for span in spans
            if int(span.attrib["min"]) <= column + 1 <= int(span.attrib["max"])
        ]

    def show_column(self, column: int, width: int) -> None:
        """Give a column this width if it is hidden or very narrow, as those beside a table are."""
        for span in self._column_settings(column):
            if span.get("hidden") in ("1", "true") or float(span.get("width", width)) < width / 2:
                this_column = {"min": str(column + 1), "max": str(column + 1)}
                visible = {"hidden": "0", "width": str(width), "customWidth": "1"}
                # One <col> can cover many columns, so split it around this one.
                pieces = [
                    span.attrib | {"max": str(column)},
                    span.attrib | this_column | visible,
                    span.attrib | {"min": str(column + 2)},
                ]
                spans = self.section("cols")
                index = list(spans).index(span)
                spans[index : index + 1] = [
                    Element("col", piece)
                    for piece in pieces
                    if int(piece["min"]) <= int(piece["max"])
                ]

    def add_drop_down(self, rows: Iterable[int], column: int, choices: Sequence[str]) -> None:
        """Give some cells of a column a list to choose from, in place of any rule they had."""
        wanted = set(rows)
        rules = self.section("dataValidations")
        for rule in list(rules):
            areas = map(_parse_range, rule.get("sqref", "").split())
            remaining = [text for area in areas for text in _ranges_without(area, wanted, column)]
            rule.set("sqref", " ".join(remaining))
        ranges = [
            _range_text(Merge(run[0], column, run[-1], column)) for run in _consecutive_runs(wanted)
        ]
        rule = SubElement(rules, "dataValidation", type="list", sqref=" ".join(ranges))
        rule.attrib.update(allowBlank="1", showErrorMessage="1")
        SubElement(rule, "formula1").text = f'"{",".join(choices)}"'
        rules[:] = [rule for rule in rules if rule.get("sqref")]
        rules.set("count", str(len(rules)))


def _range_text(area: Merge) -> str:
    first = address(area.top, area.left)
    last = address(area.bottom, area.right)
    return first if first == last else f"{first}:{last}"


def _ranges_without(area: Merge, rows: set[int], column: int) -> list[str]:
    """Return the ranges that are left of `area` once some cells of one column are cut out."""
    if not (cut := sorted(row for row in rows if _covers(area, row, column))):
        return [_range_text(area)]
    gaps = zip([area.top - 1, *cut], [*cut, area.bottom + 1], strict=True)
    pieces = [
        area._replace(right=column - 1),
        *(Merge(above + 1, column, below - 1, column) for above, below in gaps),
        area._replace(left=column + 1),
    ]
    return [
        _range_text(piece)
        for piece in pieces
        if piece.top <= piece.bottom and piece.left <= piece.right
    ]
