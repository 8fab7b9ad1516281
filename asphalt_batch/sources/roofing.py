"""Roofing: kettles by US EPA EIIP, or all roofing asphalt by EPA's 2018 inventory."""

from collections.abc import Iterable, Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ROOFING_NFR, Rule, Source
from asphalt_batch.calculation.terms import NOT_ESTIMATED, Assumption, Term, where
from asphalt_batch.common.arrays import Mask
from asphalt_batch.sheets.roofing import KETTLES, SQUARES
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.units import (
    KG_PER_LB,
    KG_PER_T_IN_LB_PER_SHORT_TON,
    KG_PER_TONNE,
    LB_PER_SHORT_TON,
    M2_PER_SQUARE,
)

TYPICAL_RATE = Assumption(
    "20 lb a square", "EIIP's default for felt, cap sheet and flashing.", "Asphalt per square"
)
ALL_ROOFING = Assumption(
    "EPA's factor for all roofing asphalt",
    "It is an average over all roofing asphalt, of which EPA takes 5% as applied hot. What the "
    "roof emits in use is counted in the period in which it is laid.",
)
SQUARES_ONLY = Assumption(
    "squares cover hot-applied roofs only",
    "EPA's roofing VOC is for all roofing asphalt, so shingles and other products are missing.",
    "Asphalt melted, with all roofing asphalt in it",
    always_warn=True,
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
    by_epa = rows.methods.roofing_voc == EPA
    asphalt = rows.set_activity(tonnes, "Roofing asphalt" if by_epa else "Asphalt melted")
    area = (_sum_skipping_blanks(rows, squares) * M2_PER_SQUARE).named("S", "Area laid", "m2")
    rows.area = where(by_mass, NOT_ESTIMATED, area)

    if by_epa:
        factor = _epa_factor(rows).assuming(SQUARES_ONLY, ~by_mass)
        rows.emit("NMVOC", asphalt, factor, "EPA 2018 roofing", ROOFING_NFR)
    else:
        rows.emit("NMVOC", asphalt, _kettle_factor(rows), "EIIP kettles", ROOFING_NFR)


def _epa_factor(rows: Rows) -> Term:
    """The kg of NMVOC per tonne of roofing asphalt, at application and in use."""
    # EPA's 2018 workbook, Input!Q10:Q11, in lb per short ton.
    application = rows.factor("application", "f_app", "epa_roofing")
    in_use = rows.factor("in use", "f_in", "epa_roofing")
    return ((application + in_use) * KG_PER_T_IN_LB_PER_SHORT_TON).assuming(ALL_ROOFING)


def _kettle_factor(rows: Rows) -> Term:
    """The kg of NMVOC per tonne of asphalt melted."""
    # EIIP: lb of VOC per short ton melted. The setting picks one of the published values.
    published = factors.select("roofing", "emission factor")
    test_by_value = {factor.value: factor.key("test") for factor in published}
    lb_per_ton = rows.factor(
        "emission factor", "f", test=test_by_value[rows.methods.roofing_factor]
    )
    return lb_per_ton / LB_PER_SHORT_TON * KG_PER_TONNE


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
    tables=("roofing", "epa_roofing", "working_time"),
    rules=rules,
    kind="roofing",
    not_applicable=("NOx", "SO2"),
    nfr=ROOFING_NFR,
)
