"""What changed: an edition's comparisons, or a batch's last two months."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.edition import EditionFigures, spread_part
from asphalt_batch.analysis.totals import kg_of, total
from asphalt_batch.arrays import Labels
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.frames import (
    distinct,
    labels_of,
    per_value,
)
from asphalt_batch.periods import month_title, months_of, shift
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import Report, source_names
from asphalt_batch.reporting.content.table import Col, Table, from_rows
from asphalt_batch.text import count, figure, listing, percent


class Span(NamedTuple):
    """One pollutant over a stretch of time, in words."""

    label: str
    amount: str
    remark: str


def _spans_of(edition: EditionFigures) -> dict[str, pd.DataFrame]:
    return {
        month_title(edition.month): edition.this_month,
        "Year to date": edition.year_to_date,
        month_title(shift(edition.month, -12)): edition.last_year,
    }


def spans(report: Report, pollutant: str) -> list[Span]:
    """The month, the year to date and the same month a year before."""
    found = []
    for label, totals in _spans_of(report.edition).items() if report.edition else ():
        kg, spread = (kg_of(each, pollutant) for each in (totals, spread_part(totals)))
        remark = count(len(distinct(totals.region)), "region")
        if spread > 0:
            remark += f"; {report.mass(spread)} ({percent(spread / kg)}) spread from longer periods"
        found.append(
            Span(label, report.mass(kg), remark) if len(totals) else Span(label, "no data", "")
        )
    return found


def comparison(report: Report, edition: EditionFigures, key: str, pollutants: list[str]) -> Table:
    names = edition.regions if key == "region" else distinct(edition.booked[key])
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
            columns.append(
                Col(f"{pollutant}, {label} [{report.unit}]", column.values, "amount", column.gaps)
            )
    return Table(
        f"Month and year by {key}", columns, "'missing' means not reported, which is not zero."
    )


def missing(edition: EditionFigures) -> Table:
    rows = [(region, len(gaps), ", ".join(gaps)) for region, gaps in edition.missing.items()]
    return from_rows("Not reported", {"Region": "text", "Months": "whole", "Which": "prose"}, rows)


def changes(report: Report, edition: EditionFigures) -> Table:
    """The lead pollutants first, and within each the largest change first."""
    table = edition.changes
    moved = table.from_activity_kg.abs() + table.from_method_kg.abs()
    table = table.take(np.lexsort((-moved, per_value(table.pollutant, POLLUTANTS.index))))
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
    """A sentence for each lead pollutant."""
    return (
        _since_last_edition(report, report.edition) if report.edition else _last_two_months(report)
    )


def _since_last_edition(report: Report, edition: EditionFigures) -> list[str]:
    if not edition.previous:
        return ["This is the year's first edition."]

    def signed(kg: float) -> str:
        return f"{'+' if kg > 0 else ''}{figure(kg / report.unit_kg)} {report.unit}".replace(
            "-", "−", kg < 0
        )

    sentences = []
    for name in report.lead_pollutants:
        own = edition.changes[edition.changes.pollutant == name]
        activity, method = (
            float(own[f"from_{key}_kg"].to_numpy().sum()) for key in ("activity", "method")
        )
        sentences.append(
            f"{name} {signed(activity + method)} since {edition.previous}: "
            f"{signed(activity)} from activity and {signed(method)} from method."
            if len(own)
            else f"{name} is as in {edition.previous}."
        )
    return sentences


def _last_two_months(report: Report) -> list[str]:
    """Like with like: only regions that reported both months, and only rows given by month."""
    cells = report.grid("region", "period")
    period, region = cells.keys["period"], cells.keys["region"]
    months = sorted(name for name in period.distinct() if months_of(name) == (name,))
    if not months:
        return []
    before, last = shift(months[-1], -1), months[-1]
    both = set(region[period.isin(before)].distinct()) & set(region[period.isin(last)].distinct())
    where = (
        listing(sorted(both)) if len(both) <= 2 else f"the {len(both):,} regions that reported both"
    )
    sentences = []
    for name in report.lead_pollutants if both else ():
        parts = [cells.kg(name)[period.isin(m) & region.isin(*both)] for m in (before, last)]
        old, new = (np.nan if np.isnan(kg).all() else np.nansum(kg) for kg in parts)
        if old > 0 and not np.isnan(new):
            verb = f"{'rose' if new > old else 'fell'} {percent(abs(new / old - 1))}"
            sentences.append(
                f"{name} {verb if new != old else 'stayed level'}, "
                f"from {report.mass(old)} in {month_title(before)} "
                f"to {report.mass(new)} in {month_title(last)}, in the monthly rows of {where}."
            )
    return sentences
