"""The columns of a local factor table."""

from dataclasses import replace

from asphalt_batch.factors.pollutants import FULL_NAMES, OTHER_NAMES
from asphalt_batch.sheets import ACTIVITY_SHEETS, VENTED, hot_mix
from asphalt_batch.workbook.columns import NOTES, REGION, Column, TableSpec

SOURCE_SHEETS = {sheet.key: sheet for sheet in ACTIVITY_SHEETS if sheet.key not in VENTED}

SHEET = TableSpec(
    "local_factors",
    "Local factors",
    "A factor here replaces the published one. The narrowest match wins.",
    (
        Column(
            "activity", "Source", "choice", "Tanks and loading have no factor per tonne.",
            required=True,
            choices={
                key: tuple(name for name in sheet.synonyms if name not in sheet.implies)
                for key, sheet in SOURCE_SHEETS.items()
            },
        ),
        Column(
            "pollutant", "Pollutant", "choice", "VOC counts as NMVOC.", required=True,
            choices={name: (*others, FULL_NAMES[name]) for name, others in OTHER_NAMES.items()},
        ),
        Column("factor", "Factor", "number", "A number, or a notation key such as NE.",
               ("emission factor", "value", "EF"), required=True, takes_keys=True),
        Column("factor_unit", "Unit", "text",
               "Such as kg/t, lb/short ton, µg I-TEQ/t, g/m2 or % of PM2.5.", ("units",)),
        Column("reference", "Reference", "text", "Where the factor is published.",
               ("citation",), required=True),
        replace(REGION, required=False, help="Blank: every region."),
        replace(hot_mix.PLANT, help="Blank: every plant."),
        replace(hot_mix.FUEL, help="Blank: every fuel."),
        replace(hot_mix.CONTROL, help="Blank: every control.",
                synonyms=tuple(set(hot_mix.CONTROL.synonyms) - {"abatement"})),
        Column("first_year", "First year", "text", "Blank: from the start.",
               ("from year", "year from", "from", "start year", "valid from")),
        Column("last_year", "Last year", "text", "Blank: with no end.",
               ("to year", "year to", "to", "end year", "until", "valid to")),
        Column("years", "Years", "text", "One year, or a span such as 2020-2025.", ("year",),
               in_template=False),
        Column("low", "Low", "number", "The lower end of the 95% interval.", ("lower", "CI lower")),
        Column("high", "High", "number", "Its upper end.", ("upper", "CI upper")),
        NOTES,
        Column("nfr", "NFR", "text", "The code to report under, such as 2D3b. Blank: the usual.",
               ("NFR code",)),
        Column(
            "per", "Per", "choice", "What the factor is per. Blank: mix, or the sheet's amount.",
            choices={"mix": ("product", "amount"), "binder": ("bitumen", "liquid asphalt"),
                     "area": ("m2", "square", "squares")},
        ),
        Column(
            "abatement", "Abatement", "text",
            "applies if a row's control is still to be taken off. Blank: included.",
            choices={"included": ("final",), "applies": ("apply", "applied on top")},
        ),
    ),
    ("factors",),
)  # fmt: skip
