"""What each row says of itself and how it looks: its labels, its period, its font and its words."""

from collections.abc import Iterable
from functools import cached_property
from operator import itemgetter

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask, group_rows
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.cells import Cell, CellColumn, display_text
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView, rows_with
from asphalt_batch.workbook.structure.phrases import without_periods
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import find_phrases, products_in, tokens, words_other_than

# A row's months are twelve bits, with January the lowest.
_ANY_YEAR, _ALL_MONTHS = 0, 0xFFF
_MOST_OTHER_LABELS = 4
# The meanings in the vocabulary that suggest a summary.
_SUMMARY_MEANINGS = ("total", "whole", "statistic", "part", "earlier")


class RowFeatures:
    """The features of a table's rows. Every array has one entry for each row."""

    def __init__(self, block: TableBlock, sections: Ints, view: SheetView) -> None:
        """`sections` numbers the runs of rows between captions."""
        self.block, self.sections, self.view, self.length = block, sections, view, len(block.rows)
        # By column: the labels that name a row, with code 0 for a blank. Choices only group rows.
        self.names: dict[int, Labels] = {}
        self.choices: dict[int, Labels] = {}
        self._says_only: dict[str, Mask] = {}
        self.year = np.full(self.length, _ANY_YEAR)
        self.months = np.full(self.length, _ALL_MONTHS)
        # By column: rows whose Period or Year is blank, or is a word such as Total.
        self.undated: dict[int, Mask] = {}
        for index, (heading, cells) in enumerate(zip(block.headings, block.cells, strict=True)):
            kind = heading.column.type if heading.column else ""
            if kind == "period":
                self._read_periods(index, cells, quarters=name_key(heading.text) == "quarter")
            elif heading.is_numeric or heading.key in ("unit", "notes", "count"):
                continue
            elif kind == "choice":
                self.choices[index] = _labels(cells)
            elif kind == "text" or cells.has_text(lambda text: not text[0].isdigit()).any():
                self.names[index] = _labels(cells)
        self.region_column = block.index_of("region")
        self.place_columns = block.indexes_of("region", "facility")

    def _read_periods(self, index: int, cells: CellColumn, *, quarters: bool) -> None:
        """Narrow `year` and `months` by one column. With `quarters`, 1 to 4 mean Q1 to Q4."""
        values, codes = cells.distinct()
        texts = (read_period(self.view.options.translate(value)) for value in values)
        whens = [text and (text.day_first or text.month_first) for text in texts]
        parts = [when.part if when else "" for when in whens]
        parts = [f"Q{int(p)}" if quarters and p.isdigit() and p <= "04" else p for p in parts]
        years = [when.year if when and when.year else _ANY_YEAR for when in whens]
        self.year = np.maximum(self.year, np.array(years)[codes])
        self.months &= np.array(list(map(_month_bits, parts)))[codes]
        self.undated[index] = np.array([not when for when in whens])[codes]

    def _any_of(self, masks: Iterable[Mask]) -> Mask:
        return np.logical_or.reduce([np.zeros(self.length, bool), *masks])

    def period_covers(self, row: int, parts: Ints) -> Mask:
        """Which of `parts` have a period inside that of `row`. A blank period fits any."""
        years, months = self.year[parts], self.months[parts]
        year_fits = (years == self.year[row]) | (years == _ANY_YEAR) | (self.year[row] == _ANY_YEAR)
        is_blank = (months == _ALL_MONTHS) & self._blank_period[parts]
        return year_fits & (((months & ~self.months[row]) == 0) | is_blank)

    @cached_property
    def _blank_period(self) -> Mask:
        return self._any_of(self.undated.values())

    @cached_property
    def bold(self) -> Mask:
        """The rows with a bold amount, name or period, in a column that is not all bold."""
        block, bold = self.block, np.zeros(self.length, bool)
        if bold_cells := self.view.sheet.bold:
            for index in (*block.amount_columns(), *self.names, *self.undated):
                rows = rows_with(bold_cells, block.rows, [index])
                if (~rows & block.cells[index].filled).any():
                    bold |= rows
        return bold

    @cached_property
    def depth(self) -> Ints:
        """How far each row is grouped or indented, by its format or by typed spaces."""
        sheet, rows = self.view.sheet, self.block.rows.tolist()
        depth = np.zeros(self.length, int)
        if sheet.outline:
            depth += [sheet.outline.get(row, 0) for row in rows]
        for column in list(self.names)[:2]:
            if sheet.indents:
                depth += [sheet.indents.get((row, column), 0) for row in rows]
            cells = list(map(itemgetter(column), sheet.rows))
            spaces = {text: _leading_spaces(text) for text in set(cells)}
            if any(spaces.values()):
                depth += [spaces[cells[row]] for row in rows]
        return depth

    @cached_property
    def words(self) -> dict[str, dict[int, Mask]]:
        """By meaning, such as "total", and by column: the rows whose label has such a word.

        Notes are not labels. People write anything there.
        """
        words: dict[str, dict[int, Mask]] = {meaning: {} for meaning in _SUMMARY_MEANINGS}
        for index, heading in enumerate(self.block.headings):
            if heading.is_numeric or heading.key in ("notes", "count"):
                continue
            values, codes = self.block.cells[index].non_numbers()
            by_value = [_summary_meanings(value) for value in values]
            for meaning in set().union(*by_value):
                has_word = np.array([meaning in meanings for meanings in by_value])
                words[meaning][index] = has_word[codes]
        return words

    def has_word(self, meaning: str) -> Mask:
        """The rows that have a word of this meaning in any column."""
        return self._any_of(self.words[meaning].values())

    def says_only(self, meaning: str) -> Mask:
        """The rows with a label that says no more: 'North total', but not 'Total Paving'."""
        if meaning not in self._says_only:
            self._says_only[meaning] = result = np.zeros(self.length, bool)
            for index, rows in self.words[meaning].items():
                values, codes = self.block.cells[index][rows].non_numbers()
                by_value = [self._says_no_more(display_text(value), meaning) for value in values]
                result[rows] |= np.array(by_value)[codes]
        return self._says_only[meaning]

    def _says_no_more(self, text: str, meaning: str) -> bool:
        """Whether a label's other words are only a period, a product, numbers or a row's name."""
        products = (f"product: {product}" for product in products_in(text))
        rest = words_other_than(without_periods(text), meaning, "total", "filler", *products)
        return all(map(str.isdigit, rest)) or tuple(rest) in self._names_in_use

    @cached_property
    def _names_in_use(self) -> set[tuple[str, ...]]:
        columns = (*self.names.values(), *self.choices.values())
        return {
            tuple(words_other_than(name, "filler")) for labels in columns for name in labels.names
        }

    @cached_property
    def named_total(self) -> Mask:
        """The rows with a word for total, except where it may start a firm's name."""
        named = [self.says_only("total")]
        for index, rows in self.words["total"].items():
            if index in self.names and index != self.region_column:
                named.append(rows & ~self.block.cells[index].has_text(_words_follow_total))
            else:
                named.append(rows)
        return self._any_of(named)

    @cached_property
    def mentions_total(self) -> Mask:
        """The rows with a word such as 'total' or 'all', even in a note. It only supports a sum."""
        in_notes = (
            self.block.cells[index].has_text(
                lambda text: _summary_meanings(text) & {"total", "whole"}
            )
            for index in self.block.indexes_of("notes")
        )
        return self._any_of([self.has_word("total"), self.has_word("whole"), *in_notes])

    def is_a_firm(self, row: int) -> bool:
        """Whether the row has a region, and says total only at the start of another name."""
        columns = [index for index, rows in self.words["total"].items() if rows[row]]
        has_region = self.region_column is None or self.names[self.region_column].codes[row]
        are_names = all(index in self.names and index != self.region_column for index in columns)
        at_start = all(
            tokens(display_text(self.block.cells[i].at(row)))[0] == "total" for i in columns
        )
        return bool(columns and has_region and are_names and at_start)

    @cached_property
    def stands_out(self) -> Mask:
        """The rows that differ from most in font, indent, words, blanks or length of period."""
        rows = self.bold | (self.depth < self.depth.max())
        rows |= self.has_word("total") | self.has_word("whole")
        blanks = [labels.codes == 0 for labels in self.names.values()]
        for blank in (*blanks, *self.undated.values()):
            rows |= blank & (blank.mean() <= 0.6)
        month_count = np.bitwise_count(self.months)
        return rows | (month_count > month_count.min()) | self._extends_another_name()

    def _extends_another_name(self) -> Mask:
        """The rows whose region or facility is another row's with more words."""
        rows = np.zeros(self.length, bool)
        for labels in self.places:
            if longer := [code for code, name in enumerate(labels.names) if " " in name]:
                known = set(labels.names)
                codes = [
                    code for code in longer if known.intersection(_shortened(labels.names[code]))
                ]
                rows |= np.isin(labels.codes, codes)
        return rows

    def extends_name_of(self, row: int, parts: Ints) -> bool:
        """Whether the row has its parts' name with more words, as a pivot table's subtotal has."""
        for labels in self.names.values():
            part_names = set(labels[parts].distinct()) - {""}
            if len(part_names) == 1 and part_names.pop() in _shortened(labels.at(row)):
                return True
        return False

    @property
    def places(self) -> list[Labels]:
        """The Region and Facility columns, as far as the table has them."""
        return [self.names[index] for index in self.place_columns]

    def is_emphasised(self, row: int, parts: Ints) -> bool:
        """Whether the row is bold where its parts are not, or is less indented than they are."""
        bold = self.bold[row] and not self.bold[parts].any()
        return bool(bold or self.depth[row] < self.depth[parts].min())

    def is_ordinary(self, row: int) -> bool:
        """Whether the row looks like any other, and has a name that other rows have too."""
        if not self.places or self.stands_out[row]:
            return False
        codes = self.places[-1].codes
        return bool(np.count_nonzero(codes == codes[row]) > 1)

    def are_separated(self, upper: int, lower: int) -> bool:
        """Whether there is a header or a caption between two rows."""
        rows = self.block.rows
        return bool(self.view.grid.filled[rows[upper] : rows[lower]].sum() > lower - upper)

    @cached_property
    def groupings(self) -> list[Ints]:
        """Each different way to group the rows by label and time, as a group id for each row."""
        period = self.year * (_ALL_MONTHS + 1) + self.months
        places = [labels.codes for labels in self.places]
        columns = (self.names | self.choices).items()
        others = [labels.codes for index, labels in columns if index not in self.place_columns]
        by_label = [[], *([codes] for codes in (*places, *others[:_MOST_OTHER_LABELS])), places]
        times = [
            np.unique(time, return_inverse=True)[1] for time in (period, self.year) if time.any()
        ]
        by_time = {
            ids.tobytes(): ids for ids in (np.zeros(self.length, int), *times, self.sections)
        }
        distinct: dict[bytes, Ints] = {}
        for labels in by_label:
            for time in by_time.values():
                ids, first_rows = group_rows(time, *labels)
                # The first row of each row's group tells a grouping from every other.
                if len(first_rows) < self.length:
                    distinct.setdefault(first_rows[ids].tobytes(), ids)
        return list(distinct.values())

    @cached_property
    def run_starts(self) -> Mask:
        """The rows below a gap, header or caption, and where a name or month changes and stays."""
        above = self.block.rows - 1
        headings = self.view.cell_roles.rows_with_role(Role.HEADER, Role.CAPTION)
        starts = ~self.view.grid.filled[above] | headings[above]
        starts[0] = True
        for codes in (*(labels.codes for labels in list(self.names.values())[:1]), self.months):
            same_as_above = np.diff(codes, prepend=-1) == 0
            starts |= ~same_as_above & np.r_[same_as_above[1:], False]
        return starts


def _labels(cells: CellColumn) -> Labels:
    """A column's values as `name_key`s. A blank has the code 0."""
    values, codes = cells.distinct()
    return Labels.of(name_key(display_text(value)) for value in values)[codes]


def _month_bits(part: str) -> int:
    """The months of '03', 'Q1' or '' (the whole year), as bits."""
    if not part:
        return _ALL_MONTHS
    return 1 << (int(part) - 1) if part.isdigit() else 0b111 << (3 * (int(part[1]) - 1))


def _shortened(name: str) -> list[str]:
    """The name without its first, or without its last, one to three words."""
    words = name.split()
    cuts = range(1, min(len(words), 4))
    return [" ".join(kept).strip(" -:,") for n in cuts for kept in (words[n:], words[:-n])]


def _leading_spaces(cell: Cell) -> int:
    """How many spaces or bullets indent a text. A single one is taken as a typing slip."""
    spaces = len(cell) - len(cell.lstrip(" \u00a0\u3000-–·•>")) if isinstance(cell, str) else 0
    return spaces if spaces > 1 and display_text(cell).strip(" -–") else 0


def _summary_meanings(cell: Cell) -> set[str]:
    """Which of _SUMMARY_MEANINGS a label has. 'Of which' counts only at its start."""
    if not isinstance(cell, str) or len(cell) > 80 or cell[:1] in "=@":
        return set()
    terms = (term for term in find_phrases(cell) if term.meaning in _SUMMARY_MEANINGS)
    return {term.meaning for term in terms if term.meaning != "part" or term.start == 0}


def _words_follow_total(text: str) -> bool:
    """True for 'Total Paving', and False for 'North total'."""
    return all(
        term.stop < len(tokens(text)) for term in find_phrases(text) if term.meaning == "total"
    )
