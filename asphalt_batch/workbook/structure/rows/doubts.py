"""Reasons, other than being a summary, for which a row may not count."""

import re

import numpy as np

from asphalt_batch.common.arrays import Ints
from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.structure.amounts import in_words, unit_or_none
from asphalt_batch.workbook.structure.grid import Page, rows_with
from asphalt_batch.workbook.structure.metadata.captions import Captions
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.structure.rows.sorting import Sorting
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import besides, products_in, says, says_only, search, tokens

_ASIDES = {
    "planned": "a plan", "earlier": "another period's figures", "void": "withdrawn",
    "not counted": "not meant to count",
}  # fmt: skip


def struck_rows(sorting: Sorting) -> None:
    """A row struck through is deleted. One struck cell may be an unfinished correction."""
    block, struck = sorting.block, sorting.page.sheet.struck
    if not struck:
        return
    columns = [i for i in block.known_columns() if block.headings[i].key not in ("notes", "count")]
    cells = np.array([rows_with(struck, block.rows, [index]) for index in columns])
    filled = np.array([block.cells[index].filled for index in columns])
    amounts = np.isin(columns, block.amount_columns())
    whole = (cells | ~filled)[amounts].all(axis=0) & cells[amounts].any(axis=0)
    whole &= cells[~amounts].any(axis=0) & sorting.open
    if (whole | ~sorting.open).all():  # some tick off what they have entered
        whole[:] = False
    for position in np.flatnonzero(whole).tolist():
        found = "This row is struck through, and was left out."
        sorting.page.log.warn(block.first_cell(position), found, "If it counts, remove the line.")
    sorting.leave_out(whole, Role.UNREAD, "Struck through")
    sorting.ask(np.logical_or.reduce(cells), "Some of it is struck through.")


def _other_products(text: str, page: Page) -> list[str]:
    own, named = products_in(page.spec.name), products_in(text)
    if not own:
        return named if named and set(named) <= set(page.spec.not_for) else []
    return [] if set(own) & set(named) else named


def _affirms(text: str, meaning: str) -> bool:
    """'Order cancelled' does, and 'not a duplicate' does not."""
    found = search(text)
    negated = {each.stop + gap for each in found if each.meaning == "negation" for gap in (0, 1)}
    return any(each.meaning == meaning and each.start not in negated for each in found)


def _is_asphalt(text: str) -> bool:
    return bool(products_in(text)) or says(re.sub(r"\d", " ", text), "bituminous")


def _doubt_in(text: str, page: Page, *, prose: bool) -> str:
    short = len(tokens(text)) <= 3
    for meaning, what in _ASIDES.items():
        anywhere = meaning == "not counted" and not says(text, "beside") and len(tokens(text)) < 7
        rest = [word for word in besides(text, meaning, "filler", "data") if not word.isdigit()]
        anywhere |= meaning == "void" and _affirms(text, meaning)
        if says(text, meaning) and (
            anywhere or not rest or (short and not prose and meaning not in ("earlier", "void"))
        ):
            return f"It says {quote(text)}, so it may be {what}."
    if re.match(r"(?i)memo\b", text) or (_affirms(text, "inside") and not says(text, "total")):
        return f"It says {quote(text)}, so other rows may hold the same amount."
    if match_key(text) == "plan":
        return f"It says {quote(text)}, so it may be a plan."
    opens_with_measure = any(f.meaning == "measure" and not f.start for f in search(text))
    if (opens_with_measure and " of " in text) or (
        says(text, "measure") and ((short and not prose) or not besides(text, "measure", "filler"))
    ):
        return f"It says {quote(text)}, so it may be another quantity than the activity."
    if not prose and says(text, "material") and not _is_asphalt(text):
        return f"It says {quote(text)}, so it may not be asphalt."
    products = _other_products(text, page)
    if (products and not besides(text, "filler", *(f"product: {each}" for each in products))) or (
        products and not prose
    ):
        return f"It says {quote(text)}, so it may be {products[0]} and not {page.spec.name}."
    for spec in (
        set(page.other_tables.values()) if products_in(page.spec.name) and not prose else ()
    ):
        graded = (c for c in spec.columns if c.grade_pattern and products_in(spec.name))
        if any(
            re.fullmatch(c.grade_pattern, match_key(text)) and re.search(r"\d", text)
            for c in graded
        ):
            return f"It says {quote(text)}, a grade of {spec.name} and not of {page.spec.name}."
    return ""


def telling_labels(sorting: Sorting) -> None:
    """A label says that its row is a budget, is cancelled or is another product."""
    block, page = sorting.block, sorting.page
    settled = {match_key(header) for header in (*page.options.where, *page.options.skip)}
    for heading, cells in zip(block.headings, block.cells, strict=True):
        prose = heading.key in ("notes", "facility", "region") or (
            says(heading.text, "note", "cover") and not says_only(heading.text, "cover")
        )
        prose |= bool(
            {"contractor", "company", "customer", "supplier", "project", "job", "name"}
            & set(tokens(heading.text))
        )
        if (
            (heading.column and not prose)
            or heading.period
            or heading.ignored
            or match_key(heading.text) in settled
        ):
            continue
        values, codes = cells.others()
        for code, value in enumerate(values):
            if (
                isinstance(value, str)
                and value[:1].isalpha()
                and (why := _doubt_in(value, page, prose=prose))
            ):
                sorting.ask((codes == code) & (sorting.amounts.by_row != 0), why)


def dated_names(sorting: Sorting) -> None:
    """'March 2025' among the names of places is another period's figure."""
    block = sorting.block
    for index in (i for key in ("region", "facility") if (i := block.index_of(key)) is not None):
        dated = block.cells[index].has_text(_is_a_month_and_year)
        if not dated[block.cells[index].filled].all():
            sorting.ask(dated, "Its name is a period, so it may be that period's figure.")


def _is_a_month_and_year(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]+\d?\.?[ -](19|20)\d\d", text) and read_period(text))


def telling_headers(sorting: Sorting) -> None:
    block, page = sorting.block, sorting.page
    for index in block.amount_columns():
        heading = block.headings[index]
        others = _other_products(heading.text, page)
        if heading.mapped or not (others or says(heading.text, "planned", "earlier")):
            continue
        why = f"The header {quote(heading.text)} may not be what happened in {page.spec.name}."
        if heading.period and len(block.amount_columns()) > 1:
            say, total = sorting.amounts.say, sorting.amounts.total
            own = np.nansum(sorting.amounts.values[block.amount_columns().index(index)])
            found = f"{why} There are {say(total - own)} without it, and {say(total)} with it."
            remedy = "If it counts, leave only its period there. If not, add (not counted)."
            page.log.error((block.unit_row, index), found, remedy)
        else:
            sorting.ask(block.cells[index].filled, why)


def telling_captions(sorting: Sorting, captions: Captions, sections: Ints) -> None:
    page = sorting.page
    for number in np.unique(sections).tolist():
        section, rows = captions.sections[number], sections == number
        products = [p for s in section.own if s.key == "product" for p in show(s.value).split("|")]
        other = page.other_tables.get(match_key(section.title))
        named = _other_products(" ".join(products), page) or (
            [other.name] if other and number else []
        )
        if named and not (page.options.sheet and not number):
            sorting.ask(
                rows, f"It stands under a caption that names {named[0]}, not {page.spec.name}."
            )
        for said in (each for each in section.own if each.key == "aside" and each.value in _ASIDES):
            what = _ASIDES[show(said.value)]
            if number or (said.value == "planned" and not page.options.sheet):
                sorting.ask(
                    rows,
                    f"It stands under {quote(said.text)}, so it may be {what}.",
                )


def units_in_notes(sorting: Sorting) -> None:
    """A remark such as 'short tons' beside an amount under [t]."""
    block, page, ours = sorting.block, sorting.page, sorting.amounts.unit
    if (index := block.index_of("notes")) is None or ours is None:
        return
    own_unit = block.any_filled([i for i in [block.index_of("unit")] if i is not None])
    values, codes = block.cells[index].others()
    for code, text in enumerate(values):
        short = isinstance(text, str) and len(text) < 30 and not re.search(r"\d", text)
        named, rest = take_unit(show(text), (ours.kind,)) if short else ("", "")
        theirs = unit_or_none(named, page.options.ton) if len(named) > 1 else None
        if not theirs or theirs.scale == ours.scale or len(besides(rest, "filler", "data")) > 1:
            continue
        doubtful = (codes == code) & sorting.counted & ~own_unit & (not says(rest, "conversion"))
        for position in np.flatnonzero(doubtful).tolist():
            size = sorting.amounts.by_row[position]
            found = (
                f"{quote(text)}: is the amount {in_words(size, ours)} or {in_words(size, theirs)}?"
            )
            remedy = "Give this row's unit in a column called Unit."
            page.log.error((int(block.rows[position]), index), found, remedy)


def split_numbers(sorting: Sorting) -> None:
    """In CSV, an unquoted 2,500 is 2 under Amount and 500 under the next header."""
    block = sorting.block
    for index in block.amount_columns() if sorting.page.sheet.delimited else ():
        if index + 1 == len(block.cells) or block.headings[index + 1].holds_numbers:
            continue
        after, heading = block.cells[index + 1], block.headings[index + 1]
        rows = block.cells[index].has_text(lambda text: text.isdecimal() and len(text) <= 3)
        notes = heading.key == "notes"
        rows &= after.has_text(re.compile(r"\d{1,3}" if notes else r"\d{3}").fullmatch)
        ragged = (
            not after.filled.all()
            or after.has_text(lambda text: not text.isdecimal() or text == "000").any()
        )
        for position in np.flatnonzero(rows & (notes or (ragged and not heading.column))).tolist():
            parts = show(block.cells[index].at(position)), show(after.at(position))
            why = f"Its amount is {parts[0]}, or {','.join(parts)}, which needs quotation marks."
            sorting.ask(np.array([position]), why)
