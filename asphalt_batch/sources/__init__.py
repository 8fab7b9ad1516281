"""One module for each activity, with its calculation and its rules. Its columns are in `sheets`.

`total_sales.py` is the shortest example. `vapour`, `tank_time` and `epa_paving` are shared parts.
"""

from asphalt_batch.calculation.source import Source
from asphalt_batch.sources import (
    blowing,
    cutback,
    emulsion,
    hot_mix,
    loading,
    roofing,
    roofing_products,
    tank,
    total_sales,
)

SOURCES: dict[str, Source] = {
    module.SOURCE.key: module.SOURCE
    for module in (
        hot_mix,
        cutback,
        emulsion,
        total_sales,
        roofing,
        tank,
        loading,
        roofing_products,
        blowing,
    )
}
