"""What a report says of typical days: by source, by area and by county, and in the summary."""

import numpy as np
import pandas as pd

from asphalt_batch.analysis import areas
from asphalt_batch.analysis.coverage import GAP_STATES
from asphalt_batch.analysis.days import missing_where, total_days, working_days_per_week
from asphalt_batch.common.frames import labels_of, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING, NO_METHOD, NOT_DUE
from asphalt_batch.common.periods import MONTH_NAMES, in_season, months_of
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.analysis_tables import small_unit
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK
from asphalt_batch.reporting.content.report import (
    Report,
    cached_on_report,
    shared_by_reports,
    source_names,
)
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable

# Each amount's header, and the column that has its gap.
_AMOUNTS = {
    "ozone_season_weekday_kg": ("Ozone-season weekday", "ozone_gap"),
    "working_day_kg": ("Working day", "gap"),
    "working_hour_kg": ("Working hour", "gap"),
    "ozone_season_day_kg": ("Ozone-season day", "ozone_gap"),
}
# A place adds all sources, whose working days are averages over different seasons.
_AMOUNTS_BY_PLACE = ("ozone_season_weekday_kg", "ozone_season_day_kg")
_COUNTY_KEYS = ["area", "region", "county"]
_OZONE_PRECURSORS = ("NMVOC", "NOx", "CO")


def typical_days(report: Report, *, weekday_last: bool = False) -> ReportTable:
    """Tabulate the emissions of typical days, by year, source and pollutant.

    `weekday_last` is for Excel, where programs find the other columns by their positions.
    """
    table = _by_source(report)
    if weekday_last:
        year, source, pollutant, weekday, *others = table.columns
        return ReportTable(table.title, [year, source, pollutant, *others, weekday], table.note)
    return table


@shared_by_reports
def _by_source(report: Report) -> ReportTable:
    days = report.inventory.days_of_all_regions()
    days = days[days.emission_kg.notna().to_numpy()]
    columns = [
        ReportColumn("Year", labels_of(days["year"])),
        ReportColumn("Source", source_names(labels_of(days["source"]))),
        ReportColumn("Pollutant", labels_of(days["pollutant"])),
        *(_amount_column(report, days, name) for name in _AMOUNTS),
    ]
    return ReportTable("Typical days", columns, _meanings(report))


@cached_on_report
def by_area(report: Report) -> ReportTable:
    """Tabulate the latest year's typical days of each area, for all sources together."""
    inventory, title = report.inventory, "Typical days by area"
    if not areas.has_areas(inventory.allocation, inventory.settings):
        return ReportTable(title, [])
    days = _latest_precursors(report, inventory.area_days(), "area")
    if late_regions := _regions_with_ozone_gaps(report):
        known_areas = areas.Areas(inventory.allocation, inventory.settings)
        late_areas = {area for region in late_regions for area in known_areas.in_region(region)}
        days = days.assign(ozone_gap=missing_where(days.area.isin(late_areas), days.ozone_gap))
    return _by_place(report, title, days, ["area"], str(message("typical-days.by-area")))


@cached_on_report
def by_county(report: Report) -> ReportTable:
    """Tabulate the latest year's typical days of each county, for all sources together."""
    inventory, title = report.inventory, "Typical days by county"
    # One county alone would only repeat the table by source.
    is_one_place = inventory.allocation.empty and len(unique_values(inventory.rows.region)) < 2
    if is_one_place or not areas.has_counties(
        inventory.rows, inventory.allocation, inventory.settings
    ):
        return ReportTable(title, [])
    days = _days_by_county(report)
    is_late = days.region.isin(_regions_with_ozone_gaps(report))
    days = days.assign(ozone_gap=missing_where(is_late, days.ozone_gap))
    table = _by_place(report, title, days, _COUNTY_KEYS, str(message("typical-days.by-county")))
    table = table.without_blank_columns("Area")
    return table.without_column("Region") if inventory.allocation.empty else table


@shared_by_reports
def _days_by_county(report: Report) -> pd.DataFrame:
    return _latest_precursors(report, report.inventory.county_days(), *_COUNTY_KEYS)


def ozone_weekday_notes(report: Report) -> list[str]:
    """Under the US methods, a line that gives the latest year's VOC on an ozone-season weekday."""
    if not (report.uses_us_methods and report.detail):
        return []
    year, days = _latest_year(report), report.inventory.days_of_all_regions()
    is_shown = labels_of(days.year).isin(year) & labels_of(days.pollutant).isin("NMVOC")
    kg = days.ozone_season_weekday_kg.to_numpy()[is_shown]
    if np.isnan(kg).all():
        return []
    has_gap = labels_of(days.ozone_gap).isin(*INCOMPLETE_GAPS)[is_shown].any()
    mark = INCOMPLETE_MARK if has_gap or _regions_with_ozone_gaps(report) else ""
    amount = report.format_mass(float(np.nansum(kg)), "NMVOC") + mark
    return [str(message("ozone-weekday", amount=amount, season=_ozone_season(report)))]


def _latest_year(report: Report) -> str:
    return max(unique_values(report.inventory.rows.year), default="")


def _latest_precursors(report: Report, days: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add up the latest year's pollutants that form ozone by `keys`, one pollutant at a time."""
    estimated = [name for name in _OZONE_PRECURSORS if name in report.inventory.total_kg]
    days = days[days.pollutant.isin(estimated) & (days.year == _latest_year(report))]
    return total_days(days, *keys).sort_values("pollutant", kind="stable")


@cached_on_report
def _regions_with_ozone_gaps(report: Report) -> list[str]:
    """The regions that have not sent all that is due for the latest year's ozone season."""
    if (coverage := report.coverage) is None or not (year := _latest_year(report)):
        return []
    season = report.inventory.settings.methods.ozone_season
    months = [month for month in months_of(year) if in_season(month, season)]
    is_gap = coverage.state.isin(GAP_STATES) & coverage.month.isin(months)
    return unique_values(coverage.region[is_gap])


def _by_place(
    report: Report, title: str, days: pd.DataFrame, keys: list[str], note: str
) -> ReportTable:
    columns = [ReportColumn(key.capitalize(), labels_of(days[key])) for key in [*keys, "pollutant"]]
    columns += [_amount_column(report, days, name) for name in _AMOUNTS_BY_PLACE]
    return ReportTable(report.with_year(title), columns, f"{note} {_meanings(report)}")


def _amount_column(report: Report, days: pd.DataFrame, name: str) -> ReportColumn:
    header, gap_column = _AMOUNTS[name]
    unit, kg_per_unit = small_unit(report)
    kg, gaps = days[name].to_numpy(), labels_of(days[gap_column])
    # Only roofing has a working hour, so its blanks are no gaps.
    notation = None if name == "working_hour_kg" else gaps.map(_shown_gap)
    if notation is not None and gap_column == "ozone_gap" and _is_before_ozone_season(report):
        notation = notation.map(lambda gap: NOT_DUE if gap == MISSING else gap)
    incomplete = gaps.isin(*INCOMPLETE_GAPS) & ~np.isnan(kg)
    return ReportColumn(f"{header} [{unit}]", kg / kg_per_unit, "amount", notation, incomplete)


def _is_before_ozone_season(report: Report) -> bool:
    """Whether it is the edition of a month before its year's first month of the ozone season."""
    if not report.edition:
        return False
    last, season = report.edition.month, report.inventory.settings.methods.ozone_season
    return not any(in_season(month, season) for month in months_of(last[:4]) if month <= last)


def _shown_gap(gap: str) -> str:
    return "NE" if gap == NO_METHOD else gap


def _ozone_season(report: Report) -> str:
    """Such as 'May to September'."""
    months = report.inventory.settings.methods.ozone_season
    return " to ".join(MONTH_NAMES[month - 1] for month in dict.fromkeys(months))


def _meanings(report: Report) -> str:
    """Say what each kind of day is."""
    days_per_week = working_days_per_week(report.inventory.settings.methods)
    return str(
        message(
            "typical-days",
            season=_ozone_season(report),
            paving=days_per_week["paving"],
            roofing=days_per_week["roofing"],
        )
    )
