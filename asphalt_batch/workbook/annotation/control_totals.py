"""A workbook's control totals, as the rows and lines that every output shows."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.workbook.results import Asked, CountedAmounts, LeftOut, SheetAccount

NOT_READ = "not read"
_MOST_REASONS = 10
_MOST_RANGES = 8
# An Excel cell can contain 32,767 characters.
_RANGES_IN_A_CELL = 1500


class CountedRow(NamedTuple):
    """What was counted on one sheet, in one unit."""

    sheet: str
    read_as: str
    rows: int | None
    amount: float | None
    unit: str
    numbers_left_out: int | None


class LeftOutRow(NamedTuple):
    """The numbers on one sheet that were left out for one reason."""

    sheet: str
    reason: str
    numbers: int | None
    total: float | None
    unit: str
    cells: str


def counted_rows(accounts: Sequence[SheetAccount]) -> Iterator[CountedRow]:
    """Yield a row for each sheet and unit. Only a sheet's first has counts, so they add up."""
    for account in accounts:
        read_as = join_words(account.read_as) or NOT_READ
        (unit, amount), *others = account.counted_as_sent.items() or [("", None)]
        left_out = sum(group.numbers for group in account.left_out)
        yield CountedRow(account.sheet, read_as, account.rows, amount, unit, left_out)
        for unit, amount in others:
            yield CountedRow(account.sheet, read_as, None, amount, unit, None)


def left_out_rows(accounts: Sequence[SheetAccount], *, whole: bool) -> Iterator[LeftOutRow]:
    """Yield a row for each sheet and reason.

    With `whole`, a long list of cells continues in further rows. Without it, the list is shortened.
    """
    for account in accounts:
        for group in account.left_out:
            first, *more = _in_pieces(group.cells) if whole else [_shortened(group.cells)]
            yield LeftOutRow(
                account.sheet, group.reason, group.numbers, group.total, group.unit, first
            )
            for cells in more:
                yield LeftOutRow(account.sheet, group.reason, None, None, "", cells)


def lines(accounts: Sequence[SheetAccount]) -> list[str]:
    """Return the control totals as lines of text, for a receipt or the terminal."""
    if not accounts:
        return []
    sheet_lines = [f"  {line}" for account in accounts for line in _sheet_lines(account)]
    return ["Control totals:", *sheet_lines]


def to_json(accounts: Sequence[SheetAccount]) -> str:
    return json.dumps(
        [[*account, account.counted_as_sent] for account in accounts], default=_plain_number
    )


def from_json(text: str | bytes) -> list[SheetAccount]:
    """Read the accounts that `to_json` stored."""
    return [
        SheetAccount(
            sheet,
            read_as,
            rows,
            CountedAmounts(counted, *as_sent) if as_sent else counted,
            list(map(LeftOut._make, left_out)),
            list(map(Asked._make, asked)),
        )
        for sheet, read_as, rows, counted, left_out, asked, *as_sent in json.loads(text)
    ]


def _plain_number(number: float) -> float:
    """Convert a NumPy number, which `json` cannot write, to a Python number."""
    return int(number) if number == int(number) else float(number)


def _in_pieces(cells: str) -> list[str]:
    """Split a list of ranges, such as 'A1, B2:B5', into pieces that each fit in a cell."""
    ranges = cells.split(", ")
    step = _RANGES_IN_A_CELL
    return [", ".join(ranges[start : start + step]) for start in range(0, len(ranges), step)]


def _shortened(cells: str) -> str:
    ranges = cells.split(", ")
    return cells if len(ranges) <= _MOST_RANGES else join_words(ranges, most=_MOST_RANGES)


def _amount(number: float, unit: str) -> str:
    return f"{number:,.12g} {unit}".strip()


def _sheet_lines(account: SheetAccount) -> Iterator[str]:
    """Yield a line on what was counted on a sheet, and one for each reason to leave out."""
    if account.read_as:
        alias = "" if account.read_as == [account.sheet] else f" (as {join_words(account.read_as)})"
        amounts = join_words(
            _amount(amount, unit) for unit, amount in account.counted_as_sent.items()
        )
        counted = ", ".join(filter(None, (count_of(account.rows, "row"), amounts)))
        yield f"{account.sheet}{alias}: {counted} counted"
    else:
        yield f"{account.sheet}: {NOT_READ}"
    for group in account.left_out[:_MOST_REASONS]:
        total = "" if group.total is None else f", {_amount(group.total, group.unit)}"
        numbers = count_of(group.numbers, "number")
        yield f"  left out {_shortened(group.cells)} ({numbers}{total}): {group.reason}"
    if rest := account.left_out[_MOST_REASONS:]:
        numbers = count_of(sum(group.numbers for group in rest), "more number")
        yield f"  and {numbers} left out, which the Excel report lists"
