"""What `check`, `compute` and `run` return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.analysis import outputs
from asphalt_batch.analysis.coverage import COLUMNS, coverage_table
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import estimated_totals
from asphalt_batch.api import as_texts
from asphalt_batch.common.frames import is_text
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.results import Workbook

if TYPE_CHECKING:
    from asphalt_batch.mail.recipients import Delivery

_TOTAL_KEYS = ("region", "source", "period", "facility")


def _with_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """Turn categorical columns into plain text, which behaves as most users expect."""
    text_types = {name: "str" for name, column in table.items() if is_text(column)}
    return table.astype(text_types).reset_index(drop=True)


class Checked:
    """The verdict on each workbook, as `check` returns it.

    Attributes:
        workbooks: For each one, its `name`, `status`, `problems` and control totals (`accounts`).
            An account has a `sheet`, its `rows`, the amounts `counted` and what was `left_out`.
            If the workbook was not accepted, these include rows that did not count.
        notices: Texts about the run as a whole, such as a file that was skipped. Each has a `code`.
        files: The paths that were written, by file name.

    Example:
        >>> checked = asphalt_batch.check("inbox")
        >>> if not checked.ok:
        ...     print(checked.rejected, checked.problems)
    """

    def __init__(
        self,
        workbooks: Sequence[Workbook],
        notices: Sequence[Message] = (),
        files: Mapping[str, Path] | None = None,
    ) -> None:
        self.workbooks = list(workbooks)
        self.notices = as_texts(notices)
        self.files = dict(files or {})

    @property
    def ok(self) -> bool:
        """Whether every workbook was accepted."""
        return all(workbook.status == "accepted" for workbook in self.workbooks)

    @property
    def rejected(self) -> list[str]:
        """The file names of the rejected workbooks."""
        return [workbook.name for workbook in self.workbooks if workbook.status == "rejected"]

    @cached_property
    def problems(self) -> pd.DataFrame:
        """Each error and warning: workbook, sheet, cell, severity, message, report and code."""
        return _with_plain_text(outputs.problems_of(self.workbooks))


class Result(Checked):
    """The emissions, as `compute` and `run` return them. It has all that `Checked` has.

    Each table has the columns of the CSV file of its name, and is built when it is first used.

    Attributes:
        mail: What became of each mail, if `run` was asked to send.

    Example:
        >>> result = asphalt_batch.compute("sample_inputs")
        >>> result.emissions.groupby("pollutant").emission_kg.sum()
    """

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
        """Whether every workbook was accepted, and no mail failed."""
        return super().ok and all(delivery.ok for delivery in self.mail)

    @cached_property
    def emissions(self) -> pd.DataFrame:
        """One line for each input row and pollutant, with its `emission_kg`, factor and source."""
        return _with_plain_text(outputs.emissions(self._inventory))

    @cached_property
    def problems(self) -> pd.DataFrame:
        """The problems in the workbooks, and the warnings of the quality checks."""
        return _with_plain_text(outputs.problems(self._inventory))

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The warnings of the quality checks. Those that affect most emissions come first."""
        return _with_plain_text(outputs.findings(self._inventory))

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """The `state` of each region, source and month, such as reported or missing."""
        rows, settings = self._inventory.rows, self._inventory.settings
        return _with_plain_text(coverage_table(rows, settings)[COLUMNS])

    @cached_property
    def annual(self) -> pd.DataFrame:
        """`emission_kg` and `activity_t` by year, NFR code, source and pollutant."""
        return _with_plain_text(self._inventory.annual())

    @cached_property
    def activity(self) -> pd.DataFrame:
        """`activity_t`, the tonnes of asphalt, by region, facility, source and month."""
        return _with_plain_text(outputs.activity(self._inventory))

    @cached_property
    def species(self) -> pd.DataFrame:
        """`emission_kg` of single compounds, by region, period and source."""
        return _with_plain_text(outputs.species(self._inventory))

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """`emission_kg` by region, source, pollutant and month."""
        return _with_plain_text(outputs.monthly(self._inventory))

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Kilograms on a working day, in a working hour and on an ozone-season day and weekday."""
        return _with_plain_text(outputs.daily(self._inventory))

    @cached_property
    def county_daily(self) -> pd.DataFrame:
        """Typical days by county. It is empty if no region or subregion is known as a county."""
        return _with_plain_text(outputs.county_daily(self._inventory))

    @cached_property
    def area_daily(self) -> pd.DataFrame:
        """Typical days by area, such as a nonattainment area. It is empty if there is none."""
        return _with_plain_text(outputs.area_daily(self._inventory))

    @cached_property
    def subregions(self) -> pd.DataFrame:
        """`emission_kg` shared out to subregions. It is empty without an Allocation sheet."""
        return _with_plain_text(outputs.subregions(self._inventory))

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """The interval `low_kg` to `high_kg`, by year, source and pollutant."""
        return _with_plain_text(outputs.uncertainty(self._inventory))

    @cached_property
    def uncertainty_drivers(self) -> pd.DataFrame:
        """The inputs that add most to the uncertainty."""
        return _with_plain_text(self._inventory.drivers())

    @property
    def total_kg(self) -> dict[str, float]:
        """The total of each pollutant that has an estimate, over all years."""
        return dict(self._inventory.total_kg)

    def totals(self, *by: str) -> pd.DataFrame:
        """Add up the emissions of each pollutant.

        Args:
            by: Any of "region", "source", "period" and "facility".

        Returns:
            A table with those columns, `pollutant` and `emission_kg`.

        Example:
            >>> result.totals("region", "source")
        """
        if unknown := [key for key in by if key not in _TOTAL_KEYS]:
            keys, choices = join_words(unknown), join_words(_TOTAL_KEYS, "or")
            raise UsageError(message("totals-key-unknown", keys=keys, choices=choices))
        totals = self._inventory.totals(*by)
        return _with_plain_text(estimated_totals(totals, [*by, "pollutant", "emission_kg"]))
