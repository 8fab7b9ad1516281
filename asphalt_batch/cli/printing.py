"""What the commands print."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from asphalt_batch.common.periods import format_month_ranges, format_year_ranges
from asphalt_batch.common.text import count_of, format_number, join_words
from asphalt_batch.messages import group_repeats
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.workbook.annotation import control_totals

if TYPE_CHECKING:
    from asphalt_batch import Checked, Processed, Result
    from asphalt_batch.mail.outbox import Delivery
    from asphalt_batch.workspace.status import Status

_MOST_WARNINGS, _MOST_RECEIPT_LINES, _MOST_SUBMISSIONS = 5, 14, 30
_COLOURS = {"accepted": "green", "partial": "yellow", "rejected": "red"}
_MARKS = {"month": "ok", "quarter": "Q", "year": "Y", "missing": "--", "": ""}
_MAIL_STATES = {
    "owed": "NOT SENT, still queued for",
    "refused": "REFUSED for",
    "draft": "Draft for",
    "sent before": "Already sent to",
}


def lines(texts: Iterable[str], indent: str = "") -> None:
    for text in texts:
        click.echo(f"{indent}{text}")


def table(rows: Sequence[Sequence[object]], right: Sequence[int] = ()) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            c.rjust(w) if i in right else c.ljust(w)
            for i, (c, w) in enumerate(zip(row, widths, strict=True))
        )
        click.echo("  ".join(padded).rstrip())


def verdicts(checked: Checked, *, in_full: bool) -> None:
    for workbook in checked.workbooks:
        rows = f", {count_of(workbook.rows, 'row')}" if workbook.status != "rejected" else ""
        skipped = f", {workbook.skipped_rows:,} skipped" if workbook.status == "partial" else ""
        twin = f" (as {workbook.report})" if not workbook.name.startswith(workbook.report) else ""
        click.echo(
            f"{workbook.name}{twin}: "
            f"{click.style(workbook.status, _COLOURS[workbook.status])}{rows}{skipped}"
        )
        found = group_repeats(workbook.problems)
        errors = sum(each.first.severity == "error" for each in found)
        shown = found if in_full else found[: errors + _MOST_WARNINGS]
        lines((each.line for each in shown), "  ")
        if len(shown) < len(found):
            click.echo(f"  and {count_of(len(found) - len(shown), 'more warning')} in problems.csv")
        if in_full and workbook.status == "accepted":
            lines(control_totals.lines(workbook.accounts), "  ")
    lines(checked.notices)


def _by_year(result: Result, unit: str) -> list[tuple[str, ...]]:
    """The latest year; and with several, also the one before and the first."""
    from asphalt_batch.factors.pollutants import SHOWN_IN

    kg = result.annual.groupby(["pollutant", "year"]).emission_kg.sum(min_count=1).unstack()
    years = list(dict.fromkeys([kg.columns[-1], *kg.columns[-2:-1], kg.columns[0]]))
    rows = [("", "", *years, "")] if years[1:] else []
    for name in result.total_kg:
        own = SHOWN_IN.get(name, unit)
        amounts = (kg.loc[name, year] / REPORT_MASS_KG.get(own, 1e-3) for year in years)  # type: ignore[operator]
        rows.append(
            ("", name, *(format_number(each) if each == each else "NE" for each in amounts), own)
        )  # type: ignore[arg-type]
    return rows


def totals(result: Result, unit: str) -> None:
    if result.total_kg:
        partial = any(workbook.status != "accepted" for workbook in result.workbooks)
        click.echo("\nTotals" + " (PARTIAL: see above)" * partial)
        rows = _by_year(result, unit)
        table(rows, range(2, len(rows[0]) - 1))
        if (result.annual.filled_kg > 0).any():
            years = sorted(set(map(int, result.annual.year[result.annual.filled_kg > 0])))
            click.echo(f"  Gaps were filled in {format_year_ranges(years)}.")
    findings = result.findings
    if len(findings):
        click.echo("\nNeeds attention")
        for each in findings.head(_MOST_WARNINGS).itertuples():
            click.echo(f"  warning: {each.workbook} {each.sheet}!{each.cell}: {each.message}")
    if len(findings) > _MOST_WARNINGS:
        click.echo(f"  and {len(findings) - _MOST_WARNINGS:,} more in the reports")


def mail(deliveries: Sequence[Delivery]) -> None:
    for each in deliveries:
        state = _MAIL_STATES.get(each.state, f"{each.state.capitalize()} to")
        click.echo(
            f"{state} {each.recipient}: {each.subject}"
            + (f" ({each.detail})" if each.detail else "")
        )
    states = {each.state for each in deliveries}
    if "owed" in states:
        click.echo("What was not sent waits in the outbox, and goes when you send again.")
    if states & {"refused", "sent before"}:
        click.echo("`send --again` mails everyone once more.")


def processed(done: Processed) -> None:
    for receipt in done.receipts:
        title, _, *rest = receipt.text.splitlines()
        click.echo(title)
        shown = rest if receipt.status in ("rejected", "held") else rest[:_MOST_RECEIPT_LINES]
        lines([*shown, f"{'More in' if shown != rest else 'Receipt:'} {receipt.path}"], "  ")
    if done.edition and done.edition.is_new:
        click.echo(f"Published {done.edition.name}. Open {done.edition.path / 'summary.html'}")
    elif done.edition:
        click.echo(f"Nothing new since {done.edition.name}, so nothing was written.")
    lines(done.notices)
    mail(done.mail)


def status(state: Status, *, everything: bool) -> None:
    if len(state.grid):
        marks = [(region, *map(_MARKS.get, row)) for region, row in state.grid.iterrows()]
        table([(state.year, *(month[5:] for month in state.grid.columns)), *marks])
        click.echo("ok: by month. Q, Y: in a quarter or a year. --: a source is missing.\n")
        late = state.coverage[state.coverage.state == "missing"]
        for (region, source), own in late.groupby(["region", "source"], sort=False):
            which = f" ({SHEET_NAMES[str(source)]})" if source else ""
            click.echo(f"Missing from {region}{which}: {format_month_ranges(own.month.tolist())}")
    else:
        click.echo("Nothing stands yet. Drop workbooks in inbox/ and run `asphalt-batch process`.")
    listed = state.submissions if everything else state.submissions.tail(_MOST_SUBMISSIONS)
    if len(listed):
        click.echo()
        rows = [
            (s.id, str(s.received)[:10], s.name, str(s.regions)[:40], s.state)
            for s in listed.itertuples()
        ]
        table([("ID", "Received", "File", "Regions", "State"), *rows], [0])
    if earlier := len(state.submissions) - len(listed):
        click.echo(f"--all lists {earlier:,} earlier ones.")
    if state.editions:
        click.echo(f"\nEditions: {', '.join(state.editions[-12:])}")
    lines(f"{name} is out of date. {how}" for name, how in state.outdated.items())
    lines(f"In no total: {each.name}, which is {each.state}." for each in state.outstanding)
    lines(f"\nSubmission {number} is held. {question}" for number, question in state.held.items())
    if state.to_reread:
        click.echo("\nToday's version would correct these. `reread ID` reads one again.")
        lines((f"Submission {number}: {how}" for number, how in state.to_reread.items()), "  ")
    lines(f"Waiting for {name}, which looks half-copied." for name in state.waiting)
    mail(state.mail_owed)


def reminders(done: Processed) -> None:
    for each in done.reminders:
        late = (
            f"{sheet or 'figures'} for {join_words(own, most=4)}"
            for sheet, own in each.late.items()
        )
        click.echo(f"{each.region} owes {'; '.join(late)}.")
        click.echo(f"  {each.template}" + " (no contact, so not for mailing)" * (not each.contacts))
    if not done.reminders:
        click.echo("No region is late.")
    processed(done)
