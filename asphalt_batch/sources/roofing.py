"""Roofing kettles (US EPA EIIP)."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ROOFING_NFR, Rule, Source
from asphalt_batch.calculation.terms import NOT_ESTIMATED, Assumption, Term, choose
from asphalt_batch.common.arrays import Mask
from asphalt_batch.sheets.roofing import SHEET, SQUARES
from asphalt_batch.units import KG_PER_LB, M2_PER_SQUARE

TYPICAL_RATE = Assumption(
    f"{factors.one('roofing', 'asphalt per sheet square').value:g} lb a square",
    "EIIP's default for felt, cap sheet and flashing.",
    "Asphalt per square",
)


def _any(masks: Iterator[Mask]) -> Mask:
    return np.logical_or.reduce(list(masks))


_SQUARES = tuple(column.key for column in SQUARES)
RULES = (
    Rule(
        lambda rows: ~_any(rows.typed(key) for key in (*_SQUARES, "melted_t")),
        (*_SQUARES, "melted_t"),
        "error",
        "The row has neither squares nor melted asphalt.",
        "Enter squares of at least one kind, or 'Asphalt melted'.",
    ),
    Rule(
        lambda rows: (
            _any(rows.numbers(key) > 0 for key in _SQUARES) & (rows.numbers("melted_t") > 0)
        ),
        ("melted_t",),
        "error",
        "The row has both squares and melted asphalt, which would count the asphalt twice.",
        "Keep one of them, or put different jobs on different rows.",
    ),
    Rule(
        lambda rows: rows.given("per_square_lb") & ~_any(rows.typed(key) for key in _SQUARES[:3]),
        ("per_square_lb",),
        "warning",
        "Asphalt per square was not used: it applies to felt, cap sheet and flashing only.",
        "Clear it, or give 'Asphalt melted' instead of squares.",
    ),
)


def _sum_of_given(rows: Rows, parts: dict[str, Term]) -> Term:
    (first, total), *rest = parts.items()
    so_far = rows.given(first)
    for key, part in rest:
        total = choose(rows.given(key), choose(so_far, total + part, part), total)
        so_far = so_far | rows.given(key)
    return total


def calculate(rows: Calculation) -> None:
    typical = rows.cite("asphalt per sheet square", "B").assuming(TYPICAL_RATE)
    per_sheet = choose(rows.given("per_square_lb"), rows.input("per_square_lb", "B"), typical)
    smooth = rows.cite("asphalt per smooth square", "B_smooth")
    gravel = rows.cite("asphalt per gravel square", "B_gravel")
    rates = (per_sheet, per_sheet, per_sheet, smooth, gravel)
    squares = {key: rows.input(key, key.removesuffix("_squares")) for key in _SQUARES}
    pounds = _sum_of_given(
        rows, {key: squares[key] * rate for key, rate in zip(_SQUARES, rates, strict=True)}
    )
    laid = pounds.called("laid", "Asphalt in the squares", "lb") * KG_PER_LB / 1000
    by_mass = (rows.numbers("melted_t") > 0) | ~_any(map(rows.given, _SQUARES))
    area = (_sum_of_given(rows, squares) * M2_PER_SQUARE).called("S", "Area laid", "m2")
    rows.area = choose(by_mass, NOT_ESTIMATED, area)
    melted = rows.handles(choose(by_mass, rows.input("melted_t", "melted"), laid), "Asphalt melted")
    published = factors.select("roofing", "emission factor")
    (test,) = (each.key("test") for each in published if each.value == rows.methods.roofing_factor)
    factor = rows.cite("emission factor", "f", test=test) / 2000 * 1000
    rows.emit("NMVOC", melted, factor, "EIIP kettles", ROOFING_NFR)


SOURCE = Source(
    SHEET, calculate, ("roofing", "working_time"), RULES, "roofing", ("NOx", "SO2"), ROOFING_NFR
)
