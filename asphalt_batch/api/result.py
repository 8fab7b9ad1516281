"""What the computing functions return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.analysis import frames
from asphalt_batch.analysis.activity import Workbook
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.uncertainty import Driver
from asphalt_batch.errors import UsageError
from asphalt_batch.records import Labels, Records

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.mail.outbox import Delivery

_TOTAL_KEYS = ("region", "source", "period", "facility")


def _frame(records: Records) -> pd.DataFrame:
    """Plain text columns, which behave as most users expect them to."""
    frame = records.to_frame()
    return frame.astype(
        {name: "str" for name, c in records.columns.items() if isinstance(c, Labels)}
    )


class Checked:
    """The verdict on each workbook."""

    def __init__(
        self,
        workbooks: Sequence[Workbook],
        notices: Sequence[str] = (),
        files: Mapping[str, Path] | None = None,
    ) -> None:
        self.workbooks = list(workbooks)
        self.notices = list(notices)
        self.files = dict(files or {})

    @property
    def ok(self) -> bool:
        return all(workbook.status == "accepted" for workbook in self.workbooks)

    @property
    def rejected(self) -> list[str]:
        return [workbook.name for workbook in self.workbooks if workbook.status == "rejected"]

    @cached_property
    def problems(self) -> pd.DataFrame:
        return _frame(frames.problems_of(self.workbooks))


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
        return _frame(frames.emissions(self._inventory))

    @cached_property
    def problems(self) -> pd.DataFrame:
        return _frame(frames.problems(self._inventory))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The quality checks' warnings, ranked by the share of emissions at stake."""
        return _frame(frames.findings(self._inventory))

    @cached_property
    def species(self) -> pd.DataFrame:
        return _frame(frames.species(self._inventory))

    @cached_property
    def monthly(self) -> pd.DataFrame:
        return _frame(frames.monthly(self._inventory))

    @cached_property
    def daily(self) -> pd.DataFrame:
        return _frame(frames.daily(self._inventory))

    @cached_property
    def subregions(self) -> pd.DataFrame:
        return _frame(frames.subregions(self._inventory))

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        return _frame(frames.uncertainty(self._inventory))

    @cached_property
    def uncertainty_drivers(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._inventory.intervals.drivers, columns=Driver._fields)

    @property
    def total_kg(self) -> dict[str, float]:
        """The total of each pollutant that has an estimate."""
        inventory = self._inventory
        return {name: inventory.total_kg(name) for name in inventory.total.estimated_pollutants()}

    def totals(self, *by: str) -> pd.DataFrame:
        """`emission_kg` by pollutant and any of region, source, period and facility."""
        if unknown := set(by) - set(_TOTAL_KEYS):
            raise UsageError(f"Totals go by {', '.join(_TOTAL_KEYS)}, not by {', '.join(unknown)}.")
        return _frame(self._inventory.by_row.by(*by).long(*by, "pollutant", "emission_kg"))
