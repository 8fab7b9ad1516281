"""One module for each activity: its columns, its rules and its calculation."""

from asphalt_batch.sources import (
    allocation,
    cutback,
    emulsion,
    hot_mix,
    loading,
    roofing,
    tank,
    total_sales,
)
from asphalt_batch.sources.base import Source

SOURCES: dict[str, Source] = {
    module.SOURCE.key: module.SOURCE
    for module in (hot_mix, cutback, emulsion, total_sales, roofing, tank, loading)
}
SHEETS = (*(source.sheet for source in SOURCES.values()), allocation.SHEET)
