"""Writes two small Annex I workbooks. The country and every figure in them are synthetic."""

from pathlib import Path

import openpyxl
from openpyxl.styles import Alignment, Font

NEW_YEAR = 2026
# By year, the hot mix and the roofing products that were made, in kt.
ACTIVITY_KT = {2022: (4100, 120), 2023: (4300, 124), 2024: (3900, 118), 2025: (4000, 125)}
POLLUTANTS = ("NOx (as NO2)", "NMVOC", "SOx (as SO2)", "NH3", "PM2.5", "PM10", "TSP", "BC", "CO")
# The country's factors in grams for each tonne, or its notation keys, in the order of POLLUTANTS.
PAVING = ("NE", 30, "NE", "NA", 2, 20, 60, 0.1, "NE")
ROOFING = ("NE", 130, "NA", "NA", 80, 400, 1600, 0.01, 9.5)
NATIONAL_TOTAL_KT = (95, 110, 14, 60, 18, 31, 48, 3, 420)
GRAMS_PER_TONNE = 1e6
Row = list[object]


def category(year_kt: int | None, factors: tuple[float | str, ...], label: str) -> Row:
    """A row's emissions, activity and activity label. With no activity, it has only the label."""
    if year_kt is None:
        return [*(None for _ in factors), None, label]
    emissions = [
        factor if isinstance(factor, str) else round(year_kt * factor / GRAMS_PER_TONNE, 12)
        for factor in factors
    ]
    return [*emissions, year_kt, label]


def rows_of(year: int) -> list[Row]:
    mix_kt, roofing_kt = ACTIVITY_KT.get(year, (None, None))
    paving = category(mix_kt, PAVING, "Asphalt produced [kt]")
    roofing = category(roofing_kt, ROOFING, "Roofing material produced [kt]")
    return [
        ["ANNEX 1: National sector emissions (a synthetic extract)"],
        ["COUNTRY:", "XX"],
        ["YEAR:", year],
        [],
        [None, None, None, *POLLUTANTS, "Other activity (specified)", "Other Activity Units"],
        ["NFR Aggregation", "NFR Code", "Long name", *("kt" for _ in POLLUTANTS)],
        ["B_Industry", "2D3b", "Road paving with asphalt", *paving],
        ["B_Industry", "2D3c", "Asphalt roofing", *roofing],
        [None, "NATIONAL TOTAL", "National total", *NATIONAL_TOTAL_KT],
    ]


def write_annex(path: Path, years: list[int]) -> None:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for year in sorted(years, reverse=True):
        sheet = book.create_sheet(str(year))
        for row in rows_of(year):
            sheet.append(row)
        for cell in (*sheet[5], *sheet[6]):
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True)
        for letter, width in {"A": 17, "B": 18, "C": 26, "M": 14, "N": 30}.items():
            sheet.column_dimensions[letter].width = width
    book.save(path)


if __name__ == "__main__":
    folder = Path(__file__).parent
    write_annex(folder / "annex1-last-year.xlsx", [*ACTIVITY_KT])
    write_annex(folder / "annex1.xlsx", [*ACTIVITY_KT, NEW_YEAR])
