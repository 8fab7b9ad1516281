"""What the compiler marks in a layout workbook: this delivery's sheets, rows and columns.

`learning` turns a `Description` into rules. Rows and columns count from 0, on the sender's sheet.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from asphalt_batch.workbook.layouts.model import FACILITY, PERIOD, PRODUCT, REGION, UNIT

# For `SheetDescription.read_as`: the sheet has several products, and what has none is not counted.
ONLY_MARKED = "Only the products that I mark"

# What a row can be, besides TOTAL, NOT_COUNTED or the name of a product. A row with no mark is
# an ordinary row if it has an amount, and otherwise it is just words.
HEADER_MARKS = {
    "Header": "",
    "Header with months or years": PERIOD,
    "Header with regions": REGION,
    "Header with facilities": FACILITY,
    "Header with products": PRODUCT,
    "Header with units": UNIT,
}
HEADING_MARKS = {
    "Heading: month or year": PERIOD,
    "Heading: region": REGION,
    "Heading: facility": FACILITY,
    "Heading: product": PRODUCT,
}
# Where a value can be written, besides a cell's address.
NAMED_SOURCES = ("sheet name", "file name", "sender")


class StatedValue(NamedTuple):
    """One filled box: a value that no column gives."""

    # REGION, FACILITY, PERIOD, YEAR, UNIT, or another of our headers such as 'Density [kg/L]'.
    means: str
    # The value for this delivery. It may be blank if `written_in` has nothing else.
    value: str
    # An address on the sender's sheet such as 'B2', one of NAMED_SOURCES, or blank for always.
    written_in: str = ""


@dataclass
class SheetDescription:
    """One description of one of the sender's sheets. A sheet with unlike tables has several."""

    sheet: str
    # A product, ONLY_MARKED or NOT_COUNTED. Blank has not been answered.
    read_as: str = ""
    # Another of the sender's sheets, whose description applies to this one too.
    same_as: str = ""
    rows: dict[int, str] = field(default_factory=dict)
    # Each column's meaning, as in `ColumnRule.means`. A column with none is not counted.
    columns: dict[int, str] = field(default_factory=dict)
    column_products: dict[int, str] = field(default_factory=dict)
    column_units: dict[int, str] = field(default_factory=dict)
    values: list[StatedValue] = field(default_factory=list)
    # These are as in `TableLayout`.
    fill_down: bool = False
    per_day: bool = False
    year_starts: int = 1
    year_named_by: Literal["", "start", "end"] = ""
    negatives: Literal["", "subtract", "skip"] = ""


@dataclass
class Description:
    """All that a layout workbook says. Apart from `sheets`, its fields are as in `FormLayout`."""

    sheets: list[SheetDescription]
    # A word with a blank meaning is one that we ask the compiler about.
    words: dict[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    ton: Literal["", "short", "metric"] = ""
    decimal: Literal["", ".", ","] = ""
    date_order: Literal["", "day-first", "month-first"] = ""
