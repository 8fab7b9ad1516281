"""A unit or a scale stated around a table: used if the table has none, and else checked."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asphalt_batch.units import Kind, Unit, looks_like_unit
from asphalt_batch.workbook.cells import Cell, display_text, quoted_text
from asphalt_batch.workbook.structure.amounts import (
    format_amount,
    has_scale,
    is_only_a_scale,
    loose_numbers,
    loose_total,
    unit_or_none,
)
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.stated_values import TableContext

_SCALE_WORDS = {1e3: "thousand", 1e6: "million"}


def apply_units(context: TableContext) -> None:
    """Put the stated unit into the headings of `context.block`, or ask if it disagrees."""
    block, statements = context.block, context.statements_of("unit")
    if not all(statement.sure for statement in statements):
        context.defaults.failed.add("unit")
    headings = list(block.headings)
    for index in block.amount_columns():
        kinds = (headings[index].column or block.spec.by_key[block.spec.primary]).kinds
        if unit := _unit_for_header(context, index, _UnitReader(kinds, context.view.options.ton)):
            headings[index] = replace(headings[index], unit=unit)
    context.block = replace(block, headings=headings)
    on_about = next((s for s in statements if s.source == "about" and s.sure), None)
    context.set_default("unit", on_about)


class _UnitReader(NamedTuple):
    """Reads units for one column, which takes these `kinds`. `ton` is the setting of that name."""

    kinds: tuple[Kind, ...]
    ton: str | None

    def meanings(self, text: str) -> list[Unit]:
        """The units that a text may mean. 'Ton' means two, unless the settings say which."""
        tons = [self.ton] if self.ton else ["metric", "short"]
        return [unit for ton in tons if (unit := unit_or_none(text, ton, self.kinds))]

    def count_meanings(self, text: str) -> int:
        return len(set(self.meanings(text)))

    def scaled(self, unit: str, scale: Cell) -> str:
        """'t' and '1000' give 'thousand t'. A unit that already has a scale stays as it is."""
        if has_scale(unit) or any(meaning.name in ("kt", "Mt") for meaning in self.meanings(unit)):
            return unit
        return f"{_SCALE_WORDS.get(float(display_text(scale)), display_text(scale))} {unit}"


def _any_equal(first: list[Unit], second: list[Unit]) -> bool:
    return any(a.kind == b.kind and math.isclose(a.scale, b.scale) for a in first for b in second)


def _units_in_rows(context: TableContext, index: int) -> list[str]:
    """The units in the Unit column and the amounts' own cells; none unless every row has one."""
    block = context.block
    numbers, cell_units = loose_numbers(block.cells[index])
    units, has_no_unit = set(cell_units.distinct()), cell_units.isin("") & ~np.isnan(numbers)
    if (unit_index := block.index_of("unit")) is not None:
        values, _ = block.cells[unit_index].distinct()
        units |= {display_text(context.view.options.translate(value)) for value in values}
        has_no_unit &= ~block.cells[unit_index].filled
    return [] if has_no_unit.any() else sorted(units - {""})


def _unit_for_header(context: TableContext, index: int, reader: _UnitReader) -> str:
    """The unit to put in the header of the column `index`, or '' to leave it as it is."""
    header_unit, layout_unit = context.block.headings[index].unit, context.view.options.unit or ""
    if not looks_like_unit(layout_unit, reader.kinds):
        layout_unit = ""
    units = context.statements_of("unit")
    units = [s for s in units if s.sure and looks_like_unit(display_text(s.value), reader.kinds)]
    scales = context.statements_of("scale")
    stated_unit = display_text(units[0].value) if units else ""
    if header_unit and is_only_a_scale(header_unit) and (layout_unit or stated_unit):
        return f"{header_unit} {layout_unit or stated_unit}"  # as for 'Amount (000s)'
    if not units and not scales:
        return "" if header_unit else layout_unit

    row_units = _units_in_rows(context, index)
    table_units = row_units or ([header_unit] if header_unit else [])
    base_unit = table_units[0] if table_units else stated_unit or layout_unit
    # The unit that the amounts would have according to each statement.
    readings = [(statement, display_text(statement.value)) for statement in units]
    if base_unit:
        readings += [(scale, reader.scaled(base_unit, scale.value)) for scale in scales]
    stated_texts = [text for _, text in readings]

    layout_agrees = not table_units or any(
        _any_equal(reader.meanings(layout_unit), reader.meanings(text))
        for text in (*table_units, *stated_texts)
    )
    if layout_unit and layout_agrees:
        return "" if row_units else layout_unit
    one_unit_and_its_scale = len(units) == len(scales) == 1 and units[0].source != "about"
    if not table_units and one_unit_and_its_scale and scales[0].sure:
        return stated_texts[-1]

    in_table = [unit for text in table_units or [base_unit] for unit in reader.meanings(text)]
    for statement, text in readings:
        stated = reader.meanings(text)
        same_kind = {unit.kind for unit in stated} & {unit.kind for unit in in_table}
        comparable = same_kind or (not table_units and stated and in_table)
        rows_override = row_units and statement.key == "unit" and not has_scale(text)
        if comparable and not rows_override and not _any_equal(stated, in_table):
            total, is_labelled = (
                _typed_total(context.block, index),
                statement.source in ("about", "label"),
            )
            context.ask(
                statement,
                "stated-unit-conflict",
                words=quoted_text(statement.value if is_labelled else statement.text),
                table_unit=base_unit,
                stated_unit=text,
                table_amount=format_amount(total, in_table[0]),
                stated_amount=format_amount(total, stated[0]),
            )
            return "" if header_unit else base_unit

    # 'Tons' in the header is settled by 'short tons' in a note.
    exact = next((text for text in stated_texts if reader.count_meanings(text) == 1), "")
    header_is_ambiguous = reader.count_meanings(header_unit) > 1
    if header_is_ambiguous and _any_equal(in_table, reader.meanings(exact)):
        return exact
    return "" if table_units else exact or base_unit


def _typed_total(block: TableBlock, index: int) -> float:
    """The sum of the numbers in the column `index`, or in all period columns if there are any."""
    columns = [i for i in block.amount_columns() if block.headings[i].period] or [index]
    return sum(loose_total(block.cells[i]) for i in columns)
