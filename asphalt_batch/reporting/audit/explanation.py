"""One row from cell to kilograms, read off the terms that computed it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import share_in
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.terms import Assumed, Cited, Input, Number, Operation, Step, Term
from asphalt_batch.common.notation import GAPS, NO_METHOD, NOTATION_KEYS
from asphalt_batch.common.text import count_of
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.audit.equations import PLAIN, spell, taken, walk
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.units import unit_named
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.origin import origins


def _number(value: float) -> str:
    return f"{value:.7g}"


def _symbol(term: Term) -> str:
    return getattr(term, "symbol", "") or _number(term.at(0))


def explain_row(row: Any, calculation: Calculation, typed: Mapping[str, str]) -> str:
    """`row` is one validated row, and `typed` its cells as they stand, by column letters."""
    emissions = sorted(
        calculation.emissions.values(), key=lambda each: POLLUTANTS.index(each.pollutant)
    )
    emissions = [each for each in emissions if each.where[0]]
    keys = {each: calculation.notation(each).iloc[0] for each in emissions}
    estimated = [each for each in emissions if not keys[each]]
    seen: set[Term] = set()
    terms = [term for each in estimated for term in walk(each.kg, 0, seen)]
    results = [
        f"{each.pollutant} ({each.method.iloc[0]}, {each.nfr.iloc[0]}): {each.kg.at(0)!r} kg"
        if each in estimated
        else f"{each.pollutant}: {keys[each]} ({NOTATION_KEYS[keys[each]]})"
        for each in sorted(emissions, key=estimated.__contains__)
    ]
    sections = {
        "As typed": _cells(row, typed),
        "As used": _inputs(row, calculation.source.sheet, terms),
        "Defaults and cautions": _assumptions(terms),
        "Published values": _citations(terms),
        "Working": _steps(terms),
        "Result": iter(results),
    }
    lines = [f"{row.workbook}, sheet {row.sheet}, row {row.row}: {row.region}, {row.period}"]
    for title, entries in sections.items():
        if body := [f"  {entry}" for entry in dict.fromkeys(entries)]:
            lines += ["", title, *body]
    return "\n".join(lines)


def _cells(row: Any, typed: Mapping[str, str]) -> Iterator[str]:
    for key, origin in origins(row.origin).items():
        if "!" in origin.place:
            yield f"{origin.place}  {key.capitalize()}, given once for the workbook"
        else:
            yield (
                f"{origin.place}{row.row}  {origin.header}: {typed.get(origin.place) or '(blank)'}"
            )


def _inputs(row: Any, spec: TableSpec, terms: list[Term]) -> Iterator[str]:
    known = origins(row.origin)
    for term in terms:
        if isinstance(term, Input):
            line = f"{term.symbol} = {_number(term.at(0))} {term.unit}  ({term.meaning}"
            unit = (
                unit_named(known[term.key].unit, spec.by_key[term.key].kinds) if term.key else None
            )
            if unit and (unit.scale, unit.offset) != (1, 0):
                start = _number(unit.from_internal(term.at(0)))
                shifted = f"({start} − {_number(-unit.offset)})" if unit.offset else start
                line += f"; from {start} {unit.name}: {shifted} × {unit.scale:.10g}"
            yield f"{line})"


def _assumptions(terms: list[Term]) -> Iterator[str]:
    for term in terms:
        if isinstance(term, Assumed):
            yield f"{term.assumption.label}. {term.assumption.why}"


def _citations(terms: list[Term]) -> Iterator[str]:
    for term in terms:
        if isinstance(term, Cited):
            factor = term.factor_at(0)
            what = ", ".join(filter(None, (factor.quantity, factor.applies_to)))
            yield (
                f"{term.symbol} = {factor.value:.10g} {factor.unit}".rstrip()
                + f"  ({what}; {factor.reference})"
            )


def _steps(terms: list[Term]) -> Iterator[str]:
    for term in terms:
        if not isinstance(term, Step):
            continue
        inner = taken(term.inner, 0)
        forms = [] if isinstance(inner, Number) else [spell(inner, 0, _symbol, PLAIN)]
        if isinstance(inner, Operation):
            forms.append(spell(inner, 0, lambda part: _number(part.at(0)), PLAIN))
        result = f"{_number(term.at(0))} {term.unit}".rstrip()
        yield f"{term.meaning}: {' = '.join([term.symbol, *forms, result])}"


def explain_total(
    inventory: Inventory, pollutant: str, months: Sequence[str], what: str, most_rows: int | None
) -> str:
    """A total, by its submissions and rows. Of a longer period, the part in `months` counts."""
    rows, methods = inventory.rows, inventory.settings.methods
    share = share_in(months, rows, methods) if months else 1.0
    grid = Grid.of_rows(inventory.kg, inventory.gaps)
    gap = inventory.gaps.get(pollutant, GAPS.index(NO_METHOD))
    rows = rows.assign(share=share, kg=grid.kg(pollutant) * share, gap=gap)

    def amount(kg: float, gap: int) -> str:
        return GAPS[gap].replace(NO_METHOD, "NE") if np.isnan(kg) else f"{kg:,.10g} kg"

    def sum_of(part: pd.DataFrame) -> str:
        return amount(part.kg.sum(min_count=1), part.gap.min())

    lines = [f"{pollutant}, {what}: {sum_of(rows)} from {count_of(len(rows), 'row')}"]
    parts = [part for _, part in rows.groupby("report", observed=True)]
    row: Any
    for part in sorted(parts, key=lambda part: -part.kg.sum()):
        number = part.report.iloc[0].partition("/")[0].lstrip("0")
        lines += ["", f"Submission {number} ({part.workbook.iloc[0]}): {sum_of(part)}"]
        lines += [
            f"  {w.decided}"
            for w in inventory.workbooks
            if w.decided and w.report == part.report.iloc[0]
        ]
        part = part.sort_values("kg", ascending=False, kind="stable")
        for row in part[:most_rows].itertuples():
            keys = ", ".join(filter(None, (row.region, row.facility, row.period)))
            spread = f" (the {row.share:.1%} that is spread to these months)"
            lines.append(
                f"  {row.sheet} row {row.row}: {keys}: {amount(row.kg, row.gap)}"
                + spread * (row.share < 1 - 1e-9)
                + f" (filled: {row.filled}, from this row of another year)" * bool(row.filled)
            )
        if most_rows is not None and len(rest := part[most_rows:]):
            lines.append(f"  {count_of(len(rest), 'smaller row')}: {rest.kg.sum():,.10g} kg")
    return "\n".join(lines)
