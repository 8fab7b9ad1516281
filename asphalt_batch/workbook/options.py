"""The [input] settings as plain values, which a worker can use without importing pydantic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from asphalt_batch.common.text import match_key, name_key
from asphalt_batch.workbook.cells import Cell, display_text
from asphalt_batch.workbook.layouts.model import ConfirmedForm, FormLayout

# In a layout, this says that a sheet or a column is not to be read.
IGNORE = "ignore"


@dataclass(frozen=True)
class Options:
    """The [input] settings. Each of `layouts` is a copy of them, with changes for one sheet."""

    ton: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    layouts: tuple[Self, ...] = ()
    # "count" or "hold": what becomes of a reading that has something unexplained.
    unconfirmed: str = "count"
    # These two come from the folder layouts/.
    form_layouts: tuple[FormLayout, ...] = ()
    confirmed_forms: tuple[ConfirmedForm, ...] = ()
    # The region for each spelling in the roster, by which a file's name can show its sender.
    known_regions: Mapping[str, str] = field(default_factory=dict)
    # If the file came by mail, the regions that list its sender as a contact.
    sender_regions: tuple[str, ...] = ()
    # The rest describes the layout of one sheet.
    sheet: str = ""
    read_as: str = ""
    region: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    choices: Mapping[str, str] = field(default_factory=dict)
    cells: str | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)
    period: str | None = None
    unit: str | None = None
    values: Mapping[str, str | float] = field(default_factory=dict)
    negatives: str | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """The options for the [input] table of the settings, given as a dict."""
        known = {key: value for key, value in settings.items() if key in cls.__dataclass_fields__}
        shared = replace(cls(**known), layouts=())
        layouts = (
            replace(shared, **{key: value for key, value in layout.items() if value is not None})
            for layout in settings.get("layouts", ())
        )
        return replace(shared, layouts=tuple(layouts))

    @cached_property
    def headers(self) -> dict[str, str]:
        """Our column's name, by the `match_key` of each header that the layout maps."""
        return {match_key(header): column for header, column in self.columns.items()}

    @cached_property
    def _choices_by_key(self) -> dict[str, str]:
        return {match_key(word) or word: choice for word, choice in self.choices.items()}

    @cached_property
    def _regions_by_key(self) -> dict[str, str]:
        return {name_key(spelling): region for spelling, region in self.known_regions.items()}

    def region_key(self, name: str) -> str:
        """What is the same for all the spellings of one region."""
        return name_key(self._regions_by_key.get(name_key(name), name))

    def is_senders_region(self, name: str) -> bool:
        return self.region_key(name) in map(self.region_key, self.sender_regions)

    def translate(self, cell: Cell) -> Cell:
        """The word that the layout's `choices` put in place of this cell, or else the cell."""
        if not self.choices or cell == "":
            return cell
        text = display_text(cell)
        return self._choices_by_key.get(match_key(text) or text, cell)
