"""A unit or a scale stated around a table: used if the table has none, else held against it."""

import math
from dataclasses import replace

import numpy as np

from asphalt_batch.units import Kind, Unit, looks_like_unit, split_scale
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.structure.amounts import in_words, unit_or_none
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.structure.metadata.context import Context, speaker
from asphalt_batch.workbook.structure.metadata.statements import Statement

_SCALE_WORDS = {1e3: "thousand", 1e6: "million"}


def apply_units(context: Context) -> None:
    block = context.block
    if any(each.key == "unit" and not each.sure for each in context.statements):
        context.given.failed.add("unit")
    headings = list(block.headings)
    for index in block.amount_columns():
        kinds = (headings[index].column or block.spec.by_key[block.spec.primary]).kinds
        if unit := _settle(context, index, kinds):
            headings[index] = replace(headings[index], unit=unit)
    context.block = replace(block, headings=headings)
    about = next((s for s in context.about("unit") if s.voice == "about" and s.sure), None)
    context.use("unit", about)


def _readings(text: str, kinds: tuple[Kind, ...], ton: str | None) -> list[Unit]:
    """A bare ton has two."""
    units = (unit_or_none(text, each, kinds) for each in ([ton] if ton else ["metric", "short"]))
    return [unit for unit in units if unit]


def _same(first: list[Unit], second: list[Unit]) -> bool:
    return any(a.kind == b.kind and math.isclose(a.scale, b.scale) for a in first for b in second)


def _in_rows(context: Context, index: int) -> list[str]:
    """The units of the Unit column or of the cells, if every row has one."""
    block = context.block
    typed = loose_numbers(block.cells[index])
    units, blank = set(typed.units.distinct()), typed.units.isin("") & ~np.isnan(typed.values)
    if (at := block.index_of("unit")) is not None:
        units |= {show(context.page.options.translate(v)) for v in block.cells[at].distinct()[0]}
        blank &= ~block.cells[at].filled
    return [] if blank.any() else sorted(units - {""})


def _settle(context: Context, index: int, kinds: tuple[Kind, ...]) -> str:
    """The unit to put in a column's header, or '' to leave it as it is."""
    ton, layout = context.page.options.ton, context.page.options.unit or ""
    layout = layout if looks_like_unit(layout, kinds) else ""
    header = context.block.headings[index].unit
    stated = [s for s in context.about("unit") if s.sure and looks_like_unit(show(s.value), kinds)]
    scales = context.about("scale")
    if (
        header
        and split_scale(header)[1] == ""
        and (base := layout or next((show(s.value) for s in stated), ""))
    ):
        return f"{header} {base}"  # 'Amount (000s)' takes its unit from elsewhere
    if not stated and not scales:
        return "" if header else layout
    in_rows = _in_rows(context, index)
    own = in_rows or ([header] if header else [])
    base = own[0] if own else show(stated[0].value) if stated else layout
    readings = [(said, show(said.value)) for said in stated]
    for said in scales if base else ():
        scaled = f"{_SCALE_WORDS.get(float(show(said.value)), show(said.value))} {base}"
        already = split_scale(base)[0] != 1 or any(
            u.name in ("kt", "Mt") for u in _readings(base, kinds, ton)
        )
        readings.append((said, base if already else scaled))
    if layout and (
        not own
        or any(
            _same(_readings(layout, kinds, ton), _readings(text, kinds, ton))
            for text in (*own, *(t for _, t in readings))
        )
    ):
        return layout if not in_rows else ""
    if (
        not own
        and not any(s.voice == "about" for s in stated)
        and len(stated) == len(scales) == 1
        and scales[0].sure
    ):
        return readings[-1][1]
    ours = [unit for text in own or [base] for unit in _readings(text, kinds, ton)]
    for said, text in readings:
        theirs = _readings(text, kinds, ton)
        comparable = {unit.kind for unit in theirs} & {unit.kind for unit in ours}
        loosely = not own and not comparable and theirs and ours
        overruled = in_rows and said.key == "unit" and split_scale(text)[0] == 1
        if (comparable or loosely) and not overruled and not _same(theirs, ours):
            _ask(context, index, said, (base, text), (ours[0], theirs[0]))
            return "" if header else base
    # 'Tons' in the header is settled by 'short tons' in a note.
    exact = [text for _, text in readings if len(set(_readings(text, kinds, ton))) == 1]
    if (
        header
        and len(set(_readings(header, kinds, ton))) > 1
        and exact
        and _same(ours, _readings(exact[0], kinds, ton))
    ):
        return exact[0]
    return "" if own else next(iter(exact), base)


def _ask(
    context: Context, index: int, said: Statement, texts: tuple[str, str], units: tuple[Unit, Unit]
) -> None:
    block = context.block
    alike = [i for i in block.amount_columns() if block.headings[i].period] or [index]
    total = float(sum(np.nansum(loose_numbers(block.cells[i]).values) for i in alike))
    words = said.value if said.voice in ("about", "label") else said.text
    found = (
        f"{speaker(said)} says {quote(words)}, but the amounts on {context.page.sheet.name} are "
        f"otherwise given in {texts[0]}. They are either {in_words(total, units[0])} or "
        f"{in_words(total, units[1])}."
    )
    context.ask(
        said,
        found,
        f"Delete these words if {texts[0]} is right; else put [{texts[1]}] in the header. "
        "If they hold for some rows only, give each row's unit in a column called Unit.",
    )
