"""Reminders for late regions, each with a template that has the region's own names and details."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.coverage import PARTIAL
from asphalt_batch.common.files import (
    name_fitting_folder,
    retry_if_locked,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.common.frames import map_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.mail.letters import Letter, recipients_for, slug
from asphalt_batch.reporting.web.mail_content import MailContent
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import ACTIVITY_SHEETS, SHEET_NAMES, SHEETS
from asphalt_batch.units import unit_named
from asphalt_batch.units.table import MEGATONNE
from asphalt_batch.workbook.columns import UNIT, Column, TableSpec
from asphalt_batch.workbook.records import origins
from asphalt_batch.workbook.structure.statements import ABOUT
from asphalt_batch.workspace.reconciliation.history import History, with_preferred_names
from asphalt_batch.workspace.status import late_months
from asphalt_batch.workspace.store import Store, columns_describing

if TYPE_CHECKING:
    import openpyxl

SUBJECT = "Reminder: asphalt figures are due"
# Every reminder's key in the outbox starts with this.
KEY_START = "reminder-"
# A facility is left out of the template if its source has been reported this long without it.
_RECENT_MONTHS = 3
_US_UNITS = ("short ton", "US gal", "bbl", "lb")
# The columns that belong to one report, and so are not copied to the next.
_NOT_COPIED = ("region", "period", "year", "unit", "count", "notes")

# One validated activity row, by column key.
ActivityRecord = Mapping[Any, Any]


class _ReminderFields(NamedTuple):
    region: str
    # By sheet, the periods that are late. The sheet is '' for a region that has sent nothing.
    late: dict[str, list[str]]
    template: Path
    contacts: tuple[str, ...]
    # The columns that it measures again in each period, which the template leaves blank.
    readings: list[str]


class Reminder(_ReminderFields):
    """What one late region is asked for."""

    # The months among `late` for which it has sent some weeks. It is no part of the tuple,
    # because programs may unpack that.
    partial_months: tuple[str, ...] = ()


def write(store: Store, settings: Settings, last_due: str, *, dry_run: bool) -> list[Reminder]:
    """Make a reminder for each region that is late up to the month `last_due`.

    Unless it is a `dry_run`, each one's template and text are written in reminders/YYYY-MM/.
    """
    years = [str(int(last_due[:4]) - years_back) for years_back in (2, 1, 0)]
    rows = unify_names(History.today(store, years).current_rows(years), settings)
    late = _without_held(late_months(store, settings, last_due), store)
    folder = store.workspace_folder / "reminders" / last_due
    reminders = []
    used_names: set[str] = set()
    positions = rows.groupby("region", observed=True).indices
    for key, its_late in late.groupby("region"):
        region = str(key)
        by_source = its_late.groupby("source").period
        periods = {str(source): sorted(set(its_periods)) for source, its_periods in by_source}
        region_rows = rows.take(list(positions.get(region, ())))
        latest = _latest_records(region_rows)
        name = name_fitting_folder(folder, f"{region} {last_due}")
        if name.casefold() in used_names:
            name = slug(region)
        used_names.add(name.casefold())
        reminder = Reminder(
            region,
            late={SHEET_NAMES.get(source, ""): periods[source] for source in periods},
            template=folder / f"{name}.xlsx",
            contacts=recipients_for(settings.email, [region], else_to_all=False),
            readings=_measured_columns({source: latest.get(source, []) for source in periods}),
        )
        reminder.partial_months = tuple(sorted(set(its_late.month[its_late.state == PARTIAL])))
        reminders.append(reminder)
        if not dry_run:
            sheets = _sheets_needed(region, {*periods, *region_rows.source.unique()}, settings)
            _write_files(reminder, _prefilled_workbook(region, sheets, periods, latest))
    return reminders


def _sheets_needed(region: str, sources: set[str], settings: Settings) -> Sequence[TableSpec]:
    """The sheets of these sources and of those that the roster expects. All, if none is known."""
    expected = {
        source
        for name, frequencies in settings.inventory.expected.items()
        if name_key(name) == name_key(region)
        for source, frequency in frequencies.items()
        if frequency != "never"
    }
    needed = [sheet for sheet in SHEETS if sheet.key in sources | expected]
    return needed if any(sheet in ACTIVITY_SHEETS for sheet in needed) else SHEETS


def _write_files(reminder: Reminder, template: openpyxl.Workbook) -> None:
    """Save the template, and beside it the reminder's text for those who send it by hand."""
    with temporary_file_beside(reminder.template) as draft:
        template.save(draft)
        retry_if_locked(lambda: draft.replace(reminder.template))
    text = render(
        "mail_reminder.txt",
        reminder=reminder,
        subject=SUBJECT,
        left_out=[],
        attached=[reminder.template.name],
    )
    write_whole(reminder.template.with_suffix(".txt"), text.encode())


def letters_for(reminders: list[Reminder], settings: Settings, today: str) -> Iterator[Letter]:
    """A letter for each reminder with contacts. Its key has the date, so it goes once a day."""
    # The subject uses the name from the settings, so that no workbook's text enters a header.
    listed_names = {name_key(name): name for name in settings.email.regions}
    for reminder in reminders:
        if reminder.contacts:
            name = listed_names[name_key(reminder.region)]
            yield Letter(
                f"{KEY_START}{today}-{slug(name)}",
                f"{SUBJECT}: {name}",
                reminder.contacts,
                reminder.template.name,
                partial(_mail_content, reminder),
                (name,),
                else_to_all=False,
            )


def _mail_content(reminder: Reminder, _scratch_folder: Path) -> MailContent:
    return MailContent("mail_reminder", {"reminder": reminder}, [reminder.template])


def _without_held(late: pd.DataFrame, store: Store) -> pd.DataFrame:
    """Leave out the late months that are in a held file, since the region has sent them."""
    held_rows = store.rows_of(store.with_status("held"))
    held_rows = with_preferred_names(held_rows, History.today(store).aliases)
    sent = set()
    for region, source, period in held_rows[["region", "source", "period"]].to_numpy():
        for month in months_of(period) if period else ():
            sent.add((name_key(region), source, month))
            sent.add((name_key(region), "", month))  # for a region with nothing accepted yet
    late_keys = zip(map(name_key, late.region), late.source, late.month, strict=True)
    return late.loc[[key not in sent for key in late_keys]]


def _last_month_number(period: str) -> int:
    """The period's last month, counted from the year 0, so that months can be subtracted."""
    month = months_of(period)[-1]
    return int(month[:4]) * 12 + int(month[5:])


def _has_activity(rows: pd.DataFrame) -> pd.Series:
    """Whether each row has an amount or a vent flow above 0."""
    amounts = [column for sheet in SHEETS for column in sheet.columns if column.additive]
    keys = {"flow_m3_h", *(key for column in amounts for key in (column.key, column.volume_key))}
    return (rows.notation == "") & (rows.filter(items=list(keys)) > 0).any(axis="columns")


def _latest_records(rows: pd.DataFrame) -> dict[str, list[dict[Any, Any]]]:
    """From one region's rows, choose by source those whose details the template should have.

    For each facility and tank that reported recently, these are the rows of its last period with
    activity. The rows of an idle month seldom have details, and are used only if there is no other.
    """
    rows = rows[rows.period != ""]
    places = [rows[column] for column in ("source", "facility", *columns_describing("equipment"))]
    month = pd.Series(map_values(rows.period, _last_month_number, int), rows.index)
    last_of_place = month.groupby(places, observed=True).transform("max")
    last_of_source = month.groupby(rows.source, observed=True).transform("max")
    is_active = _has_activity(rows)
    # Every idle row ranks below every active row.
    rank = month.where(is_active, month - month.max())
    is_best_of_place = rank == rank.groupby(places, observed=True).transform("max")
    chosen = rows[is_best_of_place & (last_of_place > last_of_source - _RECENT_MONTHS)]
    # If a region has begun to name its facilities, its unnamed rows would count them twice.
    is_named = chosen.facility != ""
    source_has_names = is_named.groupby(chosen.source, observed=True).transform("any")
    is_still_in_use = (is_active & (month == last_of_source))[chosen.index]
    chosen = chosen[is_named | ~source_has_names | is_still_in_use]
    return {
        str(source): source_rows.to_dict("records")
        for source, source_rows in chosen.groupby("source", observed=True)
    }


def _measured_columns(records_by_source: Mapping[str, Sequence[ActivityRecord]]) -> list[str]:
    """The names of the columns that these rows filled and that are measured in each period."""
    names = [
        column.name
        for sheet in SHEETS
        for column in sheet.columns
        if column.is_reading
        and any(pd.notna(row.get(column.key)) for row in records_by_source.get(sheet.key, ()))
    ]
    return list(dict.fromkeys(names))


def _prefilled_workbook(
    region: str,
    sheets: Sequence[TableSpec],
    periods: Mapping[str, Sequence[str]],
    latest: Mapping[str, Sequence[ActivityRecord]],
) -> openpyxl.Workbook:
    """These sheets, with a row for each late period and each kind of row that was last sent.

    Both mappings are by source. The workbook contains no amounts.
    """
    # The template needs openpyxl, which is slow to import and which most commands do not use.
    from asphalt_batch.workbook.template import blank_workbook

    specs = {spec.key: spec for spec in SHEETS}
    units_used = {
        unit
        for source, records in latest.items()
        for unit in _units_used(records, specs[source].by_key[specs[source].primary])
    }
    unit_system = "us" if any(unit.endswith(_US_UNITS) for unit in units_used) else "metric"
    book = blank_workbook(sheets, unit_system)
    book[ABOUT]["B1"] = region
    book[ABOUT]["B1"].data_type = "s"  # text, even if the name starts with =
    late_sources = [source for source in periods if source]
    for source in late_sources:
        due_rows = [{"Region": region, "Period": period} for period in periods[source]]
        spec = specs[source]
        _fill_sheet(book[spec.name], spec, due_rows, latest.get(source, ()), unit_system)
    if late_sources:
        book.active = book[specs[late_sources[0]].name]
        book.worksheets[0].sheet_view.tabSelected = False
    return book


def _fill_sheet(
    sheet: Any,
    spec: TableSpec,
    due_rows: Sequence[dict[str, str]],
    records: Sequence[ActivityRecord],
    unit_system: str,
) -> None:
    """Add each of `due_rows` to an openpyxl sheet, once for each different set of details.

    The details and units come from `records`. If they share a unit, it goes in the header.
    """
    from asphalt_batch.workbook.template import add_rows

    primary = spec.by_key[spec.primary]
    has_mixed_units = len(_units_used(records, primary)) > 1
    distinct_details = {}
    for record in records:
        details = _details(record, spec, unit_system)
        details[UNIT.name] = _typed_unit(record, primary) if has_mixed_units else ""
        distinct_details[tuple(details.items())] = details
    variants = list(distinct_details.values()) or [{}]
    add_rows(sheet, ({**due, **details} for due in due_rows for details in variants))
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f":  # a name that starts with = must not become a formula
                cell.data_type = "s"
    for column in spec.columns:
        if column.additive and len(units := _units_used(records, column)) == 1:
            header = next(cell for cell in sheet[1] if cell.value == column.header(unit_system))
            header.value = f"{column.name} [{units.pop()}]"


def _details(record: ActivityRecord, spec: TableSpec, unit_system: str) -> dict[str, object]:
    """By header, the row's values that stay the same from one period to the next."""
    details = {}
    for column in spec.columns:
        value = record.get(column.key, "")
        is_blank = value == "" or (isinstance(value, float) and math.isnan(value))
        if is_blank or column.additive or column.is_reading or column.key in _NOT_COPIED:
            continue
        if isinstance(value, float):
            us_unit = unit_named(column.us_unit, column.kinds) if unit_system == "us" else None
            converted = us_unit.from_internal(value) if us_unit else value
            value = float(f"{converted:.10g}")
            if 0 < value <= column.doubtful_up_to:  # without the sign it would look like a fraction
                value = f"{value:g}%"
        details[column.header(unit_system)] = value
    return details


def _typed_unit(record: ActivityRecord, column: Column) -> str:
    """The unit in which the region gave this amount, or '' if a header cannot name it."""
    origin = origins(record.get("origin") or "{}").get(column.key)
    if not origin or not unit_named(origin.unit, column.kinds):
        return ""
    return "million t" if origin.unit == MEGATONNE.name else origin.unit


def _units_used(records: Sequence[ActivityRecord], column: Column) -> set[str]:
    """The units in which the rows gave this column's amounts."""
    return {_typed_unit(record, column) for record in records} - {""}
