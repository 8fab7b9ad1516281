"""A workbook in the making: what its cells show, and apart from that, what is true."""

import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

LABELS = ("region", "period", "facility")
SHEET_NAMES = {"hot_mix": "Hot mix", "cutback": "Cutback", "emulsion": "Emulsion"}
BINDER = "hot_mix binder"


@dataclass
class Cell:
    value: object = None
    style: dict = field(default_factory=dict)
    # Called with the writer's Places, since later habits still move rows and columns.
    formula: Callable | None = None
    superscript: str = ""
    down: int = 0
    across: int = 0


@dataclass(eq=False)
class Row:
    cells: dict = field(default_factory=dict)
    # The true region, period and facility, whatever the cells show.
    labels: dict = field(default_factory=dict)
    # The true amounts by column, in the table's unit. Empty if the row must not count.
    amounts: dict = field(default_factory=dict)
    other_source: str = ""
    # Made with SUBTOTAL, which another SUBTOTAL may span without counting it.
    is_subtotal: bool = False

    def lookalike(self):
        """A row that shows the same, and does not count."""
        cells = {key: replace(cell, style=dict(cell.style)) for key, cell in self.cells.items()}
        return Row(cells, dict(self.labels))

    def styled(self, **style):
        for cell in self.cells.values():
            cell.style.update(style)
        return self


@dataclass
class GeneratedTable:
    rng: random.Random
    source: str
    form: str  # long, across or tickets
    numbers: str  # round, whole or decimal
    # Column keys in order. With periods across, an amount column's key is its period.
    keys: list
    amount_keys: list
    header: Row
    rows: list
    sheet_name: str
    unit_suffix: str = " [t]"
    tonnes_per_unit: float = 1
    is_binder: bool = False
    over_header: list = field(default_factory=list)
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)
    other_sheets: dict = field(default_factory=dict)
    other_tonnes: dict = field(default_factory=dict)
    manual_calculation: bool = False
    habits: list = field(default_factory=list)

    @property
    def details(self):
        return [row for row in self.rows if row.amounts and not row.other_source]

    @property
    def label_keys(self):
        return [key for key in self.keys if key in LABELS]

    @property
    def periods(self):
        return self.amount_keys if self.form == "across" else list(self.groups("period"))

    @property
    def has_formulas(self):
        return any(cell.formula for row in self.rows for cell in row.cells.values())

    def groups(self, *labels):
        groups = defaultdict(list)
        for row in self.details:
            values = tuple(row.labels[label] for label in labels)
            groups[values[0] if len(labels) == 1 else values].append(row)
        return groups

    def varies(self, label):
        return label in self.keys and len(self.groups(label)) > 1

    def is_grouped_by(self, label):
        """Whether the column has several names, each in one run, and fewer than it has rows."""
        if not self.varies(label):
            return False
        names = [row.labels[label] for row in self.details]
        runs = 1 + sum(name != names[index] for index, name in enumerate(names[1:]))
        return runs == len(set(names)) < len(names)

    def add_column(self, key, heading, value_of, at=None):
        self.keys.insert(len(self.keys) if at is None else at, key)
        self.header.cells[key] = Cell(heading, dict(self.header.cells[self.amount_keys[0]].style))
        for row in self.details:
            row.cells[key] = Cell(value_of(row))

    def insert_after(self, row, *new):
        at = self.rows.index(row) + 1
        self.rows[at:at] = new

    def insert_before(self, row, *new):
        at = self.rows.index(row)
        self.rows[at:at] = new

    def about(self, label, value):
        self.other_sheets.setdefault("About", []).append([label, value])

    def chance(self, share):
        return self.rng.random() < share

    def own_tonnes(self):
        tonnes = defaultdict(float)
        for row in self.rows:
            source = row.other_source or (BINDER if self.is_binder else self.source)
            for key, amount in row.amounts.items():
                period = key if self.form == "across" else row.labels["period"]
                tonnes[source, row.labels["region"], period] += amount * self.tonnes_per_unit
        return tonnes

    def truth(self):
        """Tonnes by source, region and period."""
        tonnes = self.own_tonnes()
        for key, amount in self.other_tonnes.items():
            tonnes[key] += amount
        return dict(tonnes)
