"""What changed: an edition's comparisons, or a batch's last two months."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.edition import EditionFigures, spread_part
from asphalt_batch.analysis.months import year_column
from asphalt_batch.analysis.totals import kg_of, together, total
from asphalt_batch.common.arrays import Labels, Mask, group_rows
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, NO_EMISSION_KEYS
from asphalt_batch.common.periods import add_months, format_month_ranges, month_title, months_of
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import Report, Span, source_names
from asphalt_batch.reporting.content.table import Col, Style, Table, from_rows
from asphalt_batch.sheets import SHEET_NAMES

_MOST_SENTENCES, _MOST_REVISIONS = 40, 3


def _spans_of(edition: EditionFigures) -> dict[str, pd.DataFrame]:
    if edition.whole_year:
        return {
            edition.month[:4]: edition.year_to_date,
            add_months(edition.month, -12)[:4]: edition.last_year_to_date,
        }
    return {
        month_title(edition.month): edition.this_month,
        "Year to date": edition.year_to_date,
        month_title(add_months(edition.month, -12)): edition.last_year,
    }


def _like_with_like(
    cells: Grid, earlier: Mask, later: Mask, pollutant: str, *keys: Labels
) -> tuple[float, float, list[str]]:
    """The two sums, over the `keys` that have a whole figure on both sides, and their regions."""
    kg, (ids, _) = cells.kg(pollutant), group_rows(*keys)
    whole = (~np.isnan(kg) & ~cells.incomplete(pollutant)) | cells.notation(pollutant).isin(
        *NO_EMISSION_KEYS
    )
    both = np.isin(ids, np.intersect1d(ids[whole & earlier], ids[whole & later])) & (
        earlier | later
    )
    regions = cells.keys["region"][both & ~np.isnan(kg)].distinct()
    return float(np.nansum(kg[both & earlier])), float(np.nansum(kg[both & later])), regions


def _movement(old: float, new: float) -> str:
    if np.isclose(old, new, rtol=1e-9, atol=0):
        return "stayed level"
    return f"{'rose' if new > old else 'fell'} {format_percent(abs(new / old - 1))}"


def _against(report: Report, now: pd.DataFrame, then: pd.DataFrame, name: str, when: str) -> str:
    """Two stretches of booked months, compared in the months and places that both have."""
    now, then = (each[each.pollutant == name] for each in (now, then))
    kg, keys = kg_of(now, name), ("region", "source", "month")
    cells = Grid.of(total(together([then, now], *keys), *keys), *keys)
    region, source, month = cells.keys.values()
    later = month.isin(*unique_values(now.month))
    old, new, _ = _like_with_like(
        cells, ~later, later, name, region, source, month.map(lambda m: m[5:])
    )
    if not old > 0:
        if kg_of(then, name) == 0 and not then.gap.isin(INCOMPLETE_GAPS).any():
            return f"It was 0 {when}."
        if kg_of(then, name) > 0:
            return f"Too little is complete, now and {when}, to compare."
        return f"Nothing {when} to compare with."
    part = (
        ""
        if np.isclose(new, kg)
        else f", for the {format_percent(new / kg)} that both have in full"
    )
    if not part and not np.isclose(old, kg_of(then, name)):
        part = ", in the same months and places"
    return f"{_movement(old, new).capitalize()} from {report.mass(old)} {when}{part}."


def _span(report: Report, label: str, now: pd.DataFrame, then: pd.DataFrame, name: str) -> Span:
    now = now[now.pollutant == name]
    if np.isnan(kg := kg_of(now, name)):
        return Span(label, kg, Grid.of(total(now)).notation(name).at(0), "", False)
    left_out = bool(now.gap.isin(INCOMPLETE_GAPS).any() or report.inventory.outstanding)
    return Span(
        label, kg, report.mass(kg), _against(report, now, then, name, "a year before"), left_out
    )


def spans(report: Report, pollutant: str) -> list[Span]:
    """What an edition opens on: the month and the year to date, or the year; like with like."""
    if not (edition := report.edition):
        return []
    if edition.whole_year:
        kg, remarks = report.latest.total_kg[pollutant], against_other_years(report, pollutant)
        left_out = bool(report.total.incomplete(pollutant)[0] or report.inventory.outstanding)
        remark = " ".join(remarks) or "No earlier year to compare with."
        return [Span(edition.month[:4], kg, report.mass(kg), remark, left_out)]
    return [
        _span(report, month_title(edition.month), edition.this_month, edition.last_year, pollutant),
        _span(report, "Year to date", edition.year_to_date, edition.last_year_to_date, pollutant),
    ]


def against_other_years(report: Report, pollutant: str) -> list[str]:
    """The latest year against the one before it, and the first."""
    years = unique_values(report.series.rows.year)
    if not years[1:]:
        return []
    booked = report.series.booked()
    booked = booked[booked.pollutant == pollutant]
    year = year_column(booked.month)
    return [
        _against(report, booked[year == years[-1]], booked[year == other], pollutant, f"in {other}")
        for other in dict.fromkeys([years[-2], years[0]])
    ]


def _spread_note(report: Report, edition: EditionFigures) -> str:
    name, parts = next(iter(report.lead_pollutants), ""), []
    for label, totals in _spans_of(edition).items() if not edition.whole_year else ():
        if (spread := kg_of(spread_part(totals), name)) > 0:
            parts.append(
                f"{label}, {report.mass(spread)} ({format_percent(spread / kg_of(totals, name))}) spread"
            )
    return f" {name} from quarters and years: {'; '.join(parts)}." if parts else ""


def comparison(report: Report, edition: EditionFigures, key: str, pollutants: list[str]) -> Table:
    names = edition.regions if key == "region" else unique_values(edition.booked[key])
    labels = Labels.of(names)
    columns = [Col(key.capitalize(), source_names(labels) if key == "source" else labels)]
    stretches = {
        label: Grid.of(total(totals, key), key).for_each(names)
        for label, totals in _spans_of(edition).items()
        if len(totals) or label == month_title(edition.month)
    }
    for pollutant in pollutants:
        for label, totals in stretches.items():
            (column,) = report.emission_columns(totals, [pollutant])
            columns.append(replace(column, header=f"{pollutant}, {label} [{report.unit}]"))
    return Table(
        f"Month and year by {key}",
        columns,
        "'missing' means not reported, which is not zero." + _spread_note(report, edition),
    )


def missing(report: Report) -> Table:
    gaps = {} if report.coverage is None else coverage.missing(report.coverage)
    rows = [
        (region, len(months), format_month_ranges(months), SHEET_NAMES.get(source, "All"))
        for (region, source), months in gaps.items()
    ]
    headers: dict[str, Style] = {
        "Region": "text",
        "Months": "whole",
        "Which": "prose",
        "Source": "text",
    }
    return from_rows("Not reported", headers, rows)


def changes(report: Report, edition: EditionFigures) -> Table:
    """The lead pollutants first, and within each the largest change first."""
    table = edition.changes
    moved = table.from_activity_kg.abs() + table.from_method_kg.abs()
    table = table.take(np.lexsort((-moved, map_values(table.pollutant, POLLUTANTS.index))))
    columns = [
        *(Col(key.capitalize(), labels_of(table[key])) for key in ("region", "period")),
        Col("Source", source_names(labels_of(table["source"]))),
        Col("Pollutant", labels_of(table["pollutant"])),
        *(
            Col(
                f"{key.replace('_', ' ').capitalize()} [{report.unit}]",
                table[f"{key}_kg"].to_numpy() / report.unit_kg,
                "amount",
            )
            for key in ("before", "after", "from_activity", "from_method")
        ),
    ]
    return Table(
        "Changes",
        columns,
        f"Against {edition.previous or 'nothing: the first edition of the year'}.",
    )


def what_changed(report: Report) -> list[str]:
    """A sentence for each lead pollutant; or what a submission changed."""
    if report.edition:
        return [*_since_last_edition(report, report.edition), *report.edition.recalculated]
    return list(report.changes[:_MOST_SENTENCES]) or _last_two_months(report)


def _since_last_edition(report: Report, edition: EditionFigures) -> list[str]:
    if not edition.previous:
        return ["This is the year's first edition."]

    def signed(kg: float) -> str:
        return f"{'+' if kg > 0 else ''}{format_number(kg / report.unit_kg)} {report.unit}".replace(
            "-", "−", kg < 0
        )

    sentences = []
    for name in report.lead_pollutants:
        own = edition.changes[edition.changes.pollutant == name]
        activity, method = (
            float(own[f"from_{key}_kg"].to_numpy().sum()) for key in ("activity", "method")
        )
        now = report.inventory.total_kg[name]
        ends = f", from {report.mass(round(now - activity - method, 9))} to {report.mass(now)}"
        # Beside the month and the year to date, the sum of all standing rows is one total too many.
        scope = " in all standing rows" if report.is_monthly else ends
        sentences.append(
            f"{name} {signed(activity + method)} since {edition.previous}{scope}: "
            f"{signed(activity)} from activity and {signed(method)} from method."
            if len(own)
            else f"{name}{scope * report.is_monthly} is as in {edition.previous}."
        )
    return sentences + _revisions(report, edition)


def _revisions(report: Report, edition: EditionFigures) -> list[str]:
    """The largest corrections to figures that were published before."""
    table, name = edition.changes, next(iter(report.lead_pollutants), "")
    own = table[(table.pollutant == name) & (table.before_kg > 0) & (table.from_activity_kg != 0)]
    own = own.sort_values("from_activity_kg", key=abs, ascending=False, kind="stable")
    each: Any
    sentences = []
    for each in own[:_MOST_REVISIONS].itertuples():
        sentences.append(
            f"{SHEET_NAMES[each.source]}, {each.region}, {each.period}: "
            f"{name} from {report.mass(each.before_kg)} to {report.mass(each.after_kg)}."
        )
    more = len(own) - _MOST_REVISIONS
    return sentences + [f"The table Changes has {count_of(more, 'more correction')}."] * (more > 0)


def _last_two_months(report: Report) -> list[str]:
    """Only rows that are given by month."""
    periods = unique_values(report.inventory.rows.period)
    last = max((name for name in periods if months_of(name) == (name,)), default="")
    if not last or (before := add_months(last, -1)) not in periods:
        return []
    cells, sentences = Grid.of(report.inventory.cells(), "region", "source", "period"), []
    region, source, period = cells.keys.values()
    for name in report.lead_pollutants:
        sides = period.isin(before), period.isin(last)
        old, new, both = _like_with_like(cells, *sides, name, region, source)
        where = (
            join_words(both) if len(both) <= 2 else f"the {len(both):,} regions that reported both"
        )
        if old > 0:
            sentences.append(
                f"{name} {_movement(old, new)}, from {report.mass(old)} in {month_title(before)} "
                f"to {report.mass(new)} in {month_title(last)}, in the monthly rows of {where}."
            )
    return sentences
