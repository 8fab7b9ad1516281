"""Asphalt's vapour pressure, by Trumbore's two equations, with his constants or a site's own."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule
from asphalt_batch.calculation.terms import Assumption, Term, exp, log10, where
from asphalt_batch.common.arrays import Mask
from asphalt_batch.units import RANKINE_AT_ZERO_F

MMHG_PER_ATMOSPHERE = 760
# A site's pressure is questioned if it is this many times above or below that of its class.
# Constants for psia give 52 times too little, and those for pascals 133 times too much.
_DOUBTFUL_RATIO = 10

OWN_CONSTANTS = Assumption(
    "site's own vapour pressure",
    "The row's constants are used as given, in place of Trumbore's for its asphalt class.",
)


def _clausius_clapeyron(a: Term, b: Term, rankine: Term) -> Term:
    # The footnote of Table 9 has the sign wrong.
    return exp(a - b / rankine)


def _log_log(a: Term, b: Term, rankine: Term) -> Term:
    return 10 ** (a * log10(rankine - RANKINE_AT_ZERO_F) + b)


class _Equation(NamedTuple):
    """An equation of Trumbore's Table 2, and the names of its two constants."""

    mmhg: Callable[[Term, Term, Term], Term]
    symbols: tuple[str, str]
    # In factors/data/vapour.csv.
    quantities: tuple[str, str]
    # The columns for a site's own constants.
    keys: tuple[str, str]

    def has_own_constants(self, rows: Rows) -> Mask:
        first, second = self.keys
        return rows.has_value(first) & rows.has_value(second)


_CLAUSIUS_CLAPEYRON = _Equation(
    _clausius_clapeyron,
    symbols=("a", "b"),
    quantities=("vapour pressure a", "vapour pressure b"),
    keys=("pressure_a", "pressure_b"),
)
_LOG_LOG = _Equation(
    _log_log,
    symbols=("A", "B"),
    quantities=("log-log A", "log-log B"),
    keys=("log_log_a", "log_log_b"),
)
CONSTANT_KEYS = (*_CLAUSIUS_CLAPEYRON.keys, *_LOG_LOG.keys)


class VapourPressure:
    """Each row's curve of vapour pressure against temperature.

    A row's own constants apply whichever equation they are for. The setting `vapour_pressure`
    chooses the equation for a row with no constants, or with both pairs.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.chosen, self.other = _CLAUSIUS_CLAPEYRON, _LOG_LOG
        if rows.methods.vapour_pressure == "log-log":
            self.chosen, self.other = self.other, self.chosen
        self.is_own = self.chosen.has_own_constants(rows) | self.other.has_own_constants(rows)
        self._class_a, self._class_b = (
            rows.factor(quantity, symbol, asphalt_class=rows.text("asphalt_class"))
            for quantity, symbol in zip(self.chosen.quantities, self.chosen.symbols, strict=True)
        )

    def psia(self, rankine: Term) -> Term:
        """The vapour pressure at a temperature in °R."""
        mmhg = self._class_mmhg(rankine)
        for equation in (self.other, self.chosen):
            has_constants = equation.has_own_constants(self.rows)
            if has_constants.any():
                a, b = map(self.rows.input, equation.keys, equation.symbols)
                own_mmhg = equation.mmhg(a, b, rankine).assuming(OWN_CONSTANTS)
                mmhg = where(has_constants, own_mmhg, mmhg)
        return self._as_psia(mmhg)

    def _class_mmhg(self, rankine: Term) -> Term:
        return self.chosen.mmhg(self._class_a, self._class_b, rankine)

    def _as_psia(self, mmhg: Term) -> Term:
        return mmhg / MMHG_PER_ATMOSPHERE * self.rows.factor("atmospheric pressure", "Pa")

    def rules(self, rankine: Term, is_used: Mask, boils: Mask) -> Iterator[Rule]:
        """The rules for a site's constants. Their result is checked only where it `is_used`."""
        rows, columns = self.rows, self.rows.sheet.by_key
        for equation in (self.chosen, self.other):
            for given, missing in (equation.keys, equation.keys[::-1]):
                is_half = rows.is_provided(given) & ~rows.is_provided(missing)
                names = {"given": columns[given].name, "missing": columns[missing].name}
                yield Rule("vapour-constant-missing", is_half, (missing, given), names)
        if not self.is_own.any():
            return

        has_chosen = self.chosen.has_own_constants(rows)
        has_both = has_chosen & self.other.has_own_constants(rows)
        unused = {"columns": " and ".join(columns[key].name for key in self.other.keys)}
        yield Rule("vapour-constants-twice", is_used & has_both, self.other.keys, unused)

        ratio = (self.psia(rankine) / self._as_psia(self._class_mmhg(rankine))).values
        is_doubtful = is_used & ~boils & ((ratio > _DOUBTFUL_RATIO) | (ratio < 1 / _DOUBTFUL_RATIO))
        limit = {"ratio": _DOUBTFUL_RATIO}
        for equation, uses_it in (self.chosen, has_chosen), (self.other, self.is_own & ~has_chosen):
            yield Rule("vapour-constants-impossible", uses_it & boils, equation.keys)
            yield Rule("vapour-constants-doubtful", uses_it & is_doubtful, equation.keys, limit)
