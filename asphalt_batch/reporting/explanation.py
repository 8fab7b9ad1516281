"""The text of `explain`: one row from its cells to its kilograms, or a total by its rows.

A row's explanation is read off the terms that computed it. The audit workbook writes its formulas
with the same `write_equation`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.facilities import NOT_FILLED
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import share_in
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.terms import (
    Assumed,
    Choice,
    Cited,
    Input,
    NamedTerm,
    Number,
    Operation,
    Term,
)
from asphalt_batch.common.notation import GAPS, NO_METHOD, NOTATION_KEYS
from asphalt_batch.common.text import clean_text, count_of
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.row_notes import amount_cell, is_cell_elsewhere
from asphalt_batch.reporting.content.tables import TotalsGrid
from asphalt_batch.reporting.content.unconfirmed import unconfirmed_alerts, unexplained_lines
from asphalt_batch.units import unit_named
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.records import origins
from asphalt_batch.workbook.results import Workbook

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_PRINTED_SIGNS = {"+": " + ", "-": " − ", "*": " × ", "/": " / ", "^": "^"}
# The places of values that are in no cell, by the part before the '!'.
_PLACES_WITHOUT_CELL = {
    "layout": "the layout",
    "settings": "the layout in the settings",
    "roster": "the roster's sheet Facilities",
    "file": "the file's name",
}
_MOST_UNEXPLAINED = 10


def write_equation(
    term: Term, row: int, name_of: Callable[[Term], str], *, for_excel: bool = False
) -> str:
    """Write out the arithmetic of `term` for one row, such as 'M × EF / 1000'.

    It stops at named steps and values, and writes those as `name_of` gives them.
    """

    def text_of(part: Term, outer_precedence: int) -> str:
        part = _resolve(part, row)
        if not isinstance(part, Operation):
            text = name_of(part)
            return f"({text})" if text.startswith("-") and outer_precedence else text
        if part.operator not in _PRECEDENCE:
            function = part.operator.upper() if for_excel else part.operator
            return f"{function}({', '.join(text_of(operand, 0) for operand in part.operands)})"
        left, right = part.operands
        precedence = _PRECEDENCE[part.operator]
        sign = part.operator if for_excel else _PRINTED_SIGNS[part.operator]
        text = f"{text_of(left, precedence)}{sign}{text_of(right, precedence + 1)}"
        return f"({text})" if precedence < outer_precedence else text

    return text_of(term, 0)


def _resolve(term: Term, row: int) -> Term:
    """Follow choices and assumptions down to the term that gives this row its value."""
    while isinstance(term, Choice | Assumed):
        term = term.inner if isinstance(term, Assumed) else term.branch(row)
    return term


def _terms_used(term: Term, row: int, seen: set[Term]) -> Iterator[Term]:
    """Yield the terms that the row uses, each after its parts, skipping and adding to `seen`."""
    if term in seen:
        return
    seen.add(term)
    parts = [term.branch(row)] if isinstance(term, Choice) else [part for part, _ in term.parts()]
    for part in parts:
        yield from _terms_used(part, row, seen)
    yield term


def explain_row(
    row: Any, calculation: Calculation, typed: Mapping[str, str], workbook: Workbook | None = None
) -> str:
    """Explain one validated `row`, given a `calculation` of that row alone.

    `typed` has the row's cells as they were typed, by column letter. If the row's `workbook` is
    unconfirmed, the explanation begins by saying so.
    """
    emissions = [emission for emission in calculation.emissions.values() if emission.is_reported[0]]
    emissions.sort(key=lambda emission: POLLUTANTS.index(emission.pollutant))
    seen: set[Term] = set()
    terms: list[Term] = []
    notation_lines, amount_lines = [], []
    for emission in emissions:
        if key := calculation.notation(emission).iloc[0]:
            notation_lines.append(f"{emission.pollutant}: {key} ({NOTATION_KEYS[key]})")
        else:
            terms += _terms_used(emission.kg, 0, seen)
            method = f"{emission.method.iloc[0]}, {emission.nfr.iloc[0]}"
            amount_lines.append(f"{emission.pollutant} ({method}): {emission.kg.at(0)!r} kg")
    sections = {
        "As typed": _cell_lines(row, typed),
        "From outside this row": _outside_lines(row, calculation.sheet),
        "Not taken from the roster": filter(None, [row.get(NOT_FILLED, "")]),
        "Note": iter([_note_of(row)] if _note_of(row) else []),
        "As used": _input_lines(row, calculation.sheet, terms, typed),
        "Defaults and cautions": _assumption_lines(terms),
        "Published values": _factor_lines(terms),
        "Working": _step_lines(terms),
        "Result": iter(notation_lines + amount_lines),
    }
    lines = [f"{row.workbook}, sheet {row.sheet}, row {row.row}: {row.region}, {row.period}"]
    if workbook and workbook.is_unconfirmed:
        lines += ["", *_unconfirmed_lines(workbook)]
    for title, entries in sections.items():
        if body := [f"  {entry}" for entry in dict.fromkeys(entries)]:
            lines += ["", title, *body]
    return "\n".join(lines)


def _seven_digits(value: float) -> str:
    return f"{value:.7g}"


def _value_text(term: Term) -> str:
    return _seven_digits(term.at(0))


def _symbol_or_value(term: Term) -> str:
    return getattr(term, "symbol", "") or _value_text(term)


def _unconfirmed_lines(workbook: Workbook) -> list[str]:
    """Say that the workbook is unconfirmed, and list what is unexplained in it."""
    alert = message("totals-unconfirmed.one-row", name=workbook.name)
    unexplained = unexplained_lines(workbook)
    if rest := unexplained[_MOST_UNEXPLAINED:]:
        more = message("unconfirmed-more", count=count_of(len(rest), "more thing"))
        unexplained = [*unexplained[:_MOST_UNEXPLAINED], more.found]
    return [alert.title, *(f"  {line}" for line in (alert.found, *unexplained, alert.remedy))]


def _cell_lines(row: Any, typed: Mapping[str, str]) -> Iterator[str]:
    """Yield a line for each of the row's own cells that was read, with its address and text."""
    for origin in origins(row.origin).values():
        # A place is a column's letter, or else something outside the row, such as 'Info!B2'.
        if "!" not in origin.place:
            text = typed.get(origin.place) or "(blank)"
            yield f"{origin.place}{row.row}  {origin.header}: {text}"


def _outside_lines(row: Any, sheet: TableSpec) -> Iterator[str]:
    """Yield a line for each value that is not in the row's cells, and say where it is from."""
    for key, origin in origins(row.origin).items():
        # The note has its own section. A layout's note may include the sender's words.
        if "!" in origin.place and key != "notes":
            name = sheet.by_key[key].name if key in sheet.by_key else key.capitalize()
            # A number is under "As used", with its unit.
            value = _unit_of_amount(row, sheet) if key == "unit" else row.get(key)
            subject = f"{name}: {value}," if value and isinstance(value, str) else f"{name}:"
            yield f"{subject} from {_place_in_words(origin.place, row.sheet)}"


def _unit_of_amount(row: Any, sheet: TableSpec) -> str:
    """Return the unit that the row's amount was given in, or '' if it has none."""
    origin_of = origins(row.origin)
    amounts = [column for column in sheet.columns if column.additive and column.key in origin_of]
    return origin_of[amounts[0].key].unit if amounts else ""


def _place_in_words(place: str, sheet_name: str) -> str:
    """Describe a place outside a row: 'Info!B2', 'layout!name', 'file!name' or a sheet's name."""
    if is_cell_elsewhere(place, sheet_name):
        return place
    if place == f"{sheet_name}!name":
        return "the sheet's name"
    return _PLACES_WITHOUT_CELL.get(place.partition("!")[0], place)


def _note_of(row: Any) -> str:
    """Return the row's note. A row has no `notes` if no sheet of its workbook has that column."""
    return row.get("notes", "")


def _has_note_from_layout(row: Any, typed: Mapping[str, str]) -> bool:
    """Whether a layout wrote the note, which then says how any amount was derived."""
    origin = origins(row.origin).get("notes")
    typed_note = clean_text(typed.get(origin.place, "")) if origin else ""
    return _note_of(row) not in ("", typed_note)


def _input_lines(
    row: Any, sheet: TableSpec, terms: list[Term], typed: Mapping[str, str]
) -> Iterator[str]:
    """Yield a line for each input among `terms`, with its conversion from the sender's unit."""
    origin_of = origins(row.origin)
    for term in terms:
        if not isinstance(term, Input):
            continue
        meaning, unit = term.meaning, None
        if term.key in origin_of:
            column = sheet.by_key[term.key]
            unit = unit_named(origin_of[term.key].unit, column.kinds)
            if column.additive and _has_note_from_layout(row, typed):
                meaning += "; see the note"
        if unit and (unit.scale, unit.offset) != (1, 0):
            original = _seven_digits(unit.from_internal(term.at(0)))
            shifted = f"({original} − {_seven_digits(-unit.offset)})" if unit.offset else original
            meaning += f"; from {original} {unit.name}: {shifted} × {unit.scale:.10g}"
        value = f"{_value_text(term)} {term.unit}".rstrip()
        yield f"{term.symbol} = {value}  ({meaning})"


def _assumption_lines(terms: list[Term]) -> Iterator[str]:
    for term in terms:
        if isinstance(term, Assumed):
            yield f"{term.assumption.label}. {term.assumption.why}"


def _factor_lines(terms: list[Term]) -> Iterator[str]:
    """Yield a line for each published value among `terms`, with its reference."""
    for term in terms:
        if isinstance(term, Cited):
            factor = term.factor_at(0)
            value = f"{factor.value:.10g} {factor.unit}".rstrip()
            description = ", ".join(filter(None, (factor.quantity, factor.applies_to)))
            yield f"{term.symbol} = {value}  ({description}; {factor.reference})"


def _step_lines(terms: list[Term]) -> Iterator[str]:
    """Yield each named step among `terms`: in symbols, then in numbers, then its result."""
    for term in terms:
        if not isinstance(term, NamedTerm):
            continue
        expression, forms = _resolve(term.inner, 0), [term.symbol]
        if not isinstance(expression, Number):
            forms.append(write_equation(expression, 0, _symbol_or_value))
        if isinstance(expression, Operation):
            forms.append(write_equation(expression, 0, _value_text))
        forms.append(f"{_value_text(term)} {term.unit}".rstrip())
        yield f"{term.meaning}: {' = '.join(forms)}"


def explain_total(
    inventory: Inventory, pollutant: str, months: Sequence[str], what: str, most_rows: int | None
) -> str:
    """Break the pollutant's total down by submission, and list each one's largest rows.

    If `months` are given, only the part of each row that falls in them counts. `what` describes
    the total in the heading, and `most_rows` limits the rows listed for one submission.
    """
    rows, methods = inventory.rows, inventory.settings.methods
    share = share_in(months, rows, methods) if months else 1.0
    kg = TotalsGrid.from_wide(inventory.kg, inventory.gaps).kg(pollutant)
    gap = inventory.gaps.get(pollutant, GAPS.index(NO_METHOD))
    rows = rows.assign(share=share, kg=kg * share, gap=gap)
    lines = [f"{pollutant}, {what}: {_sum_text(rows)} from {count_of(len(rows), 'row')}"]
    # The alerts give the asphalt that is in this total, and not that of whole quarters or years.
    in_total = rows.assign(tonnes=rows.tonnes * share)
    lines += [alert.as_text() for alert in unconfirmed_alerts(inventory, in_total)]
    rows["shares_sheet_row"] = rows.duplicated(["report", "sheet", "row", "period"], keep=False)
    submissions = [group for _, group in rows.groupby("report", observed=True)]
    for submission in sorted(submissions, key=lambda group: -group.kg.sum()):
        # In a workspace, a report's name starts with its submission's number, as in '0012/north'.
        report_name, file_name = submission.report.iloc[0], submission.workbook.iloc[0]
        number = report_name.partition("/")[0].lstrip("0")
        lines += ["", f"Submission {number} ({file_name}): {_sum_text(submission)}"]
        for workbook in inventory.workbooks:
            if workbook.decided and workbook.report == report_name:
                lines.append(f"  {workbook.decided}")
        largest_first = submission.sort_values("kg", ascending=False, kind="stable")
        lines += map(_row_line, largest_first[:most_rows].itertuples())
        if most_rows is not None and len(smaller := largest_first[most_rows:]):
            lines.append(f"  {count_of(len(smaller), 'smaller row')}: {smaller.kg.sum():,.10g} kg")
    return "\n".join(lines)


def _row_line(row: Any) -> str:
    """Describe an activity row that also has the columns that `explain_total` adds."""
    place = ", ".join(filter(None, (row.region, row.facility, row.period)))
    # Where products or plants run across the columns, only the cell tells the amounts apart.
    cell = f", cell {amount_cell(row)}" if row.shares_sheet_row else ""
    line = f"  {row.sheet} row {row.row}{cell}: {place}: {_amount_text(row.kg, row.gap)}"
    if row.share < 1 - 1e-9:
        line += f" (the {row.share:.1%} that is spread to these months)"
    if row.filled:
        line += f" (filled: {row.filled}, from this row of another year)"
    if row.notes:
        line += f" (note: {row.notes})"
    return line


def _amount_text(kg: float, gap: int) -> str:
    """Write the kg, or if it is NaN, the notation key at position `gap` in GAPS."""
    return GAPS[gap].replace(NO_METHOD, "NE") if np.isnan(kg) else f"{kg:,.10g} kg"


def _sum_text(rows: pd.DataFrame) -> str:
    """Write the sum of `rows.kg`, or the gravest of `rows.gap` if no row has a number."""
    return _amount_text(rows.kg.sum(min_count=1), rows.gap.min())
