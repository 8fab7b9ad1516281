"""Cell addresses as Excel writes them, such as C7."""


def column_letters(index: int) -> str:
    """Excel's letters for a column counted from 0."""
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    """'C7' for row 6 and column 2, both counted from 0."""
    return f"{column_letters(column)}{row + 1}"


def split_address(cell: str) -> tuple[int, int]:
    """(7, 3) for 'C7': the numbers that Excel shows."""
    letters = cell.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(cell[len(letters) :]), column
