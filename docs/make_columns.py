"""Writes columns.md from the column declarations."""

from collections.abc import Iterable
from pathlib import Path

from asphalt_batch.sheets import SHEETS
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import names_of
from asphalt_batch.workbook.columns import Column

PAGE = Path(__file__).with_name("columns.md")
_OPENING = """\
<!-- Written by make_columns.py from the column declarations. -->
# Columns

Every sheet is optional, and so is every column not in **bold**. A header may name any unit that
its column takes. [Filling in a workbook](workbook.md) has the general rules.
"""


def _section(title: str, about: str, columns: Iterable[Column]) -> str:
    lines = [f"## {title}", "", about, "", "| Column | Meaning | Takes |", "|---|---|---|"]
    for column in columns:
        mark, takes = "**" * column.required, ", ".join(column.choices or names_of(column.kinds))
        lines.append(f"| {mark}{column.header()}{mark} | {column.help} | {takes} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    activity = [source.sheet for source in SOURCES.values()]
    shared = [c for c in activity[0].columns if all(c in sheet.columns for sheet in activity)]
    sections = [_section("Every activity sheet", "All but Allocation.", shared)]
    for sheet in SHEETS:
        own = (c for c in sheet.columns if sheet not in activity or c not in shared)
        sections.append(_section(sheet.name, sheet.help, own))
    return "\n".join([_OPENING, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
