"""A workbook's control totals, as the rows and lines that every output shows."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.workbook.account import Asked, LeftOut, SheetAccount

NOT_READ = "not read"
_MOST_REASONS, _MOST_RANGES = 10, 8
# A cell of Excel's holds 32,767 characters.
_RANGES_IN_A_CELL = 1500


class CountedRow(NamedTuple):
    sheet: str
    read_as: str
    rows: int | None
    amount: float | None
    unit: str
    numbers_left_out: int | None


class LeftOutRow(NamedTuple):
    sheet: str
    reason: str
    numbers: int | None
    total: float | None
    unit: str
    cells: str


def counted_rows(accounts: Sequence[SheetAccount]) -> Iterator[CountedRow]:
    """A row for each sheet and unit. The counts stand once, so that their columns add up."""
    for account in accounts:
        read_as = join_words(account.read_as) or NOT_READ
        (unit, amount), *others = account.counted.items() or [("", None)]
        left_out = sum(each.numbers for each in account.left_out)
        yield CountedRow(account.sheet, read_as, account.rows, amount, unit, left_out)
        for unit, amount in others:
            yield CountedRow(account.sheet, read_as, None, amount, unit, None)


def left_out_rows(accounts: Sequence[SheetAccount], *, whole: bool) -> Iterator[LeftOutRow]:
    """A row for each sheet and reason. A `whole` list of cells may run on in further rows."""
    for account in accounts:
        for each in account.left_out:
            first, *more = _in_pieces(each.cells) if whole else [_shortened(each.cells)]
            yield LeftOutRow(account.sheet, each.reason, each.numbers, each.total, each.unit, first)
            for cells in more:
                yield LeftOutRow(account.sheet, each.reason, None, None, "", cells)


def lines(accounts: Sequence[SheetAccount]) -> list[str]:
    """For a receipt or the terminal."""
    return ["Control totals:"] * bool(accounts) + [
        f"  {line}" for account in accounts for line in _sheet_lines(account)
    ]


def to_json(accounts: Sequence[SheetAccount]) -> str:
    return json.dumps(accounts, default=_plain_number)


def from_json(text: str | bytes) -> list[SheetAccount]:
    return [
        SheetAccount._make((*head, [*map(LeftOut._make, left_out)], [*map(Asked._make, asked)]))
        for *head, left_out, asked in json.loads(text)
    ]


def _plain_number(number: float) -> float:
    """NumPy's whole numbers are not Python's."""
    return int(number) if number == int(number) else float(number)


def _in_pieces(cells: str) -> list[str]:
    ranges, step = cells.split(", "), _RANGES_IN_A_CELL
    return [", ".join(ranges[start : start + step]) for start in range(0, len(ranges), step)]


def _shortened(cells: str) -> str:
    ranges = cells.split(", ")
    return cells if len(ranges) <= _MOST_RANGES else join_words(ranges, most=_MOST_RANGES)


def _amount(number: float, unit: str) -> str:
    return f"{number:,.12g} {unit}".strip()


def _sheet_lines(account: SheetAccount) -> Iterator[str]:
    if account.read_as:
        alias = "" if account.read_as == [account.sheet] else f" (as {join_words(account.read_as)})"
        amounts = join_words(_amount(amount, unit) for unit, amount in account.counted.items())
        counted = ", ".join(filter(None, (count_of(account.rows, "row"), amounts)))
        yield f"{account.sheet}{alias}: {counted} counted"
    else:
        yield f"{account.sheet}: {NOT_READ}"
    for each in account.left_out[:_MOST_REASONS]:
        total = "" if each.total is None else f", {_amount(each.total, each.unit)}"
        numbers = count_of(each.numbers, "number")
        yield f"  left out {_shortened(each.cells)} ({numbers}{total}): {each.reason}"
    if rest := account.left_out[_MOST_REASONS:]:
        numbers = count_of(sum(each.numbers for each in rest), "more number")
        yield f"  and {numbers} left out, which the Excel report lists"
