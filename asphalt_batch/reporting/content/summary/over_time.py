"""How the lead period compares with earlier ones, and why it differs."""

import numpy as np
import pandas as pd

from asphalt_batch.analysis.changes import Comparison, compare
from asphalt_batch.analysis.edition import spread_part
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.periods import MONTH_NAMES, add_months, months_between, months_of
from asphalt_batch.common.text import count_of, format_percent, join_words
from asphalt_batch.reporting.content.document import Block, Chart, Text
from asphalt_batch.reporting.content.reasons import compared_periods, revisions, why_it_changed
from asphalt_batch.reporting.content.report import Report, is_year, span_title
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.reporting.content.trend import yearly_totals

_MOST_NAMES, _MOST_CHANGES, _MOST_MONTHS = 3, 6, 24
_BY_MONTH, _SPREAD = "Reported by month", "Spread from quarters and years"


def comparison_blocks(report: Report) -> list[Block]:
    """Compare in a sentence for each earlier period, and chart the months or the years."""
    if not report.lead_pollutants:
        return []
    sentences = [_comparison_sentence(report, *pair) for pair in _compared_months(report)]
    text = Text(sentences, "list")
    if not sentences:
        text = Text(["There is no earlier period to compare with."])
    chart = _chart(report)
    return [text, chart] if chart else [text]


def reason_blocks(report: Report) -> list[Block]:
    """Say why the figures changed, and what a submission or an edition revised."""
    blocks = [*why_it_changed(report), *revisions(report)]
    if changes := list(map(str, report.changes)):
        if rest := changes[_MOST_CHANGES:]:
            more = f"This file made {count_of(len(rest), 'more change')}."
            changes = [*changes[:_MOST_CHANGES], more]
        blocks.append(Text(changes, "list"))
    return blocks


def _with_earlier_periods(report: Report) -> Inventory:
    return report.inventory.context or report.all_years


def _compared_months(report: Report) -> list[tuple[list[str], list[str]]]:
    """Return the pairs of (earlier, later) months to compare, where the earlier have figures."""
    periods = unique_values(_with_earlier_periods(report).rows.period)
    known = {month for period in periods for month in months_of(period)}
    lead = report.lead_months
    if report.is_monthly_edition:
        to_date = months_between(f"{lead[0][:4]}-01", lead[0])
        steps = [(lead, 1), (lead, 12), (to_date, 12)]
    else:
        years_since_first = int(lead[0][:4]) - int(min(known)[:4])
        steps = [(lead, 12), (lead, 12 * max(years_since_first, 1))]
        last_month = max((period for period in periods if period in lead), default="")
        if last_month and not report.edition and add_months(last_month, -1) in periods:
            steps.append(([last_month], 1))
    pairs = []
    for later, months_back in steps:
        pair = [add_months(month, -months_back) for month in later], later
        if pair not in pairs and not known.isdisjoint(pair[0]):
            pairs.append(pair)
    return pairs


def _comparison_sentence(report: Report, earlier: list[str], later: list[str]) -> str:
    """Such as 'March 2026 against March 2025: NMVOC rose 34% from 3.65 t.'"""
    inventory = _with_earlier_periods(report)
    explained = [pair for pair in compared_periods(report) if pair[:2] == (earlier, later)]
    if explained:
        comparisons = list(explained[0].by_pollutant.values())
    else:
        comparisons = list(compare(inventory, earlier, later, report.lead_pollutants).values())
    opening = f"{span_title(later)} against {span_title(earlier)}"
    # The comparison is by the month of the work, so its sums are then not the months' totals.
    is_lagged = inventory.settings.methods.evaporation_lag and len(later) < len(MONTH_NAMES)
    if is_lagged:
        opening += ", by the month of the work"
    comparable = [one for one in comparisons if one.regions]
    if not comparable:
        return f"{opening}: too little is complete in both to compare."
    changes = [
        _change_in_words(report, one, with_amount=one.is_whole and not is_lagged and place < 2)
        for place, one in enumerate(comparable)
    ]
    return f"{opening}: {join_words(changes)}.{_whom_it_covers(report, comparable)}"


def _change_in_words(report: Report, comparison: Comparison, *, with_amount: bool) -> str:
    name, change = report.name_of(comparison.pollutant), comparison.relative_change
    if np.isclose(comparison.earlier_kg, comparison.later_kg, rtol=1e-9, atol=0):
        return f"{name} stayed level"
    if np.isnan(change):
        return f"{name} rose from 0"
    words = f"{name} {'rose' if change > 0 else 'fell'} {format_percent(abs(change))}"
    before = report.format_mass(comparison.earlier_kg, comparison.pollutant)
    return f"{words} from {before}" if with_amount else words


def _whom_it_covers(report: Report, comparisons: list[Comparison]) -> str:
    """Say whose figures are compared, unless they are everyone's."""
    limited = [one for one in comparisons if not one.is_whole]
    if not limited:
        return ""
    first = limited[0]
    subject = "This"
    if len(limited) < len(comparisons):
        subject = f"For {join_words(report.name_of(one.pollutant) for one in limited)}, this"
    left_out = set(first.left_out)
    covered = _regions_in_words(first.regions)
    if left_out.isdisjoint(first.regions):
        return f" {subject} covers {covered}, and leaves out {_regions_in_words(first.left_out)}."
    # Some regions are compared in only some of their sources or months.
    sides = (first.later_kg, first.all_later_kg), (first.earlier_kg, first.all_earlier_kg)
    share = min(kg / all_kg for kg, all_kg in sides if all_kg > 0)
    return (
        f" {subject} covers only what both periods have in full, in {covered}, "
        f"and leaves out up to {format_percent(1 - share)} of a period's total."
    )


def _regions_in_words(regions: list[str]) -> str:
    return join_words(regions) if len(regions) <= _MOST_NAMES else count_of(len(regions), "region")


def _chart(report: Report) -> Chart | None:
    """Chart the months, or the years of a series. One period alone needs no chart."""
    if report.edition and report.is_monthly_edition:
        months = report.edition.trend_months
        return _months_chart(report, report.edition_months(months), months)
    inventory = report.all_years
    periods = unique_values(inventory.rows.period)
    first = min(months_of(period)[0] for period in periods)
    months = months_between(first, report.lead_months[-1])
    if len(months) > _MOST_MONTHS or all(map(is_year, periods)):
        return _years_chart(report) if report.trend_years else None
    if len(periods) == 1:
        return None
    return _months_chart(report, inventory.monthly("period", "month"), months)


def _months_chart(report: Report, totals: pd.DataFrame, months: list[str]) -> Chart | None:
    """Chart `totals` by period and month, with the part that was spread on top."""
    if len(months) < 2:
        return None
    pollutant = report.lead_pollutants[0]
    totals = totals[totals.pollutant == pollutant]
    whole = total(totals, "month")
    if not report.is_monthly_edition:
        whole = report.mark_missing(whole, "month")
    whole = _along(whole[whole.pollutant == pollutant], "month", months)
    kg = whole.kg.to_numpy()
    amounts = {report.name_of(pollutant): kg}
    if len(spread := spread_part(totals).dropna(subset="kg")):
        spread_kg = _along(total(spread, "month"), "month", months).kg.to_numpy()
        by_month_kg = np.maximum(kg - np.nan_to_num(spread_kg), 0)
        amounts = {
            _BY_MONTH: by_month_kg,
            _SPREAD: np.where(np.isnan(spread_kg), kg * 0, spread_kg),
        }
    labels = pd.Index([f"{MONTH_NAMES[int(month[5:]) - 1][:3]} {month[:4]}" for month in months])
    is_lagged = report.inventory.settings.methods.evaporation_lag
    return Chart(
        f"{report.name_of(pollutant)} by month [{report.unit}]",
        "columns",
        pd.DataFrame(amounts, labels) / report.kg_per_unit,
        pd.Series(marks_of(whole), labels, object),
        "Cutback counts in the months in which it evaporates." if is_lagged else "",
    )


def _years_chart(report: Report) -> Chart:
    pollutant, years = report.lead_pollutants[0], report.trend_years
    totals = yearly_totals(report)
    totals = _along(totals[totals.pollutant == pollutant], "year", years)
    name, labels = report.name_of(pollutant), pd.Index(years)
    is_part = len(report.lead_months) < len(MONTH_NAMES)
    return Chart(
        f"{name} by year [{report.unit}]",
        "columns",
        pd.DataFrame({name: totals.kg.to_numpy() / report.kg_per_unit}, labels),
        pd.Series(marks_of(totals), labels, object),
        f"The last column has only {report.lead_period}." if is_part else "",
    )


def _along(totals: pd.DataFrame, key: str, labels: list[str]) -> pd.DataFrame:
    """Give one pollutant's totals a row for each of `labels`. A new row is missing."""
    along = totals[["kg", "gap"]].set_axis(totals[key].tolist()).reindex(labels)
    return along.fillna({"gap": "missing"})
