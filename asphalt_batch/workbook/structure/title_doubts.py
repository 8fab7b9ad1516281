"""Whether a table's titles cast doubt on the period or the region that its layout supplies."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import quoted_text
from asphalt_batch.workbook.layouts.texts import periods_in, years_in
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.statements import statements_in
from asphalt_batch.workbook.structure.unexplained_words import is_explained
from asphalt_batch.workbook.values.period_text import ParsedPeriod, read_period
from asphalt_batch.workbook.vocabulary import tokens, words_other_than


def title_doubt(
    titles: Sequence[str], supplied: Mapping[str, str], view: SheetView, block: TableBlock
) -> Message | None:
    """A mark if the titles give another period than `supplied`, or may be of another region."""
    text = " | ".join(titles)
    if (period := supplied.get("period")) and _gives_other_period(text, period):
        dated = next((title for title in titles if periods_in(title)), text)
        return message("unconfirmed.title-period", text=quoted_text(dated), period=period)
    with_names = [title for title in titles if _may_name_a_region(title, view)]
    if (region := supplied.get("region")) and with_names:
        headers = (block.headings[index].text for index in block.amount_columns())
        selected = chain.from_iterable(view.options.where.values())
        if not _mentions(" ".join([text, view.name, *headers, *selected]), region, view):
            title = quoted_text(with_names[0])
            return message("unconfirmed.title-region", text=title, region=region)
    return None


def _gives_other_period(text: str, period: str) -> bool:
    """Whether the text has years and none is that of `period`, or the same for its months."""
    year = period[:4]
    years = {digits[-2:] for written in years_in(text) for digits in re.findall(r"\d+", written)}
    if year.isdecimal() and years and year[-2:] not in years:
        return True
    if len(period) <= len("2026"):
        return False
    months = list(_months_in(text, int(year)))
    return bool(months) and not any(min(months) <= m <= max(months) for m in months_of(period))


def _months_in(text: str, year: int) -> Iterator[str]:
    """The months of the months and quarters in a text. `year` is for those that have none."""
    for start, stop, kind, _ in periods_in(text):
        meanings = read_period(text[start:stop]) if kind != "year" else None
        if meanings and (when := meanings.resolve("day-first")):
            yield from months_of(str(ParsedPeriod(when.year or year, when.part)))


def _may_name_a_region(title: str, view: SheetView) -> bool:
    """False for a title such as 'Hot mix 2026 (t)', in which we know every word."""
    statements = [s for s in statements_in(title, "title", view.name, None) if s.key != "region"]
    return not is_explained(title, statements, [view.spec])


def _mentions(text: str, region: str, view: SheetView) -> bool:
    """Whether the text has a name of the region, also inflected, as Norrviks is of Norrvik."""
    words = tokens(text)
    others = (name for name, known in view.options.known_regions.items() if known == region)
    for name in (region, *others):
        parts = words_other_than(name, "filler") or tokens(name)
        is_unspaced = not match_key(name).isascii() and match_key(name) in match_key(text)
        if is_unspaced or all(any(_is_form_of(word, part) for word in words) for part in parts):
            return True
    return False


def _is_form_of(word: str, name: str) -> bool:
    """An ending has at most three letters, so that Northeast is no form of North."""
    if name.isdecimal():
        return word.lstrip("0") == name.lstrip("0")
    longest_ending = 3 if len(name) > 3 else 0
    return word.startswith(name) and len(word) - len(name) <= longest_ending
