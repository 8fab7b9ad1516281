"""Whether the reader got a generated workbook right, asked about it, or got it wrong."""

import math
from collections import defaultdict
from typing import NamedTuple

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_workbook
from tests.habits.generator import generate
from tests.habits.model import BINDER
from tests.habits.writer import write

RIGHT, ASKED, WRONG = "right", "asked", "wrong"
UNASKED_TARGET, PLAIN_UNASKED_TARGET = 0.80, 0.99


class Verdict(NamedTuple):
    seed: int
    habits: list
    outcome: str
    detail: str = ""

    def __str__(self):
        return f"seed {self.seed} ({', '.join(self.habits) or 'no habits'}): {self.detail}"


def judge(seed, folder, *, plain=False):
    """Leaves the workbook at `workbook_path`."""
    table, path = generate(seed, plain=plain), workbook_path(seed, folder, plain=plain)
    write(table, path)
    try:
        errors, tonnes = _read(path)
    except Exception as crash:  # One crash must not hide the other seeds' verdicts.
        return Verdict(seed, table.habits, WRONG, f"crashed: {crash!r}")
    if errors:
        return Verdict(seed, table.habits, ASKED, errors[0])
    difference = first_difference(table.truth(), tonnes)
    return Verdict(seed, table.habits, WRONG if difference else RIGHT, difference)


def workbook_path(seed, folder, *, plain=False):
    return folder / f"{'plain' if plain else 'mixed'}-{seed}.xlsx"


def _read(path):
    """The errors, and the tonnes by source, region and period."""
    # A fixed name, since a seed in it could pass for a year.
    reading = read_workbook(path, "return.xlsx", SHEETS, Options())
    errors = [f"{p.place}: {p.message}" for p in reading.problems if p.severity == "error"]
    tonnes = defaultdict(float)
    for rows in reading.tables:
        labels = (rows.text(name).tolist() for name in ("source", "basis", "region", "period"))
        for source, basis, region, period, amount in zip(
            *labels, rows.numbers("amount_t").tolist(), strict=True
        ):
            tonnes[BINDER if basis == "binder" else source, region, period] += amount
    return errors, tonnes


def first_difference(truth, tonnes):
    for key in sorted(truth.keys() | tonnes.keys()):
        expected, actual = truth.get(key, 0), tonnes.get(key, 0)
        if not math.isclose(expected, actual, rel_tol=1e-6):
            return f"{' / '.join(key)} is {expected:,.10g} t, but was read as {actual:,.10g} t"
    return ""


def share_unasked(verdicts):
    return sum(verdict.outcome != ASKED for verdict in verdicts) / len(verdicts)
