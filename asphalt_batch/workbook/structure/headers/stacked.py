"""A header on several rows: a year over its months, a name over its unit, a name in two halves."""

import re
from dataclasses import replace
from typing import NamedTuple

from asphalt_batch.units import Kind, looks_like_unit, split_scale
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Cell, quote, show
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.meaning import Heading, read_heading, with_unit
from asphalt_batch.workbook.values.period_text import PeriodText, When
from asphalt_batch.workbook.vocabulary import products_in, says

_DASHES = ("-", "–")


class Header(NamedTuple):
    top: int
    main: int
    unit_row: int
    bottom: int
    headings: list[Heading]


def read_header(page: Page, row: int, *, first: bool) -> Header:
    headings = _headings(page, row)
    top = bottom = unit_row = row
    if used := _join_row_above(page, row - 1, headings, first):
        page.marks.give(Role.HEADER, [row - 1], used)
        top -= not first or len(used) == page.grid.cells_in_row[row - 1]
    for _ in range(2):
        below = next((r for r in (bottom + 1, bottom + 2) if any(_texts(page, r))), bottom + 1)
        if joined := _with_unit_row(page, below, headings):
            unit_row = below
        elif below > bottom + 1 or not (joined := _with_row_below(page, below, headings)):
            break
        headings, bottom = joined, below
    return Header(top, row, unit_row, bottom, headings)


def _texts(page: Page, row: int) -> list[str]:
    return [show(cell) for cell in page.grid.row(row)]


def _headings(page: Page, row: int) -> list[Heading]:
    return [read_heading(cell, page.spec, page.options) for cell in page.grid.row(row)]


def _spread(page: Page, row: int, upper: list[Heading], lower: list[Heading]) -> list[int]:
    """For each column, the column of the upper cell that stands over it."""
    owners = list(range(len(upper)))
    for index in range(1, len(upper)):
        before = owners[index - 1]
        merge = page.merges.get((row, before))
        reaches = merge.right >= index if merge else lower[before].period or upper[before].period
        if not upper[index].text and lower[index].text and upper[before].text and reaches:
            owners[index] = (
                before if merge or lower[index].period or upper[before].period else index
            )
    return owners


def _join_row_above(page: Page, row: int, headings: list[Heading], first: bool) -> list[int]:
    """Joins in the cells that belong to the header, and returns their columns."""
    upper = _headings(page, row)
    labels = [cell for cell in upper if cell.text]
    # Above a repeated header, a row of figures is the last of the table before.
    if not labels or (not first and not all(h.column or h.period or h.unit for h in labels)):
        return []
    if not first and any(
        u.period and not h.is_amount for u, h in zip(upper, headings, strict=True)
    ):
        return []
    labelled = labels[0].text.endswith(":") or labels[0].key in ("unit", "year", "period")
    if labelled and len(labels) == 2 and all(headings[upper.index(h)].text for h in labels):
        return []  # a label and its value
    several_periods, used = sum(bool(h.period) for h in labels) > 1, []
    for index, owner in enumerate(_spread(page, row, upper, headings)):
        above, below = upper[owner], headings[index]
        lone_period = above.period and not several_periods and not _is_bare_month(below)
        titles = len(labels) == 1 and not headings[owner].is_amount and not above.column
        joined = _join(page, above, below) if above.text and not lone_period else None
        if joined and (not titles or joined.column is not below.column):
            headings[index] = joined
            used.append(owner)
    return list(dict.fromkeys(used))


def _with_row_below(page: Page, row: int, headings: list[Heading]) -> list[Heading] | None:
    """None if `row` is a row of data."""
    lower = _headings(page, row)
    pairs = [(above, below) for above, below in zip(headings, lower, strict=True) if below.text]
    labelled = any(
        a.column and not a.holds_numbers and not _join_names(page, a, b) for a, b in pairs
    )
    periods = [below.text for _, below in pairs if below.period]
    if labelled or not pairs or any(b.text[0].isdigit() and not b.period for _, b in pairs):
        return None
    if (figures := [text for text in periods if text.isdecimal()]) and not _are_years(figures):
        return None
    owners = _spread(page, row - 1, headings, lower)
    joined = [
        _join(page, headings[owner], below) if below.text else headings[index]
        for index, (owner, below) in enumerate(zip(owners, lower, strict=True))
    ]
    telling = len(periods) > 1 or any(b.column or _join_names(page, a, b) for a, b in pairs)
    if not telling:
        return None
    return [
        own or (below if below.column or below.period else Heading(f"{above.text} {below.text}"))
        for own, above, below in zip(joined, (headings[o] for o in owners), lower, strict=True)
    ]


def _are_years(texts: list[str]) -> bool:
    """Amounts such as 2000 and 1950 look like years, but do not run on by ones."""
    numbers = sorted(map(int, texts))
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _is_bare_month(heading: Heading) -> bool:
    when = heading.period.settle(None) if heading.period else None
    return bool(when and when.year is None)


def _join_names(page: Page, above: Heading, below: Heading) -> Heading | None:
    joined = read_heading(f"{above.text} {below.text}", page.spec, page.options, guess=False)
    if joined.loose and any(each.column and not each.holds_numbers for each in (above, below)):
        return None  # a title such as 'In tonnes' over 'Region'
    return joined if joined.column and above.text and below.text else None


def _join(page: Page, above: Heading, below: Heading) -> Heading | None:
    """The heading of two cells together, or None if the upper one adds nothing."""
    text = f"{above.text} {below.text}".strip()
    if not below.text or not above.text:
        return above if above.column else below if below.text else None
    if above.period and below.period:
        year, month = above.period.settle(None), below.period.settle(None)
        if not (year and month and month.year is None):
            return None
        when = When(year.year, month.part)
        return replace(
            below, text=text, period=PeriodText(when, when), unit=below.unit or above.unit
        )
    if above.is_amount and below.is_amount and (period := above.period or below.period):
        return Heading(text, unit=below.unit or above.unit, period=period)
    if above.period:
        return Heading(text) if not below.column else None
    if joined := _join_names(page, above, below):
        return joined
    if below.is_amount:
        if looks_like_unit(unit := _bare(above.text)) or split_scale(unit)[1] == "":
            both = f"{unit} {below.unit}" if below.unit not in ("", unit) else unit
            return replace(below, unit=both)
        if says(text, "planned", "earlier", "beside", "total") or products_in(above.text):
            return replace(below, text=text)
    elif below.holds_numbers and not below.unit and looks_like_unit(_bare(above.text)):
        return with_unit(below, _bare(above.text), page.spec)
    return None


def _bare(text: str) -> str:
    return re.sub(r"(?i)^in ", "", text.strip("[]() "))


def _with_unit_row(page: Page, row: int, headings: list[Heading]) -> list[Heading] | None:
    """The headings with the units of `row`, or None if it is no row of units."""
    spec, units, recognised = page.spec, dict[int, str](), False
    cells: list[Cell] = page.grid.row(row)
    for index, (heading, cell) in enumerate(zip(headings, cells, strict=True)):
        column = spec.by_key[spec.primary] if heading.period else heading.column
        if cell == "" or column is None or column.type != "number":
            continue
        if not isinstance(cell, str) or re.match(r"[\d.,]+$", cell):
            return None
        units[index] = unit = _bare(cell)
        labelled = any(c != "" and h.key in ("region", "period", "facility")
                       for c, h in zip(cells, headings, strict=True))  # fmt: skip
        figure = unit[:1].isdigit() and (labelled or not re.match(r"1?[,. ]?000\b|10\D", unit))
        recognised |= looks_like_unit(unit, column.kinds or tuple(Kind)) and not figure
    if not recognised:
        return None
    updated = [
        h if h.column or h.period or c == "" else replace(h, text=f"{h.text} [{_bare(show(c))}]")
        for h, c in zip(headings, cells, strict=True)
    ]
    for index, unit in units.items():
        heading = headings[index]
        if heading.unit not in ("", "%", unit) and unit not in (*_DASHES, "%"):
            found = f"The unit here is {quote(unit)}, but the header says {quote(heading.unit)}."
            page.log.error((row, index), found, "Give the unit in one place only.")
        elif unit not in _DASHES and not (heading.unit and unit == "%"):
            updated[index] = with_unit(heading, unit, spec)
    return updated
