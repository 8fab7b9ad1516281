"""Sources that are due each week. Their dated rows add up, and replace only the same dates."""

from asphalt_batch.workspace.reconciliation.figures import (
    UNDATED,
    FigureUpdate,
    ReportedFigure,
    RowAmounts,
)

# The same amounts on dates that are at most this far apart are not next week's.
_DAYS_OF_A_SLIP = 3


def rows_of_other_weeks(
    weekly: set[ReportedFigure], update: FigureUpdate, amounts: RowAmounts
) -> set[int]:
    """The refs of the current rows that stay, because the `weekly` figures have other dates."""
    staying = set()
    for new in weekly:
        days = amounts.days(new)
        if UNDATED in days:
            continue
        replaced = update.replacements[new]
        counted_days = amounts.days(*replaced)
        for old in replaced:
            refs = [ref for ref in old.refs if amounts[ref].day not in (UNDATED, *days)]
            fresh_refs = [ref for ref in new.refs if amounts[ref].day not in counted_days]
            if not _only_dates_moved(refs, fresh_refs, amounts):
                staying.update(refs)
    return staying


def _only_dates_moved(old_refs: list[int], new_refs: list[int], amounts: RowAmounts) -> bool:
    """Whether the new rows seem to be the old ones, with their dates corrected."""
    old_rows, new_rows = (
        sorted((amounts[ref] for ref in refs), key=lambda row: row.day)
        for refs in (old_refs, new_refs)
    )
    return len(old_rows) == len(new_rows) and all(
        old.is_activity and old.value == new.value and abs(old.day - new.day) <= _DAYS_OF_A_SLIP
        for old, new in zip(old_rows, new_rows, strict=True)
    )
