"""The sheets that regions fill in: each one's columns, declared once.

Nothing here loads pandas, so that the processes which read workbooks start quickly.
"""

from asphalt_batch.sheets import (
    allocation,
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

ACTIVITY_SHEETS = tuple(
    module.SHEET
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
)
SHEETS = (*ACTIVITY_SHEETS, allocation.SHEET)
SHEET_NAMES = {sheet.key: sheet.name for sheet in SHEETS}
# Their emissions go by the gas vented, and not by the tonne.
VENTED = (tank.SHEET.key, loading.SHEET.key)
# Every activity sheet's descriptive columns, by key. See `Column.describes`.
DESCRIPTIVE_COLUMNS = {
    column.key: column for sheet in ACTIVITY_SHEETS for column in sheet.descriptive_columns
}
