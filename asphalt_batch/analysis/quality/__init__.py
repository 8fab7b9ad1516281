"""Quality checks: data that is well-formed but implausible. They warn and never reject."""

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import coverage, double_counting, plausibility
from asphalt_batch.analysis.quality.review import Review

_CHECKS = (
    plausibility.thousandfold_then_jumps,
    plausibility.temperature_scale,
    double_counting.repeated_month,
    double_counting.same_workbook_twice,
    double_counting.overlapping_periods,
    double_counting.total_sales_beside_paving,
    double_counting.dryer_combustion,
    coverage.unused_local_factors,
    coverage.part_exceeds_whole,
    coverage.allocation,
)


def reviewed(inventory: Inventory) -> Inventory:
    review = Review(inventory)
    inventory.findings = [finding for check in _CHECKS for finding in check(review)]
    return inventory
