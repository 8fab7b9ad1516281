"""Which table a sheet holds, by its name or by a layout in the settings."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asphalt_batch.errors import UsageError
from asphalt_batch.text import closest, fold, listing
from asphalt_batch.workbook.cells import FileError, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.about import ABOUT, ABOUT_COLUMNS
from asphalt_batch.workbook.structure.blocks import Grid, find_header
from asphalt_batch.workbook.structure.headers import NEAR_MISS, read_heading
from asphalt_batch.workbook.values.period_text import read_period

ABOUT_SPEC = TableSpec("about", ABOUT, "", ABOUT_COLUMNS)
HELP_SHEET, PROBLEMS_SHEET = "Help", "Problems"
_PASSED_OVER = {fold(name) for name in (HELP_SHEET, PROBLEMS_SHEET, "Instructions", "Read me")}
_HARMLESS_WORDS = {"data", "asphalt", "bitumen", "activity", "sheet"}


class Match(NamedTuple):
    spec: TableSpec | None
    exact: bool = False
    # The name holds ours among other words, as 'Hot mix (2)' or 'Cutback old' do.
    doubtful: bool = False


def is_passed_over(name: str) -> bool:
    return fold(name).rstrip("0123456789") in _PASSED_OVER


def by_folded_name(specs: Iterable[TableSpec]) -> dict[str, TableSpec]:
    return {fold(word): spec for spec in specs for word in (spec.name, *spec.synonyms)}


def match_name(name: str, specs: Sequence[TableSpec]) -> Match:
    known = by_folded_name(specs)
    if spec := known.get(fold(name)):
        return Match(spec, exact=True)
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    runs = [(start, stop) for stop in range(len(words), 0, -1) for start in range(stop)]
    found = [(known[key], a, b) for a, b in runs if (key := fold("".join(words[a:b]))) in known]
    if not found:
        return Match(known.get(closest(fold(name), known, NEAR_MISS) or ""))
    spec, start, stop = max(found, key=lambda run: run[2] - run[1])
    if any(other is not spec and (b <= start or a >= stop) for other, a, b in found):
        return Match(None)
    rest = " ".join(w for w in words[:start] + words[stop:] if fold(w) not in _HARMLESS_WORDS)
    dated = not (rest.isdecimal() and len(rest) < 4) and read_period(rest) is not None
    return Match(spec, doubtful=bool(rest) and not dated)


def choose_layout(name: str, grid: Grid, options: Options) -> Options | None:
    """The layout for a sheet of this name; among several, the one with most of its headers."""
    layouts = [layout for layout in options.layouts if fold(layout.sheet) == fold(name)]
    if not layouts:
        return None
    words = {fold(show(cell)) for row in grid.top_rows() for cell in grid.row(row)}
    words |= {
        fold(re.split(r"[\[(]", show(c))[0]) for row in grid.top_rows() for c in grid.row(row)
    }
    scores = [(len(words & set(each.headers)), -len(set(each.headers) - words)) for each in layouts]
    best = [layout for layout, score in zip(layouts, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and max(scores)[0] + (not best[0].headers):
        found = f"{len(best)} layouts in the settings fit this sheet equally well."
        raise FileError(found, "Remove one, or list the headers that tell them apart.")
    return best[0] if max(scores)[0] or not best[0].headers else None


def check_layouts(options: Options, specs: Sequence[TableSpec]) -> None:
    """Refuse a layout that points at a sheet or column that we do not have."""
    specs = [*specs, ABOUT_SPEC]
    for layout in options.layouts:
        if layout.read_as == IGNORE:
            continue
        where = f"The layout of '{layout.sheet}' in the settings"
        spec, exact, _ = match_name(layout.read_as, specs)
        if spec is None or not exact:
            names = listing([*(spec.name for spec in specs), IGNORE], "or")
            raise UsageError(f"{where} has read_as = '{layout.read_as}'. Use {names}.")
        for theirs, ours in layout.columns.items():
            heading = read_heading(ours, spec, Options(), guess=False)
            if ours != IGNORE and not (heading.column or heading.period):
                names = listing([*(column.header() for column in spec.columns), IGNORE], "or", 30)
                raise UsageError(f"{where} maps '{theirs}' to '{ours}'. Use {names}.")


def best_fit(grid: Grid, specs: Sequence[TableSpec]) -> tuple[TableSpec, int, int]:
    """The table whose headers a sheet has most of, the header's row, and how many those are."""
    return max(((spec, *find_header(grid, spec, Options())) for spec in specs), key=lambda f: f[2])


def suggest_layout(name: str, grid: Grid, specs: Sequence[TableSpec]) -> str:
    """Settings to paste in and complete, for a sheet that we could not read."""
    spec, row, score = best_fit(grid, specs)
    if score < 2:
        row = max(
            grid.top_rows(), key=lambda r: sum(isinstance(c, str) and c != "" for c in grid.row(r))
        )
    sure = len(specs) == 1
    choices = "" if sure else f"  # choose: {listing([*(s.name for s in specs), IGNORE], 'or')}"
    lines = [
        "[[input.layouts]]",
        f"sheet = {_toml(name)}",
        f"read_as = {_toml(spec.name if sure else '?')}{choices}",
        "[input.layouts.columns]",
        f"# Ours for {spec.name}: {', '.join(column.header() for column in spec.columns)}, "
        f"{IGNORE}",
    ]
    headings = {fold(show(c)): read_heading(c, spec, Options()) for c in grid.row(row) if c != ""}
    for heading in list(headings.values())[:40]:
        ours = heading.column.name if heading.column else heading.text if heading.period else "?"
        unit = f" [{heading.unit}]" if heading.column and heading.unit else ""
        lines.append(f"{_toml(heading.text)} = {_toml(ours + unit)}")
    return "\n".join([*lines, "[input.layouts.choices]", '# "their word" = "our word"'])


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
