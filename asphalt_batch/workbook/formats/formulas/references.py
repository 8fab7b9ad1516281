"""What each formula refers to, with its workbook's sheets, names and tables looked up."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from asphalt_batch.workbook.cells import Formula, Reference, Sheet
from asphalt_batch.workbook.formats.formulas.formula_text import (
    LAST_COLUMN,
    LAST_ROW,
    Token,
    Written,
    tokens_of,
)
from asphalt_batch.workbook.formats.styles import Place

# No sheet's name can hold a bracket.
OTHER_WORKBOOK = "[another workbook]"
# Further down, formulas that stay within their own row are left out, which keeps long lists quick.
ROWS_IN_FULL = 1000
_OPERATORS = frozenset("+-*/^&")

Term = Token | list[Reference]


class Table(NamedTuple):
    # With its header and totals rows.
    area: Reference
    columns: list[str]
    headers: int = 1
    totals: int = 0

    def part(self, selector: str, row: int) -> Reference | None:
        """What a selector such as [Amount], [@Amount] or [[#Totals],[Jan]:[Dec]] stands for."""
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
class Scope:
    """All that a workbook's formulas can name. Keys are case-folded."""

    sheets: list[str] = field(default_factory=list)
    # By the sheet to which a name is local, or '', and the name.
    names: dict[tuple[str, str], str] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._order = {name.casefold(): index for index, name in enumerate(self.sheets)}

    def terms(self, written: Written, sheet: str, place: Place) -> list[Term]:
        """The formula's tokens, with ranges in place of all that stands for some."""
        shift = (place[0] - written.row, place[1] - written.column)
        return [
            self._ranges(token, sheet, shift)
            if token.edges
            else self._look_up(token, sheet, place)
            if token.kind in ("name", "table")
            else token
            for token in tokens_of(written.text)
        ]

    def _ranges(self, token: Token, home: str, shift: Place) -> list[Reference]:
        top, left, bottom, right = token.edges
        rows = [(at + moves * shift[0]) % (LAST_ROW + 1) for at, moves in (top, bottom)]
        columns = [(at + moves * shift[1]) % (LAST_COLUMN + 1) for at, moves in (left, right)]
        corners = (min(rows), min(columns), max(rows), max(columns))
        sheets = self._sheets(token.sheet) if token.sheet else [home]
        return [Reference("" if sheet == home else sheet, *corners) for sheet in sheets]

    def _sheets(self, span: str) -> list[str]:
        """One sheet, or all from one to another as in Jan:Dec!B2."""
        ends = [self._order.get(name, -1) for name in span.casefold().split(":")]
        return [OTHER_WORKBOOK] if -1 in ends else self.sheets[min(ends) : max(ends) + 1]

    def _look_up(self, token: Token, home: str, place: Place) -> Term:
        if token.sheet and token.sheet != "[0]" and self._sheets(token.sheet) == [OTHER_WORKBOOK]:
            return [Reference(OTHER_WORKBOOK, 0, 0, LAST_ROW, LAST_COLUMN)]
        name, bracket, selector = token.text.casefold().partition("[")
        if table := self.tables.get(name) if name else self._table_at(home, place):
            part = table.part(bracket + selector, place[0])
            return (
                [part._replace(sheet="" if part.sheet == home else part.sheet)] if part else token
            )
        local = ((token.sheet or home).casefold(), name)
        match tokens_of(self.names.get(local) or self.names.get(("", name), "")):
            case [Token("area") as area]:  # a name's relative parts are spelled for A1
                return self._ranges(area, home, place)
            case [Token("number") as number]:
                return number
            case [Token("table") as column] if (
                column.text.partition("[")[0].casefold() in self.tables
            ):
                return self._look_up(column, home, place)
        return token

    def _table_at(self, sheet: str, place: Place) -> Table | None:
        for table in self.tables.values():
            name, top, left, bottom, right = table.area
            if name == sheet and top <= place[0] <= bottom and left <= place[1] <= right:
                return table
        return None


def describe(terms: list[Term]) -> Formula:
    functions, operators, references = set(), set(), []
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


def note_formulas(sheet: Sheet, formulas: dict[Place, Written], scope: Scope) -> None:
    within_row: set[str] = set()
    for place, written in formulas.items():
        row = place[0]
        # The same for each formula of a column that was filled down.
        shape = written.text.replace(str(written.row + 1), "\0") if row >= ROWS_IN_FULL else ""
        if shape in within_row:
            continue
        formula = describe(scope.terms(written, sheet.name, place))
        if shape and all(not r.sheet and r.top == r.bottom == row for r in formula.references):
            if "$\0" not in shape:
                within_row.add(shape)
            continue
        sheet.formulas[place] = formula
