"""Writes the samples. Every region, facility, figure and outline in them is synthetic."""

import json
import random
from pathlib import Path

import openpyxl

from asphalt_batch.sheets import SHEETS
from asphalt_batch.sheets.scenarios import EXAMPLES, INSTRUCTIONS, SCENARIO_SHEETS
from asphalt_batch.workbook.template import blank_tables, blank_tables_with_help, blank_workbook
from asphalt_batch.workspace.operator import roster

YEAR = 2026
# Each year's activity, as a share of the last year's.
GROWTH = {YEAR - 1: 0.94, YEAR: 1.0}
# The share of a year's work in each month.
SEASON = (0.03, 0.03, 0.05, 0.08, 0.11, 0.13, 0.14, 0.14, 0.12, 0.09, 0.05, 0.03)
ALL_YEAR = range(1, 13)
Row = dict[str, object]
Sheets = dict[str, list[Row]]
noise = random.Random(YEAR)


def monthly(
    annual: dict[str, float],
    details: Row,
    months: range = ALL_YEAR,
    years: tuple[int, ...] = tuple(GROWTH),
) -> list[Row]:
    """A row for each month, from `annual` amounts by header. Outside `months` they are 0."""
    rows = []
    for year in years:
        for month, share in enumerate(SEASON, 1):
            scale = share * GROWTH[year] * noise.uniform(0.9, 1.1) if month in months else 0
            amounts = {header: round(amount * scale, 1) for header, amount in annual.items()}
            rows.append({"Period": f"{year}-{month:02}", **amounts, **details})
    return rows


def plant(name: str, plant_type: str, fuel: str, control: str, basis: str = "mix") -> Row:
    return {
        "Facility": name,
        "Plant type": plant_type,
        "Fuel": fuel,
        "Control": control,
        "Basis": basis,
        "Uncertainty [%]": 5,
    }


def allocation(header: str, **subregions: tuple[int, int]) -> list[Row]:
    return [
        {"Subregion": name, header: first, "Population": second}
        for name, (first, second) in subregions.items()
    ]


def north() -> Sheets:
    """Its terminal keeps the asphalt cooler in the last year."""
    amount, throughput = "Amount [t]", "Throughput [t]"
    terminal = {"Facility": "Harbour terminal", "Asphalt class": "paving", "Temperature [°C]": 160}
    warmer = {"Temperature [°C]": 175}
    rack = terminal | {"Loading mode": "submerged", "Control": "none"}
    tank = {
        "Tank": "T1",
        "Orientation": "vertical",
        "Diameter [m]": 12,
        "Height [m]": 10,
        "Temperature swing [°C]": 4,
        "Control": "fibre bed",
    }
    roofs = {
        "Felt [squares]": 52_000,
        "Cap sheet [squares]": 9_000,
        "Gravel surface [squares]": 4_000,
    }
    return {
        "Hot mix": [
            *monthly({amount: 210_000}, plant("Quarry plant", "drum", "gas", "fabric filter")),
            *monthly({amount: 55_000}, plant("Ring road plant", "batch", "oil", "scrubber")),
        ],
        "Cutback": monthly(
            {amount: 70}, {"Cure type": "MC-30", "Diluent [vol %]": 40}, range(4, 11)
        ),
        "Emulsion": monthly(
            {amount: 1_100}, {"Set type": "CRS-2", "VOC [wt %]": 1.2}, range(3, 12)
        ),
        "Roofing": monthly(roofs, {}),
        "Tanks": [
            *monthly({throughput: 48_000}, terminal | tank | warmer, years=(YEAR - 1,)),
            *monthly({throughput: 48_000}, terminal | tank, years=(YEAR,)),
        ],
        "Loading": [
            *monthly({throughput: 47_000}, rack | warmer, years=(YEAR - 1,)),
            *monthly({throughput: 47_000}, rack, years=(YEAR,)),
        ],
        "Allocation": allocation(
            "Paved area", Coast=(410, 320_000), Uplands=(260, 85_000), Valley=(330, 190_000)
        ),
    }


def south() -> Sheets:
    """It gives cutback in litres, and roofing by the year."""
    amount = "Amount [t]"
    swept_tank = {
        "Facility": "Roofing works",
        "Tank": "B2",
        "Asphalt class": "oxidized",
        "Hours": 500,
        "LEL [%]": 14,
        "Vent flow [m3/h]": 110,
        "Control": "incinerator",
        "Capture efficiency [%]": 95,
        "Control efficiency [%]": 98,
    }
    return {
        "Hot mix": monthly(
            {amount: 145_000}, plant("Delta plant", "batch", "gas", "fabric filter")
        ),
        "Cutback": monthly({amount: 26_000}, {"Cure type": "RC", "Unit": "L"}, range(5, 10)),
        "Emulsion": monthly({amount: 800}, {"Set type": "SS", "VOC [wt %]": 0.6}, range(3, 12)),
        "Roofing": [
            {"Period": str(year), "Asphalt melted [t]": round(410 * growth)}
            for year, growth in GROWTH.items()
        ],
        "Tanks": monthly({"Throughput [t]": 15_000}, swept_tank),
        "Allocation": allocation(
            "Mobile emissions", Delta=(1_900, 240_000), Plains=(1_150, 130_000)
        ),
    }


def lake_county() -> Sheets:
    """It writes in US units."""
    amount, throughput = "Amount [short ton]", "Throughput [short ton]"
    terminal = {
        "Facility": "Rail terminal",
        "Asphalt class": "flux",
        "Temperature [°F]": 325,
        "Control": "none",
    }
    tank = {"Tank": "3", "Orientation": "horizontal", "Diameter [ft]": 12, "Height [ft]": 40}
    roofs = {
        "Felt [squares]": 30_000,
        "Flashing [squares]": 2_500,
        "Smooth surface [squares]": 6_000,
    }
    return {
        "Hot mix": monthly({amount: 160_000}, plant("Shore plant", "drum", "oil", "fabric filter")),
        "Cutback": monthly(
            {amount: 55}, {"Cure type": "MC-70", "Diluent [vol %]": 33}, range(5, 11)
        ),
        "Roofing": monthly(roofs, {}),
        "Tanks": monthly({throughput: 9_000}, terminal | tank),
        "Loading": monthly({throughput: 8_800}, terminal | {"Loading mode": "splash"}),
        "Allocation": allocation("Paved area", East=(180, 61_000), West=(240, 98_000)),
    }


def islands() -> Sheets:
    """It knows only its yearly sales."""
    return {
        "Total sales": [
            {"Period": str(year), "Amount [t]": round(14 * growth)}
            for year, growth in GROWTH.items()
        ],
        "Allocation": allocation("Paved area", Inner=(12, 3_100), Outer=(5, 900)),
    }


def us_county() -> Sheets:
    amount = "Amount [short ton]"
    drum = plant("Creek plant", "drum", "gas", "fabric filter")
    drum |= {"Mix type": "warm", "Binder content [wt %]": 5.2}
    batch = plant("Depot", "batch", "waste oil", "fabric filter")
    batch |= {"Mix type": "hot", "Binder content [wt %]": 5.6}
    return {
        "Hot mix": [
            *monthly({amount: 180_000}, drum, years=(YEAR,)),
            *monthly({amount: 40_000}, batch, years=(YEAR,)),
        ],
        "Cutback": monthly({amount: 40}, {}, years=(YEAR,)),
        "Emulsion": monthly({amount: 900}, {}, years=(YEAR,)),
    }


def roofing_works() -> Sheets:
    def quarterly(tonnes: float, details: Row) -> list[Row]:
        return [
            {"Period": f"{YEAR}-Q{quarter}", "Amount [t]": tonnes * share, **details}
            for quarter, share in enumerate((0.17, 0.3, 0.33, 0.2), 1)
        ]

    line = {"Facility": "Roofing works", "Saturator type": "dip", "Control": "ESP"}
    still = {
        "Facility": "Roofing works",
        "Product": "coating",
        "Control": "afterburner",
        "Control efficiency [%]": 97,
    }
    return {"Roofing products": quarterly(60_000, line), "Blowing": quarterly(14_000, still)}


def us_state() -> Sheets:
    """A state's yearly totals. The total of hot mix includes the one plant that is named."""

    def year(short_tons: int, details: Row) -> Row:
        return {"Period": str(YEAR), "Amount [short ton]": short_tons, **details}

    hot = {"Basis": "binder", "Mix type": "hot"}
    warm = {"Basis": "binder", "Mix type": "warm"}
    counties = (
        ("24001", 800, 71_000, None),
        ("24003", 5_900, 570_000, "Metro"),
        ("24005", 8_400, 830_000, "Metro"),
    )
    headers = ("Subregion", "Vehicle miles", "Population", "Area")
    return {
        "Hot mix": [
            year(300_000, hot),
            year(90_000, warm),
        ],
        "Cutback": [year(1_500, {})],
        "Emulsion": [year(24_000, {})],
        "Roofing": [{"Period": str(YEAR), "Asphalt melted [short ton]": 50_000}],
        "Allocation": [dict(zip(headers, county, strict=True)) for county in counties],
    }


def permitted_facilities() -> Sheets:
    """A drum plant, and a terminal that has measured its own vapour."""
    throughput = "Throughput [short ton]"
    terminal = {
        "Facility": "Harbour",
        "Asphalt class": "paving",
        "Temperature [°F]": 325,
        "Control": "none",
    }
    tank = {
        "Orientation": "vertical",
        "Diameter [ft]": 40,
        "Height [ft]": 40,
        "Temperature swing [°F]": 20,
        "Heating cycles": 4,
    }
    vapour = {
        "Vapour pressure a": 19.5,
        "Vapour pressure b [°R]": 14_000,
        "Vapour molecular weight [g/mol]": 105,
    }
    drum = plant("Ridge", "drum", "gas", "fabric filter")
    return {
        "Hot mix": monthly({"Amount [short ton]": 250_000}, drum),
        "Tanks": [
            *monthly({throughput: 23_000}, terminal | tank | {"Tank": "T1"}),
            *monthly({throughput: 15_000}, terminal | tank | vapour | {"Tank": "T2"}),
        ],
        "Loading": monthly({throughput: 37_000}, terminal | vapour | {"Loading mode": "submerged"}),
    }


def write_map(path: Path) -> None:
    """Outlines in degrees, in the open ocean."""
    outlines = {
        "North": [[(0, 4), (2, 3.6), (4.2, 4), (6, 3.4), (7, 4.6), (6, 6), (3.4, 7), (0.8, 6)]],
        "South": [[(0, 4), (0.4, 2), (1.8, 0.4), (4, 0), (4.6, 2), (4.2, 4), (2, 3.6)]],
        "Lake County": [[(4, 0), (6.2, 0.6), (7, 2), (6, 3.4), (4.2, 4), (4.6, 2)]],
        "Islands": [
            [(7.8, 3), (8.6, 2.6), (9.2, 3.4), (8.4, 4)],
            [(8, 1.4), (8.6, 1.2), (8.8, 1.8), (8.2, 2)],
        ],
    }  # fmt: skip
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": [
                    [[[round(x - 35, 1), round(y + 20, 1)] for x, y in (*ring, ring[0])]]
                    for ring in rings
                ],
            },
        }
        for name, rings in outlines.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection) + "\n", "utf-8", newline="\n")


def append_rows(book: openpyxl.Workbook, sheets: Sheets, region: str) -> None:
    for name, rows in sheets.items():
        headers = [cell.value for cell in book[name][1]]
        for row in rows:
            assert set(row) <= set(headers), set(row) - set(headers)
            book[name].append([({"Region": region} | row).get(header) for header in headers])


def write_roster(folder: Path, region: str, sheets: Sheets) -> None:
    book = blank_tables(*roster.SHEETS)
    append_rows(book, {"Roster": [{"Notes": "Synthetic sample data"}], **sheets}, region)
    book.save(folder / roster.ROSTER_FILE)


def write(path: Path, region: str, units: str, sheets: Sheets) -> None:
    book = blank_workbook(SHEETS, units)
    book["About"].append(["Notes", "Synthetic sample data"])
    append_rows(book, sheets, region)
    book.active = book.sheetnames.index(next(iter(sheets)))
    book["Help"].sheet_view.tabSelected = False
    book.save(path)


def main(folder: Path = Path(__file__).parent) -> None:
    noise.seed(YEAR)
    write(folder / "north.xlsx", "North", "metric", north())
    write(folder / "south.xlsx", "South", "metric", south())
    write(folder / "lake-county.xlsx", "Lake County", "us", lake_county())
    write(folder / "islands.xlsx", "Islands", "metric", islands())
    write_map(folder / "regions.geojson")


def tutorial(folder: Path = Path(__file__).parents[1] / "sample_tutorial") -> None:
    """The files of one January as they may really arrive: one has errors, and one is a form."""

    def january(*plants: tuple[Row, object]) -> Sheets:
        period = f"{YEAR}-01"
        return {"Hot mix": [{"Period": period, "Amount [t]": t, **row} for row, t in plants]}

    quarry = plant("Quarry plant", "drum", "gas", "fabric filter")
    ring_road = plant("Ring road plant", "batch", "oil", "fabric filter")
    delta = plant("Delta plant", "batch", "gas", "fabric filter")
    folder.mkdir(exist_ok=True)
    for name, region, sheets in (
        ("North January", "North", january((quarry, 6_300), (ring_road, 2_850))),
        ("North January corrected", "North", january((quarry, 6_300), (ring_road, 2_580))),
        ("South January with an error", "South", january((delta, "about 4000"))),
        ("South January", "South", january((delta, 4_350))),
    ):
        write(folder / f"{name}.xlsx", region, "metric", sheets)

    form = openpyxl.Workbook()
    form.worksheets[0].title = "Production"
    for row in (
        ["Lake County Roads Office: monthly return (synthetic)"],
        [],
        ["Works", "Month", "Mix produced (short tons)"],
        ["Shore plant", f"January {YEAR}", 4_800],
        ["Hill plant", f"January {YEAR}", 1_250],
        ["Total", None, 6_050],
    ):
        form.worksheets[0].append(row)
    for letter in "ABC":
        form.worksheets[0].column_dimensions[letter].width = 26
    form.save(folder / "Lake County January.xlsx")


def other_methods(folder: Path = Path(__file__).parents[1] / "sample_methods") -> None:
    noise.seed(YEAR)
    write(folder / "us-county.xlsx", "37001", "us", us_county())
    write(folder / "roofing-works.xlsx", "37003", "metric", roofing_works())


def scenarios(folder: Path = Path(__file__).parents[1] / "sample_methods") -> None:
    """The template's own examples, which fit the regions and the last year of `main`."""
    book = blank_tables_with_help(SCENARIO_SHEETS, INSTRUCTIONS, EXAMPLES)
    for name, rows in EXAMPLES.items():
        for row in rows:
            book[name].append(row)
    book.save(folder / "scenarios.xlsx")


def state_sample(folder: Path = Path(__file__).parents[1] / "sample_state") -> None:
    write(folder / "state.xlsx", "24", "us", us_state())
    big_plant = {"Period": str(YEAR), "Facility": "Big plant", "Amount [short ton]": 20_000}
    point_sources: Sheets = {"Hot mix": [big_plant | {"Basis": "binder", "Mix type": "hot"}]}
    write(folder / "point-sources.xlsx", "24", "us", point_sources)
    write_roster(folder, "24", {"Facilities": [{"Facility": "Big plant", "Point source": "yes"}]})


def facility_sample(folder: Path = Path(__file__).parents[1] / "sample_facility") -> None:
    noise.seed(YEAR)
    write(folder / "facilities.xlsx", "North", "us", permitted_facilities())
    headers = ("Facility", "Pollutant", "Throughput of", "Limit", "Unit", "Period")
    limits = (
        ("Ridge", "VOC", None, 24.9, "short ton", "12 months"),
        ("Ridge", "Total HAP", None, 5, "short ton", "12 months"),
        ("Harbour", "VOC", None, 5, "short ton", "12 months"),
        ("Harbour", None, "Loading", 2_000_000, "US gal", "1 month"),
    )
    sheets: Sheets = {
        "Facilities": [{"Facility": "Ridge"}, {"Facility": "Harbour"}],
        "Limits": [dict(zip(headers, limit, strict=True)) for limit in limits],
    }
    write_roster(folder, "North", sheets)


if __name__ == "__main__":
    main()
    tutorial()
    other_methods()
    scenarios()
    state_sample()
    facility_sample()
