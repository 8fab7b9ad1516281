"""The one list of all that needs attention, with what to do about each thing."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content.alerts import notation_key_alerts
from asphalt_batch.reporting.content.document import Block, Text
from asphalt_batch.reporting.content.options import summary_sentence
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.map import map_block, map_notes
from asphalt_batch.workbook.forms import UNCONFIRMED

# The list has about a quarter of a page. Each item also takes the rest of its last line.
_MOST_CHARACTERS, _CHARACTERS_BETWEEN, _MOST_TITLES = 1300, 60, 4
# The messages that say what to do about an alert which has no remedy of its own.
_NEXT_STEPS = (
    "next-step.totals-partial",
    "next-step.workbooks-rejected",
    "next-step.workbooks-held",
    "next-step.files-not-read",
    "next-step.totals-include-filled-gaps",
)


def _alerts(report: Report) -> list[Message]:
    """Return why the figures are incomplete or unconfirmed."""
    if report.edition and report.is_monthly_edition:
        totals = report.edition.year_to_date
    else:
        totals = report.latest_year.period_totals()
    totals = totals[totals.pollutant.isin(report.lead_pollutants or report.pollutants[:1])]
    return [*report.alerts, *notation_key_alerts(totals)]


def opening_caution(report: Report, limit_warnings: Sequence[Message] = ()) -> list[Block]:
    """Point from the first figures to the list, if they leave something out or are unconfirmed.

    The gravest of the `limit_warnings` is told here too, if its limit is near or exceeded.
    """
    titles = [
        alert.title
        for alert in report.alerts
        if alert.severity != "notice" and alert not in report.earlier_alerts
    ]
    sentences = [message("attention-first", titles=_short_list(titles)).message] if titles else []
    gravest = [warning for warning in limit_warnings if warning.code != "limit-unchecked"][:1]
    sentences += [f"{warning.title}: {warning.found}" for warning in gravest]
    return [Text(sentences, "alert")] if sentences else []


def attention_blocks(report: Report, limit_warnings: Sequence[Message] = ()) -> list[Block]:
    """List the alerts, and then the warnings that affect most. What does not fit is counted."""
    items = [(alert.title, _alert_text(alert)) for alert in _alerts(report)]
    items += _limit_items(limit_warnings)
    if not map_block(report):
        items += [("no map", sentence) for sentence in map_notes(report)]
    items += _quality_items(report)
    items += _reading_items(report)
    best_measures = summary_sentence(report)
    if not items:
        return [Text([message("attention-none").message, *filter(None, [best_measures])])]
    sentences: list[str] = []
    room = _MOST_CHARACTERS
    for _, text in items:
        room -= len(text) + _CHARACTERS_BETWEEN
        if room < 0 and sentences:
            break
        sentences.append(text)
    if titles := [title for title, _ in items[len(sentences) :]]:
        sentences.append(message("attention-more", titles=_short_list(titles)).message)
    # What may be wrong comes first, so this line gets only the room that is left.
    if best_measures and len(best_measures) <= room:
        sentences.append(best_measures)
    return [Text(sentences, "list")]


def _alert_text(alert: Message) -> str:
    if not alert.remedy and (next_step := f"next-step.{alert.code}") in _NEXT_STEPS:
        alert = alert._replace(remedy=message(next_step).found)
    return alert.as_text()


def _limit_items(warnings: Sequence[Message]) -> list[tuple[str, str]]:
    """Return a title and a text for each kind of warning about limits, told by its first case."""
    items = []
    for _, same_kind in groupby(warnings, lambda warning: warning.code):
        first, *others = same_kind
        more = f" This also applies to {count_of(len(others), 'other limit')}." if others else ""
        items.append((first.title, first.as_text() + more))
    return items


def _quality_items(report: Report) -> list[tuple[str, str]]:
    """Return a title and a text for each kind of quality warning, told by its largest case."""
    kinds = defaultdict(list)
    for warning in report.inventory.ranked_warnings:
        kinds[warning.code].append(warning)
    if any(alert.code == "regions-not-reported" for alert in report.earlier_alerts):
        # That alert names the same gaps.
        kinds.pop("series-year-missing", None)
    items = []
    # A figure that may be wrong comes before one that could be better.
    for code in sorted(kinds, key=lambda code: code == "default-value-used"):
        first, *others = kinds[code]
        text = first.message
        if place := ", ".join(filter(None, (first.workbook, first.place))):
            text += f" See {place}."
        if others:
            text += f" The table of problems has {len(others):,} more like this."
        items.append((f"{count_of(len(kinds[code]), 'warning')} ({first.title})", text))
    return items


def _reading_items(report: Report) -> list[tuple[str, str]]:
    """Return one item for the counted workbooks that were read with warnings."""
    warned = []
    for workbook in report.inventory.workbooks:
        warnings = (
            problem
            for problem in workbook.problems
            if problem.severity == "warning" and problem.code != UNCONFIRMED
        )
        if workbook.status != "rejected" and (first := next(warnings, None)):
            warned.append((workbook.name, first))
    if not warned:
        return []
    name, first = warned[0]
    text = first._replace(title="").as_text()
    item = message(
        "workbooks-with-warnings", count=count_of(len(warned), "workbook"), name=name, first=text
    )
    return [(item.title, item.as_text())]


def _short_list(titles: list[str]) -> str:
    shown, rest = titles[:_MOST_TITLES], titles[_MOST_TITLES:]
    return "; ".join([*shown, *([f"and {len(rest):,} more"] if rest else [])])
