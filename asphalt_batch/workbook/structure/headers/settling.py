"""Settling a table's headers as a whole, so that each of our columns has one of theirs."""

from dataclasses import replace

import numpy as np

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.columns import COUNT, FACILITY
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.meaning import Heading
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.vocabulary import says, tokens

# Of two headers that both mean Region, the smaller place is the region, and a name beats a code.
_LARGER_PLACES = {"state": 3, "province": 3, "canton": 2, "department": 2, "district": 1}
_CODES = {"code", "fips"}


def settle_headings(block: Block, page: Page) -> bool:
    """False if the table cannot be read safely."""
    block.headings = [_by_content(block, index, page) for index in range(len(block.headings))]
    _drop_stray_amounts(block)
    sound = _resolve_doubles(block, page)
    for index, heading in enumerate(block.headings):
        if heading.near_miss and heading.column:
            found = f"The header {quote(heading.text)} was read as '{heading.column.name}'."
            remedy = "Correct its spelling, or rename it if it means something else."
            page.log.warn((block.header_row, index), found, remedy)
    return sound and not _has_shifted_fields(block, page)


def _by_content(block: Block, index: int, page: Page) -> Heading:
    """Count may hold a number of loads, Plant the plants' names, and a near miss anything."""
    heading, cells = block.headings[index], block.cells[index]
    column = heading.column
    guessed = heading.near_miss or heading.loose
    if guessed and heading.holds_numbers and cells.filled.any():
        keys = cells.has_text(lambda text: len(text) <= 2)
        wordy = np.isnan(loose_numbers(cells).values).all() and not keys.any()
        return Heading(heading.text) if wordy else heading
    if column is None or column.type != "choice" or heading.mapped:
        return heading
    if column is COUNT:
        counts = not np.isnan(loose_numbers(cells).values).all()
        return Heading(heading.text) if counts or heading.near_miss else heading
    if not heading.by_own_name and cells.has_text(lambda text: says(text, "planned")).any():
        return Heading(heading.text)  # Type, over Budget and Actual
    names_plants = match_key(heading.text) == "plant" and FACILITY in block.spec.columns
    if not (names_plants or heading.near_miss):
        return heading
    words = [show(page.options.translate(value)) for value in cells.distinct()[0]]
    words = [word for word in words if not is_placeholder(word)]
    if not words or any(closest_match(match_key(word), column.spellings, 0.85) for word in words):
        return heading
    return Heading(heading.text, FACILITY if names_plants else None, loose=True)


def _drop_stray_amounts(block: Block) -> None:
    """Beside Period and Amount, 2025 is just another column; so is Tonnes beside the months."""
    primary = [each for each in block.headings if each.key == block.spec.primary and each.key]
    dated = block.index_of("period") is not None
    if primary and (dated or any(each.mapped for each in primary)):
        strays = [each for each in block.headings if each.period and not each.mapped]
    elif sum(bool(each.period) for each in block.headings) > 1:
        strays = [each for each in primary if each.loose or says(each.text, "total")]
    else:
        strays = [each for each in block.headings if each.period and each.loose and primary]
    block.headings = [Heading(h.text) if h in strays else h for h in block.headings]


def _resolve_doubles(block: Block, page: Page) -> bool:
    claims: dict[object, list[int]] = {}
    for index, heading in enumerate(block.headings):
        if heading.column or heading.period:
            claims.setdefault(heading.column or heading.period, []).append(index)
    sound = True
    for indexes in (each for each in claims.values() if len(each) > 1):
        best = min(_rank(block, index) for index in indexes)
        winners = [index for index in indexes if _rank(block, index) == best]
        for index in indexes:
            heading = block.headings[index]
            if index in winners[1:]:
                sound = False
                _report_double(block, index, winners[0], page)
            if index != winners[0]:
                block.headings[index] = replace(
                    heading,
                    column=None,
                    period=None,
                    ignored=index in winners,
                    rival_of=heading.key,
                )
    return sound


def _rank(block: Block, index: int) -> tuple[int, ...]:
    """The lowest wins. Of two amounts, the loser is then asked about as an unread column."""
    heading = block.headings[index]
    words = tokens(heading.text)
    if heading.is_amount:
        aside = says(heading.text, "ingredient", "planned", "earlier", "beside")
        return not heading.mapped, aside, heading.near_miss, heading.loose
    order = not heading.mapped, heading.near_miss, heading.loose, not heading.by_own_name
    if heading.key == "region":
        return *order, max(_LARGER_PLACES.get(w, 0) for w in words), bool(_CODES & set(words))
    # A date beside its month or quarter says the same, more finely.
    return *order, "quarter" in words, "id" in words


def _report_double(block: Block, index: int, other: int, page: Page) -> None:
    found = f"The column {quote(block.headings[index].text)} repeats the one at "
    found += f"{address(block.header_row, other)}."
    remedy = "Delete or rename one of the two."
    if block.headings[index].is_amount:
        unit = block.headings[index].unit, block.headings[other].unit
        this, that = (np.nansum(loose_numbers(block.cells[i]).values) for i in (index, other))
        found += f" Is the amount {this:,.10g} {unit[0]} or {that:,.10g} {unit[1]}".rstrip() + "?"
        remedy = "Add (not counted) to the header of one. If both count, give each its own rows."
    page.log.error((block.header_row, index), found, remedy)


def _has_shifted_fields(block: Block, page: Page) -> bool:
    if not page.sheet.delimited:
        return False
    last = max(index for index, heading in enumerate(block.headings) if heading.text)
    beyond = [
        (row, index)
        for index in range(last + 1, len(block.cells))
        for row in block.rows[block.cells[index].filled].tolist()
    ]
    for at in beyond:
        page.log.error(
            at,
            "This row has more fields than the header, so its values may have shifted.",
            "Put quotation marks round any number or name that holds the separator.",
        )
    return bool(beyond)
