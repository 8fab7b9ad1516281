"""What each row says of itself and how it looks: its labels, its period, its type and its words."""

from functools import cached_property

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask, group_rows
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Cell, CellColumn, show
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page, rows_with
from asphalt_batch.workbook.structure.phrases import take_periods
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import besides, products_in, search, tokens

_ANY_YEAR, _ALL_MONTHS = 0, 0xFFF
_MOST_OTHER_LABELS = 4
_TELLING = ("total", "whole", "statistic", "part", "earlier")


def _labels(cells: CellColumn) -> Labels:
    """Blank has the code 0."""
    values, index = cells.distinct()
    return Labels.of(name_key(show(value)) for value in values)[index]


def _months(part: str) -> int:
    if not part:
        return _ALL_MONTHS
    return 1 << int(part) - 1 if part.isdigit() else 0b111 << 3 * (int(part[1]) - 1)


class Looks:
    def __init__(self, block: Block, sections: Ints, page: Page) -> None:
        self.block, self.sections, self.page, self.length = block, sections, page, len(block.rows)
        # By column: what names a row. Choices such as Plant type only group rows.
        self.names: dict[int, Labels] = {}
        self.choices: dict[int, Labels] = {}
        self._plain: dict[str, Mask] = {}
        self.year = np.full(self.length, _ANY_YEAR)
        self.months = np.full(self.length, _ALL_MONTHS)
        # By column: rows whose Period or Year is blank, or is a word such as Total.
        self.undated: dict[int, Mask] = {}
        for index, (heading, cells) in enumerate(zip(block.headings, block.cells, strict=True)):
            kind = heading.column.type if heading.column else ""
            if kind == "period":
                self._read_periods(index, cells, quarters=name_key(heading.text) == "quarter")
            elif heading.holds_numbers or heading.key in ("unit", "notes", "count"):
                continue
            elif kind == "choice":
                self.choices[index] = _labels(cells)
            elif kind == "text" or cells.has_text(lambda text: not text[0].isdigit()).any():
                self.names[index] = _labels(cells)
        self.notes = block.index_of("notes")
        self.region, self.facility = block.index_of("region"), block.index_of("facility")

    def _read_periods(self, index: int, cells: CellColumn, *, quarters: bool) -> None:
        values, codes = cells.distinct()
        texts = (read_period(self.page.options.translate(value)) for value in values)
        whens = [text and (text.day_first or text.month_first) for text in texts]
        parts = [when.part if when else "" for when in whens]
        parts = [f"Q{int(p)}" if quarters and p.isdigit() and p <= "04" else p for p in parts]
        self.year = np.maximum(self.year, np.array([w.year or 0 if w else 0 for w in whens])[codes])
        self.months &= np.array(list(map(_months, parts)))[codes]
        self.undated[index] = np.array([not when for when in whens])[codes]

    def spans(self, row: int, parts: Ints) -> Mask:
        """Which parts' periods lie within the row's own."""
        same_year = (self.year[parts] == self.year[row]) | (self.year[row] == _ANY_YEAR)
        inside = (self.months[parts] & ~self.months[row] == 0) | (
            self.months[parts] == _ALL_MONTHS
        ) & self._blank_period[parts]
        return (same_year | (self.year[parts] == _ANY_YEAR)) & inside

    @cached_property
    def _blank_period(self) -> Mask:
        return np.logical_or.reduce([np.zeros(self.length, bool), *self.undated.values()])

    @cached_property
    def bold(self) -> Mask:
        """By its amount or by its name."""
        columns = [*self.block.amount_columns(), *self.names, *self.undated]
        in_each = (
            [rows_with(self.page.sheet.bold, self.block.rows, [c]) for c in columns]
            if self.page.sheet.bold
            else []
        )
        some = [
            rows
            for rows, c in zip(in_each, columns, strict=False)
            if (~rows & self.block.cells[c].filled).any()
        ]
        return np.logical_or.reduce([np.zeros(self.length, bool), *some])

    @cached_property
    def depth(self) -> Ints:
        """How far it is indented or grouped."""
        sheet, rows = self.page.sheet, self.block.rows.tolist()
        depth = np.zeros(self.length, int)
        if sheet.outline:
            depth += [sheet.outline.get(row, 0) for row in rows]
        for column in list(self.names)[:2]:
            if sheet.indents:
                depth += [sheet.indents.get((row, column), 0) for row in rows]
            typed = [sheet.rows[row][column] for row in rows]
            if spaced := {
                text: _leading_space(text) for text in set(typed) if _leading_space(text)
            }:
                depth += [spaced.get(text, 0) for text in typed]
        return depth

    @cached_property
    def words(self) -> dict[str, dict[int, Mask]]:
        """By meaning and column, the rows whose label has such a word."""
        found: dict[str, dict[int, Mask]] = {meaning: {} for meaning in _TELLING}
        for index, (heading, cells) in enumerate(
            zip(self.block.headings, self.block.cells, strict=True)
        ):
            if heading.holds_numbers or heading.key == "count":
                continue
            values, codes = cells.others()
            meanings = [_meanings(value) for value in values]
            for meaning in set().union(*meanings):
                found[meaning][index] = np.array([meaning in each for each in meanings])[codes]
        return found

    def worded(self, meaning: str) -> Mask:
        return np.logical_or.reduce([np.zeros(self.length, bool), *self.words[meaning].values()])

    def plainly(self, meaning: str) -> Mask:
        """The label says that and no more, as 'North total' does and 'Total Paving' does not."""
        if meaning in self._plain:
            return self._plain[meaning]
        self._plain[meaning] = plain = np.zeros(self.length, bool)
        for index, rows in self.words[meaning].items():
            if self.block.headings[index].key != "notes":
                values, codes = self.block.cells[index][rows].others()
                plain[rows] |= np.array([self._says_no_more(show(v), meaning) for v in values])[
                    codes
                ]
        return plain

    def _says_no_more(self, text: str, meaning: str) -> bool:
        undated = take_periods(text)[1]
        rest = besides(
            undated, meaning, "total", "filler", *(f"product: {p}" for p in products_in(text))
        )
        return not rest or all(map(str.isdigit, rest)) or tuple(rest) in self._names_in_use

    @cached_property
    def _names_in_use(self) -> set[tuple[str, ...]]:
        names = (
            name
            for labels in (*self.names.values(), *self.choices.values())
            for name in labels.names
        )
        return {tuple(besides(name, "filler")) for name in names}

    @cached_property
    def named_total(self) -> Mask:
        """A word for total, but not where it may start a firm's name or be a mere note."""
        named = self.plainly("total")
        for index, rows in self.words["total"].items():
            heading = self.block.headings[index]
            if heading.key == "notes":
                continue
            firm = heading.key != "region" and index in self.names
            named |= rows & ~(firm & self.block.cells[index].has_text(_starts_with_total))
        return named

    def is_a_firm(self, row: int) -> bool:
        """Its only word for total starts what could be a company's name, beside a region."""
        columns = [index for index, rows in self.words["total"].items() if rows[row]]
        placed = self.region is None or self.names[self.region].codes[row]
        names = all(index in self.names and index != self.region for index in columns)
        starts = all(tokens(show(self.block.cells[i].at(row)))[0] == "total" for i in columns)
        return bool(columns and placed and names and starts)

    @cached_property
    def odd(self) -> Mask:
        """It stands out from most rows in some way."""
        odd = (
            self.bold
            | (self.depth < self.depth.max())
            | self.worded("total")
            | self.worded("whole")
        )
        blanks = [labels.codes == 0 for labels in self.names.values()]
        for blank in (*blanks, *self.undated.values()):
            odd |= blank & (blank.mean() <= 0.6)
        length = np.bitwise_count(self.months)
        return odd | (length > length.min()) | self._extends_a_neighbour()

    def _extends_a_neighbour(self) -> Mask:
        found = np.zeros(self.length, bool)
        for labels in self.places:
            if not (longer := [code for code, name in enumerate(labels.names) if " " in name]):
                continue
            known = set(labels.names)
            extended = [c for c in longer if known.intersection(_shortened(labels.names[c]))]
            found |= np.isin(labels.codes, extended)
        return found

    def extends(self, row: int, parts: Ints) -> bool:
        """Its name is that of its parts and one word more, as a pivot table's subtotals are."""
        for labels in self.names.values():
            theirs = set(labels[parts].distinct()) - {""}
            if len(theirs) == 1 and theirs.pop() in _shortened(labels.at(row)):
                return True
        return False

    @property
    def places(self) -> list[Labels]:
        return [self.names[index] for index in (self.region, self.facility) if index is not None]

    def set_off(self, row: int, parts: Ints) -> bool:
        """It is bold, or less indented, where they are not."""
        bold = self.bold[row] and not self.bold[parts].any()
        return bool(bold or self.depth[row] < self.depth[parts].min())

    def is_member(self, row: int) -> bool:
        """It is labelled like any other, by a name that other rows have too."""
        if not self.places or self.odd[row]:
            return False
        return bool(np.count_nonzero(self.places[-1].codes == self.places[-1].codes[row]) > 1)

    def apart(self, upper: int, lower: int) -> bool:
        """A header or a caption stands between two rows."""
        rows = self.block.rows
        return bool(self.page.grid.filled[rows[upper] : rows[lower]].sum() > lower - upper)

    @cached_property
    def groupings(self) -> list[Ints]:
        """Each way of grouping the rows that a summary could follow, each once."""
        period, year = self.year * 4096 + self.months, self.year
        ours = [labels.codes for labels in self.places]
        others = [
            v.codes
            for c, v in (self.names | self.choices).items()
            if c not in (self.region, self.facility)
        ]
        nothing = np.zeros(self.length, int)
        places = [[], *([c] for c in (*ours, *others[:_MOST_OTHER_LABELS])), ours]
        times = [np.unique(each, return_inverse=True)[1] for each in (period, year) if each.any()]
        times = list({time.tobytes(): time for time in (nothing, *times, self.sections)}.values())
        seen: dict[bytes, Ints] = {}
        for place in places:
            for time in times:
                ids, first = group_rows(time, *place)
                # The first row of each row's group tells a grouping from every other.
                if len(first) < self.length:
                    seen.setdefault(first[ids].tobytes(), ids)
        return list(seen.values())

    @cached_property
    def breaks(self) -> Mask:
        """Rows that start a run: below a gap, or where a label changes to one that stays."""
        above = self.block.rows - 1
        starts = (
            ~self.page.grid.filled[above]
            | self.page.marks.rows_with_role(Role.HEADER, Role.CAPTION)[above]
        )
        starts[0] = True
        for codes in (*(labels.codes for labels in list(self.names.values())[:1]), self.months):
            same = np.diff(codes, prepend=-1) == 0
            starts |= ~same & np.r_[same[1:], False]
        return starts


def _shortened(name: str) -> list[str]:
    words = name.split()
    cuts = range(1, min(len(words), 4))
    return [" ".join(kept).strip(" -:,") for n in cuts for kept in (words[n:], words[:-n])]


def _leading_space(cell: Cell) -> int:
    """One space is a slip of the hand."""
    spaces = len(cell) - len(cell.lstrip(" \u00a0\u3000-–·•>")) if isinstance(cell, str) else 0
    return spaces if spaces > 1 and show(cell).strip(" -–") else 0


def _meanings(cell: Cell) -> set[str]:
    if not isinstance(cell, str) or len(cell) > 80 or cell[:1] in "=@":
        return set()
    found = search(cell)
    return {
        each.meaning
        for each in found
        if each.meaning in _TELLING and (each.meaning != "part" or not each.start)
    }


def _starts_with_total(text: str) -> bool:
    spans = [found for found in search(text) if found.meaning == "total"]
    return all(found.stop < len(tokens(text)) for found in spans)
