"""What changed: against last year, since the last edition, or between a batch's last two months."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.edition import EditionFigures, spread_part
from asphalt_batch.analysis.months import year_column
from asphalt_batch.analysis.totals import concat_totals, kg_of, total
from asphalt_batch.common.arrays import Labels, Mask, group_rows
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING, NO_EMISSION_KEYS
from asphalt_batch.common.periods import (
    add_months,
    format_month_ranges,
    month_title,
    months_between,
    months_of,
)
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.reporting.content.report import (
    PeriodFigure,
    Report,
    cached_on_report,
    row_tuples,
    source_names,
)
from asphalt_batch.reporting.content.tables import (
    ColumnStyle,
    ReportColumn,
    ReportTable,
    TotalsGrid,
)
from asphalt_batch.sheets import SHEET_NAMES

_MOST_SENTENCES, _MOST_CORRECTIONS = 40, 3


class _ComparableSums(NamedTuple):
    """Two sums over the same places, and the regions that they cover."""

    earlier_kg: float
    later_kg: float
    regions: list[str]


@cached_on_report
def opening_figures(report: Report) -> dict[str, list[PeriodFigure]]:
    """Return the figures that an edition opens with, for each lead pollutant.

    Those are the month and the year to date, or the whole year. Other reports have empty lists.
    """
    return {name: _opening_figures_of(report, name) for name in report.lead_pollutants}


def _opening_figures_of(report: Report, pollutant: str) -> list[PeriodFigure]:
    if not (edition := report.edition):
        return []
    if edition.whole_year:
        kg = report.latest_year.total_kg[pollutant]
        comparison = " ".join(against_other_years(report, pollutant))
        figure = PeriodFigure(
            label=_year_of(edition.month),
            kg=kg,
            amount=report.format_mass(kg),
            comparison=comparison or "No earlier year to compare with.",
            incomplete=bool(report.total.incomplete(pollutant)[0] or report.inventory.outstanding),
        )
        return [figure]
    periods = (
        (month_title(edition.month), edition.this_month, edition.last_year),
        ("Year to date", edition.year_to_date, edition.last_year_to_date),
    )
    return [_period_figure(report, label, now, before, pollutant) for label, now, before in periods]


def _period_figure(
    report: Report, label: str, now: pd.DataFrame, year_before: pd.DataFrame, pollutant: str
) -> PeriodFigure:
    """Add up the pollutant in the monthly totals `now`, and compare it with `year_before`."""
    now = now[now.pollutant == pollutant]
    kg = kg_of(now, pollutant)
    if np.isnan(kg):
        notation = TotalsGrid.from_totals(total(now)).notation(pollutant).at(0)
        return PeriodFigure(label, kg, notation, comparison="", incomplete=False)
    comparison = _comparison_sentence(report, now, year_before, pollutant, "a year before")
    incomplete = bool(now.gap.isin(INCOMPLETE_GAPS).any() or report.inventory.outstanding)
    return PeriodFigure(label, kg, report.format_mass(kg), comparison, incomplete)


def against_other_years(report: Report, pollutant: str) -> list[str]:
    """Compare the latest year with the year before and with the first, in a sentence each."""
    years = unique_values(report.all_years.rows.year)
    if len(years) < 2:
        return []
    totals = report.all_years.by_activity_month()
    totals = coverage.with_partial_months(
        totals[totals.pollutant == pollutant], report.all_years.rows, report.all_years.settings
    )
    year_of_row = year_column(totals.month)
    latest = totals[year_of_row == years[-1]]
    return [
        _comparison_sentence(report, latest, totals[year_of_row == year], pollutant, f"in {year}")
        for year in dict.fromkeys([years[-2], years[0]])
    ]


def _comparison_sentence(
    report: Report, later: pd.DataFrame, earlier: pd.DataFrame, pollutant: str, when: str
) -> str:
    """Compare two years' totals, in the places and calendar months that are complete in both.

    Both tables have region, source, month, pollutant, kg and gap. `when` names the earlier one.
    The result is a sentence such as 'Rose 34% from 3.65 t a year before.'
    """
    later, earlier = later[later.pollutant == pollutant], earlier[earlier.pollutant == pollutant]
    all_later_kg, all_earlier_kg = kg_of(later, pollutant), kg_of(earlier, pollutant)
    keys = "region", "source", "month"
    grid = TotalsGrid.from_totals(total(concat_totals([earlier, later], *keys), *keys), *keys)
    is_later = grid.keys["month"].isin(*unique_values(later.month))
    calendar_month = grid.keys["month"].map(lambda month: month.partition("-")[2])
    sums = _comparable_sums(grid, pollutant, ~is_later, is_later, calendar_month)
    if not sums.earlier_kg > 0:
        if all_earlier_kg == 0 and not earlier.gap.isin(INCOMPLETE_GAPS).any():
            return f"It was 0 {when}."
        if all_earlier_kg > 0:
            return f"Too little is complete, now and {when}, to compare."
        return f"Nothing {when} to compare with."
    if not np.isclose(sums.later_kg, all_later_kg):
        limit = f", for the {format_percent(sums.later_kg / all_later_kg)} that both have in full"
    elif not np.isclose(sums.earlier_kg, all_earlier_kg):
        limit = ", in the same months and places"
    else:
        limit = ""
    change = _describe_change(sums.earlier_kg, sums.later_kg).capitalize()
    return f"{change} from {report.format_mass(sums.earlier_kg)} {when}{limit}."


def _comparable_sums(
    totals: TotalsGrid, pollutant: str, is_earlier: Mask, is_later: Mask, *more_keys: Labels
) -> _ComparableSums:
    """Sum the earlier and the later rows that have a complete figure on both sides.

    Rows are paired by region and source, and by any `more_keys`.
    """
    kg = totals.kg(pollutant)
    has_number = ~np.isnan(kg)
    emits_nothing = totals.notation(pollutant).isin(*NO_EMISSION_KEYS)
    is_complete = (has_number & ~totals.incomplete(pollutant)) | emits_nothing
    pair, _ = group_rows(totals.keys["region"], totals.keys["source"], *more_keys)
    complete_pairs = np.intersect1d(pair[is_complete & is_earlier], pair[is_complete & is_later])
    is_compared = np.isin(pair, complete_pairs) & (is_earlier | is_later)
    return _ComparableSums(
        earlier_kg=float(np.nansum(kg[is_compared & is_earlier])),
        later_kg=float(np.nansum(kg[is_compared & is_later])),
        regions=totals.keys["region"][is_compared & has_number].distinct(),
    )


def _describe_change(old: float, new: float) -> str:
    """Return words such as 'rose 12%', 'fell 3%' or 'stayed level'."""
    if np.isclose(old, new, rtol=1e-9, atol=0):
        return "stayed level"
    return f"{'rose' if new > old else 'fell'} {format_percent(abs(new / old - 1))}"


def _year_of(month: str) -> str:
    return month.partition("-")[0]


def _compared_periods(report: Report, edition: EditionFigures) -> dict[str, pd.DataFrame]:
    """Return the totals of the periods that an edition shows side by side, by their headings."""
    year_before = add_months(edition.month, -12)
    if edition.whole_year:
        return {edition.month[:4]: edition.year_to_date, year_before[:4]: edition.last_year_to_date}
    to_date = months_between(f"{edition.month[:4]}-01", edition.month)
    return {
        month_title(edition.month): report.edition_months([edition.month]),
        "Year to date": report.edition_months(to_date),
        month_title(year_before): report.edition_months([year_before]),
    }


def periods_table(
    report: Report, edition: EditionFigures, key: str, pollutants: list[str]
) -> ReportTable:
    """Tabulate an edition's periods side by side. `key` is 'region' or 'source'."""
    names = edition.regions if key == "region" else unique_values(edition.monthly_totals[key])
    labels = Labels.of(names)
    columns = [ReportColumn(key.capitalize(), source_names(labels) if key == "source" else labels)]
    grids = {
        period: TotalsGrid.from_totals(total(totals, key), key).reindex(names)
        for period, totals in _compared_periods(report, edition).items()
        if len(totals) or period == month_title(edition.month)
    }
    for pollutant in pollutants:
        for period, grid in grids.items():
            column = report.emission_column(grid, pollutant)
            columns.append(replace(column, header=f"{pollutant}, {period} [{report.unit}]"))
    note = "'missing' means not reported, which is not zero." + _spread_note(report)
    return ReportTable(f"Month and year by {key}", columns, note)


@cached_on_report
def _spread_note(report: Report) -> str:
    """Say how much of each period of a month's edition was spread from quarters and years."""
    if not report.edition or report.edition.whole_year:
        return ""
    pollutant, parts = next(iter(report.lead_pollutants), ""), []
    for period, totals in _compared_periods(report, report.edition).items():
        spread_kg = kg_of(spread_part(totals), pollutant)
        if spread_kg > 0:
            share = format_percent(spread_kg / kg_of(totals, pollutant))
            parts.append(f"{period}, {report.format_mass(spread_kg)} ({share}) spread")
    return f" {pollutant} from quarters and years: {'; '.join(parts)}." if parts else ""


@cached_on_report
def not_reported_table(report: Report) -> ReportTable:
    """Tabulate the months that each region has not reported, by source."""
    rows = []
    if report.coverage is not None:
        for state, prefix in ((MISSING, ""), (coverage.PARTIAL, "Some weeks of ")):
            for (region, source), months in coverage.missing_months(report.coverage, state).items():
                which = prefix + format_month_ranges(months)
                rows.append((region, len(months), which, SHEET_NAMES.get(source, "All")))
    styles: dict[str, ColumnStyle] = {
        "Region": "text",
        "Months": "whole",
        "Which": "prose",
        "Source": "text",
    }
    return ReportTable.from_rows("Not reported", styles, rows)


def changes_table(report: Report, edition: EditionFigures) -> ReportTable:
    """Tabulate the changes since the last edition, by pollutant and with the largest first."""
    changes = edition.changes
    size_kg = changes.from_activity_kg.abs() + changes.from_method_kg.abs()
    changes = changes.take(np.lexsort((-size_kg, map_values(changes.pollutant, POLLUTANTS.index))))

    def amount_column(header: str, name: str) -> ReportColumn:
        amounts = changes[name].to_numpy() / report.kg_per_unit
        return ReportColumn(f"{header} [{report.unit}]", amounts, "amount")

    columns = [
        ReportColumn("Region", labels_of(changes["region"])),
        ReportColumn("Period", labels_of(changes["period"])),
        ReportColumn("Source", source_names(labels_of(changes["source"]))),
        ReportColumn("Pollutant", labels_of(changes["pollutant"])),
        amount_column("Before", "before_kg"),
        amount_column("After", "after_kg"),
        amount_column("From activity", "from_activity_kg"),
        amount_column("From method", "from_method_kg"),
    ]
    if edition.previous:
        note = f"These are the changes since {edition.previous}."
    else:
        note = "This is the first edition of the year, so every figure is new."
    return ReportTable("Changes", columns, note)


@cached_on_report
def what_changed(report: Report) -> list[str]:
    """Return the sentences under 'What changed'.

    An edition is compared with the last one, and a submission's report lists what it changed.
    Any other report compares its last two months.
    """
    if report.edition:
        recalculations = map(str, report.edition.recalculated)
        return [*_since_last_edition(report, report.edition), *recalculations]
    return list(map(str, report.changes[:_MOST_SENTENCES])) or _last_two_months(report)


def _since_last_edition(report: Report, edition: EditionFigures) -> list[str]:
    """Say how far each lead pollutant moved and why, and then name the largest corrections."""
    if not edition.previous:
        return ["This is the year's first edition."]

    def signed(kg: float) -> str:
        sign = "+" if kg > 0 else "−" if kg < 0 else ""
        return f"{sign}{format_number(abs(kg) / report.kg_per_unit)} {report.unit}"

    sentences = []
    for pollutant in report.lead_pollutants:
        changes = edition.changes[edition.changes.pollutant == pollutant]
        activity_kg = float(changes.from_activity_kg.to_numpy().sum())
        method_kg = float(changes.from_method_kg.to_numpy().sum())
        if report.is_monthly_edition:
            # Beside the month and the year to date, a third total would only confuse.
            scope = " in all counted rows"
        elif len(changes):
            now_kg = report.inventory.total_kg[pollutant]
            before_kg = round(now_kg - activity_kg - method_kg, 9)
            scope = f", from {report.format_mass(before_kg)} to {report.format_mass(now_kg)}"
        else:
            scope = ""
        if len(changes):
            sentences.append(
                f"{pollutant} {signed(activity_kg + method_kg)} since {edition.previous}{scope}: "
                f"{signed(activity_kg)} from activity and {signed(method_kg)} from method."
            )
        else:
            sentences.append(f"{pollutant}{scope} is as in {edition.previous}.")
    return sentences + _largest_corrections(report, edition)


def _largest_corrections(report: Report, edition: EditionFigures) -> list[str]:
    """Name the largest corrections of activity to figures that were published before."""
    changes, pollutant = edition.changes, next(iter(report.lead_pollutants), "")
    is_correction = (changes.before_kg > 0) & (changes.from_activity_kg != 0)
    corrections = changes[(changes.pollutant == pollutant) & is_correction]
    largest = corrections.sort_values("from_activity_kg", key=abs, ascending=False, kind="stable")
    sentences = [
        f"{SHEET_NAMES[source]}, {region}, {period}: "
        f"{pollutant} from {report.format_mass(before_kg)} to {report.format_mass(after_kg)}."
        for source, region, period, before_kg, after_kg in row_tuples(
            largest[:_MOST_CORRECTIONS], "source", "region", "period", "before_kg", "after_kg"
        )
    ]
    if len(corrections) > _MOST_CORRECTIONS:
        more = count_of(len(corrections) - _MOST_CORRECTIONS, "more correction")
        sentences.append(f"The table Changes has {more}.")
    return sentences


def _last_two_months(report: Report) -> list[str]:
    """Compare the last month with the one before, using only rows that were given by month."""
    periods = unique_values(report.inventory.rows.period)
    last_month = max((period for period in periods if months_of(period) == (period,)), default="")
    if not last_month or (month_before := add_months(last_month, -1)) not in periods:
        return []
    grid = TotalsGrid.from_totals(report.inventory.period_totals(), "region", "source", "period")
    is_earlier = grid.keys["period"].isin(month_before)
    is_later = grid.keys["period"].isin(last_month)
    sentences = []
    for pollutant in report.lead_pollutants:
        earlier_kg, later_kg, regions = _comparable_sums(grid, pollutant, is_earlier, is_later)
        if len(regions) <= 2:
            where = join_words(regions)
        else:
            where = f"the {len(regions):,} regions that reported both"
        if earlier_kg > 0:
            sentences.append(
                f"{pollutant} {_describe_change(earlier_kg, later_kg)}, "
                f"from {report.format_mass(earlier_kg)} in {month_title(month_before)} "
                f"to {report.format_mass(later_kg)} in {month_title(last_month)}, "
                f"in the monthly rows of {where}."
            )
    return sentences
