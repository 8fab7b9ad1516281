"""Words around a table that say its amounts are not simply those of their periods."""

import numpy as np

from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.metadata.context import Context, speaker


def ask_of_caveats(context: Context) -> None:
    options = context.page.options
    for said in context.about("caveat"):
        words = f"{speaker(said)} says {quote(said.text)}."
        if said.value == "running" and not options.period and _may_run_up(context):
            found = (
                f"{words} Do the amounts add up to {context.amount}, or does each include the "
                f"earlier ones, so that there are only {_largest(context)}?"
            )
            remedy = "Give each period's own amount, and delete these words."
            context.ask(said, found, remedy)
        elif said.value == "rate" and not options.unit:
            found = f"{words} Are the {context.amount} those of the whole periods, or a rate?"
            context.ask(said, found, "Give each period's whole amount, and delete these words.")
        elif said.value == "odd scale" and not options.unit:
            found = f"{words} Are there {context.amount}, as typed, or many times that?"
            context.ask(said, found, "Type the amounts in full, and delete these words.")
        elif said.value == "fiscal" and not options.period and _takes_its_year(context):
            found = f"{words} Of the {context.amount}, some may be another calendar year's."
            context.ask(said, found, "Write each period with its year, as 2026-03.")


def _takes_its_year(context: Context) -> bool:
    """From the words around it, and not from its own rows or headers."""
    return bool(context.given.values.get("year")) and "-" not in context.given.values.get(
        "period", ""
    )


def _series(context: Context) -> list[np.ndarray]:
    """Each place's amounts, in the order in which they stand."""
    block = context.block
    amounts = Amounts.of(block, context.page.options)
    if block.is_across:
        return [row[~np.isnan(row)] for row in amounts.values.T]
    columns = [i for key in ("region", "facility") if (i := block.index_of(key)) is not None]
    codes = [np.zeros(len(block.rows), int), *(block.cells[i].distinct()[1] for i in columns)]
    places = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    order = np.argsort(places, kind="stable")
    return np.split(amounts.by_row[order], np.flatnonzero(np.diff(places[order])) + 1)


def _may_run_up(context: Context) -> bool:
    """'Year to date' also heads ordinary months, whose amounts fall as well as rise."""
    return all((np.diff(amounts) >= 0).all() for amounts in _series(context))


def _largest(context: Context) -> str:
    amounts = Amounts.of(context.block, context.page.options)
    return amounts.say(sum(each.max(initial=0) for each in _series(context)))
