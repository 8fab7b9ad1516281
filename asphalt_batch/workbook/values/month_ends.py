"""A date that is seconds short of the next month, so that it could belong to either month.

Some programs lose a few seconds when they write a date: 1 February becomes 31 January at 23:59:12.
"""

import calendar
import datetime as dt
import re

from asphalt_batch.common.periods import add_months, month_title
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Cell, display_text
from asphalt_batch.workbook.values.period_text import day_of, read_period

_LAST_MINUTE = re.compile(r"(?i)[ t](?:23:59|11:59[:.\d]* ?pm)")


def is_in_last_minute(cell: Cell) -> bool:
    """Whether the cell, as a date or as text, has a time of day from 23:59 to midnight."""
    if isinstance(cell, dt.datetime):
        return (cell.hour, cell.minute) == (23, 59)
    return isinstance(cell, str) and _LAST_MINUTE.search(cell) is not None


def seconds_short_problem(cell: Cell) -> Message | None:
    """The confirmable error for a date in the last minute of a month. None for any other cell."""
    if not is_in_last_minute(cell) or not (text := read_period(cell)):
        return None
    period = text.resolve(None)
    if not (period and period.year and period.part.isdigit()):
        return None
    month, date = str(period), display_text(cell)
    _, last_day = calendar.monthrange(period.year, int(period.part))
    if day_of(cell, month) != last_day:
        return None
    problem = message(
        "period-ambiguous.seconds-short",
        date=date,
        month=month_title(month),
        next_month=month_title(add_months(month, 1)),
    )
    return problem.confirmable(f"The date {date} is in {month_title(month)}")
