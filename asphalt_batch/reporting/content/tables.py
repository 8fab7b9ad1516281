"""The two shapes of a report's numbers: totals by pollutant, and a table that is ready to show."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Array, Floats, Ints, Labels, Mask, Selection, group_rows
from asphalt_batch.common.frames import labels_of
from asphalt_batch.common.notation import GAPS, INCOMPLETE_GAPS, MISSING, NO_METHOD
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Table

# "prose" is text that may wrap. An "amount" shows three significant figures, and "exact" all.
ColumnStyle = Literal["text", "prose", "amount", "exact", "whole", "share"]

_GAP_TEXTS = Labels.of("NE" if gap == NO_METHOD else gap for gap in GAPS)
_POLLUTANT_COLUMNS = ("Pollutant", "Of")
# A word may be a name such as PM2.5.
_WORD = re.compile(r"\w+(?:\.\d+)?")
_MISSING_GAP, _NO_GAP = GAPS.index(MISSING), GAPS.index("")


@dataclass(frozen=True)
class TotalsGrid:
    """Totals in wide form: a row for each combination of keys, and a column for each pollutant."""

    # Each row's keys, such as {"region": ["North", "South"]}.
    keys: dict[str, Labels]
    pollutants: list[str]
    # In kg, and NaN where there is no number.
    sums: Floats
    # What each sum leaves out, or why there is none, as a position in GAPS.
    gaps: Ints

    @classmethod
    def from_totals(cls, totals: pd.DataFrame, *keys: str) -> TotalsGrid:
        """Pivot `totals`, which has one kg and gap for each combination of `keys` and pollutant.

        With no keys, the grid has one row.
        """
        key_labels = {key: labels_of(totals[key]) for key in keys}
        pollutant = labels_of(totals.pollutant)
        grid_rows, first_rows = group_rows(np.zeros(len(totals), int), *key_labels.values())
        shape = (len(first_rows) if keys else 1), len(pollutant.names)
        sums, gaps = np.full(shape, np.nan), np.full(shape, _MISSING_GAP)
        sums[grid_rows, pollutant.codes] = totals.kg.to_numpy()
        gaps[grid_rows, pollutant.codes] = totals.gap.array.codes
        row_keys = {key: labels[first_rows] for key, labels in key_labels.items()}
        return cls(row_keys, list(pollutant.names), sums, gaps)

    @classmethod
    def from_wide(cls, kg: pd.DataFrame, gaps: pd.DataFrame) -> TotalsGrid:
        """Wrap two tables that already have a column for each pollutant. The grid has no keys."""
        return cls({}, list(kg.columns), kg.to_numpy(float), gaps.to_numpy(np.int8))

    def __len__(self) -> int:
        return len(self.sums)

    def take(self, rows: Selection) -> TotalsGrid:
        """Select rows by position, mask or slice."""
        keys = {key: labels[rows] for key, labels in self.keys.items()}
        return TotalsGrid(keys, self.pollutants, self.sums[rows], self.gaps[rows])

    def with_last_row(self, label: str, row: TotalsGrid) -> TotalsGrid:
        """Append the one-row grid `row`, with `label` as each of its keys."""
        assert self.pollutants == row.pollutants
        last_label = Labels.of([label])
        keys = {key: Labels.concat([labels, last_label]) for key, labels in self.keys.items()}
        sums, gaps = np.vstack([self.sums, row.sums]), np.vstack([self.gaps, row.gaps])
        return TotalsGrid(keys, self.pollutants, sums, gaps)

    def reindex(self, names: list[str]) -> TotalsGrid:
        """Give a grid with one key a row for each of `names`. A new row is 'missing'."""
        ((key, labels),) = self.keys.items()
        row_of_name = {name: row for row, name in enumerate(labels.tolist())}
        shape = 1, len(self.pollutants)
        missing_row = TotalsGrid(
            {}, self.pollutants, np.full(shape, np.nan), np.full(shape, _MISSING_GAP)
        )
        rows = np.array([row_of_name.get(name, len(self)) for name in names], int)
        reordered = self.with_last_row("", missing_row).take(rows)
        return replace(reordered, keys={key: Labels.of(names)})

    def kg(self, pollutant: str) -> Floats:
        """Return each row's kg of the pollutant, or NaN where it has no number."""
        if pollutant not in self.pollutants:
            return np.full(len(self), np.nan)
        return self.sums[:, self.pollutants.index(pollutant)]

    def notation(self, pollutant: str) -> Labels:
        """Return what to show in each row that has no number, such as NE, and '' in the others."""
        has_no_number = np.isnan(self.kg(pollutant))
        return _GAP_TEXTS[np.where(has_no_number, self._gap_positions(pollutant), _NO_GAP)]

    def incomplete(self, pollutant: str) -> Mask:
        """Mark the rows that have a number which leaves something out."""
        # GAPS begins with INCOMPLETE_GAPS.
        leaves_out = self._gap_positions(pollutant) < len(INCOMPLETE_GAPS)
        return leaves_out & ~np.isnan(self.kg(pollutant))

    def _gap_positions(self, pollutant: str) -> Ints:
        if pollutant not in self.pollutants:
            return np.full(len(self), _MISSING_GAP)
        return self.gaps[:, self.pollutants.index(pollutant)]


@dataclass(frozen=True)
class ReportColumn:
    """One column of a `ReportTable`. Its values are `Labels` for text, or an array of numbers."""

    header: str
    values: Array
    style: ColumnStyle = "text"
    # What to show where a number is NaN, such as NE.
    notation: Labels | None = None
    # The numbers that get a †, because they leave something out.
    incomplete: Mask | None = None
    # It is left out where there is no room for every pollutant.
    is_minor: bool = False
    # It contains only notation keys. Excel keeps it, out of sight, for programs that read it.
    is_hidden: bool = False
    # The numbers that get the colour of a warning, because they are unlike the rest of their row.
    is_odd: Mask | None = None

    @property
    def is_text(self) -> bool:
        return isinstance(self.values, Labels)

    @property
    def has_incomplete(self) -> bool:
        return self.incomplete is not None and bool(self.incomplete.any())

    def incomplete_flags(self) -> list[bool]:
        """Say for each row whether its number gets a †."""
        return [False] * len(self.values) if self.incomplete is None else self.incomplete.tolist()

    def take(self, rows: Selection) -> ReportColumn:
        """Select rows by position, mask or slice."""
        notation = None if self.notation is None else self.notation[rows]
        incomplete = None if self.incomplete is None else self.incomplete[rows]
        is_odd = None if self.is_odd is None else self.is_odd[rows]
        return replace(
            self, values=self.values[rows], notation=notation, incomplete=incomplete, is_odd=is_odd
        )


@dataclass(frozen=True)
class ReportTable:
    """A table that is ready to show. Excel and HTML each draw it in their own way."""

    title: str
    columns: list[ReportColumn]
    note: str = ""
    # The last row is the total of the others.
    has_total: bool = False

    @classmethod
    def from_rows(
        cls, title: str, styles: dict[str, ColumnStyle], rows: Sequence[tuple], note: str = ""
    ) -> ReportTable:
        """Build a table from tuples. `styles` gives each column's header and style, in order."""
        columns = []
        for index, (header, style) in enumerate(styles.items()):
            cells = [row[index] for row in rows]
            values = Labels.of(cells) if style in ("text", "prose") else np.array(cells, float)
            columns.append(ReportColumn(header, values, style))
        return cls(title, columns, note)

    @classmethod
    def from_block(cls, title: str, table: Table) -> ReportTable:
        """Give a document's table a new title, and a form that suits any number of rows."""
        columns = []
        for header, values in table.cells.items():
            if not pd.api.types.is_numeric_dtype(values):
                columns.append(ReportColumn(str(header), labels_of(values)))
                continue
            column = ReportColumn(str(header), values.to_numpy(float), "amount")
            if table.marks is not None and header in table.marks:
                marks = labels_of(table.marks[header].fillna(""))
                column = replace(column, notation=marks, incomplete=marks.isin(INCOMPLETE_MARK))
            if table.shades is not None and header in table.shades:
                column = replace(column, is_odd=table.shades[header].to_numpy(float) < 0)
            columns.append(column)
        return cls(title, columns, table.note, table.has_total)

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def take(self, rows: Selection) -> ReportTable:
        """Select rows by position, mask or slice."""
        is_every_row = isinstance(rows, slice) and rows.indices(len(self)) == (0, len(self), 1)
        if is_every_row:
            return self
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def with_notation(self, header: str, keys: Sequence[str]) -> ReportTable:
        """Give the column `header` a notation key for each row, to show where it has no number."""
        columns = [
            replace(column, notation=Labels.of(keys)) if column.header == header else column
            for column in self.columns
        ]
        return replace(self, columns=columns)

    def with_pollutant_names(self, name_of: Callable[[str], str]) -> ReportTable:
        """Rename the pollutants in the headers, the note and the columns that list pollutants."""

        def renamed(text: str) -> str:
            return _WORD.sub(lambda word: name_of(word[0]), text)

        columns = []
        for column in self.columns:
            values = column.values
            if isinstance(values, Labels) and column.header in _POLLUTANT_COLUMNS:
                values = values.map(renamed)
            columns.append(replace(column, header=renamed(column.header), values=values))
        return replace(self, columns=columns, note=renamed(self.note))

    def without_column(self, header: str) -> ReportTable:
        return replace(self, columns=[column for column in self.columns if column.header != header])

    def without_blank_columns(self, *headers: str) -> ReportTable:
        """Leave out those of the text columns `headers` that are blank in every row."""
        table = self
        for column in self.columns:
            if column.header in headers and not any(column.values.tolist()):
                table = table.without_column(column.header)
        return table

    def without_minor_columns(self) -> ReportTable:
        """Leave out the minor and hidden columns, so that the table fits a page."""
        columns = [column for column in self.columns if not (column.is_minor or column.is_hidden)]
        return replace(self, columns=columns)
