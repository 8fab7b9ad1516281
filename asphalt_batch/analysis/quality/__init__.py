"""Quality checks: data that can be read, but may be wrong. They warn and never reject.

A check takes a `Review` and yields warnings. Each first rules itself out cheaply where it can,
because on a small workbook the calls to pandas cost far more than the rows.
"""

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import completeness, double_counting, plausibility
from asphalt_batch.analysis.quality.unused_settings import unused_settings
from asphalt_batch.analysis.review import Review

_CHECKS = (
    plausibility.unusual_amounts,
    plausibility.temperature_scale,
    double_counting.repeated_month,
    double_counting.same_workbook_twice,
    double_counting.overlapping_periods,
    double_counting.total_sales_with_paving,
    double_counting.point_source_beside_total,
    unused_settings,
    completeness.unused_local_factors,
    completeness.unused_facility_details,
    completeness.missing_surrogates,
    completeness.replaced_allocations,
    completeness.facility_stops,
    completeness.missing_years,
    plausibility.steps_between_years,
)


def run_quality_checks(inventory: Inventory) -> Inventory:
    """Set the inventory's `warnings` to what the checks find, and return the same inventory."""
    review = Review(inventory)
    inventory.warnings = [warning for check in _CHECKS for warning in check(review)]
    return inventory


def of_region(inventory: Inventory, region: str) -> Inventory:
    """One region's inventory, checked again on its own so that no warning reveals another."""
    regional = inventory.of_region(region)
    regional.context = run_quality_checks((inventory.context or inventory).of_region(region))
    reported = set(regional.rows[["report", "period"]].itertuples(index=False, name=None))
    regional.warnings = [
        warning
        for warning in regional.context.warnings
        if (warning.report, warning.period) in reported
    ]
    return regional
