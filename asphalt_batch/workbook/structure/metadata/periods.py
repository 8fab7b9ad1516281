"""A period or a year stated around a table: used if the rows lack it, else held against them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from asphalt_batch.common.periods import months_of
from asphalt_batch.workbook.cells import show
from asphalt_batch.workbook.structure.metadata.context import Context, place_of, speaker
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.values.period_text import When, read_period


def apply_periods(context: Context) -> None:
    if "period" not in context.block.spec.by_key:
        return
    own = _own_periods(context)
    needs_period = context.lacks("period") and not context.block.is_across
    if needs_period:
        dated = context.has_column("period") or context.has_column("year")
        _choose_period(context, context.explicit("period") if dated else context.about("period"))
    needs_year = needs_period or any(when.year is None for when in own)
    if not (needs_year and context.lacks("year")):
        _hold_titles_against_rows(context, own)
    elif "period" not in context.given.failed and (said := _choose_year(context)):
        _ask_of_new_year(context, own, said)


def _has_year(said: Statement) -> bool:
    return len(show(said.value)) > 3


def _choose_period(context: Context, stated: list[Statement]) -> None:
    """March says nothing that March 2026 does not."""
    months = {show(each.value)[5:] for each in stated if _has_year(each)}
    stated = [each for each in stated if not (each.sure and each.value in months)]
    context.use("period", context.choose("period", stated))


def _choose_year(context: Context) -> Statement | None:
    stated = [each for each in context.about("year", "period") if _has_year(each) or not each.sure]
    if len(context.given.values.get("period", "")) > 3:  # only a title or a note can doubt its year
        if context.page.options.period:
            return None
        explicit, used = context.explicit("year", "period"), context.given.places["period"]
        stated = [each for each in stated if each not in explicit or place_of(each) == used]
    said = context.choose("year", [replace(each, value=show(each.value)[:4]) for each in stated])
    context.use("year", said)
    return said


def _in_column(context: Context, key: str) -> list[When]:
    """In the order in which they first stand."""
    if (index := context.block.index_of(key)) is None:
        return []
    values, codes = context.block.cells[index].distinct()
    in_order = codes[np.sort(np.unique(codes, return_index=True)[1])].tolist()
    texts = (read_period(context.page.options.translate(values[code])) for code in in_order)
    return [when for text in texts if text and (when := text.settle("day-first"))]


def _own_periods(context: Context) -> list[When]:
    texts = (heading.period for heading in context.block.headings)
    across = [when for text in texts if text and (when := text.settle("day-first"))]
    down = _in_column(context, "period")
    with_year = [when for when in (*across, *down) if when.year]
    # Where there are both, the one gives the other's year.
    return with_year if across and down and with_year else [*across, *down]


def _ask_of_new_year(context: Context, own: list[When], said: Statement) -> None:
    parts = [when.part for when in own if when.year is None]
    falls = [(before, after) for before, after in pairwise(parts) if after < before]
    wraps = len(falls) == 1 and parts[-1] < parts[0] and falls[0][0] in ("10", "11", "12", "Q4")
    if (wraps and len(parts) > 2) or {("12", "01"), ("Q4", "Q1")}.intersection(falls):
        found = (
            f"The months run across New Year, but only {said.value} is given. Of the "
            f"{context.amount} on {context.page.sheet.name}, some may be another year's."
        )
        context.ask(said, found, "Write each period with its year, as 2026-03.")


def _hold_titles_against_rows(context: Context, own: list[When]) -> None:
    options = context.page.options
    whens = (when for when in (*own, *_in_column(context, "year")) if when.year)
    months = sorted(month for when in whens for month in months_of(str(when)))
    voices = ("title", "label") if options.sheet else ("title", "label", "sheet name")
    titles = [s for s in context.about("period", "year") if s.voice in voices and s.sure]
    stated = [each for each in titles if _has_year(each)]
    if not months or not stated or options.period:
        return
    stated = [each for each in stated if each.key == "period"] or stated
    theirs = sorted(month for each in stated for month in months_of(show(each.value)))
    if not any(theirs[0] <= month <= theirs[-1] for month in months):
        found = (
            f"{speaker(stated[0])} says {stated[0].value}, but the table's {context.amount} "
            f"are dated {months[0]} to {months[-1]}. Which is right?"
        )
        context.ask(stated[0], found, "Correct the one that is wrong.")
