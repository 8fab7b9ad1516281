"""Limits on what we read, checked before the memory is spent."""

from asphalt_batch.common.addresses import address, column_letters
from asphalt_batch.workbook.cells import FileError

MEGABYTE = 1_000_000
FILE_BYTES = 200 * MEGABYTE
INFLATED_BYTES = 1000 * MEGABYTE
# Real sheets inflate 10 to 100 times; only parts above the floor are held to the ratio.
INFLATION_RATIO, INFLATION_FLOOR_BYTES = 250, 20 * MEGABYTE
SHEETS = 500
ROWS = 1_048_576
COLUMNS = 256
CELLS = 30_000_000
# Readers hold a sheet as a full rectangle, so past this size it must be reasonably filled.
SPARSE_CELLS, SPARSE_FILL = 5_000_000, 0.1

SPLIT_IT = "Split the data over several workbooks."


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        found = f"{what} {size / MEGABYTE:,.0f} MB, past the limit of {limit // MEGABYTE:,} MB."
        raise FileError(found, SPLIT_IT)


def check_counts(rows: int, cells: int) -> None:
    if rows > ROWS:
        raise FileError(f"There are more than the limit of {ROWS:,} rows.", SPLIT_IT)
    if cells > CELLS:
        raise FileError(f"There are more than the limit of {CELLS:,} cells.", SPLIT_IT)


def check_sheet_count(sheets: int) -> None:
    if sheets > SHEETS:
        raise FileError(f"The workbook has more than the limit of {SHEETS} sheets.", SPLIT_IT)


class Extent:
    """The rectangle that a sheet's values span, refused as soon as it grows too large."""

    def __init__(self) -> None:
        self.rows = self.columns = self.filled = 0
        self._lowest = (0, 0)

    def include(self, row: int, column: int) -> None:
        if row >= self.rows:
            self.rows, self._lowest = row + 1, (row, column)
        self.columns = max(self.columns, column + 1)
        if column >= COLUMNS:
            last = column_letters(COLUMNS - 1)
            raise FileError(
                f"This cell holds something, past the limit of {COLUMNS} columns (A to {last}).",
                "If it is a stray, delete its whole column and save the file.",
                address(row, column),
            )
        check_counts(self.rows, 0)
        if self.rows * self.columns > CELLS:
            self._refuse(f"past the limit of {CELLS:,} cells")

    def check_fill(self) -> None:
        cells = self.rows * self.columns
        if cells > SPARSE_CELLS and self.filled < SPARSE_FILL * cells:
            self._refuse(f"past the limit of {SPARSE_CELLS:,} cells for a nearly empty sheet")

    def _refuse(self, reason: str) -> None:
        raise FileError(
            f"This cell makes the sheet {self.rows:,} rows by {self.columns} columns, {reason}.",
            "If it is a stray, delete its whole row. Otherwise split the sheet.",
            address(*self._lowest),
        )
