"""What the computing functions return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.analysis import outputs
from asphalt_batch.analysis.coverage import COLUMNS, account
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import estimated
from asphalt_batch.api.common import as_texts
from asphalt_batch.common.frames import is_text
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.verdict import Workbook

if TYPE_CHECKING:
    from asphalt_batch.mail.outbox import Delivery

_TOTAL_KEYS = ("region", "source", "period", "facility")


def _frame(table: pd.DataFrame) -> pd.DataFrame:
    """Plain text columns, which behave as most users expect them to."""
    texts = {name: "str" for name, column in table.items() if is_text(column)}
    return table.astype(texts).reset_index(drop=True)


class Checked:
    """The verdict on each workbook."""

    def __init__(
        self,
        workbooks: Sequence[Workbook],
        notices: Sequence[str] = (),
        files: Mapping[str, Path] | None = None,
    ) -> None:
        self.workbooks = list(workbooks)
        self.notices = as_texts(notices)
        self.files = dict(files or {})

    @property
    def ok(self) -> bool:
        return all(workbook.status == "accepted" for workbook in self.workbooks)

    @property
    def rejected(self) -> list[str]:
        return [workbook.name for workbook in self.workbooks if workbook.status == "rejected"]

    @cached_property
    def problems(self) -> pd.DataFrame:
        return _frame(outputs.problems_of(self.workbooks))


class Result(Checked):
    """Each table has the columns of the CSV file of its name, and is built when first used."""

    def __init__(
        self,
        inventory: Inventory,
        files: Mapping[str, Path] | None = None,
        mail: Sequence[Delivery] = (),
    ) -> None:
        super().__init__(inventory.workbooks, inventory.notices, files)
        self._inventory = inventory
        self.mail = list(mail)

    @property
    def ok(self) -> bool:
        return super().ok and all(delivery.ok for delivery in self.mail)

    @cached_property
    def emissions(self) -> pd.DataFrame:
        return _frame(outputs.emissions(self._inventory))

    @cached_property
    def problems(self) -> pd.DataFrame:
        return _frame(outputs.problems(self._inventory))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The quality checks' warnings, ranked by the share of emissions at stake."""
        return _frame(outputs.findings(self._inventory))

    @cached_property
    def coverage(self) -> pd.DataFrame:
        rows, settings = self._inventory.rows, self._inventory.settings
        return _frame(account(rows, settings)[COLUMNS])

    @cached_property
    def annual(self) -> pd.DataFrame:
        return _frame(self._inventory.annual())

    @cached_property
    def species(self) -> pd.DataFrame:
        return _frame(outputs.species(self._inventory))

    @cached_property
    def monthly(self) -> pd.DataFrame:
        return _frame(outputs.monthly(self._inventory))

    @cached_property
    def daily(self) -> pd.DataFrame:
        return _frame(outputs.daily(self._inventory))

    @cached_property
    def subregions(self) -> pd.DataFrame:
        return _frame(outputs.subregions(self._inventory))

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        return _frame(outputs.uncertainty(self._inventory))

    @cached_property
    def uncertainty_drivers(self) -> pd.DataFrame:
        return _frame(self._inventory.drivers())

    @property
    def total_kg(self) -> dict[str, float]:
        """The total of each pollutant that has an estimate."""
        return dict(self._inventory.total_kg)

    def totals(self, *by: str) -> pd.DataFrame:
        """`emission_kg` by pollutant and any of region, source, period and facility."""
        if unknown := set(by) - set(_TOTAL_KEYS):
            raise UsageError(f"Totals go by {', '.join(_TOTAL_KEYS)}, not by {', '.join(unknown)}.")
        return _frame(estimated(self._inventory.totals(*by), [*by, "pollutant", "emission_kg"]))
