"""Synthetic workbooks for the benchmark: every source, with the gaps that real rows have."""

import random
from collections.abc import Callable
from itertools import product
from pathlib import Path

import xlsxwriter

Row = list[object]
Maker = Callable[[random.Random], Row]


def _amount(rng: random.Random, typical: float) -> float:
    return round(typical * rng.uniform(0.6, 1.6), 2)


def _hot_mix(rng: random.Random) -> Row:
    if rng.random() < 0.05:
        return [_amount(rng, 9000), None, None, None]
    kinds = (("batch", "drum"), ("gas", "oil"), ("fabric filter", "scrubber", "none"))
    return [_amount(rng, 9000), *map(rng.choice, kinds)]


def _cutback(rng: random.Random) -> Row:
    return [_amount(rng, 12), rng.choice(("RC", "MC", "SC")), rng.choice((None, 25, 30, 40, 45))]


def _stored(rng: random.Random) -> Row:
    return [rng.choice(("paving", "flux")), _amount(rng, 3000), rng.randint(145, 185)]


_STORED = ["Asphalt class", "Throughput [t]", "Temperature [°C]"]
# Each sheet's percentage of the rows, its own headers and its maker.
SHEETS: dict[str, tuple[int, list[str], Maker]] = {
    "Hot mix": (40, ["Amount [t]", "Plant type", "Fuel", "Control"], _hot_mix),
    "Cutback": (20, ["Amount [t]", "Cure type", "Diluent [vol %]"], _cutback),
    "Emulsion": (14, ["Amount [t]", "VOC [wt %]"], lambda r: [_amount(r, 90), _amount(r, 1.5)]),
    "Total sales": (2, ["Amount [t]"], lambda r: [_amount(r, 5)]),
    "Roofing": (
        10,
        ["Felt [squares]", "Gravel surface [squares]"],
        lambda r: [_amount(r, 2000), _amount(r, 300)],
    ),
    "Tanks": (8, _STORED, _stored),
    "Loading": (
        6,
        [*_STORED, "Loading mode"],
        lambda r: [*_stored(r), r.choice(("splash", "submerged"))],
    ),
}
_ROWS_A_REGION = 600


def write_large(path: Path, rows: int, regions: int | None = None) -> None:
    """Twelve months of many regions, with an allocation for each."""
    names = [f"{number + 1001:05}" for number in range(regions or rows // _ROWS_A_REGION)]
    _write(path, rows, names, [f"2026-{month:02}" for month in range(1, 13)], allocate=True)


def write_plants(path: Path, regions: int = 840) -> None:
    """Twelve months of hot mix and cutback, from ten plants in each region: 100,800 rows."""
    rng = random.Random(path.name)
    with xlsxwriter.Workbook(path) as book:
        places = list(product(range(regions * 10), range(1, 13)))
        for name, parity in (("Hot mix", 0), ("Cutback", 1)):
            _, headers, make = SHEETS[name]
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Region", "Period", "Facility", *headers])
            own_places = (place for place in places if place[0] % 2 == parity)
            for row, (plant, month) in enumerate(own_places, 1):
                place = [f"Region {plant // 10 + 1}", f"2026-{month:02}", f"Plant {plant + 1}"]
                sheet.write_row(row, 0, [*place, *make(rng)])


def write_small(folder: Path, count: int, first: int = 0, rows: int = 50) -> None:
    """One region's month in each workbook."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(first, first + count):
        region, month = f"Region {number // 12 + 1}", f"2026-{number % 12 + 1:02}"
        _write(folder / f"{region} {month}.xlsx", rows, [region], [month], allocate=False)


def write_years(folder: Path, regions: int, years: range) -> None:
    """One region's year in each workbook, with 50 rows a month."""
    for year, number in product(years, range(1, regions + 1)):
        months = [f"{year}-{month:02}" for month in range(1, 13)]
        path = folder / f"Region {number} {year}.xlsx"
        _write(path, _ROWS_A_REGION, [f"Region {number}"], months, allocate=False)


def write_places(folder: Path, regions: int, facilities: int) -> None:
    """Two workbooks for the same quarter, each with its own places, in round hundreds of tonnes."""
    folder.mkdir(parents=True, exist_ok=True)
    for half in (1, 2):
        rng = random.Random(half)
        with xlsxwriter.Workbook(folder / f"{half}.xlsx") as book:
            sheet = book.add_worksheet("Hot mix")
            sheet.write_row(0, 0, ["Region", "Period", "Facility", "Amount [t]"])
            places = product(range(regions), range(facilities), range(1, 4))
            for row, (region, facility, month) in enumerate(places, 1):
                # With one region, both workbooks name it, and only their facilities differ.
                code = f"{half if regions > 1 else 1}{region:04}"
                cells = [code, f"2026-{month:02}", f"Site {half}-{facility}"]
                sheet.write_row(row, 0, [*cells, 100 * rng.randint(1, 50)])


def _write(path: Path, rows: int, regions: list[str], months: list[str], *, allocate: bool) -> None:
    rng = random.Random(path.name)
    with xlsxwriter.Workbook(path) as book:
        for name, (share, headers, make) in SHEETS.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Region", "Period", "Facility", *headers])
            for row in range(rows * share // 100):
                site, month = divmod(row, len(months))
                site, region = divmod(site, len(regions))
                # Sales stand for a place with no paving rows, as they do in a real inventory.
                place = regions[region] + " islands" * (name == "Total sales")
                sheet.write_row(row + 1, 0, [place, months[month], f"Site {site + 1}", *make(rng)])
        if allocate:
            sheet = book.add_worksheet("Allocation")
            sheet.write_row(0, 0, ["Region", "Subregion", "Population"])
            places = [region + ending for region in regions for ending in ("", " islands")]
            parts = [(place, part) for place in places for part in ("East", "Centre", "West")]
            for row, cells in enumerate(parts, 1):
                sheet.write_row(row, 0, [*cells, rng.randint(1000, 90_000)])
