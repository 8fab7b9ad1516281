"""Roofing kettles (US EPA EIIP, Asphalt Roofing Kettles)."""

from collections.abc import Iterable, Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ROOFING_NFR, Rule, Source
from asphalt_batch.calculation.terms import NOT_ESTIMATED, Assumption, Term, where
from asphalt_batch.common.arrays import Mask
from asphalt_batch.sheets.roofing import KETTLES, SQUARES
from asphalt_batch.units import KG_PER_LB, KG_PER_TONNE, LB_PER_SHORT_TON, M2_PER_SQUARE

TYPICAL_RATE = Assumption(
    "20 lb a square", "EIIP's default for felt, cap sheet and flashing.", "Asphalt per square"
)
_SQUARE_KEYS = tuple(column.key for column in SQUARES)
# The kinds of squares that the column "Asphalt per square" applies to.
_SHEET_KEYS = ("felt_squares", "cap_squares", "flashing_squares")


def calculate(rows: Calculation) -> None:
    # EIIP: the lb of asphalt in a square of each kind of roofing.
    typical = rows.factor("asphalt per sheet square", "B").assuming(TYPICAL_RATE)
    lb_per_square = {
        **dict.fromkeys(_SHEET_KEYS, rows.input_or("per_square_lb", "B", default=typical)),
        "smooth_squares": rows.factor("asphalt per smooth square", "B_smooth"),
        "gravel_squares": rows.factor("asphalt per gravel square", "B_gravel"),
    }
    squares = {key: rows.input(key, key.removesuffix("_squares")) for key in _SQUARE_KEYS}
    pounds = _sum_skipping_blanks(rows, {key: squares[key] * lb_per_square[key] for key in squares})
    from_squares = pounds.named("laid", "Asphalt in the squares", "lb") * KG_PER_LB / KG_PER_TONNE

    by_mass = (rows.numbers("melted_t") > 0) | ~_any(rows.has_value(key) for key in _SQUARE_KEYS)
    tonnes = where(by_mass, rows.input("melted_t", "melted"), from_squares)
    melted = rows.set_activity(tonnes, "Asphalt melted")
    area = (_sum_skipping_blanks(rows, squares) * M2_PER_SQUARE).named("S", "Area laid", "m2")
    rows.area = where(by_mass, NOT_ESTIMATED, area)

    # EIIP: lb of VOC per short ton melted. The setting picks one of the published values.
    published = factors.select("roofing", "emission factor")
    test_by_value = {factor.value: factor.key("test") for factor in published}
    lb_per_ton = rows.factor(
        "emission factor", "f", test=test_by_value[rows.methods.roofing_factor]
    )
    factor = lb_per_ton / LB_PER_SHORT_TON * KG_PER_TONNE
    rows.emit("NMVOC", melted, factor, "EIIP kettles", ROOFING_NFR)


def _sum_skipping_blanks(rows: Rows, terms: dict[str, Term]) -> Term:
    """Add up {column key: term}, leaving a term out in the rows in which its column is blank."""
    (first_key, total), *others = terms.items()
    has_total = rows.has_value(first_key)
    for key, term in others:
        total = where(rows.has_value(key), where(has_total, total + term, term), total)
        has_total = has_total | rows.has_value(key)
    return total


def _any(masks: Iterable[Mask]) -> Mask:
    """The rows that are in at least one of the masks."""
    return np.logical_or.reduce(list(masks))


def rules(rows: Rows) -> Iterator[Rule]:
    amount_keys = (*_SQUARE_KEYS, "melted_t")
    has_amount = _any(rows.is_provided(key) for key in amount_keys)
    yield Rule("roofing-amount-missing", ~has_amount, amount_keys)

    has_squares = _any(rows.numbers(key) > 0 for key in _SQUARE_KEYS)
    yield Rule("roofing-amount-twice", has_squares & (rows.numbers("melted_t") > 0), ("melted_t",))

    has_sheets = _any(rows.is_provided(key) for key in _SHEET_KEYS)
    is_unused = rows.has_value("per_square_lb") & ~has_sheets
    yield Rule("asphalt-per-square-unused", is_unused, ("per_square_lb",))


SOURCE = Source(
    KETTLES,
    calculate,
    tables=("roofing", "working_time"),
    rules=rules,
    kind="roofing",
    not_applicable=("NOx", "SO2"),
    nfr=ROOFING_NFR,
)
