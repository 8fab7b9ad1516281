"""The export `facility`: one facility's yearly statement, as an Excel workbook or a web page."""

from functools import partial

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.text import closest_match, join_words, name_key, region_key
from asphalt_batch.exports.facility.statement import FacilityStatement
from asphalt_batch.exports.request import ExportContent, ExportRequest, require_ending, select_years
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.excel.document import write_document_excel
from asphalt_batch.reporting.web.document import write_document_html


def build(request: ExportRequest, *, facility: str | None, region: str | None) -> ExportContent:
    """Return the statement, with its alerts and the warnings about its rows as notes."""
    require_ending(request.out, ".xlsx", ".html")
    year = select_years(request.inventory, request.years).inventory
    statement = statement_of(request.inventory, year, facility or "", region or "")
    notes = [
        *alerts.uncounted_file_alerts(year.workbooks, year.outstanding),
        *statement.alerts,
        *statement.inventory.ranked_warnings,
        *_unused_facility_factors(request.inventory),
    ]
    if request.out.suffix.lower() == ".html":
        return ExportContent(partial(write_document_html, statement.document()), notes)
    write = partial(
        write_document_excel,
        statement.document(),
        more_sheets=[statement.calculation_sheet()],
        us_letter=statement.report.in_us_units,
    )
    return ExportContent(write, notes)


def statement_of(
    whole: Inventory, year: Inventory, facility: str, region: str = ""
) -> FacilityStatement:
    """The statement of one facility. `year` is the part of `whole` that it is about."""
    region, facility = _find(year, facility, region)
    is_own = (year.rows.region == region) & (year.rows.facility == facility)
    places = set(year.rows.loc[is_own, ["report", "sheet", "row"]].itertuples(False, None))
    own = year.only(is_own, lambda warning: (warning.report, warning.sheet, warning.row) in places)
    own.context = whole.context or whole
    return FacilityStatement(own, has_uncounted_files=not year.ok)


def _find(inventory: Inventory, facility: str, region: str) -> tuple[str, str]:
    """The region and the facility as the rows spell them. Raises unless exactly one fits."""
    register, rows = inventory.settings.inventory, inventory.rows
    year = unique_values(rows.year)[0]
    places: pd.DataFrame = rows.loc[rows.facility != "", ["region", "facility"]].drop_duplicates()
    known = list(zip(places.region, places.facility, strict=True))
    if not known:
        raise UsageError(message("statement-no-facilities", year=year))
    if region:
        regions = dict.fromkeys(home for home, _ in known)
        key = region_key(register.name_of(region))
        known = [(home, name) for home, name in known if region_key(home) == key]
        if not known:
            choices = join_words(regions, "or")
            raise UsageError(
                message("statement-region-unknown", region=region, year=year, choices=choices)
            )
    names = list(dict.fromkeys(name for _, name in known))
    if not facility.strip():
        raise UsageError(message("statement-facility-missing", choices=join_words(names, "or")))
    matches = [
        (home, name)
        for home, name in known
        if name_key(name) == name_key(register.facility_name(home, facility) or facility)
    ]
    if not matches:
        choices = closest_match(facility, names) or join_words(names, "or")
        raise UsageError(
            message("statement-facility-unknown", name=facility, year=year, choices=choices)
        )
    if len(matches) > 1:
        choices = join_words([home for home, _ in matches], "or")
        raise UsageError(message("statement-facility-ambiguous", name=facility, choices=choices))
    return matches[0]


def _unused_facility_factors(inventory: Inventory) -> list[Message]:
    """Warn of every facility's unused factor, since any of them may be this one's, misspelt."""
    cells = {(local.sheet, local.cell) for local in inventory.local.factors if local.names_facility}
    return [
        warning
        for warning in (inventory.context or inventory).warnings
        if warning.code == "local-factor-unused" and (warning.sheet, warning.cell) in cells
    ]
