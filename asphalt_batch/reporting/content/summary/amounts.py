"""The summary's first two answers: how much asphalt was reported, and how much it emitted."""

import numpy as np

from asphalt_batch.analysis.coverage import GAP_STATES
from asphalt_batch.analysis.edition import spread_part
from asphalt_batch.analysis.months import share_in
from asphalt_batch.analysis.totals import kg_of, total
from asphalt_batch.analysis.uncertainty import ALL_SOURCES
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.notation import FILLED, GAPS, MISSING
from asphalt_batch.common.periods import months_between
from asphalt_batch.common.text import format_interval_end, format_number, join_words
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.day_tables import ozone_weekday_notes
from asphalt_batch.reporting.content.document import (
    Block,
    KeyFigure,
    KeyFigures,
    Text,
)
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.marks import key_meanings, mark_of, marked_totals
from asphalt_batch.reporting.content.summary.tonnes import tonnes_grid
from asphalt_batch.sheets import SHEET_NAMES

_MOST_SOURCES, _MOST_OTHER_POLLUTANTS, _MOST_GRID_ROWS = 4, 6, 12
# Their tonnes pass through, and are not used up.
_THROUGHPUT_NAMES = {"tank": "Tank throughput", "loading": "Loading throughput"}
_FROM_BINDER = "This is mix. Amounts that were sent as binder are converted."


def asphalt_blocks(report: Report) -> list[Block]:
    """Give the tonnes of each source. They are never added, as mix and binder are unlike."""
    figures = _tonnes_by_source(report)
    shown, others = figures[:_MOST_SOURCES], figures[_MOST_SOURCES:]
    blocks: list[Block] = [KeyFigures(shown)] if shown else []
    if others:
        blocks.append(Text([f"Also: {join_words(map(_in_words, others))}."], "note"))
    return [*blocks, tonnes_grid(report, _MOST_GRID_ROWS)]


def _tonnes_by_source(report: Report) -> list[KeyFigure]:
    """Return a figure for each source in the lead period, the largest first."""
    rows, settings = report.latest_year.rows, report.inventory.settings
    tonnes = rows.tonnes
    if report.is_monthly_edition:
        share = share_in(report.lead_months, rows, settings.methods)
        rows, tonnes = rows[share > 0], (tonnes * share)[share > 0]
    sums = tonnes.groupby(rows.source, observed=True).sum(min_count=1).to_dict()
    sources, has_no_amount = labels_of(rows.source), tonnes.isna().to_numpy()
    gaps = dict.fromkeys(sources[map_values(rows.filled, bool, bool)].distinct(), FILLED)
    keys = labels_of(rows.notation)[has_no_amount]
    without_amount = set(zip(sources[has_no_amount].tolist(), keys.tolist(), strict=True))
    for source, key in without_amount:
        gaps[source] = min(gaps.get(source, ""), key or "NE", key=GAPS.index)
    if (coverage := report.coverage) is not None:
        is_absent = coverage.state.isin(GAP_STATES) & coverage.month.isin(report.lead_months)
        for source in unique_values(coverage.source[is_absent]):
            # A region of which nothing is known, and whose source is '', may have any source.
            gaps |= dict.fromkeys([source] if source else map(str, sums), MISSING)
    unit, per_tonne = asphalt_unit(settings)
    figures = []
    for source in [key for key in SHEET_NAMES if key in sums or key in gaps]:
        amount = sums.get(source, np.nan) * per_tonne
        label = _THROUGHPUT_NAMES.get(source, SHEET_NAMES[source])
        mark = mark_of(amount, gaps.get(source, ""))
        is_converted = source == "hot_mix" and (rows.basis == "binder").any()
        figures.append(KeyFigure(label, amount, unit, mark, [_FROM_BINDER] if is_converted else []))
    return sorted(figures, key=lambda figure: -np.nan_to_num(figure.amount))


def emission_blocks(report: Report) -> list[Block]:
    """Give the lead pollutants as large figures, and the others in a line."""
    totals = marked_totals(report.lead_totals())
    leads = report.lead_pollutants or report.pollutants[:1]
    notes = _month_notes(report) if report.is_monthly_edition else _interval_notes(report)
    if weekday := ozone_weekday_notes(report):
        notes["NMVOC"] = [*notes.get("NMVOC", []), *weekday]

    def figure_of(pollutant: str) -> KeyFigure:
        kg, mark = totals.get(pollutant, (np.nan, MISSING))
        unit, kg_per_unit = report.unit_of(pollutant)
        lines = notes.get(pollutant, [])
        return KeyFigure(report.name_of(pollutant), kg / kg_per_unit, unit, mark, lines)

    figures = [figure_of(name) for name in leads]
    others = [figure_of(name) for name, (kg, _) in totals.items() if kg > 0 and name not in leads]
    sentences = key_meanings(figure.mark for figure in figures)
    if others:
        listed = join_words(map(_in_words, others), most=_MOST_OTHER_POLLUTANTS)
        sentences.append(f"Also: {listed}. Pollutants overlap, so never add them.")
    return [KeyFigures(figures), *([Text(sentences, "note")] if sentences else [])]


def _month_notes(report: Report) -> dict[str, list[str]]:
    """For each lead pollutant: the part of the month that was spread, and the year to date."""
    (month,) = report.lead_months
    this_month = report.edition_months([month])
    spread = spread_part(this_month)
    months = months_between(f"{month[:4]}-01", month)
    to_date = marked_totals(total(report.edition_months(months)))
    notes: dict[str, list[str]] = {}
    for pollutant in report.lead_pollutants:
        lines = notes[pollutant] = []
        if (spread_kg := kg_of(spread, pollutant)) > 0:
            is_all = np.isclose(spread_kg, kg_of(this_month, pollutant))
            part = "All of it" if is_all else f"Of this, {report.format_mass(spread_kg, pollutant)}"
            lines.append(f"{part} is spread from quarters and years.")
        kg, mark = to_date.get(pollutant, (np.nan, ""))
        if len(months) > 1 and not np.isnan(kg):
            lines.append(f"Year to date: {report.format_mass(kg, pollutant)}{mark}")
    return notes


def _interval_notes(report: Report) -> dict[str, list[str]]:
    """For each lead pollutant that has one: its 95% interval."""
    notes = {}
    for pollutant in report.lead_pollutants:
        interval = report.intervals.get((ALL_SOURCES, pollutant))
        if interval and interval.low < interval.high:
            unit, kg_per_unit = report.unit_of(pollutant)
            amount = report.latest_year.total_kg[pollutant] / kg_per_unit
            low, high = (format_interval_end(kg / kg_per_unit, amount) for kg in interval[:2])
            at_least = ", or wider" if interval.unquantified > 0 else ""
            notes[pollutant] = [f"95% interval: {low} to {high} {unit}{at_least}"]
    return notes


def _in_words(figure: KeyFigure) -> str:
    """Such as 'PM10 5.55 t†', or 'Roofing NE'."""
    amount = "" if np.isnan(figure.amount) else f"{format_number(figure.amount)} {figure.unit}"
    return f"{figure.label} {amount}{figure.mark}"
