"""The report of a projection, which the page and Excel both draw."""

from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.projection.engine import Projection
from asphalt_batch.reporting.content.alerts import notation_key_alerts
from asphalt_batch.reporting.content.document import Block, Document, Section, SideBySide, Text
from asphalt_batch.reporting.content.projection import figures
from asphalt_batch.reporting.content.projection.assumptions import assumption_blocks
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.marks import explanation_of_mark


def document_of(projection: Projection, report: Report) -> Document:
    """Return what the report says. `report` is the projection's `figures.base_report`."""
    alerts = [alert.as_text() for alert in alerts_of(projection, report)]
    notes = list(dict.fromkeys(note.as_text() for note in projection.notes))
    sections = [
        Section("Read this first", [Text(alerts, "alert")] if alerts else []),
        Section("Past and projected emissions", _emission_blocks(projection, report)),
        Section("What the measures save", _saving_blocks(projection, report)),
        Section("Notes", [Text(notes, "list")] if notes else []),
        Section("Assumptions", assumption_blocks(projection, report)),
    ]
    return Document(report.title, _scope(projection), [part for part in sections if part.blocks])


def alerts_of(projection: Projection, report: Report) -> list[Message]:
    """Say what the base year leaves out, and which measures have no saving."""
    alerts = [alert for alert in report.alerts if alert not in report.earlier_alerts]
    by_place = projection.base.totals("region", "source")
    shown = report.lead_pollutants or report.pollutants
    alerts += notation_key_alerts(by_place[by_place.pollutant.isin(shown)])
    if alerts:
        alerts.insert(0, message("base-year-has-gaps", year=projection.base_year))
    idle = figures.measures_without_saving(projection)
    if idle:
        names = join_words(f"“{name}”" for name in idle)
        alerts.append(message("measures-without-saving", measures=names))
    warnings = {note for note in projection.notes if note.severity != "notice"}
    if others := [warning for warning in warnings if warning.title not in idle]:
        alerts.append(message("projection-has-warnings", count=count_of(len(others), "warning")))
    return alerts


def _scope(projection: Projection) -> str:
    regions = unique_values(projection.base.rows.region)
    where = join_words(regions) if len(regions) <= 3 else count_of(len(regions), "region")
    years = join_words(map(str, projection.years))
    return " · ".join(filter(None, [where, f"base year {projection.base_year}", years]))


def _emission_blocks(projection: Projection, report: Report) -> list[Block | SideBySide]:
    charts = [figures.chart(projection, report, name) for name in report.lead_pollutants]
    blocks: list[Block | SideBySide] = [
        SideBySide(left, right) for left, right in zip(charts[::2], charts[1::2], strict=False)
    ]
    if len(charts) % 2:
        blocks.append(charts[-1])
    blocks.append(figures.totals_table(projection, report))
    return [*blocks, *explanation_of_mark(blocks)]


def _saving_blocks(projection: Projection, report: Report) -> list[Block]:
    if projection.savings.empty and not projection.scenarios.measures:
        return [Text([message("projection-without-measures").found])]
    pollutants = figures.saved_pollutants(projection, report)
    if not pollutants:
        return []
    blocks: list[Block] = [
        *(figures.savings_by_measure(projection, report, name) for name in pollutants),
        Text([figures.note("savings")], "note"),
        *(figures.savings_by_region(projection, report, name) for name in pollutants),
    ]
    return [*blocks, *explanation_of_mark(blocks)]
