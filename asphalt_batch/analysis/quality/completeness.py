"""Checks for what is missing or went unused: years, facilities, surrogates and local factors."""

from collections.abc import Iterator
from typing import Any

from asphalt_batch.analysis import subregions
from asphalt_batch.analysis.facilities import NOT_FILLED
from asphalt_batch.analysis.review import Review, at_group, at_row, row_names
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.periods import format_year_ranges, months_of
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.workbook.records import cell_of

# A facility is large if it has this share of its region's tonnes in a year.
_LARGE_FACILITY_SHARE = 0.2


def unused_local_factors(review: Review) -> Iterator[Message]:
    """Pass on the local factor table's warnings, and warn of each factor that fits no row."""
    table, methods = review.inventory.local, review.inventory.settings.methods
    for warning in table.warnings:
        yield warning._replace(title="local factors", workbook=table.name)
    for local in table.factors:
        if local not in review.inventory.fitting_local_factors and not local.filled:
            is_left_out = local.source == "hot_mix" and not methods.plant_emissions
            name = "local-plant-factor-unused" if is_left_out else "local-factor-unused"
            warning = message(name, applies_to=local.factor.applies_to)
            yield warning._replace(workbook=local.workbook, sheet=local.sheet, cell=local.cell)


def unused_facility_details(review: Review) -> Iterator[Message]:
    """Warn where the register has a value for a blank, but it could not be used."""
    if not review.inventory.settings.inventory.facilities:
        return
    unfilled = review.rows[review.rows[NOT_FILLED] != ""]
    for row in review.first_rows(unfilled, ["region", "facility", "period", NOT_FILLED]):
        place, reason = row.facility or row.region, getattr(row, NOT_FILLED)
        warning = message("facility-details-unused", place=place, period=row.period, reason=reason)
        yield at_group(warning, row)


def missing_surrogates(review: Review) -> Iterator[Message]:
    """Warn where there is an allocation, but it cannot split a region's paving or roofing."""
    allocation = review.inventory.allocation
    if allocation.empty:
        return
    keys = ["region", "kind"]
    rows = review.rows.assign(kind=subregions.source_kinds(review.rows))
    shares = subregions.subregion_shares(allocation)
    is_split = rows.set_index(keys).index.isin(shares.set_index(keys).index)
    unsplit = rows[~is_split & (rows.kind != subregions.FACILITY)]
    for row in review.first_rows(unsplit, ["year", *keys]):
        surrogates = join_words((SHEET.by_key[key].name for key in SURROGATES[row.kind]), "or")
        warning = message(
            "allocation-surrogate-missing", region=row.region, kind=row.kind, surrogates=surrogates
        )
        # No emissions are affected: the totals are right, and only their split is missing.
        yield at_row(warning, row, "region")


def replaced_allocations(review: Review) -> Iterator[Message]:
    """Warn of each workbook whose allocation of a region gave way to a later workbook's."""
    allocation = review.inventory.allocation
    if allocation.empty:
        return
    latest = subregions.latest_allocation(allocation)
    report_used = latest.groupby("region", observed=True).report.first()
    row: Any
    for row in allocation.drop_duplicates(["region", "report"]).sort_values("region").itertuples():
        if row.report != report_used[row.region]:
            warning = message(
                "allocation-replaced", region=row.region, workbook=report_used[row.region]
            )
            placed = warning.at(row.sheet, cell_of(row, "region"))
            yield placed._replace(workbook=row.workbook, report=row.report, region=row.region)


def facility_stops(review: Review) -> Iterator[Message]:
    """Warn of a large facility whose rows end earlier in the year than others' in its region.

    Coverage goes by region and source, so it cannot show this.
    """
    if len(review.periods) < 2 or not any(unique_values(review.rows.facility)):
        return
    region_keys = ["year", "region", "source"]
    facility_keys = [*region_keys, "facility"]
    rows = review.rows[review.rows.facility != ""]
    last_month = map_values(rows.period, lambda period: int(months_of(period)[-1][5:]), int)
    rows = rows.assign(last_month=last_month)
    by_facility = Groups(rows, facility_keys).of(rows)
    by_region = Groups(rows, region_keys).of(rows)
    facility_end = by_facility.last_month.transform("max")
    ends_early = facility_end < by_region.last_month.transform("max")
    if not ends_early.any():
        return
    region_tonnes = by_region.tonnes.transform("sum")
    is_large = by_facility.tonnes.transform("sum") >= _LARGE_FACILITY_SHARE * region_tonnes
    last_rows = rows[ends_early & is_large & (rows.last_month == facility_end)]
    for row in review.first_rows(last_rows, facility_keys):
        yield at_group(message("facility-stops", facility=row.facility, **row_names(row)), row)


def missing_years(review: Review) -> Iterator[Message]:
    """Warn of years with no row between a region's first year of a source and the last that ended.

    It applies only if the data span three years or more. A year that was filled is not missing.
    """
    rows = review.inventory.rows
    years = [int(year) for year in unique_values(rows.year)]
    if not years or years[-1] - years[0] < 2:
        return
    last_month = max(months_of(period)[-1] for period in unique_values(rows.period))
    last_ended_year = years[-1] if last_month == f"{years[-1]}-12" else years[-1] - 1
    row_per_year = rows.drop_duplicates(["region", "source", "year"]).sort_values("year")
    for _, series in row_per_year.groupby(["region", "source"], observed=True):
        present = set(map(int, series.year))
        missing = sorted(set(range(min(present), last_ended_year + 1)) - present)
        if missing:
            row = series[series.year == str(missing[0] - 1)].iloc[0]
            warning = message(
                "series-year-missing", years=format_year_ranges(missing), **row_names(row)
            )
            yield at_row(warning, row, "period")
