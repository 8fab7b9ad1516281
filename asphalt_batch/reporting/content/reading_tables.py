"""A report's control totals: what was counted on each sheet, and every number left out."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from asphalt_batch.reporting.content.report import Report, made_once
from asphalt_batch.reporting.content.table import Style, Table, from_rows
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.annotation.control_totals import counted_rows, left_out_rows


@made_once
def control_totals(report: Report) -> Table:
    return _by_workbook(
        report,
        "Control totals",
        {"Sheet": "text", "Read as": "text", "Rows counted": "whole", "Amount counted": "exact",
         "Unit": "text", "Numbers left out": "whole"},
        counted_rows,
        "Hold these against the sender's own totals.",
    )  # fmt: skip


def left_out(report: Report, *, whole: bool) -> Table:
    return _by_workbook(
        report,
        "Left out",
        {"Sheet": "text", "Reason": "prose", "Numbers": "whole", "Sum as typed": "exact",
         "Unit": "text", "Cells": "prose"},
        partial(left_out_rows, whole=whole),
        "Numbers that are in no total." + ("" if whole else " The Excel report lists every cell."),
    )  # fmt: skip


def _by_workbook(
    report: Report,
    title: str,
    headers: dict[str, Style],
    rows_of: Callable[[Sequence[SheetAccount]], Iterable[tuple]],
    note: str,
) -> Table:
    """Accepted workbooks only: the accounts of the others hold rows that did not count."""
    workbooks = report.inventory.workbooks
    rows = [
        (workbook.name, *row)
        for workbook in workbooks
        if workbook.status == "accepted"
        for row in rows_of(workbook.accounts)
    ]
    table = from_rows(title, {"Workbook": "text", **headers}, rows, note)
    return table if len(workbooks) > 1 else Table(title, table.columns[1:], note)
