"""From an Annex I workbook to the activity and implied factors that reproduce it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex_rows import (
    ACTIVITY,
    ACTIVITY_UNITS,
    FOUR_PAHS,
    PAH_TOTAL,
    kg_per_unit,
)
from asphalt_batch.exports.annex_sheets import YearSheet, activity_unit, open_annex
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.cells import display_text, quoted_text

_SOURCE_BY_CODE = {"2D3b": "hot_mix", "2D3c": "roofing_products"}
_MATERIAL_BY_CODE = {"2D3b": "asphalt mix", "2D3c": "roofing products"}
# We have published factors for these, so they need a notation key to stay without a number.
_POLLUTANTS_WITH_FACTORS = ("NMVOC", "TSP", "PM10", "PM2.5", "BC", "CO", "PAHs")
# Takes the place of the factor for total PAHs in a year in which that is the sum of its parts.
_SUM_OF_PARTS = "summed"
_G_PER_KG = 1000


class ImpliedFactor(NamedTuple):
    """One year's emission divided by its activity."""

    year: int
    # A number in `unit`, or a notation key.
    value: float | str
    unit: str = ""


class ImportedAnnex:
    """The activity and the implied factors of the rows that were added with `add_row`."""

    def __init__(self, country: str) -> None:
        self.country = country
        # For each source, pairs of year and amount. The amount is in t or m2, or a notation key.
        self.activity: dict[str, list[tuple[int, float | str]]] = defaultdict(list)
        # The key is source, NFR code and pollutant.
        self._factors: dict[tuple[str, str, str], list[ImpliedFactor]] = defaultdict(list)
        # The years that each message is about. An error is a figure that was not imported.
        self._years_by_warning: dict[Message, list[int]] = defaultdict(list)
        self._years_by_error: dict[Message, list[int]] = defaultdict(list)

    @property
    def is_complete(self) -> bool:
        return not self._years_by_error

    @property
    def notes(self) -> list[Message]:
        """The warnings and then the errors, each with its years as its title."""
        return [
            note._replace(title=format_year_ranges(years))
            for note, years in (self._years_by_warning | self._years_by_error).items()
        ]

    def add_row(self, sheet: YearSheet, year: int, code: str) -> None:
        """Import one NFR code's row of one year's sheet."""
        row = sheet.row_of(code)
        label = display_text(sheet.value(row, sheet.column_of(ACTIVITY_UNITS)))
        amount, unit = sheet.number(row, sheet.column_of(ACTIVITY)), activity_unit(label)
        is_roof_area = code == "2D3c" and unit.base == "m2"
        has_usable_unit = unit.base == "t" or is_roof_area
        has_emissions = any(
            any(sheet.possible_numbers(row, column))
            for column in _pollutant_columns(sheet).values()
        )
        if amount is None or (has_emissions and amount <= 0) or not has_usable_unit:
            self._add_row_without_amount(sheet, year, code, label, has_emissions=has_emissions)
            return
        if unit.is_assumed:
            self._years_by_warning[message("annex-activity-unit-assumed", nfr=code)].append(year)
        source = "roofing" if is_roof_area else _SOURCE_BY_CODE[code]
        amount = _without_noise(amount * unit.size)
        self.activity[source].append((year, amount))

        by_pollutant = self._implied_factors(sheet, year, code, amount, unit.base)
        self._let_pah_total_follow_its_parts(by_pollutant, code)
        for pollutant, factor in by_pollutant.items():
            self._factors[source, code, pollutant].append(factor)

    def _add_row_without_amount(
        self, sheet: YearSheet, year: int, code: str, label: str, *, has_emissions: bool
    ) -> None:
        """Import the activity as a notation key, with an error if that loses a figure."""
        row, column = sheet.row_of(code), sheet.column_of(ACTIVITY)
        text, amount = display_text(sheet.value(row, column)).upper(), sheet.number(row, column)
        key = text if text in NOTATION_KEYS and not has_emissions else "NE"
        self.activity[_SOURCE_BY_CODE[code]].append((year, key))
        if problem := sheet.cell_problem(row, column):
            error = message("annex-activity-unusable.unreadable", problem=problem, nfr=code)
        elif amount or has_emissions:
            error = message(
                "annex-activity-unusable.not-a-mass" if amount else "annex-activity-unusable",
                nfr=code,
                label=quoted_text(label),
                material=_MATERIAL_BY_CODE[code],
                header=ACTIVITY,
            )
        else:
            return
        self._years_by_error[error].append(year)

    def _implied_factors(
        self, sheet: YearSheet, year: int, code: str, amount: float, amount_unit: str
    ) -> dict[str, ImpliedFactor]:
        """Return each pollutant's factor in grams per `amount_unit`, or its notation key."""
        row, by_pollutant = sheet.row_of(code), {}
        for pollutant, column in _pollutant_columns(sheet).items():
            text, emission = (
                display_text(sheet.value(row, column)).upper(),
                sheet.number(row, column),
            )
            if column is not None and emission is not None and emission >= 0:
                # Zero divided by zero is no factor, and a zero would be carried to other years.
                if amount:
                    grams = emission * kg_per_unit(sheet.unit(column)) * _G_PER_KG
                    value = _without_noise(grams / amount)
                    by_pollutant[pollutant] = ImpliedFactor(year, value, f"g/{amount_unit}")
                continue
            if column is not None and text and text not in NOTATION_KEYS:
                problem = sheet.cell_problem(row, column)
                error = message(
                    "annex-emission-unusable" if problem else "annex-emission-unusable.negative",
                    problem=problem,
                    place=sheet.place(row, column),
                    nfr=code,
                    pollutant=pollutant,
                )
                self._years_by_error[error].append(year)
            by_pollutant[pollutant] = ImpliedFactor(year, text if text in NOTATION_KEYS else "NE")
        return by_pollutant

    def _let_pah_total_follow_its_parts(
        self, by_pollutant: dict[str, ImpliedFactor], code: str
    ) -> None:
        """Drop the factor for total PAHs if it is the sum of the four, so that it follows them."""
        parts = [by_pollutant[name].value for name in FOUR_PAHS if name in by_pollutant]
        numbers = [value for value in parts if not isinstance(value, str)]
        total = by_pollutant.get(PAH_TOTAL)
        if not numbers or total is None or isinstance(total.value, str):
            return
        if len(numbers) == len(FOUR_PAHS) and _agree(sum(numbers), total.value, within=1e-9):
            by_pollutant[PAH_TOTAL] = ImpliedFactor(total.year, _SUM_OF_PARTS)
        else:
            self._years_by_warning[message("annex-pahs-not-summed", nfr=code)].append(total.year)

    def factor_table(self, file_name: str) -> pd.DataFrame:
        """Return a local factor table, with one row for each run of years with the same factor."""
        usual_keys, rows = annex_columns().set_index("name").annex_key, []
        for (source, code, pollutant), yearly in self._factors.items():
            is_always_usual = {factor.value for factor in yearly} == {usual_keys[pollutant]}
            if is_always_usual and pollutant not in _POLLUTANTS_WITH_FACTORS:
                continue
            for first, last in _runs_of_equal_factors(yearly):
                if first.value == _SUM_OF_PARTS:
                    continue
                published = _equal_published_factor(source, pollutant, first)
                is_key = isinstance(first.value, str)
                origin = "notation key" if is_key else "implied: emission over activity"
                reference = published.reference if published else f"{origin} in {file_name}"
                rows.append(
                    {
                        "activity": source,
                        "pollutant": pollutant,
                        "factor": first.value,
                        "factor_unit": first.unit,
                        "reference": reference,
                        "first_year": str(first.year),
                        "last_year": str(last.year),
                        "low": published.low if published else None,
                        "high": published.high if published else None,
                        "notes": "Implied, and equal to the Guidebook's own" if published else "",
                        "nfr": code,
                        "abatement": "included",
                    }
                )
        return pd.DataFrame(rows, dtype=object)


def read_annex(path: Path) -> ImportedAnnex:
    """Import the paving and roofing rows of every year in an Annex I workbook."""
    _, sheets = open_annex(path)
    if not sheets:
        raise UsageError(message("annex-not-recognised", path=path))
    countries = [sheet.country for sheet in sheets.values() if sheet.country]
    imported = ImportedAnnex(countries[-1] if countries else "Country")
    for year, sheet in sheets.items():
        for code in _SOURCE_BY_CODE:
            imported.add_row(sheet, year, code)
    return imported


def _pollutant_columns(sheet: YearSheet) -> dict[str, int | None]:
    """Return each pollutant's column in the sheet, or None where the sheet does not have it."""
    headers = annex_columns().set_index("name").annex_column
    return {str(pollutant): sheet.column_of(header) for pollutant, header in headers.items()}


def _without_noise(number: float) -> float:
    """Round to 14 figures: two more than an export has, but without floating-point noise."""
    return float(f"{number:.14g}")


def _runs_of_equal_factors(
    yearly: list[ImpliedFactor],
) -> Iterator[tuple[ImpliedFactor, ImpliedFactor]]:
    """Yield the first and the last factor of each run of years in which it does not change."""
    first = last = yearly[0]
    for factor in yearly[1:]:
        if not (factor.unit == first.unit and _agree(factor.value, first.value, within=2e-12)):
            yield first, last
            first = factor
        last = factor
    yield first, last


def _agree(one: float | str, other: float | str, *, within: float) -> bool:
    """Compare two notation keys exactly, or two numbers within a relative tolerance."""
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other, rel_tol=within)


def _equal_published_factor(
    source: str, pollutant: str, implied: ImpliedFactor
) -> factors.Factor | None:
    """Return the published factor that equals the implied one, if there is one."""
    for factor in factors.select(source, "emission factor", pollutant=pollutant):
        if factor.unit == implied.unit and _agree(factor.value, implied.value, within=1e-6):
            return factor
    return None
