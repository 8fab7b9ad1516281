"""Roofing kettles (US EPA EIIP)."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.records import Mask
from asphalt_batch.sources import base
from asphalt_batch.sources.base import ROOFING_NFR, Rule, Source
from asphalt_batch.sources.calculation import Calculation, Rows
from asphalt_batch.sources.terms import Assumption, Term, choose
from asphalt_batch.units import KG_PER_LB, Kind
from asphalt_batch.workbook.columns import Column


def _squares(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms, kinds=(Kind.AREA,), unit="squares", additive=True
    )


SQUARES = (
    _squares("felt_squares", "Felt", "Felt set in hot asphalt. A square is 100 ft².", "felt sheet"),
    _squares("cap_squares", "Cap sheet", "Cap sheet set in hot asphalt.", "cap", "cap sheets"),
    _squares("flashing_squares", "Flashing", "Flashing set in hot asphalt.", "flashings"),
    _squares("smooth_squares", "Smooth surface", "Roof finished with hot asphalt.", "smooth"),
    _squares("gravel_squares", "Gravel surface", "Roof finished with gravel or slag.", "gravel"),
)
SHEET = base.activity_sheet(
    "roofing", "Roofing", "Hot-applied roofing. Give squares or melted asphalt, not both.",
    "melted_t",
    *SQUARES,
    Column(
        "melted_t", "Asphalt melted", "number", "Asphalt melted in kettles, instead of squares.",
        ("bitumen melted", "melted", "melted asphalt", "melted bitumen", "amount"),
        kinds=(Kind.MASS,), unit="t", us_unit="short ton", additive=True,
    ),
    Column(
        "per_square_lb", "Asphalt per square", "number",
        "Asphalt for a square of felt, cap sheet or flashing, if you know better than 20 lb.",
        ("bitumen per square", "application rate"),
        kinds=(Kind.MASS_PER_SQUARE,), unit="lb", maximum=500,
    ),
    synonyms=("roofing kettles", "kettles", "asphalt roofing", "roofs"),
)  # fmt: skip

TYPICAL_RATE = Assumption(
    f"{factors.one('roofing', 'asphalt per sheet square').value:g} lb a square",
    "EIIP's default for felt, cap sheet and flashing.",
    "Asphalt per square",
)


def _any(masks: Iterator[Mask]) -> Mask:
    return np.logical_or.reduce(list(masks))


def rules(rows: Rows) -> Iterator[Rule]:
    keys = tuple(column.key for column in SQUARES)
    yield Rule(
        ~_any(rows.typed(key) for key in (*keys, "melted_t")),
        (*keys, "melted_t"),
        "error",
        "The row has neither squares nor melted asphalt.",
        "Enter squares of at least one kind, or 'Asphalt melted'.",
    )
    yield Rule(
        _any(rows.numbers(key) > 0 for key in keys) & (rows.numbers("melted_t") > 0),
        ("melted_t",),
        "error",
        "The row has both squares and melted asphalt, which would count the asphalt twice.",
        "Keep one of them, or put different jobs on different rows.",
    )
    yield Rule(
        rows.given("per_square_lb") & ~_any(rows.typed(key) for key in keys[:3]),
        ("per_square_lb",),
        "warning",
        "Asphalt per square was not used: it applies to felt, cap sheet and flashing only.",
        "Clear it, or give 'Asphalt melted' instead of squares.",
    )


def calculate(rows: Calculation) -> None:
    typical = rows.cite("asphalt per sheet square", "B").assuming(TYPICAL_RATE)
    per_sheet = choose(rows.given("per_square_lb"), rows.input("per_square_lb", "B"), typical)
    smooth = rows.cite("asphalt per smooth square", "B_smooth")
    gravel = rows.cite("asphalt per gravel square", "B_gravel")
    pounds: Term | None = None
    so_far = ~rows.all
    for column, rate in zip(
        SQUARES, (per_sheet, per_sheet, per_sheet, smooth, gravel), strict=True
    ):
        given = rows.given(column.key)
        part = rows.input(column.key, column.key.removesuffix("_squares")) * rate
        pounds = (
            part if pounds is None else choose(given, choose(so_far, pounds + part, part), pounds)
        )
        so_far = so_far | given
    assert pounds is not None
    laid = pounds.called("laid", "Asphalt in the squares", "lb") * KG_PER_LB / 1000
    by_mass = (rows.numbers("melted_t") > 0) | ~so_far
    melted = rows.handles(choose(by_mass, rows.input("melted_t", "melted"), laid), "Asphalt melted")
    published = factors.select("roofing", "emission factor")
    (test,) = (each.key("test") for each in published if each.value == rows.methods.roofing_factor)
    factor = rows.cite("emission factor", "f", test=test) / 2000 * 1000
    rows.emit("NMVOC", melted, factor, "EIIP kettles", ROOFING_NFR)


SOURCE = Source(
    SHEET, calculate, ("roofing", "working_time"), rules, "roofing", not_applicable=("NOx", "SO2")
)
