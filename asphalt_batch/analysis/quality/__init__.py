"""Quality checks: data that is well-formed but implausible. They warn and never reject."""

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import double_counting, fit, plausibility, series
from asphalt_batch.analysis.quality.review import Review

_CHECKS = (
    plausibility.thousandfold_then_jumps,
    plausibility.temperature_scale,
    double_counting.repeated_month,
    double_counting.same_workbook_twice,
    double_counting.overlapping_periods,
    double_counting.total_sales_beside_paving,
    fit.unused_local_factors,
    fit.allocation,
    fit.facility_stops,
    series.missing_years,
    series.steps,
)


def reviewed(inventory: Inventory) -> Inventory:
    review = Review(inventory)
    inventory.findings = [finding for check in _CHECKS for finding in check(review)]
    return inventory


def of_region(inventory: Inventory, region: str) -> Inventory:
    """With the findings that the region's own rows give, so that none tells of another region."""
    own = inventory.of_region(region)
    own.context = reviewed((inventory.context or inventory).of_region(region))
    places = set(own.rows[["report", "period"]].itertuples(index=False, name=None))
    own.findings = [each for each in own.context.findings if (each.report, each.period) in places]
    return own
