"""Habits that add up the periods across a row."""

import itertools
from dataclasses import replace

from tests.habits.habit import habit
from tests.habits.model import Cell
from tests.habits.sums import choose_manner, sum_cell


def _add_sum_column(table, manner, heading, keys):
    if manner.method == "SUBTOTAL":  # Across a row of SUBTOTALs it would give 0.
        manner = replace(manner, method="SUM")
    table.keys.insert(table.keys.index(keys[-1]) + 1, heading)
    table.header.cells[heading] = Cell(heading + table.unit_suffix, {"bold": manner.bold})
    for row in table.rows:
        if all(key in row.cells and not isinstance(row.cells[key].value, str) for key in keys):
            row.cells[heading] = sum_cell(manner, [(row, key) for key in keys])


@habit(25, "sum_column", lambda table: table.form == "across")
def total_column(table):
    manner = choose_manner(table, [len(table.periods)] * len(table.details))
    _add_sum_column(table, manner, manner.word, table.amount_keys)


def _has_first_quarter_across(table):
    return table.form == "across" and len(table.periods) >= 3 and table.periods[0].endswith("-01")


@habit(4, "sum_column period", _has_first_quarter_across)
def quarter_columns(table):
    manner = choose_manner(table, [3] * len(table.details))
    for (year, index), group in itertools.groupby(table.periods, _year_and_quarter):
        if len(keys := list(group)) == 3:
            _add_sum_column(table, manner, f"Q{index} {year}", keys)


def _year_and_quarter(month):
    return month[:4], (int(month[5:]) + 2) // 3
