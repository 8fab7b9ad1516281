"""The export `audit`: a workbook whose live formulas repeat the calculation."""

from functools import partial

from asphalt_batch.analysis.coverage import coverage_table
from asphalt_batch.exports.request import ExportContent, ExportRequest, require_ending
from asphalt_batch.reporting.audit_workbook import write_audit
from asphalt_batch.reporting.content.report import Report


def build(request: ExportRequest) -> ExportContent:
    """Return the audit workbook of the request's inventory, with the report's alerts as notes."""
    require_ending(request.out, ".xlsx")
    assert request.activity is not None
    inventory = request.inventory
    report = Report(inventory, "", coverage=coverage_table(inventory.rows, inventory.settings))
    return ExportContent(partial(write_audit, report, request.activity), report.alerts)
