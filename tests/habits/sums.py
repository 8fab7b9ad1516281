"""How a sender writes a total: its word, its look, and whether it is typed or a formula."""

from dataclasses import dataclass

from tests.habits.model import Cell, Row
from tests.habits.names import summary_word

LONGEST_PLUS_FORMULA = 8


@dataclass
class Manner:
    word: str
    method: str  # typed, rounded, SUM, SUBTOTAL or +
    bold: bool


def choose_manner(table, sizes, *, may_be_unlabelled=False, **words):
    """A manner for totals over groups of these sizes, with enough signs for a careful person."""
    word, understood = summary_word(table.rng, **words)
    if may_be_unlabelled and table.chance(0.12):
        word, understood = "", False
    method = table.rng.choices(("typed", "rounded", "SUM", "SUBTOTAL", "+"), (7, 2, 7, 2, 2))[0]
    if method == "rounded" and (table.numbers != "decimal" or table.tonnes_per_unit != 1):
        method = "typed"
    needs_bold = not understood and not _speaks_for_itself(table, method, sizes)
    return Manner(word, method, needs_bold or table.chance(0.5))


def _speaks_for_itself(table, method, sizes):
    if method not in ("typed", "rounded"):
        return True
    if sum(size > 1 for size in sizes) * len(table.amount_keys) >= 3:
        return True
    return method == "typed" and table.numbers != "round" and max(sizes) >= 3


def sum_cell(manner, spots):
    """The total of the (row, key) pairs, in the number format of the first."""
    cells = [row.cells[key] for row, key in spots]
    total = round(sum(cell.value for cell in cells), 0 if manner.method == "rounded" else 6)
    style = {name: value for name, value in cells[0].style.items() if name == "num_format"}
    return Cell(total, style | {"bold": manner.bold}, _formula(manner.method, spots))


def _formula(method, spots):
    if method in ("typed", "rounded"):
        return None
    if method == "+" and len(spots) <= LONGEST_PLUS_FORMULA:
        return lambda places: "=" + "+".join(places.cell(*spot) for spot in spots)
    if method == "SUBTOTAL":
        return lambda places: f"=SUBTOTAL(9,{places.ranges(spots, over_subtotals=True)})"
    return lambda places: f"=SUM({places.ranges(spots)})"


def sum_row(table, manner, members, labels):
    cells = {key: Cell(text or None, {"bold": manner.bold}) for key, text in labels.items()}
    for key in table.amount_keys:
        cells[key] = sum_cell(manner, [(row, key) for row in members])
    return Row(cells, is_subtotal=manner.method == "SUBTOTAL")


def name_key(table):
    """The column in which a sender would label a row of their own."""
    return next((key for key in table.label_keys if key != "period"), "period")


def overall_labels(table, word):
    """The word in a name column, beside the period if the whole table has just one."""
    labels = {}
    if table.form == "long" and len(table.periods) == 1 and word and table.chance(0.7):
        labels["period"] = table.details[0].cells["period"].value
    return labels | {name_key(table): word}
