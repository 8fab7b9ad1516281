"""Habits by which what a person sees differs from what a cell stores."""

import itertools

from tests.habits.habit import habit
from tests.habits.model import Cell, Row


def _region_runs(table):
    """Neighbouring rows of activity in one region."""
    runs = itertools.groupby(table.rows, lambda row: row.amounts and row.labels["region"])
    return [list(rows) for region, rows in runs if region]


def _show_repeats_as(table, value):
    for run in _region_runs(table):
        for row in run[1:]:
            row.cells["region"] = Cell(value)


def _is_grouped(table):
    return table.is_grouped_by("region")


@habit(3, "labels", _is_grouped)
def name_on_first_row_only(table):
    _show_repeats_as(table, None)
    if table.chance(0.3):
        table.about("State", "Westmark")  # It must not fill the blanks.


@habit(7, "labels", _is_grouped)
def merged_names(table):
    _show_repeats_as(table, None)
    for run in _region_runs(table):
        run[0].cells["region"].down = len(run) - 1


@habit(2, "labels", _is_grouped)
def ditto_marks(table):
    _show_repeats_as(table, table.rng.choice(('"', '"', "〃", "''", "ditto", "do.")))


# A marked amount is text, which a formula over it would pass over.
@habit(2, "odd_cell", lambda table: not table.has_formulas)
def superscript_mark(table):
    row, mark = table.rng.choice(table.details), table.rng.choice("112a")
    cell = row.cells[table.rng.choice(table.amount_keys)]
    name = row.cells["region"]
    names_region = "region" in table.keys and name.value == row.labels["region"] and not name.down
    # Text would also lose what a number format shows.
    if names_region and (table.chance(0.4) or "num_format" in cell.style):
        cell = name
    elif "num_format" in cell.style:
        return
    cell.superscript = mark
    table.below += [[], [f"{mark}) Revised since the first return."]]


def _link_to_workings(table, staleness):
    row, key = table.rng.choice(table.details), table.rng.choice(table.amount_keys)
    table.other_sheets["Workings"] = [[row.amounts[key] / 2]]
    row.cells[key].value = row.amounts[key] * staleness
    row.cells[key].formula = lambda places: "=Workings!A1*2"


@habit(0.7, "odd_cell summary sum_column")
def stale_manual_calculation(table):
    table.manual_calculation = True
    _link_to_workings(table, staleness=0.5)


@habit(3, "odd_cell")
def amount_by_formula(table):
    _link_to_workings(table, staleness=1)


@habit(3, fits=_is_grouped)
def blank_rows_between_regions(table):
    for run in _region_runs(table)[1:]:
        if table.rows[table.rows.index(run[0]) - 1].amounts:
            table.insert_before(run[0], Row())
