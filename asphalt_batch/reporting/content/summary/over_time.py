"""How the lead period compares with earlier ones, and why it differs."""

import numpy as np
import pandas as pd

from asphalt_batch.analysis.changes import Comparison, compared_tonnes
from asphalt_batch.analysis.edition import spread_part
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import NOT_DUE
from asphalt_batch.common.periods import MONTH_NAMES, months_between, months_of
from asphalt_batch.common.text import count_of, format_percent, join_words
from asphalt_batch.reporting.content.document import Block, Chart, Text
from asphalt_batch.reporting.content.reasons import (
    ComparedPeriods,
    amount_name,
    compared_periods,
    revisions,
    telling_pollutants,
    why_it_changed,
    with_earlier_periods,
)
from asphalt_batch.reporting.content.report import Report, is_year, shared_by_reports
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.reporting.content.summary.region_names import with_names
from asphalt_batch.reporting.content.trend import yearly_totals
from asphalt_batch.sheets import SHEET_NAMES

_MOST_NAMES, _MOST_LEFT_OUT, _MOST_CHANGES, _MOST_MONTHS = 3, 6, 6, 24
_BY_MONTH, _SPREAD = "Reported by month", "Spread from quarters and years"


def comparison_blocks(report: Report) -> list[Block]:
    """Compare in a sentence for each earlier period, and chart the months or the years."""
    if not report.lead_pollutants:
        return []
    sentences = _comparison_sentences(report)
    text = Text(sentences, "list")
    if not sentences:
        text = Text(["There is no earlier period to compare with."])
    chart = _chart(report)
    return [text, chart] if chart else [text]


@shared_by_reports
def _reasons(report: Report) -> list[Block]:
    return why_it_changed(report, lambda region: with_names(report, [region])[0])


def reason_blocks(report: Report) -> list[Block]:
    """Say why the figures changed, and what a submission or an edition revised."""
    blocks = [*_reasons(report), *revisions(report)]
    if changes := list(map(str, report.changes)):
        if rest := changes[_MOST_CHANGES:]:
            more = f"This file made {count_of(len(rest), 'more change')}."
            changes = [*changes[:_MOST_CHANGES], more]
        blocks.append(Text(changes, "list"))
    return blocks


@shared_by_reports
def _comparison_sentences(report: Report) -> list[str]:
    return [_comparison_sentence(report, pair) for pair in compared_periods(report)]


def _comparison_sentence(report: Report, pair: ComparedPeriods) -> str:
    """Such as 'March 2026 against March 2025: NMVOC rose 34% from 3.65 t.'"""
    inventory, opening, later = with_earlier_periods(report), pair.title, pair.later
    # The comparison is by the month of the work, so its sums are then not the months' totals.
    is_lagged = inventory.settings.methods.evaporation_lag and len(later) < len(MONTH_NAMES)
    if is_lagged:
        opening += ", by the month of the work"
    comparable = [one for one in pair.by_pollutant.values() if one.regions]
    comparable = [one for one in comparable if one.earlier_kg > 0] or comparable
    if not comparable:
        return f"{opening}: too little is complete in both to compare."
    shown = telling_pollutants(comparable)
    changes = [
        _change_in_words(report, one, with_amount=one.is_whole and not is_lagged and place < 2)
        for place, one in enumerate(shown)
    ]
    amounts = _amounts_in_words(compared_tonnes(comparable[0], inventory))
    others = " No other main pollutant changed more." if len(shown) < len(comparable) else ""
    covers = _whom_it_covers(report, shown, later)
    return f"{opening}: {join_words(changes)}.{others}{amounts}{covers}"


def _movement(earlier: float, later: float) -> str:
    """Such as 'rose 34%'."""
    if abs(later - earlier) <= 1e-9 * later:
        return "stayed level"
    if not earlier:
        return "rose from 0"
    return f"{'rose' if later > earlier else 'fell'} {format_percent(abs(later / earlier - 1))}"


def _change_in_words(report: Report, comparison: Comparison, *, with_amount: bool) -> str:
    movement = _movement(comparison.earlier_kg, comparison.later_kg)
    words = f"{report.name_of(comparison.pollutant)} {movement}"
    before = report.format_mass(comparison.earlier_kg, comparison.pollutant)
    return f"{words} from {before}" if with_amount and movement.endswith("%") else words


def _amounts_in_words(tonnes: dict[str, tuple[float, float]]) -> str:
    """Say how the amounts of the largest sources changed."""
    largest = sorted(tonnes, key=lambda source: -max(tonnes[source]))[:_MOST_NAMES]
    changes = [
        f"{amount_name(key)} {_movement(*tonnes[key])}" for key in largest if any(tonnes[key])
    ]
    return f" The amount of {join_words(changes)}." if changes else ""


def _whom_it_covers(report: Report, comparisons: list[Comparison], months: list[str]) -> str:
    """Say whose figures are compared and whose are not, unless they are everyone's."""
    pollutants_by_words: dict[str, list[str]] = {}
    for comparison in comparisons:
        if words := _coverage_in_words(report, comparison, months):
            pollutants_by_words.setdefault(words, []).append(report.name_of(comparison.pollutant))
    sentences = ""
    for words, names in pollutants_by_words.items():
        subject = "This" if len(names) == len(comparisons) else f"For {join_words(names)}, this"
        sentences += f" {subject} {words}."
    return sentences


def _coverage_in_words(report: Report, comparison: Comparison, months: list[str]) -> str:
    """Such as 'covers North, and leaves out South', or '' if these months are compared in full."""
    whole = sorted({*comparison.left_out, *comparison.absent} - set(comparison.regions))
    partly = []
    for region, all_parts in sorted(comparison.parts_left_out.items()):
        if not (parts := {(source, month) for source, month in all_parts if month in months}):
            continue
        its_months, words = sorted({month for _, month in parts}), []
        if any(month in its_months for _, month in comparison.parts_compared[region]):
            words.append(join_words(sorted({SHEET_NAMES[source].lower() for source, _ in parts})))
        if its_months != months:
            words.append(_months_in_words(its_months))
        partly.append(f"{with_names(report, [region])[0]} ({' in '.join(words)})")
    whole = with_names(report, whole)
    if len(whole) > _MOST_LEFT_OUT:
        whole = [count_of(len(whole), "region")]
    if len(partly) > _MOST_NAMES:
        partly = [f"some months or sources of {count_of(len(partly), 'region')}"]
    if not whole:
        # A count of the covered regions would seem not to include those that are partly left out.
        return f"leaves out {join_words(partly)}" if partly else ""
    covered = _regions_in_words(with_names(report, comparison.regions))
    return f"covers {covered}, and leaves out {join_words([*whole, *partly])}"


def _months_in_words(months: list[str]) -> str:
    names = [MONTH_NAMES[int(month[5:]) - 1] for month in months]
    is_run = len(months) > 2 and months == months_between(months[0], months[-1])
    return f"{names[0]} to {names[-1]}" if is_run else join_words(names)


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
    notes = _not_due_notes(report, dict(zip(months, labels, strict=True)))
    if report.inventory.settings.methods.evaporation_lag:
        notes.append("Cutback counts in the months in which it evaporates.")
    return Chart(
        f"{report.name_of(pollutant)} by month [{report.unit}]",
        "columns",
        pd.DataFrame(amounts, labels) / report.kg_per_unit,
        pd.Series(marks_of(whole), labels, object),
        " ".join(notes),
    )


def _not_due_notes(report: Report, labels: dict[str, str]) -> list[str]:
    """Say which of the chart's months lack a region whose figures are not due yet."""
    if (coverage := report.coverage) is None:
        return []
    waiting = coverage[(coverage.state == NOT_DUE) & coverage.month.isin(labels)]
    if waiting.empty:
        return []
    regions = _regions_in_words(with_names(report, unique_values(waiting.region)))
    months = join_words((labels[month] for month in sorted(unique_values(waiting.month))), most=4)
    return [f"Not due yet, and so not in the chart: {regions} for {months}."]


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
