"""What a source declares: its sheet, its rules and its calculation."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.local_factors import LocalCalculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.common.arrays import Mask
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.messages import Message, message
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sheets import VENTED
from asphalt_batch.workbook.columns import TableSpec

# The Air Convention's reporting codes.
PAVING_NFR = "2D3b"
ROOFING_NFR = "2D3c"
BLOWING_NFR = "2D3g"
DRYER_NFR = "1A2gviii"
ALL_BUT_ORGANICS = ("TSP", "PM10", "PM2.5", "BC", "CO", "NOx", "SO2", "H2S")


@dataclass(frozen=True)
class Rule:
    """A check across a row's columns, with the rows that fail it."""

    # The name of its message in messages/methods.toml.
    message_name: str
    broken: Mask
    # The problem is reported at the first of these columns that the row has.
    keys: tuple[str, ...]
    # The values for the message's placeholders.
    values: Mapping[str, object] = field(default_factory=dict)


def no_rules(rows: Rows) -> Iterator[Rule]:
    return iter(())


def efficiency_needs_control(rows: Rows) -> Iterator[Rule]:
    """The rule of any sheet that has both Control and Control efficiency."""
    is_contradictory = rows.isin("control", "none") & (rows.numbers("control_pct") > 0)
    yield Rule("efficiency-without-control", is_contradictory, ("control_pct",))


@dataclass(frozen=True)
class Source:
    """One activity that emits, such as hot mix plants. Each module in `sources/` declares one."""

    sheet: TableSpec
    calculate: Callable[[Calculation], None]
    _: KW_ONLY
    # The files in factors/data that it uses. The first is the default of `rows.factor`.
    tables: tuple[str, ...]
    rules: Callable[[Rows], Iterable[Rule]] = no_rules
    # Paving follows the paving season, roofing has a working week, and a facility runs every day.
    kind: Literal["paving", "roofing", "facility"] = "paving"
    # The pollutants that it cannot emit. They are reported as NA.
    not_applicable: tuple[str, ...] = ()
    # The code that its activity is reported under.
    nfr: str = PAVING_NFR
    # `prepare` sees all rows at once, and adds the `derived_columns` that depend on other rows.
    prepare: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    derived_columns: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.sheet.key

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def has_factor_per_tonne(self) -> bool:
        return self.key not in VENTED

    def compute(
        self, table: pd.DataFrame, methods: MethodSettings, local_factors: Sequence[LocalFactor]
    ) -> LocalCalculation:
        """Run `calculate` on validated rows of this source. The result has their `emissions`."""
        calculation = LocalCalculation(
            self.sheet, table, methods, self.tables[0], self.derived_columns, local_factors
        )
        self.calculate(calculation)
        calculation.emit_local_only(self.nfr)
        return calculation

    def problems(
        self, table: pd.DataFrame, methods: MethodSettings
    ) -> Iterator[tuple[Message, tuple[str, ...], pd.Index]]:
        """For each rule that some rows break, yield its message, its column keys and those rows.

        A row with a notation key in place of its amount breaks no rule.
        """
        rows = Rows(self.sheet, table, methods, self.tables[0], self.derived_columns)
        has_amount = ~rows.has_value("notation")
        for rule in self.rules(rows):
            broken = rule.broken & has_amount
            if broken.any():
                yield message(rule.message_name, **rule.values), rule.keys, table.index[broken]
