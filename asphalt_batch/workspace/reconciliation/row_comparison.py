"""Comparing the rows of a new figure with the rows that it would replace."""

from collections import Counter
from collections.abc import Iterable

from asphalt_batch.common.periods import days_in, month_title, months_of
from asphalt_batch.workspace.reconciliation.figures import (
    UNDATED,
    FigureUpdate,
    ReportedFigure,
    RowAmount,
    RowAmounts,
    only_rows,
)


def overwritten(
    update: FigureUpdate, amounts: RowAmounts
) -> dict[ReportedFigure, list[ReportedFigure]]:
    """Each new figure that changes an amount or its details, with the rows that it does away with.

    A figure that is only repeated, continued with later dates or summed up changes nothing.
    """
    changed = {}
    for new, replaced in update.replacements.items():
        if not new.period or not amounts.has_activity(*replaced):
            continue
        is_sum = any(old.period != new.period for old in replaced)
        if is_sum and amounts.tonnes(new) == amounts.tonnes(*replaced):
            continue
        if amounts.signatures(new) == amounts.signatures(*replaced):
            continue
        repeated = {entry for entry in amounts.entries(new) if entry[0] != UNDATED}
        lost_refs = {
            ref
            for old in replaced
            for ref in old.refs
            if is_sum or (amounts[ref].day, amounts[ref].signature) not in repeated
        }
        lost = only_rows(replaced, lost_refs)
        if amounts.has_activity(*lost):
            changed[new] = lost
    return changed


def rows_run_differently(new_rows: list[RowAmount], old_rows: dict[int, RowAmount]) -> set[int]:
    """The refs of the old rows with a fuel, a control or the like that no new row has."""
    operations = {row.operation for row in new_rows}
    return {
        ref
        for ref, row in old_rows.items()
        if all(_disagree(row.operation, operation) for operation in operations)
    }


def count_values(rows: Iterable[RowAmount]) -> Counter[float | str]:
    """How often each amount or notation key occurs in the rows."""
    return Counter(row.value for row in rows)


def describe_dates(period: str, rows: Iterable[RowAmount]) -> str:
    """Such as '8 to 14 January 2026', or 'January 2026' if some row has no date."""
    if len(months_of(period)) > 1:
        return period
    days = sorted({row.day for row in rows})
    if UNDATED in days:
        return month_title(period)
    day_range = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    return f"{day_range} {month_title(period)}"


def rows_of_other_days(
    period: str, new_rows: list[RowAmount], old_rows: dict[int, RowAmount]
) -> set[int]:
    """The refs of the old rows whose dates the new rows do not have, and which would be lost."""
    new_days = {row.day for row in new_rows}
    old_days = {row.day for row in old_rows.values()}
    # People often write the first or the last day of a month to mean the whole month.
    whole_month = {UNDATED, 1, days_in(period)}
    if new_days == {UNDATED} or (new_days | old_days) <= whole_month:
        return set()
    if len(new_days) == 1 and new_days <= whole_month and UNDATED in old_days:
        return set()
    lost = {ref: row for ref, row in old_rows.items() if row.day not in new_days}
    # If a whole list comes again and has every lost amount, only its dates were corrected.
    keeps_some_dates = len(lost) < len(old_rows) or UNDATED in old_days
    is_whole_list = len(new_rows) >= len(old_rows) and keeps_some_dates
    old_entries = {(row.day, row.value) for row in old_rows.values()}
    changed_rows = [row for row in new_rows if (row.day, row.value) not in old_entries]
    if is_whole_list and count_values(lost.values()) <= count_values(changed_rows):
        return set()
    return set(lost)


def rows_left_out(new_rows: list[RowAmount], old_rows: dict[int, RowAmount]) -> set[int]:
    """The refs of the old rows with a product that the new rows do not have.

    If there are none, but the new rows are a shorter list that repeats some old amounts, it gives
    the old rows that were not repeated. Rows with notation keys are ignored.
    """
    new_rows = [row for row in new_rows if not row.notation]
    old_rows = {ref: row for ref, row in old_rows.items() if not row.notation}
    unused_values = count_values(new_rows)
    not_repeated = {}
    for ref, row in old_rows.items():
        if unused_values[row.value]:
            unused_values[row.value] -= 1
        else:
            not_repeated[ref] = row
    new_products = {row.product for row in new_rows}
    of_other_products = {
        ref
        for ref, row in not_repeated.items()
        if all(_disagree(row.product, product) for product in new_products)
    }
    if of_other_products:
        return of_other_products
    repeats_some = len(not_repeated) < len(old_rows)
    return set(not_repeated) if repeats_some and len(new_rows) < len(old_rows) else set()


def _disagree(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Whether some column is filled in on both rows, with different values."""
    return any(left and right and left != right for left, right in zip(one, other, strict=True))
