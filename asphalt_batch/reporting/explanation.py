"""One row from cell to kilograms, read off the terms that computed it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import share_in
from asphalt_batch.analysis.totals import Totals
from asphalt_batch.pollutants import NOTATION_KEYS, POLLUTANTS
from asphalt_batch.records import Records
from asphalt_batch.reporting.equations import PLAIN, spell, taken, walk
from asphalt_batch.sources.calculation import Calculation
from asphalt_batch.sources.terms import Assumed, Cited, Input, Number, Operation, Step, Term
from asphalt_batch.text import count
from asphalt_batch.units import unit_named
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.origin import origins


def _number(value: float) -> str:
    return f"{value:.7g}"


def _symbol(term: Term) -> str:
    return getattr(term, "symbol", "") or _number(term.at(0))


def explain_row(row: Records, calculation: Calculation, typed: Mapping[str, str]) -> str:
    """`row` holds one validated row, and `typed` its cells as they stand, by column letters."""
    emissions = sorted(
        calculation.emissions.values(), key=lambda each: POLLUTANTS.index(each.pollutant)
    )
    emissions = [each for each in emissions if each.where[0]]
    notation = row.text("notation").at(0)
    estimated = [each for each in emissions if not notation and not np.isnan(each.kg.at(0))]
    seen: set[Term] = set()
    terms = [term for each in estimated for term in walk(each.kg, 0, seen)]
    workbook, sheet, region, period = (
        row.text(k).at(0) for k in ("workbook", "sheet", "region", "period")
    )
    results = [
        f"{each.pollutant} ({each.method.at(0)}, {each.nfr.at(0)}): {each.kg.at(0)!r} kg"
        if each in estimated
        else f"{each.pollutant}: {notation or 'NE'} ({NOTATION_KEYS[notation or 'NE']})"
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
    lines = [f"{workbook}, sheet {sheet}, row {row.numbers('row')[0]}: {region}, {period}"]
    for title, entries in sections.items():
        if body := [f"  {entry}" for entry in dict.fromkeys(entries)]:
            lines += ["", title, *body]
    return "\n".join(lines)


def _cells(row: Records, typed: Mapping[str, str]) -> Iterator[str]:
    for key, origin in origins(row.text("origin").at(0)).items():
        if "!" in origin.place:
            yield f"{origin.place}  {key.capitalize()}, given once for the workbook"
        else:
            yield (
                f"{origin.place}{row.numbers('row')[0]}  {origin.header}: "
                f"{typed.get(origin.place) or '(blank)'}"
            )


def _inputs(row: Records, spec: TableSpec, terms: list[Term]) -> Iterator[str]:
    known = origins(row.text("origin").at(0))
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
    rows = inventory.rows
    share = share_in(months, rows, inventory.settings.methods) if months else np.ones(len(rows))
    by_row = inventory.by_row.scaled(share)
    kg, notation = by_row.kg(pollutant), by_row.notation(pollutant)

    def amount(totals: Totals, index: int) -> str:
        return totals.notation(pollutant).at(index) or f"{totals.kg(pollutant)[index]:,.10g} kg"

    lines = [f"{pollutant}, {what}: {amount(by_row.by(), 0)} from {count(len(rows), 'row')}"]
    totals = by_row.by("report")
    for index in np.argsort(-totals.kg(pollutant), kind="stable").tolist():
        report = totals.keys.text("report").at(index)
        own = np.flatnonzero(rows.text("report").isin(report))
        number = report.partition("/")[0].lstrip("0")
        lines += [
            "",
            f"Submission {number} ({rows.text('workbook').at(own[0])}): {amount(totals, index)}",
        ]
        own = own[np.argsort(-kg[own], kind="stable")]
        for row in own[:most_rows].tolist():
            keys = ", ".join(
                filter(None, (rows.text(k).at(row) for k in ("region", "facility", "period")))
            )
            value = notation.at(row) or f"{kg[row]:,.10g} kg"
            spread = (
                f" (the {share[row]:.1%} that is spread to these months)"
                if share[row] < 1 - 1e-9
                else ""
            )
            lines.append(
                f"  {rows.text('sheet').at(row)} row {rows.numbers('row')[row]}: {keys}: "
                f"{value}{spread}"
            )
        if most_rows is not None and len(rest := own[most_rows:]):
            lines.append(f"  {count(len(rest), 'smaller row')}: {np.nansum(kg[rest]):,.10g} kg")
    return "\n".join(lines)
