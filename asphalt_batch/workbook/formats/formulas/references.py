"""What each formula refers to, with its workbook's sheets, names and tables looked up.

Every format's formulas arrive here as text in Excel's A1 spelling.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.common.addresses import split_address
from asphalt_batch.workbook.cells import Formula, Reference, Sheet
from asphalt_batch.workbook.formats.styles import Place

LAST_ROW = 1_048_575
LAST_COLUMN = 16_383

_SHEET = r"'(?:[^']|'')+'|\[[^\]]*\][\w.]*|[\w.]+(?::[\w.]+)?"
_COLUMN = r"\$?[A-Za-z]{1,3}"
_ROW = r"\$?\d{1,7}"
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*"|\#[A-Z/0]+[!?]?|\{{[^}}]*\}})
    |(?:(?P<sheet>{_SHEET})!)?(?:
        (?P<call>[^\W\d][\w.]*)\(
        |(?P<area>{_COLUMN}{_ROW}(?::(?:(?P=sheet)!)?{_COLUMN}{_ROW})?
            |{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[])
        |(?P<table>(?:[^\W\d][\w.]*)?\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])
        |(?P<name>(?:[^\W\d]|\\)[\w.]*))
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?)
    |(?P<sign>\S)""",
    re.VERBOSE,
)
_CORNER = re.compile(r"(?:(\$?)([A-Za-z]+))?(?:(\$?)(\d+))?")


class RangeEdge(NamedTuple):
    """The first or last row or column of a range, counted from 0."""

    at: int
    # True without a $, so that it moves when the formula is filled down or across.
    moves: bool


class FormulaToken(NamedTuple):
    # The name of a group in _TOKEN.
    kind: str
    text: str
    sheet: str = ""
    # Of an area: top, left, bottom and right.
    edges: tuple[RangeEdge, ...] = ()


class FormulaText(NamedTuple):
    """A formula, and the cell for which it is spelled: the first, if several share it."""

    text: str
    row: int
    column: int


@lru_cache(maxsize=4096)
def tokenize_formula(text: str) -> tuple[FormulaToken, ...]:
    """Split a formula into texts, function calls, areas, tables, names, numbers and signs."""
    return tuple(
        _make_token(match.lastgroup or "", match[match.lastgroup or 0], match["sheet"] or "")
        for match in _TOKEN.finditer(text.removeprefix("="))
    )


@lru_cache(maxsize=4096)
def _make_token(kind: str, text: str, sheet: str) -> FormulaToken:
    """Make a token: unquote its sheet, normalize a function's name, or read an area's edges."""
    if sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if kind == "call":
        return FormulaToken(kind, re.sub(r"^(?:_XL\w+\.)+", "", text.upper()))
    if kind != "area":
        return FormulaToken(kind, text, sheet)
    first = text.partition(":")[0]
    last = re.split("[:!]", text)[-1]
    return FormulaToken(
        kind,
        text,
        sheet,
        (*_corner_edges(first, 0, 0), *_corner_edges(last, LAST_ROW, LAST_COLUMN)),
    )


def _corner_edges(text: str, any_row: int, any_column: int) -> tuple[RangeEdge, RangeEdge]:
    """Return the row and column of a corner such as $B2. The defaults serve B:B and 2:2."""
    corner = _CORNER.fullmatch(text)
    assert corner
    fixed_column, letters, fixed_row, digits = corner.groups("")
    row, column = split_address(letters + (digits or "1"))
    return (
        RangeEdge(row - 1, not fixed_row) if digits else RangeEdge(any_row, False),
        RangeEdge(column - 1, not fixed_column) if letters else RangeEdge(any_column, False),
    )


def quote_sheet_name(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


# No sheet's name can contain a bracket.
OTHER_WORKBOOK = "[another workbook]"
# Further down, formulas that stay within their own row are left out, which keeps long lists quick.
ROWS_IN_FULL = 1000
_OPERATORS = frozenset("+-*/^&")

FormulaTerm = FormulaToken | list[Reference]


class ExcelTable(NamedTuple):
    """A range that Excel formats as a table, whose columns formulas refer to by name."""

    # With its header and totals rows.
    area: Reference
    columns: list[str]
    headers: int = 1
    totals: int = 0

    def part(self, selector: str, row: int) -> Reference | None:
        """Return the range that [Amount], [@Amount] or [[#Totals],[Jan]:[Dec]] selects.

        `row` is the formula's own row. The result is None if the table has no such column.
        """
        inner = selector[1:-1].strip()
        items = re.findall(r"\[((?:'.|[^\]'])*)\]", inner) if inner.lstrip("@")[:1] == "[" else []
        items = [item.casefold() for item in items or [inner.removeprefix("@")] if item]
        sheet, top, left, bottom, right = self.area
        first, last = top + self.headers, bottom - self.totals
        spans = {
            "#all": (top, bottom), "#data": (first, last), "#headers": (top, top),
            "#totals": (bottom, bottom), "#this row": (row, row),
        }  # fmt: skip
        rows = [edge for item in items for edge in spans.get(item, ())]
        rows = rows or ([row] if inner.startswith("@") else [first, last])
        known = [column.casefold() for column in self.columns]
        names = [re.sub("'(.)", r"\1", item) for item in items if item not in spans]
        if not set(names) <= set(known):
            return None
        columns = [left + known.index(name) for name in names] or [left, right]
        return Reference(sheet, min(rows), min(columns), max(rows), max(columns))


@dataclass
class WorkbookNames:
    """All that a workbook's formulas can name. Keys are case-folded."""

    sheets: list[str] = field(default_factory=list)
    # By the sheet to which a name is local, or '', and the name.
    names: dict[tuple[str, str], str] = field(default_factory=dict)
    tables: dict[str, ExcelTable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._order = {name.casefold(): index for index, name in enumerate(self.sheets)}

    def terms(self, formula: FormulaText, sheet: str, place: Place) -> list[FormulaTerm]:
        """Return the tokens of the formula in a cell, with each address or name as its ranges."""
        row, column = place
        shift = (row - formula.row, column - formula.column)
        terms: list[FormulaTerm] = []
        for token in tokenize_formula(formula.text):
            if token.edges:
                terms.append(self._ranges(token, sheet, shift))
            elif token.kind in ("name", "table"):
                terms.append(self._look_up(token, sheet, place))
            else:
                terms.append(token)
        return terms

    def _ranges(self, token: FormulaToken, home: str, shift: Place) -> list[Reference]:
        """Return an area's range on each of its sheets, moved by `shift` rows and columns.

        `home` is the formula's own sheet, which a `Reference` gives as ''.
        """
        top, left, bottom, right = token.edges
        rows = [(at + moves * shift[0]) % (LAST_ROW + 1) for at, moves in (top, bottom)]
        columns = [(at + moves * shift[1]) % (LAST_COLUMN + 1) for at, moves in (left, right)]
        corners = (min(rows), min(columns), max(rows), max(columns))
        sheets = self._sheets(token.sheet) if token.sheet else [home]
        return [Reference("" if sheet == home else sheet, *corners) for sheet in sheets]

    def _sheets(self, span: str) -> list[str]:
        """Return the sheets that `span` names: one, or all from one to another as in Jan:Dec."""
        ends = [self._order.get(name, -1) for name in span.casefold().split(":")]
        return [OTHER_WORKBOOK] if -1 in ends else self.sheets[min(ends) : max(ends) + 1]

    def _look_up(self, token: FormulaToken, home: str, place: Place) -> FormulaTerm:
        """Return the ranges or number that a name or table means, or the token if unknown."""
        if token.sheet and token.sheet != "[0]" and self._sheets(token.sheet) == [OTHER_WORKBOOK]:
            return [Reference(OTHER_WORKBOOK, 0, 0, LAST_ROW, LAST_COLUMN)]
        name, bracket, selector = token.text.casefold().partition("[")
        if table := self.tables.get(name) if name else self._table_at(home, place):
            part = table.part(bracket + selector, place[0])
            return (
                [part._replace(sheet="" if part.sheet == home else part.sheet)] if part else token
            )
        local = ((token.sheet or home).casefold(), name)
        match tokenize_formula(self.names.get(local) or self.names.get(("", name), "")):
            case [FormulaToken("area") as area]:  # a name's relative parts are spelled for A1
                return self._ranges(area, home, place)
            case [FormulaToken("number") as number]:
                return number
            case [FormulaToken("table") as column] if (
                column.text.partition("[")[0].casefold() in self.tables
            ):
                return self._look_up(column, home, place)
        return token

    def _table_at(self, sheet: str, place: Place) -> ExcelTable | None:
        """Return the table that contains this cell, if any."""
        for table in self.tables.values():
            name, top, left, bottom, right = table.area
            if name == sheet and top <= place[0] <= bottom and left <= place[1] <= right:
                return table
        return None


def summarize_formula(terms: list[FormulaTerm]) -> Formula:
    """Return the functions, operators and ranges that a formula uses."""
    functions = set()
    operators = set()
    references = []
    after_value = False
    for term in terms:
        if isinstance(term, list):
            references += term
            after_value = True
            continue
        if term.kind == "call":
            functions.add(term.text)
        elif after_value and term.text in _OPERATORS:
            operators.add(term.text)
        after_value = term.kind not in ("call", "sign") or term.text in (")", "%")
    return Formula(frozenset(functions), frozenset(operators), tuple(references))


def record_formulas(
    sheet: Sheet, formulas: dict[Place, FormulaText], workbook_names: WorkbookNames
) -> None:
    """Fill `sheet.formulas`. Below `ROWS_IN_FULL`, skip those that use only their own row."""
    single_row_patterns: set[str] = set()
    for place, written in formulas.items():
        row = place[0]
        # The same for each formula of a column that was filled down.
        pattern = written.text.replace(str(written.row + 1), "\0") if row >= ROWS_IN_FULL else ""
        if pattern in single_row_patterns:
            continue
        formula = summarize_formula(workbook_names.terms(written, sheet.name, place))
        if pattern and all(
            not area.sheet and area.top == area.bottom == row for area in formula.references
        ):
            if "$\0" not in pattern:
                single_row_patterns.add(pattern)
            continue
        sheet.formulas[place] = formula
