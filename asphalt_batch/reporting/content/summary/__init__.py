"""The summary of two printed pages, which the page, Excel and the mail all draw.

It answers six questions in order. Each list is cut short, so that any amount of data fits.
"""

from dataclasses import replace

from asphalt_batch.reporting.content.document import Document, Section, Text
from asphalt_batch.reporting.content.limits import table_of_uses, uses_in
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.reporting.content.summary.amounts import asphalt_blocks, emission_blocks
from asphalt_batch.reporting.content.summary.attention import attention_blocks, opening_caution
from asphalt_batch.reporting.content.summary.marks import explanation_of_mark
from asphalt_batch.reporting.content.summary.over_time import comparison_blocks, reason_blocks
from asphalt_batch.reporting.content.summary.places import place_blocks

_MOST_LIMITS = 8


@cached_on_report
def summary_of(report: Report) -> Document:
    """Return what the report's first two pages say."""
    uses = uses_in(report)
    limit_warnings = [use.warning for use in uses if use.warning]
    if report.inventory.context and not report.edition:
        # A submission was checked against the whole workspace, but reports only its own rows.
        report = replace(report, inventory=replace(report.inventory, context=None))
    title = f"PARTIAL: {report.title}" if report.is_partial else report.title
    to_do = Section("What to do now", attention_blocks(report, limit_warnings))
    if report.inventory.rows.empty:
        nothing = Text(["No amount was counted, so there is no estimate. That is not zero."])
        return Document(title, report.scope, [Section("How much asphalt", [nothing]), to_do])
    asphalt, emissions = asphalt_blocks(report), emission_blocks(report)
    comparisons, places = comparison_blocks(report), place_blocks(report)
    emissions += explanation_of_mark([*asphalt, *emissions, *comparisons, *places])
    emissions += opening_caution(report, limit_warnings)
    has_chart = not all(isinstance(block, Text) for block in comparisons)
    sections = [
        Section(f"How much asphalt in {report.lead_period}", asphalt),
        Section(f"How much was emitted in {report.lead_period}", emissions),
        Section("Compared with earlier periods", comparisons),
        # Without a chart, the first page would be left half empty.
        Section("Where it was emitted", places, starts_page=has_chart),
        Section("Why it changed", reason_blocks(report)),
        Section("Limits", [table_of_uses(uses, _MOST_LIMITS)] if uses else []),
        to_do,
    ]
    return Document(title, report.scope, [part for part in sections if part.blocks])
