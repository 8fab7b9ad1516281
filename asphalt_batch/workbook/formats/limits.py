"""Limits on what we read, checked before the memory is spent."""

from asphalt_batch.common.addresses import address, column_letters
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError

MEGABYTE = 1_000_000
FILE_BYTES = 200 * MEGABYTE
INFLATED_BYTES = 1000 * MEGABYTE
# Real sheets inflate 10 to 100 times; only parts above the floor are held to the ratio.
INFLATION_RATIO, INFLATION_FLOOR_BYTES = 250, 20 * MEGABYTE
SHEETS = 500
ROWS = 1_048_576
COLUMNS = 256
CELLS = 30_000_000
# Readers keep a sheet as a full rectangle, so past this size it must be reasonably filled.
SPARSE_CELLS, SPARSE_FILL = 5_000_000, 0.1


def check_size(size: int, limit: int, message_name: str) -> None:
    """Raise the catalogue's message of that name if `size` is above `limit`. Both are bytes."""
    if size > limit:
        raise InputError(message(message_name, size=size / MEGABYTE, limit=limit // MEGABYTE))


def check_counts(rows: int, cells: int) -> None:
    if rows > ROWS:
        raise InputError(message("sheet-too-large.rows", limit=ROWS))
    if cells > CELLS:
        raise InputError(message("sheet-too-large.cells", limit=CELLS))


def check_sheet_count(sheets: int) -> None:
    if sheets > SHEETS:
        raise InputError(message("file-too-large.sheets", limit=SHEETS))


class SheetExtent:
    """The rectangle that a sheet's values span, refused as soon as it grows too large."""

    def __init__(self) -> None:
        self.rows = self.columns = 0
        # The number of cells that are not empty. The reader of each format counts them.
        self.filled = 0
        self._lowest_cell = (0, 0)

    def include(self, row: int, column: int) -> None:
        """Grow to include this cell, counted from 0. Raises `InputError` past a limit."""
        if row >= self.rows:
            self.rows = row + 1
            self._lowest_cell = (row, column)
        self.columns = max(self.columns, column + 1)
        if column >= COLUMNS:
            last = column_letters(COLUMNS - 1)
            problem = message("cell-too-far.column", limit=COLUMNS, last=last)
            raise InputError(problem.at("", address(row, column)))
        check_counts(self.rows, 0)
        if self.rows * self.columns > CELLS:
            self._refuse_lowest_cell("cell-too-far", CELLS)

    def check_fill(self) -> None:
        """Refuse a large sheet that is nearly empty, as one stray cell far down makes it."""
        cells = self.rows * self.columns
        if cells > SPARSE_CELLS and self.filled < SPARSE_FILL * cells:
            self._refuse_lowest_cell("cell-too-far.nearly-empty", SPARSE_CELLS)

    def _refuse_lowest_cell(self, message_name: str, limit: int) -> None:
        problem = message(message_name, rows=self.rows, columns=self.columns, limit=limit)
        raise InputError(problem.at("", address(*self._lowest_cell)))
