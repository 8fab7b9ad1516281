"""A layout to paste into the settings and complete, for a sheet that we could not read."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.workbook.cells import display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.amounts import loose_numbers
from asphalt_batch.workbook.structure.grid import CellGrid
from asphalt_batch.workbook.structure.header_rows import best_fit
from asphalt_batch.workbook.structure.headings import Heading, read_heading
from asphalt_batch.workbook.vocabulary import has_meaning

_MOST_HEADERS, _MOST_EXAMPLES = 40, 3


def suggest_layout(
    name: str, grid: CellGrid, specs: Sequence[TableSpec], asked: Sequence[int] = ()
) -> str:
    """Return TOML for the sheet's layout. `asked` are the rows that wait for an answer."""
    spec, row, score = best_fit(grid, specs)
    if score < 2:
        row = max(
            grid.top_rows(), key=lambda r: sum(isinstance(c, str) and c != "" for c in grid.row(r))
        )
    sure = len(specs) == 1
    choices = "" if sure else f"  # choose: {join_words([*(s.name for s in specs), IGNORE], 'or')}"
    headings = [read_heading(cell, spec, Options()) for cell in grid.row(row)]
    lines = [
        "[[input.layouts]]",
        f"sheet = {_toml(name)}",
        f"read_as = {_toml(spec.name if sure else '?')}{choices}",
        *_optional_keys(grid, row, headings, asked),
        "[input.layouts.columns]",
        f"# Ours for {spec.name}: {', '.join(c.header() for c in spec.columns)}, {IGNORE}",
    ]
    named = {
        match_key(heading.text): heading
        for heading in headings
        if heading.text and not heading.period
    }
    for heading in list(named.values())[:_MOST_HEADERS]:
        our_column = heading.column.name if heading.column else "?"
        unit = f" [{heading.unit}]" if heading.column and heading.unit else ""
        lines.append(f"{_toml(heading.text)} = {_toml(our_column + unit)}")
    return "\n".join([*lines, "[input.layouts.choices]", '# "their word" = "our word"'])


def _optional_keys(
    grid: CellGrid, row: int, headings: list[Heading], asked: Sequence[int]
) -> Iterator[str]:
    """Yield keys that may apply, as comments, since only the compiler knows which are true."""
    first = next(index for index, other in enumerate(headings) if other.text)
    last = next((i for i in range(first, len(headings)) if not headings[i].text), len(headings)) - 1
    below = [cells[np.arange(row + 1, len(grid.filled))] for cells in grid.columns]
    if grid.filled[:row].any() or any(cells.filled.any() for cells in below[last + 1 :]):
        bottom = row + 1 + int(np.flatnonzero(np.r_[True, below[first].filled])[-1]) - 1
        yield f'# cells = "{address(row, first)}:{address(bottom, last)}"  # read only this range'
    for index in range(first, last + 1):
        heading, words = (
            headings[index],
            [v for v in below[index].non_numbers()[0][1:] if display_text(v)[:1].isalpha()],
        )
        header = _toml(heading.text)
        if not heading.column and 1 < len(words) < len(grid.filled) / 2:
            examples = ", ".join(_toml(display_text(word)) for word in words[:_MOST_EXAMPLES])
            yield f"# where = {{{header} = [{examples}]}}  # keep only such rows"
        totals = [w for w in words if has_meaning(display_text(w), "total")] + [
            grid.row(r)[index] for r in asked if index == first
        ]
        if totals and heading.text and (asked or heading.key == "region" or index == first):
            listed = ", ".join(dict.fromkeys(_toml(display_text(word)) for word in totals[:20]))
            yield f"# skip = {{{header} = [{listed}]}}  # leave such rows out"
    if not any(other.period or other.key in ("period", "year") for other in headings):
        yield '# period = "2026"  # if no column gives it'
    if not any(other.is_amount and other.unit for other in headings):
        yield '# unit = "t"  # if the amounts state none; such as "kg" or "thousand bbl"'
    if asked:
        yield '# values = {Count = "yes"}  # the answer for every other row in doubt'
    else:
        yield '# values = {Basis = "binder"}  # a constant for one of our columns'
    if any((loose_numbers(cells).values < 0).any() for cells in below[first : last + 1]):
        yield '# negatives = "skip"  # leave negative amounts out, and list them'


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
