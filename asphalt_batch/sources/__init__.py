"""One module for each activity: its rules and its calculation. Its columns are in `sheets`."""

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
