"""The reading settings as plain values, and the log that reading writes its problems to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, Severity
from asphalt_batch.workbook.cells import Cell, show

IGNORE = "ignore"


@dataclass(frozen=True)
class Options:
    """The [input] settings. A layout is the same again, for one sheet."""

    ton: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    layouts: tuple[Self, ...] = ()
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
        known = {k: v for k, v in settings.items() if k in cls.__dataclass_fields__}
        shared = replace(cls(**known), layouts=())
        layouts = (
            replace(shared, **{key: value for key, value in layout.items() if value is not None})
            for layout in settings.get("layouts", ())
        )
        return replace(shared, layouts=tuple(layouts))

    @cached_property
    def headers(self) -> dict[str, str]:
        return {match_key(theirs): ours for theirs, ours in self.columns.items()}

    @cached_property
    def _words(self) -> dict[str, str]:
        return {match_key(theirs) or theirs: ours for theirs, ours in self.choices.items()}

    def translate(self, cell: Cell) -> Cell:
        if not self.choices or cell == "":
            return cell
        return self._words.get(match_key(show(cell)) or show(cell), cell)


@dataclass
class Log:
    """The problems of one sheet. Rows and columns count from 0."""

    sheet: str
    problems: list[Message]

    def add(self, at: tuple[int, int] | None, problem: Message) -> None:
        """Record a problem in the cell `at`, as (row, column), or on the sheet as a whole."""
        self.problems.append(problem.at(self.sheet, address(*at) if at else ""))

    def legacy_add(
        self, severity: Severity, at: tuple[int, int] | None, found: str, remedy: str
    ) -> None:
        self.problems.append(
            Message(self.sheet, address(*at) if at else "", severity, found, remedy)
        )

    def error(self, at: tuple[int, int] | None, found: str, remedy: str) -> None:
        self.legacy_add("error", at, found, remedy)

    def warn(self, at: tuple[int, int] | None, found: str, remedy: str) -> None:
        self.legacy_add("warning", at, found, remedy)
