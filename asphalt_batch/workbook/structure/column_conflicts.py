"""Checking a table's headers together, so that each of our columns comes from only one."""

from dataclasses import replace

import numpy as np

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import CellColumn, display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT, FACILITY
from asphalt_batch.workbook.structure.amounts import loose_numbers, loose_total
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.headings import Heading
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.vocabulary import has_meaning, tokens

# Of two headers that both mean Region, the smaller place is the region, and a name beats a code.
_SIZE_OF_PLACE = {"state": 3, "province": 3, "canton": 2, "department": 2, "district": 1}
_WORDS_FOR_CODE = {"code", "fips"}


def resolve_headings(block: TableBlock, view: SheetView) -> bool:
    """Correct `block.headings` in place. Returns False if the table cannot be read safely."""
    indexes = range(len(block.headings))
    block.headings = [_checked_against_cells(block, index, view) for index in indexes]
    _drop_stray_amounts(block)
    _take_counties_as_subregions(block)
    is_safe = _resolve_duplicates(block, view)
    for index, heading in enumerate(block.headings):
        if heading.near_miss and heading.column:
            problem = message(
                "header-misspelt", header=quoted_text(heading.text), column=heading.column.name
            )
            view.log.add((block.header_row, index), problem)
    return is_safe and not _report_extra_fields(block, view)


def _checked_against_cells(block: TableBlock, index: int, view: SheetView) -> Heading:
    """A column's heading, changed if its cells show that it means something else.

    Count may contain a number of loads, Plant the plants' names, and a guessed header anything.
    """
    heading, cells = block.headings[index], block.cells[index]
    column, unknown = heading.column, Heading(heading.text)
    if (heading.near_miss or heading.inferred) and heading.is_numeric and cells.filled.any():
        has_notation_key = cells.has_text(lambda text: len(text) <= 2).any()
        return heading if _has_numbers(cells) or has_notation_key else unknown
    if heading.key == "area" and not heading.mapped and _has_numbers(cells):
        return unknown  # Square miles, and not the name of a group of counties
    if column is None or column.type != "choice" or heading.mapped:
        return heading
    if column is COUNT:
        return unknown if _has_numbers(cells) or heading.near_miss else heading
    if not heading.by_own_name and cells.has_text(lambda text: has_meaning(text, "planned")).any():
        return unknown  # Type, over Budget and Actual
    may_name_plants = match_key(heading.text) == "plant" and FACILITY in block.spec.columns
    if not (may_name_plants or heading.near_miss):
        return heading
    values, _ = cells.distinct()
    words = [display_text(view.options.translate(value)) for value in values]
    words = [word for word in words if not is_placeholder(word)]
    if not words or any(closest_match(match_key(word), column.spellings, 0.85) for word in words):
        return heading
    return Heading(heading.text, FACILITY if may_name_plants else None, inferred=True)


def _has_numbers(cells: CellColumn) -> bool:
    return not np.isnan(loose_numbers(cells).values).all()


def _drop_stray_amounts(block: TableBlock) -> None:
    """Where a table has both an amount column and period columns, make one kind unknown.

    Beside Period and Amount, 2025 is just another column. So is Tonnes beside the months.
    """
    amounts = [h for h in block.headings if h.key and h.key == block.spec.primary]
    periods = [heading for heading in block.headings if heading.period]
    if not amounts:
        return
    if block.index_of("period") is not None or any(heading.mapped for heading in amounts):
        strays = [heading for heading in periods if not heading.mapped]
    elif len(periods) > 1:
        strays = [
            heading for heading in amounts if heading.inferred or has_meaning(heading.text, "total")
        ]
    else:
        strays = [heading for heading in periods if heading.inferred]
    block.headings = [Heading(h.text) if h in strays else h for h in block.headings]


def _take_counties_as_subregions(block: TableBlock) -> None:
    """Where Subregion is missing, take it from a county's FIPS code or name beside its state."""
    subregion = block.spec.by_key.get("subregion")
    if subregion is None or block.index_of("subregion") is not None:
        return
    places = {index: h for index, h in enumerate(block.headings) if h.key == "region"}
    words = {index: set(tokens(heading.text)) for index, heading in places.items()}
    counties = [i for i in places if words[i] & {"county", "fips"} and not places[i].mapped]
    if not 0 < len(counties) < len(places):
        return
    best = max(counties, key=lambda index: bool(words[index] & _WORDS_FOR_CODE))
    for index in counties:
        column = subregion if index == best else None
        block.headings[index] = replace(places[index], column=column, ignored=index != best)


def _resolve_duplicates(block: TableBlock, view: SheetView) -> bool:
    """Of headers with one meaning, keep the best. Returns False if two are equally good."""
    by_meaning: dict[object, list[int]] = {}
    for index in block.known_columns():
        heading = block.headings[index]
        by_meaning.setdefault(heading.column or heading.period, []).append(index)
    is_safe = True
    for indexes in by_meaning.values():
        if len(indexes) == 1:
            continue
        ranks = {index: _rank(block.headings[index]) for index in indexes}
        kept, *tied = (index for index in indexes if ranks[index] == min(ranks.values()))
        for index in indexes:
            heading = block.headings[index]
            if index in tied:
                is_safe = False
                view.log.add((block.header_row, index), _duplicate_message(block, index, kept))
            if index != kept:
                block.headings[index] = replace(
                    heading, column=None, period=None, ignored=index in tied, rival_of=heading.key
                )
    return is_safe


def _rank(heading: Heading) -> tuple[int, ...]:
    """A sort key among headers with one meaning. The lowest is read, and the others are not."""
    if heading.is_amount:
        is_other_quantity = has_meaning(heading.text, "ingredient", "planned", "earlier", "beside")
        return not heading.mapped, is_other_quantity, heading.near_miss, heading.inferred
    words = tokens(heading.text)
    order = not heading.mapped, heading.near_miss, heading.inferred, not heading.by_own_name
    if heading.key == "region":
        size = max(_SIZE_OF_PLACE.get(word, 0) for word in words)
        return *order, size, bool(_WORDS_FOR_CODE & set(words))
    # A date or month beside its quarter says the same, more finely.
    return *order, "quarter" in words, "id" in words


def _duplicate_message(block: TableBlock, index: int, kept: int) -> Message:
    """The error for the column `index`, which means the same as the column `kept`."""
    header, other_cell = quoted_text(block.headings[index].text), address(block.header_row, kept)
    if not block.headings[index].is_amount:
        return message("column-repeated", header=header, other_cell=other_cell)
    amount, other_amount = (
        f"{loose_total(block.cells[i]):,.10g} {block.headings[i].unit}".rstrip()
        for i in (index, kept)
    )
    return message(
        "column-repeated.amount",
        header=header,
        other_cell=other_cell,
        amount=amount,
        other_amount=other_amount,
    )


def _report_extra_fields(block: TableBlock, view: SheetView) -> bool:
    """Report each CSV field to the right of the last header. Returns whether there is one."""
    if not view.sheet.delimited:
        return False
    last = max(index for index, heading in enumerate(block.headings) if heading.text)
    extra_fields = [
        (row, index)
        for index in range(last + 1, len(block.cells))
        for row in block.rows[block.cells[index].filled].tolist()
    ]
    for at in extra_fields:
        view.log.add(at, message("row-extra-fields"))
    return bool(extra_fields)
