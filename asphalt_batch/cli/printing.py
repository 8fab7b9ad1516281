"""What the commands print.

This module is imported before the first worker starts, so it imports the rest only when needed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.periods import format_month_ranges, format_year_ranges
from asphalt_batch.common.text import count_of, format_number, join_words
from asphalt_batch.messages import group_repeats, message

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch import Checked, Processed, Result
    from asphalt_batch.mail.recipients import Delivery
    from asphalt_batch.workspace.status import Status

_MOST_WARNINGS = 5
_MOST_RECEIPT_LINES = 14
_MOST_SUBMISSIONS = 30
_MOST_EDITIONS = 12
_KG_PER_G = 1e-3
_STATUS_COLOURS = {"accepted": "green", "partial": "yellow", "rejected": "red"}
_COVERAGE_MARKS = {
    "month": "ok",
    "quarter": "Q",
    "year": "Y",
    "partial": "part",
    "missing": "--",
    "": "",
}
_MAIL_STATE_LABELS = {
    "owed": "NOT SENT, still queued for",
    "refused": "REFUSED for",
    "draft": "Draft for",
    "sent before": "Already sent to",
}


def print_lines(lines: Iterable[object], indent: str = "") -> None:
    for line in lines:
        click.echo(f"{indent}{line}")


def print_table(rows: Sequence[Sequence[object]], right_aligned: Sequence[int] = ()) -> None:
    """Print rows in columns. `right_aligned` has the positions of the columns with numbers."""
    texts = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        padded = [
            text.rjust(widths[column]) if column in right_aligned else text.ljust(widths[column])
            for column, text in enumerate(row)
        ]
        click.echo("  ".join(padded).rstrip())


def print_verdicts(checked: Checked, *, in_full: bool) -> None:
    """Print each workbook's status and problems. `in_full` adds all warnings and control totals."""
    from asphalt_batch.workbook.annotation import control_totals

    for workbook in checked.workbooks:
        name = workbook.name
        if not name.startswith(workbook.report):  # Another input has the same name.
            name += f" (as {workbook.report})"
        facts = [click.style(workbook.status, _STATUS_COLOURS[workbook.status])]
        if workbook.status != "rejected":
            facts.append(count_of(workbook.rows, "row"))
        if workbook.status == "partial":
            facts.append(f"{workbook.skipped_rows:,} skipped")
        if workbook.status != "rejected" and workbook.is_unconfirmed:
            facts.append(click.style("unconfirmed", "yellow"))
        click.echo(f"{name}: {', '.join(facts)}")

        problems = group_repeats(workbook.problems)
        error_count = sum(problem.first.severity == "error" for problem in problems)
        shown = problems if in_full else problems[: error_count + _MOST_WARNINGS]
        print_lines((problem.line for problem in shown), "  ")
        if hidden_count := len(problems) - len(shown):
            click.echo(f"  and {count_of(hidden_count, 'more warning')} in problems.csv")
        if in_full and workbook.status == "accepted":
            print_lines(control_totals.lines(workbook.accounts), "  ")
    print_lines(checked.notices)


def print_next_steps(checked: Checked) -> None:
    """Say of each workbook whether to send it back, confirm it or describe it."""
    from asphalt_batch.batch.intake import may_be_sent_back
    from asphalt_batch.workbook.forms import can_be_confirmed

    for workbook in checked.workbooks:
        marked_up = checked.files.get(f"{workbook.report}.problems.xlsx")
        if marked_up and may_be_sent_back(workbook.problems):
            click.echo(f"Send back {marked_up}")
        if can_be_confirmed(workbook.problems):
            click.echo(message("workbook-confirmable", name=workbook.name))
        if path := checked.files.get(workbook.report + LAYOUT_ENDING):
            click.echo(message("layout-workbook-written", name=workbook.name, path=path))


def print_totals(result: Result, mass_unit: str) -> None:
    """Print each pollutant's total, and the most important quality warnings."""
    if result.total_kg:
        is_partial = any(workbook.status != "accepted" for workbook in result.workbooks)
        click.echo("\nTotals (PARTIAL: see above)" if is_partial else "\nTotals")
        _print_totals_by_year(result, mass_unit)
        filled_years = result.annual.year[result.annual.filled_kg > 0]
        if len(filled_years):
            years = format_year_ranges(sorted(set(map(int, filled_years))))
            click.echo(f"  Gaps were filled in {years}.")
    warnings = result.findings
    if len(warnings):
        click.echo("\nNeeds attention")
        for row in warnings.head(_MOST_WARNINGS).itertuples():
            # A warning about the settings has no cell.
            place = f"{row.workbook!s} {row.sheet}!{row.cell}: " if row.workbook else ""
            click.echo(f"  warning: {place}{row.message}")
    if len(warnings) > _MOST_WARNINGS:
        click.echo(f"  and {len(warnings) - _MOST_WARNINGS:,} more in the reports")


def _print_totals_by_year(result: Result, mass_unit: str) -> None:
    """Print a column each for the latest year, the year before it and the first year."""
    from asphalt_batch.factors.pollutants import SHOWN_IN
    from asphalt_batch.units import REPORT_MASS_KG

    kg = result.annual.groupby(["pollutant", "year"]).emission_kg.sum(min_count=1).to_dict()
    all_years = sorted(set(result.annual.year))
    years = list(dict.fromkeys([*reversed(all_years[-2:]), all_years[0]]))
    rows = [["", "", *years, ""]] if len(years) > 1 else []
    for pollutant in result.total_kg:
        # Metals, PAHs and dioxins have smaller units of their own, down to grams.
        unit = SHOWN_IN.get(pollutant, mass_unit)
        unit_kg = REPORT_MASS_KG.get(unit, _KG_PER_G)
        amounts = [kg.get((pollutant, year), math.nan) / unit_kg for year in years]
        texts = ["NE" if math.isnan(amount) else format_number(amount) for amount in amounts]
        rows.append(["", pollutant, *texts, unit])
    print_table(rows, right_aligned=range(2, 2 + len(years)))


def print_factors(factors: pd.DataFrame) -> None:
    """Print the table of `list_factors`, under a heading for each source."""
    for source, source_factors in factors.groupby("source", sort=False):
        click.secho(f"\n{source!s}", bold=True)
        rows = []
        for _, factor in source_factors.iterrows():
            value = "NE" if math.isnan(factor.value) else f"{factor.value:.10g}"
            interval = "" if math.isnan(factor.low) else f"{factor.low:g} to {factor.high:g}"
            description = ["", factor.quantity, factor.applies_to]
            rows.append(
                [*description, value, factor.unit, interval, factor.rating, factor.reference]
            )
        print_table(rows, right_aligned=[3])
    # Imported here, because the factors need pandas.
    from asphalt_batch.factors.publications import citation_notes

    for note in citation_notes(factors.reference):
        click.echo(f"\n{note}")


def print_mail(deliveries: Sequence[Delivery]) -> None:
    """Print what became of each mail, and what to do about those that did not go."""
    for delivery in deliveries:
        label = _MAIL_STATE_LABELS.get(delivery.state, f"{delivery.state.capitalize()} to")
        detail = f" ({delivery.detail})" if delivery.detail else ""
        click.echo(f"{label} {delivery.recipient}: {delivery.subject}{detail}")
    states = {delivery.state for delivery in deliveries}
    if "owed" in states:
        click.echo(message("send-queued"))
    if states & {"refused", "sent before"}:
        click.echo(message("send-not-repeated"))


def print_processed(processed: Processed) -> None:
    """Print the confirmations, the receipts, the edition, the notices and the mail."""
    print_lines(confirmation.text for confirmation in processed.confirmations)
    already_shown = {
        line.strip() for result in processed.confirmations for line in result.text.splitlines()
    }
    for receipt in processed.receipts:
        title, _underline, *body = receipt.text.splitlines()
        click.echo(title)
        shown = body
        if receipt.status not in ("rejected", "held"):
            is_confirmed = any(result.name == receipt.name for result in processed.confirmations)
            shown = [line for line in body if not (is_confirmed and line.strip() in already_shown)]
            shown = shown[:_MOST_RECEIPT_LINES]
        label = "Receipt:" if shown == body else "More in"
        print_lines([*shown, f"{label} {receipt.path}"], "  ")
    edition = processed.edition
    if edition and edition.is_new:
        click.echo(f"Published {edition.name}. Open {edition.path / 'summary.html'}")
    elif edition:
        click.echo(message("refresh-nothing-new", edition=edition.name))
    print_lines(processed.notices)
    print_mail(processed.mail)


def print_status(status: Status, *, all_submissions: bool) -> None:
    """Print who has reported, the submissions, the editions and whatever needs attention."""
    if len(status.grid):
        _print_coverage(status)
    else:
        click.echo(message("status-no-figures"))
    _print_submissions(status.submissions, all_submissions=all_submissions)
    if status.editions:
        click.echo(f"\nEditions: {', '.join(status.editions[-_MOST_EDITIONS:])}")
    for edition, difference in status.outdated.items():
        click.echo(f"{edition} is out of date. {difference}")
    for file in status.outstanding:
        click.echo(message("status-file-not-counted", file=file.name, state=file.state))
    for number, question in status.held.items():
        click.echo(f"\nSubmission {number} is held. {question}")
    for number, doubts in status.unconfirmed.items():
        click.echo(f"\n{message('submission-unconfirmed', number=number)}")
        print_lines(doubts.splitlines(), "  ")
    if status.to_reread:
        click.echo(f"\n{message('status-reread-advised')}")
        for number, correction in status.to_reread.items():
            click.echo(f"  Submission {number}: {correction}")
    print_lines(message("status-file-waiting", file=name) for name in status.waiting)
    print_mail(status.mail_owed)


def _print_coverage(status: Status) -> None:
    """Print a grid of regions and months, and then the months that each region is missing."""
    from asphalt_batch.sheets import SHEET_NAMES

    header = (status.year, *(month[5:] for month in status.grid.columns))
    rows = [(region, *map(_COVERAGE_MARKS.get, row)) for region, row in status.grid.iterrows()]
    print_table([header, *rows])
    click.echo("ok: by month. Q, Y: in a quarter or a year. --: a source is missing.")
    has_partial = (status.coverage.state == "partial").any()
    click.echo("part: some weeks are missing.\n" if has_partial else "")
    missing = status.coverage[status.coverage.state == "missing"]
    for (region, source), gaps in missing.groupby(["region", "source"], sort=False):
        sheet = f" ({SHEET_NAMES[str(source)]})" if source else ""
        click.echo(f"Missing from {region}{sheet}: {format_month_ranges(gaps.month.tolist())}")


def _print_submissions(submissions: pd.DataFrame, *, all_submissions: bool) -> None:
    """Print the latest submissions, from the columns id, received, name, regions and state."""
    shown = submissions if all_submissions else submissions.tail(_MOST_SUBMISSIONS)
    if len(shown):
        click.echo()
        rows = [
            (row.id, str(row.received)[:10], row.name, str(row.regions)[:40], row.state)
            for row in shown.itertuples()
        ]
        print_table([("ID", "Received", "File", "Regions", "State"), *rows], right_aligned=[0])
    if hidden_count := len(submissions) - len(shown):
        click.echo(f"--all lists {hidden_count:,} earlier ones.")


def print_reminders(processed: Processed) -> None:
    """Print what each late region has not sent, and where its template is."""
    for reminder in processed.reminders:
        missing = [
            f"{sheet or 'figures'} for {join_words(periods, most=4)}"
            for sheet, periods in reminder.late.items()
        ]
        click.echo(f"{reminder.region} has not sent {'; '.join(missing)}.")
        if reminder.partial_months:
            click.echo(f"  It has sent only some weeks of {join_words(reminder.partial_months)}.")
        remark = "" if reminder.contacts else " (no contact, so not for mailing)"
        click.echo(f"  {reminder.template}{remark}")
    if not processed.reminders:
        click.echo("No region is late.")
    print_processed(processed)
