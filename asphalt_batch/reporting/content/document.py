"""What a short document says, apart from its format. The page, Excel and the mail each draw it.

The numbers are already in the reader's unit, and are not rounded. A writer only formats them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import pandas as pd

if TYPE_CHECKING:
    from asphalt_batch.reporting.maps.drawing import MapDrawing

# The mark after a number that leaves something out.
INCOMPLETE_MARK = "†"
# The colours of a chart's series, in order.
SERIES_COLOURS = ("#2F6690", "#A9C6DE", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56616B")


@dataclass(frozen=True)
class KeyFigure:
    """One large number, such as a month's NMVOC."""

    label: str
    amount: float
    unit: str
    # INCOMPLETE_MARK or ''; or, if the amount is NaN, what to show in its place, such as NE.
    mark: str = ""
    # Short sentences under the number.
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class KeyFigures:
    """A row of large numbers."""

    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Text:
    """Sentences, each on a line of its own. An `alert` says that figures may be wrong."""

    sentences: Sequence[str]
    style: Literal["plain", "list", "note", "alert"] = "plain"


@dataclass(frozen=True, eq=False)
class Table:
    """A small table. The columns of `cells` are its headers, and its index is not shown."""

    title: str
    # Each column is text or numbers. A header that ends in '[%]' has percentages, from 0 to 100.
    cells: pd.DataFrame
    # A `KeyFigure.mark` for each cell, in some or all of the number columns.
    marks: pd.DataFrame | None = None
    # A shade for each cell, in some or all of the number columns: from 0 (white) to 1 (darkest).
    # -1 is the colour of a warning, for a gap or an odd value. -2 is that of an alarm.
    shades: pd.DataFrame | None = None
    note: str = ""
    # The last row is a total.
    has_total: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart of `amounts`, whose index has the labels and whose columns are the series.

    The series of `bars` (sideways) and of `columns` (upright) are stacked. NaN is never drawn as 0.
    """

    title: str
    kind: Literal["bars", "columns", "lines"]
    amounts: pd.DataFrame
    # A `KeyFigure.mark` for each label.
    marks: pd.Series | None = None
    note: str = ""


@dataclass(frozen=True)
class Map:
    """Regions or subregions, coloured by an amount."""

    title: str
    drawing: MapDrawing
    note: str = ""


Block = KeyFigures | Text | Table | Chart | Map


@dataclass(frozen=True)
class SideBySide:
    """Two blocks that share the page's width. On a narrow screen, one is above the other."""

    left: Block
    right: Block


@dataclass(frozen=True)
class Section:
    """A heading, and what is under it."""

    heading: str
    blocks: Sequence[Block | SideBySide]
    starts_page: bool = False


@dataclass(frozen=True)
class Document:
    """A title, a line that says what it covers, and its sections in order."""

    title: str
    scope: str
    sections: Sequence[Section]
