"""What a source declares: its sheet, its rules and its calculation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
import pandera.pandas as pa

from asphalt_batch.calculation.rows import Rows
from asphalt_batch.common.arrays import Mask
from asphalt_batch.messages import Message, Severity
from asphalt_batch.sheets import VENTED
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.validation import failures, row_check

if TYPE_CHECKING:
    from asphalt_batch.calculation.emissions import Calculation
    from asphalt_batch.settings import MethodSettings

PAVING_NFR, ROOFING_NFR, DRYER_NFR = "2D3b", "2D3c", "1A2gviii"
BLOWING_NFR = "2D3g"
ALL_BUT_ORGANICS = ("TSP", "PM10", "PM2.5", "BC", "CO", "NOx", "SO2", "H2S")


class Rule(NamedTuple):
    """A fault that no single cell shows. It is reported at the first of `keys` that the row has."""

    where: Callable[[Rows], Mask]
    keys: tuple[str, ...]
    severity: Severity
    found: str
    remedy: str


CONTROL_WITHOUT_DEVICE = Rule(
    lambda rows: rows.says("control", "none") & (rows.numbers("control_pct") > 0),
    ("control_pct",),
    "error",
    "A control efficiency is given, but Control says none.",
    "Name the control, or clear the efficiency.",
)


@dataclass(frozen=True)
class Source:
    sheet: TableSpec
    calculate: Callable[[Calculation], None]
    # The factor tables that it draws on.
    tables: tuple[str, ...]
    rules: Sequence[Rule] = ()
    # paving follows the paving season; roofing has a working week; a facility runs every day.
    kind: str = "paving"
    not_applicable: tuple[str, ...] = ()
    # The code whose activity it is.
    nfr: str = PAVING_NFR
    # Adds the columns that depend on other rows, before the rows are taken apart.
    prepare: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    @property
    def key(self) -> str:
        return self.sheet.key

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def has_factor_per_tonne(self) -> bool:
        return self.key not in VENTED

    def schema(self, methods: MethodSettings) -> pa.DataFrameSchema:
        """The rules as checks across columns. A row with a notation key passes them all."""

        def passes(rule: Rule, table: pd.DataFrame) -> pd.Series:
            rows = Rows(self, table, methods)
            return pd.Series(~rule.where(rows) | rows.given("notation"), table.index)

        checks = [row_check(partial(passes, rule), str(n)) for n, rule in enumerate(self.rules)]
        return pa.DataFrameSchema(checks=checks, name=self.name)

    def problems(
        self, table: pd.DataFrame, methods: MethodSettings
    ) -> Iterator[tuple[Message, tuple[str, ...], pd.Index]]:
        """For each rule that some rows break: its message, its column keys and those rows."""
        for rule, broken in self.broken_rules(table, methods):
            yield Message("", "", rule.severity, rule.found, rule.remedy), rule.keys, broken

    def broken_rules(  # SHIM
        self, table: pd.DataFrame, methods: MethodSettings
    ) -> Iterator[tuple[Rule, pd.Index]]:
        for _, check, failed in failures(self.schema(methods), table):
            yield self.rules[int(check.name)], failed
