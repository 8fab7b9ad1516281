"""Which rows of a long sheet the compiler is shown."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from asphalt_batch.workbook.cells import Sheet

_FIRST_ROWS, _LAST_ROWS = 150, 15
# A column with no more texts than this names kinds of row, such as products.
_FEW_TEXTS = 250
# The most rows that are added for any one reason.
MOST_ADDED_ROWS = 600
_EXAMPLES_OF_A_SHAPE = 20
# Saying that rows are left out takes a row too, so a gap as short as this is shown instead.
_SHORT_GAP = 2
_DIGITS_AND_SIGNS = "0123456789.,+- "


def rows_to_show(sheet: Sheet, needed: Iterable[int]) -> list[int]:
    """The sheet's start and end, the `needed` rows, and those that may need a mark. From 0."""
    count = len(sheet.rows)
    rows = {*needed, *range(min(count, _FIRST_ROWS)), *range(max(count - _LAST_ROWS, 0), count)}
    if count > _FIRST_ROWS + _LAST_ROWS:
        for candidates in (
            _first_with_each_text(sheet),
            _unlike_the_row_above(sheet),
            sorted(row for row, _ in sheet.comments),
            sorted(row for row in sheet.hidden_rows if row - 1 not in sheet.hidden_rows),
        ):
            rows.update(islice((row for row in candidates if row not in rows), MOST_ADDED_ROWS))
    shown: list[int] = []
    for row in sorted(rows):
        if shown and row - shown[-1] - 1 <= _SHORT_GAP:
            shown += range(shown[-1] + 1, row)
        shown.append(row)
    return shown


def _is_words(cell: object) -> bool:
    """Whether it is a text, other than a number in a CSV file."""
    return isinstance(cell, str) and bool(cell.strip(_DIGITS_AND_SIGNS))


def _first_with_each_text(sheet: Sheet) -> Iterator[int]:
    """The first row with each text, in columns with few texts. Those with fewest come first."""
    columns = []
    for cells in zip(*sheet.rows, strict=True):
        # From the bottom up, so that each cell ends up with its first row.
        first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
        rows = sorted(row for cell, row in first_rows.items() if _is_words(cell))
        if len(rows) <= _FEW_TEXTS:
            columns.append(rows)
    for rows in sorted(columns, key=len):
        yield from rows


def _unlike_the_row_above(sheet: Sheet) -> list[int]:
    """Rows whose blanks, words and numbers are in other columns. The rarest shapes come first."""
    shapes = [
        bytes([0 if cell == "" else 1 + _is_words(cell) for cell in row]) for row in sheet.rows
    ]
    frequency = Counter(shapes)
    [(usual_shape, _)] = frequency.most_common(1)
    examples: Counter[bytes] = Counter()
    rows = []
    for row, shape in enumerate(shapes[1:], 1):
        if shape not in (usual_shape, shapes[row - 1]) and examples[shape] < _EXAMPLES_OF_A_SHAPE:
            examples[shape] += 1
            rows.append(row)
    return sorted(rows, key=lambda row: frequency[shapes[row]])
