"""A table ready to show, which Excel and HTML each draw in their own way."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from asphalt_batch.common.arrays import Array, Labels, Mask, Selection

Style = Literal["text", "prose", "amount", "exact", "whole", "share"]


@dataclass(frozen=True)
class Col:
    header: str
    values: Array
    style: Style = "text"
    # What to show where a number is NaN, such as NE.
    gaps: Labels | None = None
    # Numbers that leave out rows which were not estimated.
    incomplete: Mask | None = None
    # Left out where there is no room for every pollutant.
    is_minor: bool = False
    # It holds notation keys only. Excel keeps it, out of sight, for programs that read it.
    is_hidden: bool = False

    def take(self, rows: Selection) -> "Col":
        gaps = None if self.gaps is None else self.gaps[rows]
        incomplete = None if self.incomplete is None else self.incomplete[rows]
        return replace(self, values=self.values[rows], gaps=gaps, incomplete=incomplete)


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Col]
    note: str = ""
    # The last row is the total of the others.
    has_total: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def take(self, rows: Selection) -> "Table":
        if isinstance(rows, slice) and rows.indices(len(self)) == (0, len(self), 1):
            return self
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def narrow(self) -> "Table":
        return replace(
            self,
            columns=[
                column for column in self.columns if not (column.is_minor or column.is_hidden)
            ],
        )


def from_rows(title: str, headers: dict[str, Style], rows: list[tuple], note: str = "") -> Table:
    columns = []
    for index, (header, style) in enumerate(headers.items()):
        values = [row[index] for row in rows]
        is_text = style in ("text", "prose")
        columns.append(
            Col(header, Labels.of(values) if is_text else np.array(values, float), style)
        )
    return Table(title, columns, note)
