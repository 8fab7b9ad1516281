"""The rules by which a sender's form is read. They are saved as they are in layouts/*.toml."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from asphalt_batch.workbook.columns import Column, TableSpec

# What a column, a row of the header, a heading or a single cell can say about an amount. It can
# also be any other of our columns, by its header, such as 'Temperature [°C]'.
REGION, FACILITY, PERIOD, YEAR = "Region", "Facility", "Period", "Year"
UNIT, PRODUCT, STATUS, NOTES = "Unit", "Product", "Status", "Notes"
MULTIPLIER, POWER_OF_TEN, REVISION = "Multiply by", "Power of ten", "Revision"
# What else a column can be. A row or a word can be NOT_COUNTED too.
AMOUNT, TOTAL, NOT_COUNTED = "Amount", "Total", "Not counted"

ValueSource = Literal["layout", "cell", "heading", "sheet name", "file name", "sender"]


@dataclass(frozen=True)
class ColumnRule:
    """What one of the sender's columns is."""

    # Its header, with {month}, {quarter} or {year} for a period, and ' / ' between its rows.
    header: str
    means: str
    # For an amount whose product or unit is not that of the rest of the table.
    product: str = ""
    unit: str = ""


@dataclass(frozen=True)
class ValueRule:
    """Where to find a value that no column gives, such as the region."""

    means: str
    source: ValueSource = "layout"
    # The value itself if the source is the layout, and otherwise only an example.
    value: str = ""
    # The cell's address, or the letters of the column in which the headings are.
    cell: str = ""
    # The text around the value, which is {}, as in 'Plant {} (*)'. Blank is the whole text.
    pattern: str = ""
    # Which of several periods in the text is meant, from 1. With 0, it is the most complete.
    position: int = 0
    # The headings that were seen. A row that has amounts is a heading only if it is listed here.
    headings: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableLayout:
    """One kind of table. It may occur many times, on one sheet or on several."""

    sheets: tuple[str, ...]
    # The product of every amount that has no other. If it is blank, those are not counted.
    product: str
    # What each row of the header says about the amounts under it; blank for plain names.
    header_rows: tuple[str, ...]
    columns: tuple[ColumnRule, ...]
    values: tuple[ValueRule, ...] = ()
    # Where another table has a header that fits this one too: for each such header, from the top
    # down, whether it is this table's.
    owns_headers: tuple[bool, ...] = ()
    # These two pick rows by a header and patterns for its cells. '' is an empty cell.
    totals: dict[str, tuple[str, ...]] = field(default_factory=dict)
    skip: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The product for each of the sender's own names.
    products: dict[str, str] = field(default_factory=dict)
    # A blank name or period repeats the one above it.
    fill_down: bool = False
    per_day: bool = False
    # The first month of the sender's year, and whether 'FY2026' starts or ends in 2026.
    year_starts: int = 1
    year_named_by: Literal["", "start", "end"] = ""
    negatives: Literal["", "subtract", "skip"] = ""

    def fixed_values(self) -> dict[str, str]:
        """The values that the layout supplies by itself, whatever the workbook says."""
        return {rule.means: rule.value for rule in self.values if rule.source == "layout"}


@dataclass(frozen=True)
class FormLayout:
    """How to read one form, and what that form looked like when it was confirmed."""

    # The name of its file, without the ending.
    name: str
    tables: tuple[TableLayout, ...]
    sheets_not_counted: tuple[str, ...] = ()
    # Our word for each of the sender's: a product, a unit, a choice, a name or NOT_COUNTED.
    words: dict[str, str] = field(default_factory=dict)
    # What the sender writes for a missing amount, and what may be ignored beside a number.
    missing: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    ton: Literal["", "short", "metric"] = ""
    decimal: Literal["", ".", ","] = ""
    date_order: Literal["", "day-first", "month-first"] = ""
    # The regions of its example, and whether that could also be read as our template. They keep the
    # layout away from other regions' templates; see `choosing`.
    regions: tuple[str, ...] = ()
    is_like_template: bool = False
    # The workbook that it was described on, and when.
    example: str = ""
    example_sha256: str = ""
    confirmed: str = ""
    # That workbook's sheets, headers, titles and so on. See `Message.form_feature`.
    form: tuple[str, ...] = ()


@dataclass(frozen=True)
class ConfirmedForm:
    """Features of a form that need no question or mark. See `workbook/forms.py`."""

    # As `Reading.layout`. If it is blank, the features hold only for these regions' workbooks.
    layout: str
    regions: tuple[str, ...]
    features: tuple[str, ...]
    # False for the first accepted delivery of a layout in the settings, which needs no yes.
    by_compiler: bool = True
    # The workbook that it was confirmed on, and when.
    example: str = ""
    confirmed: str = ""


class Product(NamedTuple):
    """One thing that an amount can be: a column of one of our sheets, and what that implies."""

    spec: TableSpec
    amount: Column
    # Other columns' values by header, such as {'Basis': 'binder'}.
    implies: dict[str, str]


@cache
def products_of(specs: Sequence[TableSpec]) -> dict[str, Product]:
    """Every product that a layout can name, by that name. `specs` must be a tuple."""
    products = {}
    for spec in (spec for spec in specs if spec.primary):
        primary = spec.by_key[spec.primary]
        products[spec.name] = Product(spec, primary, {})
        for name, values in spec.variants.items():
            products[name] = Product(spec, primary, dict(values))
        for column in spec.columns:
            if column.additive and column is not primary:
                products[f"{spec.name}: {column.name}"] = Product(spec, column, {})
    return products
