"""Writes the sample workbooks. Every region, facility and figure in them is synthetic."""

import random
from pathlib import Path

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.template import blank_workbook

YEAR = 2026
# The share of a year's paving in each month.
SEASON = (0.03, 0.03, 0.05, 0.08, 0.11, 0.13, 0.14, 0.14, 0.12, 0.09, 0.05, 0.03)
Sheets = dict[str, list[dict[str, object]]]
noise = random.Random(YEAR)


def monthly(
    header: str, annual: float, months: range = range(1, 13), **fixed: object
) -> list[dict[str, object]]:
    labelled = {key.replace("_", " ").capitalize(): value for key, value in fixed.items()}
    return [
        {
            "Period": f"{YEAR}-{month:02}",
            header: round(annual * SEASON[month - 1] * noise.uniform(0.85, 1.15), 1),
            **labelled,
        }
        for month in months
    ]


def having(rows: list[dict[str, object]], more: dict[str, object]) -> list[dict[str, object]]:
    return [row | more for row in rows]


def quarterly(**headers_and_amounts: float) -> list[dict[str, object]]:
    return [
        {"Period": f"{YEAR}-Q{quarter}"}
        | {
            header: round(amount * share * noise.uniform(0.9, 1.1))
            for header, amount in headers_and_amounts.items()
        }
        for quarter, share in enumerate((0.17, 0.3, 0.33, 0.2), 1)
    ]


def allocation(header: str, **subregions: tuple[int, int]) -> list[dict[str, object]]:
    return [
        {"Subregion": name, header: first, "Population": second}
        for name, (first, second) in subregions.items()
    ]


def north() -> Sheets:
    terminal = {"Facility": "Harbour terminal", "Asphalt class": "paving", "Temperature [°C]": 160}
    size = {
        "Tank": "T1",
        "Orientation": "vertical",
        "Diameter [m]": 12,
        "Height [m]": 10,
        "Temperature swing [°C]": 4,
    }
    return {
        "Hot mix": having(
            monthly(
                "Amount [t]",
                210_000,
                facility="Quarry plant",
                plant_type="drum",
                fuel="gas",
                control="fabric filter",
            )
            + monthly(
                "Amount [t]",
                95_000,
                facility="Ring road plant",
                plant_type="batch",
                fuel="oil",
                control="scrubber",
            ),
            {"Basis": "mix", "Uncertainty [%]": 5},
        ),
        "Cutback": having(
            monthly("Amount [t]", 70, range(4, 11), cure_type="MC-30"), {"Diluent [vol %]": 40}
        ),
        "Emulsion": having(
            monthly("Amount [t]", 1_100, range(3, 12), set_type="CRS-2"), {"VOC [wt %]": 1.2}
        ),
        "Roofing": quarterly(
            **{
                "Felt [squares]": 52_000,
                "Cap sheet [squares]": 9_000,
                "Gravel surface [squares]": 4_000,
            }
        ),
        "Tanks": having(
            quarterly(**{"Throughput [t]": 48_000}), terminal | size | {"Control": "fibre bed"}
        ),
        "Loading": having(
            quarterly(**{"Throughput [t]": 47_000}),
            terminal | {"Loading mode": "submerged", "Control": "none"},
        ),
        "Allocation": allocation(
            "Paved area", Coast=(410, 320_000), Uplands=(260, 85_000), Valley=(330, 190_000)
        ),
    }


def south() -> Sheets:
    swept = {
        "Facility": "Roofing works", "Tank": "B2", "Asphalt class": "oxidized", "LEL [%]": 14,
        "Vent flow [m3/h]": 110, "Control": "incinerator", "Capture efficiency [%]": 95,
        "Control efficiency [%]": 98,
    }  # fmt: skip
    return {
        "Hot mix": monthly(
            "Amount [t]",
            11_500,
            basis="binder",
            plant_type="batch",
            fuel="gas",
            control="fabric filter",
        ),
        "Cutback": monthly("Amount [t]", 26_000, range(5, 10), cure_type="RC", unit="L"),
        "Emulsion": having(
            monthly("Amount [t]", 800, range(3, 12), set_type="SS"), {"VOC [wt %]": 0.6}
        ),
        "Roofing": [{"Period": str(YEAR), "Asphalt melted [t]": 410}],
        "Tanks": having(quarterly(Hours=6_000), swept),
        "Allocation": allocation(
            "Mobile emissions", Delta=(1_900, 240_000), Plains=(1_150, 130_000)
        ),
    }


def lake_county() -> Sheets:
    amount, throughput = "Amount [short ton]", "Throughput [short ton]"
    terminal = {
        "Facility": "Rail terminal",
        "Asphalt class": "flux",
        "Temperature [°F]": 325,
        "Control": "none",
    }
    size = {"Tank": "3", "Orientation": "horizontal", "Diameter [ft]": 12, "Height [ft]": 40}
    return {
        "Hot mix": monthly(
            amount, 160_000, basis="mix", plant_type="drum", fuel="oil", control="fabric filter"
        ),
        "Cutback": having(
            monthly(amount, 55, range(5, 11), cure_type="MC-70"), {"Diluent [vol %]": 33}
        ),
        "Roofing": quarterly(
            **{
                "Felt [squares]": 30_000,
                "Flashing [squares]": 2_500,
                "Smooth surface [squares]": 6_000,
            }
        ),
        "Tanks": having(quarterly(**{throughput: 9_000}), terminal | size),
        "Loading": having(quarterly(**{throughput: 8_800}), terminal | {"Loading mode": "splash"}),
        "Allocation": allocation("Paved area", East=(180, 61_000), West=(240, 98_000)),
    }


def islands() -> Sheets:
    return {
        "Total sales": [
            {"Period": str(YEAR), "Amount [t]": 14, "Notes": "No split by product is kept."}
        ],
        "Allocation": allocation("Paved area", Inner=(12, 3_100), Outer=(5, 900)),
    }


def us_county() -> Sheets:
    amount, plant = "Amount [short ton]", {"basis": "mix", "control": "fabric filter"}
    drum = monthly(amount, 180_000, facility="Creek plant", plant_type="drum", fuel="gas", **plant)
    batch = monthly(amount, 40_000, facility="Depot", plant_type="batch", fuel="waste oil", **plant)
    return {
        "Hot mix": having(drum, {"Mix type": "warm", "Binder content [wt %]": 5.2})
        + having(batch, {"Mix type": "hot", "Binder content [wt %]": 5.6}),
        "Cutback": monthly(amount, 40),
        "Emulsion": monthly(amount, 900),
    }


def roofing_works() -> Sheets:
    works = {"Facility": "Roofing works"}
    return {
        "Roofing products": having(
            quarterly(**{"Amount [t]": 60_000}), works | {"Saturator type": "dip", "Control": "ESP"}
        ),
        "Blowing": having(
            quarterly(**{"Amount [t]": 14_000}),
            works | {"Product": "coating", "Control": "afterburner", "Control efficiency [%]": 97},
        ),
    }


def write(path: Path, region: str, units: str, sheets: Sheets) -> None:
    book = blank_workbook(SHEETS, units)
    book["About"].append(["Notes", "Synthetic sample data"])
    for name, rows in sheets.items():
        headers = [cell.value for cell in book[name][1]]
        for row in rows:
            assert set(row) <= set(headers), set(row) - set(headers)
            book[name].append([({"Region": region} | row).get(header) for header in headers])
    book.active = book.sheetnames.index(next(iter(sheets)))
    book["Help"].sheet_view.tabSelected = False
    book.save(path)


def main(folder: Path = Path(__file__).parent) -> None:
    noise.seed(YEAR)
    write(folder / "north.xlsx", "North", "metric", north())
    write(folder / "south.xlsx", "South", "metric", south())
    write(folder / "lake-county.xlsx", "Lake County", "us", lake_county())
    write(folder / "islands.xlsx", "Islands", "metric", islands())


def other_methods(folder: Path = Path(__file__).parents[1] / "sample_methods") -> None:
    noise.seed(YEAR)
    write(folder / "us-county.xlsx", "37001", "us", us_county())
    write(folder / "roofing-works.xlsx", "37003", "metric", roofing_works())


if __name__ == "__main__":
    main()
    other_methods()
