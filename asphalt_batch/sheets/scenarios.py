"""The two sheets of a scenarios workbook, Growth and Measures, with their help and examples."""

from dataclasses import replace

from asphalt_batch.sheets import ACTIVITY_SHEETS, shared
from asphalt_batch.workbook.columns import NOTES, Column, TableSpec

# A name such as Warm mix means only some of a sheet's rows, so it is not a source.
_SOURCE_NAMES = {
    sheet.name: (sheet.key, *(name for name in sheet.synonyms if name not in sheet.implies))
    for sheet in ACTIVITY_SHEETS
}
SOURCE = Column(
    "source", "Source", "text", "The sheet whose activity changes, such as Cutback.",
    choices=_SOURCE_NAMES,
)  # fmt: skip
_REGION = Column(
    "region", "Region", "text",
    "A region, or a subregion or area. Put ; between several. Blank: all.",
    ("regions", "county", "counties"),
)  # fmt: skip
_COMMON_COLUMNS = (
    "Source", "Control", "Control efficiency [%]", "Cure type", "Diluent [vol %]", "VOC [wt %]",
    "Temperature [°C]", "Temperature [°F]", "Loading mode", "Fuel", "Mix type",
)  # fmt: skip

GROWTH = TableSpec(
    "growth", "Growth", "How much activity there will be. With no row, it stays as it is.",
    (
        Column("scenario", "Scenario", "text", "The scenario's name. Blank: all scenarios."),
        replace(SOURCE, help="The sheet whose activity grows, such as Hot mix. Blank: all."),
        _REGION,
        Column(
            "year", "Year", "period",
            "A year after the base year. Activity changes evenly between the years that you give, "
            "and stays level after the last.",
            required=True,
        ),
        # The maximum stops an index, such as 110, from being taken as a multiple.
        Column(
            "factor", "Factor", "number",
            "Activity as a multiple of the base year's: 1.1 is 10% more, and 0.9 is 10% less.",
            ("growth factor",), required=True, maximum=20,
        ),
        NOTES,
    ),
)  # fmt: skip

MEASURES = TableSpec(
    "measures", "Measures", "What is done differently. Measures apply from the top down.",
    (
        Column(
            "scenario", "Scenario", "text",
            "A name of your choice, such as 'with rule'. Blank: all scenarios but the baseline.",
        ),
        Column(
            "measure", "Measure", "text",
            "A name of your choice. Rows with the same name act together.", required=True,
        ),
        SOURCE,
        _REGION,
        Column(
            "facility", "Facility", "text",
            "A plant or terminal. Put ; between several. Blank: all.", ("facilities",),
        ),
        Column(
            "first_year", "First year", "period",
            "The first year in which it applies. Blank: every year after the base year.",
        ),
        Column(
            "months", "Months", "text",
            "The months in which it applies, such as 5-9 or May-Sep. Blank: all year.", ("month",),
        ),
        shared.efficiency(
            "share", "Share", "The part of the activity that it covers. Blank: 100.", "Share [%]"
        ),
        shared.efficiency(
            "effectiveness", "Effectiveness", "How far it is followed. Blank: 100.",
            "Effectiveness [%]", "rule effectiveness", "rule effectiveness [%]",
        ),
        Column(
            "column", "Column", "text",
            "The column of the source's sheet that changes, with its unit. "
            "Source moves the tonnes to another sheet.",
            required=True, choices=dict.fromkeys(_COMMON_COLUMNS, ()),
        ),
        Column(
            "value", "Value", "text",
            "The column's new value. Write a limit as <= 3, so that lower values stay as they are.",
            required=True,
        ),
        Column(
            "ratio", "Ratio", "number",
            "Only where Column is Source: the new tonnes that replace one old tonne. Blank: 1.",
            maximum=100,
        ),
        NOTES,
    ),
)  # fmt: skip
SCENARIO_SHEETS = (GROWTH, MEASURES)

INSTRUCTIONS = (
    "Fill in the sheets Growth and Measures. Either may stay empty. Dark headers are required.",
    "The scenario 'baseline' always exists. It has growth, and no measures.",
    "Then run: asphalt-batch project THIS-FILE YOUR-WORKBOOKS --base 2025 --year 2030",
    "This sheet is never read. To use an example, copy its row to the sheet that it is for.",
)
# By sheet. Each row has a value for each column, and its note says what it means.
EXAMPLES: dict[str, tuple[tuple[str | float | None, ...], ...]] = {
    GROWTH.name: (
        (None, None, None, "2035", 1.1, "All activity is 10% higher by 2035."),
        (None, "Cutback", None, "2035", 0.8, "But cutback is 20% lower."),
    ),
    MEASURES.name: (
        ("with rules", "Summer cutback ban", "Cutback", "North; South", None, "2028", "5-9", None,
         80, "Source", "Emulsion", None, "From May to September, 80% of cutback becomes emulsion."),
        ("with rules", "Summer cutback ban", "Cutback", "North; South", None, "2028", "5-9", None,
         80, "VOC [wt %]", "3", None, "That new emulsion has 3% VOC."),
        ("with rules", "Emulsion limit", "Emulsion", None, None, "2030", None, None, None,
         "VOC [wt %]", "<= 1", None, "No emulsion has more than 1% VOC."),
        ("with rules", "Filters", "Hot mix", None, None, "2030", None, 50, None,
         "Control", "fabric filter", None, "Half of the mix that has no filter gets one."),
        ("with rules", "Cooler storage", "Tanks", None, None, "2028", None, None, None,
         "Temperature [°C]", "<= 150", None, "No tank is hotter than 150 °C."),
    ),
}  # fmt: skip
