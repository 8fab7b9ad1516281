"""The Allocation sheet: surrogates that split a region's emissions over its subregions."""

from asphalt_batch.workbook.columns import NOTES, REGION, Column, TableSpec


def _surrogate(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key,
        name,
        "number",
        f"{help} Any unit, if it is the same in all rows.",
        synonyms,
        maximum=1e18,
    )


SHEET = TableSpec(
    "allocation",
    "Allocation",
    "Optional. Splits a region's emissions over its subregions, and holds for later months too.",
    (
        REGION,
        Column(
            "subregion", "Subregion", "text", "A part of the region, such as a county's FIPS code.",
            ("municipality", "subregion name", "subregion code"), required=True,
        ),
        _surrogate("paved_area", "Paved area", "Paved road surface.", "paved surface", "road area"),
        _surrogate("mobile_emissions", "Mobile emissions", "Emissions from road traffic."),
        _surrogate("population", "Population", "Residents.", "inhabitants"),
        _surrogate("roofing_employment", "Roofing employment", "People employed in roofing."),
        _surrogate("commercial_area", "Commercial area", "Commercial and industrial land."),
        _surrogate("building_permits", "Building permits", "Permits issued.", "permits"),
        NOTES,
        _surrogate(
            "vehicle_miles", "Vehicle miles", "Travel on paved roads, or a share of it.",
            "vmt", "vehicle miles traveled", "vehicle miles travelled", "paved vmt",
        ),
        _surrogate(
            "construction_spending", "Construction spending", "Money spent on building.",
            "construction expenditure", "construction expenditures",
        ),
        Column(
            "area", "Area", "text",
            "The name of a group of subregions, such as a nonattainment area.",
            ("nonattainment area", "area name"),
        ),
    ),
    ("allocations", "subregions", "surrogates", "spatial allocation"),
)  # fmt: skip

# For each kind of source, the best first. US EPA's 2018 workbook splits paving by vehicle miles. It
# splits roofing over states by construction spending, and over counties by population. The order
# for roofing is ours.
SURROGATES = {
    "paving": ("vehicle_miles", "paved_area", "mobile_emissions", "population"),
    "roofing": (
        "construction_spending", "building_permits", "roofing_employment", "commercial_area",
        "population",
    ),
}  # fmt: skip
