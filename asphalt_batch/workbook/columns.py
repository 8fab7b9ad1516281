"""Column declarations. Header matching, validation, the template and the docs derive from them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from asphalt_batch.common.text import match_key
from asphalt_batch.units import Kind


def _mentions(text: str, pattern: str) -> bool:
    """Whether the pattern matches the whole text, or whole words in it, in any letter case."""
    words = re.sub("[‐‑–—−]", "-", text.casefold())
    return bool(re.fullmatch(pattern, match_key(text)) or re.search(rf"\b(?:{pattern})\b", words))


@dataclass(frozen=True, eq=False)
class Column:
    """One column that a sheet may have."""

    # Its name in DataFrames, and its header without the unit.
    key: str
    name: str
    type: Literal["text", "choice", "period", "number"]
    help: str
    synonyms: tuple[str, ...] = ()
    required: bool = False
    # Each choice, with its other spellings.
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # For each choice, a pattern of the product grades that belong to it, such as mc-30.
    grades: Mapping[str, str] = field(default_factory=dict)
    # The choice for words that we do not know, where there is no reason to refuse them.
    otherwise: str = ""
    # A pattern of words that show a row to be of another product than its sheet's.
    other_products: str = ""
    # Words for a kind that the publications name but give no factors for, and what to write then.
    without_factors: tuple[str, ...] = ()
    advice_without_factors: str = ""
    # What a number may measure, and the header's unit in the metric and the US template.
    kinds: tuple[Kind, ...] = ()
    unit: str = ""
    us_unit: str = ""
    # For a number that is never converted: all that its header may say in brackets. Other words,
    # such as "per year", would change its meaning. If there are none here, any words may stand.
    header_notes: tuple[str, ...] = ()
    # The allowed range, in the internal unit.
    minimum: float = 0
    maximum: float = 1e12
    # An amount: it has totals, takes notation keys, and counts once when merged.
    additive: bool = False
    # It takes notation keys without being an amount.
    takes_keys: bool = False
    # A percentage up to this, typed with no % sign, may well be a fraction.
    doubtful_up_to: float = 0
    in_template: bool = True
    # Measured in its period, so that it is never filled in from an earlier one.
    is_reading: bool = False
    # What a text or choice column says about its row. Reports show all three kinds as details.
    #   product    Rows that differ here are different products, and never correct one another.
    #   operation  How the product was made or handled, such as the fuel or the control.
    #   equipment  The name of one unit within a facility, such as a tank.
    # None is for a column that only places or qualifies the amount, such as Region or Unit.
    describes: Literal["product", "operation", "equipment"] | None = "product"

    def header(self, units: str = "metric") -> str:
        """The header in the template, such as 'Amount [t]'. `units` is "metric" or "us"."""
        unit = self.us_unit if units == "us" and self.us_unit else self.unit
        return f"{self.name} [{unit}]" if unit else self.name

    @property
    def volume_key(self) -> str:
        """The key for an amount that is given as a volume, such as amount_m3 for amount_t."""
        return f"{self.key.removesuffix('_t')}_m3"

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The choice that each spelling means, by the spelling's `match_key`."""
        return {
            match_key(word): choice
            for choice, words in self.choices.items()
            for word in (choice, *words)
        }

    def choice_for(self, text: str) -> str | None:
        """The choice that the text spells, or whose grade it names. None, never `otherwise`."""
        if choice := self.spellings.get(match_key(text)):
            return choice
        named = [choice for choice, pattern in self.grades.items() if _mentions(text, pattern)]
        return named[0] if len(named) == 1 and not self.names_other_product(text) else None

    def names_other_product(self, text: str) -> bool:
        """Whether the text belongs on another sheet, as the cutback MC-30 among emulsions."""
        return bool(self.other_products) and _mentions(text, self.other_products)

    @property
    def grade_pattern(self) -> str:
        """A regular expression for the grades of all the choices."""
        return "|".join(self.grades.values())


@dataclass(frozen=True, eq=False)
class TableSpec:
    """One kind of sheet, such as Hot mix, with the columns that it may have."""

    key: str
    name: str
    help: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    # The key of the main amount: the one that a Unit column or months across the columns are for.
    primary: str = ""
    # Products that do not belong here, for a table that is not named after one.
    not_for: tuple[str, ...] = ()
    # For a synonym that says more than the name: a column's header, and its value on such a sheet.
    implies: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # Kinds of this sheet's product that a layout can name, each with the values that it implies.
    variants: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @cached_property
    def by_key(self) -> dict[str, Column]:
        return {column.key: column for column in self.columns}

    @cached_property
    def by_name(self) -> dict[str, list[Column]]:
        """The columns by the `match_key` of each name and synonym. Two may differ only in unit."""
        index: dict[str, list[Column]] = {}
        for column in self.columns:
            for word in dict.fromkeys(map(match_key, (column.name, *column.synonyms))):
                index.setdefault(word, []).append(column)
        return index

    @cached_property
    def descriptive_columns(self) -> tuple[Column, ...]:
        """The text and choice columns that describe a row, such as Fuel and Cure type."""
        return tuple(
            column
            for column in self.columns
            if column.type in ("text", "choice") and column.describes
        )

    @cached_property
    def record_keys(self) -> tuple[str, ...]:
        """Every key under which records may have one of these columns."""
        return tuple(key for column in self.columns for key in (column.key, column.volume_key))

    def bit(self, key: str) -> int:
        """The bit that is set in a row's `unreadable` number if this column had an error."""
        return 1 << list(self.by_key).index(key)


REGION = Column(
    "region", "Region", "text", "The region's name or code. Leading zeros are kept.",
    ("county", "state", "province", "district", "canton", "FIPS", "FIPS code", "county FIPS",
     "region name", "region code", "county name", "county code"),
    required=True,
    describes=None,
)  # fmt: skip
PERIOD = Column(
    "period", "Period", "period", "A month (2026-03), a quarter (2026-Q1) or a year (2026).",
    ("month", "date", "quarter", "reporting period", "year-month", "month/year"),
    required=True,
)  # fmt: skip
YEAR = Column(
    "year", "Year", "period", "The year, where Period has only the month or quarter.",
    ("reporting year", "inventory year"),
    in_template=False,
)  # fmt: skip
FACILITY = Column(
    "facility", "Facility", "text", "The plant, terminal or contractor, if you report them apart.",
    ("site", "plant name", "facility name", "facility ID", "site name", "terminal", "installation"),
    describes=None,
)  # fmt: skip
UNIT = Column(
    "unit", "Unit", "text", "Only for a row whose amount is not in the header's unit.",
    ("units", "UoM", "unit of measure", "amount unit", "throughput unit"),
    describes=None,
)  # fmt: skip
COUNT = Column(
    "count", "Count", "choice", "Only to answer a question: yes counts the row, no leaves it out.",
    choices={"yes": ("y", "true"), "no": ("n", "false")}, in_template=False,
    describes=None,
)  # fmt: skip
NOTES = Column(
    "notes", "Notes", "text", "Anything that a reviewer should know.",
    ("note", "comment", "comments", "remark", "remarks"),
    describes=None,
)  # fmt: skip
