"""The sheets that regions fill in: each one's columns, declared once.

Nothing here loads pandas, so that the processes which read workbooks start quickly.
"""

from asphalt_batch.sheets import allocation, hot_mix, liquid_asphalt, roofing, storage

# In the order of the template and the reports.
ACTIVITY_SHEETS = (
    hot_mix.SHEET,
    liquid_asphalt.CUTBACK,
    liquid_asphalt.EMULSION,
    liquid_asphalt.TOTAL_SALES,
    roofing.KETTLES,
    storage.TANKS,
    storage.LOADING,
    roofing.ROOFING_PRODUCTS,
    roofing.BLOWING,
)
SHEETS = (*ACTIVITY_SHEETS, allocation.SHEET)
SHEET_NAMES = {sheet.key: sheet.name for sheet in SHEETS}
# The sheets whose emissions follow from the gas vented, and not from a factor per tonne.
VENTED = (storage.TANKS.key, storage.LOADING.key)
# Every activity sheet's descriptive columns, by key. See `Column.describes`.
DESCRIPTIVE_COLUMNS = {
    column.key: column for sheet in ACTIVITY_SHEETS for column in sheet.descriptive_columns
}
