"""From an Annex I workbook to the activity and implied factors that reproduce it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex_sheets import YearSheet, activity_unit, open_annex
from asphalt_batch.exports.nfr import ACTIVITY, ACTIVITY_UNITS, FOUR_PAHS
from asphalt_batch.factors.pollutants import PARTS, annex_columns
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.cells import quote, show

_SOURCES = {"2D3b": "hot_mix", "2D3c": "roofing_products"}
# Those that the sources have a method for, and so need a key to stay without a number.
_COMPUTED = ("NMVOC", "TSP", "PM10", "PM2.5", "BC", "CO", "PAHs")
# In place of a total's factor, in a year in which it is the sum of its parts.
_SUMMED = "summed"
_AGAIN = (
    "import again. Typed only in activity.xlsx, it would take another year's factors or the "
    "Guidebook's, and the export would replace the emissions that you reported."
)


class Implied(NamedTuple):
    year: int
    # A number in `unit`, or a notation key.
    value: float | str
    unit: str


@dataclass
class Imported:
    country: str
    # By source, rows of year and amount: t, m2 or a notation key.
    activity: dict[str, list[tuple[int, float | str]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    implied: dict[tuple[str, str, str], list[Implied]] = field(
        default_factory=lambda: defaultdict(list)
    )
    # By what there is to say, the years of which it holds. `lacking` is what was not taken over.
    remarks: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    lacking: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    @property
    def notes(self) -> list[str]:
        return [
            f"{format_year_ranges(years)}: {text}"
            for text, years in (self.remarks | self.lacking).items()
        ]

    def take(self, sheet: YearSheet, year: int, code: str) -> None:
        row, column = sheet.row_of(code), sheet.column_of(ACTIVITY)
        label, amount = (
            show(sheet.value(row, sheet.column_of(ACTIVITY_UNITS))),
            sheet.number(row, column),
        )
        size, kind = activity_unit(label) or (math.nan, "")
        source = "roofing" if (code, kind) == ("2D3c", "m2") else _SOURCES[code]
        columns = {
            each: sheet.column_of(str(each.annex_column)) for each in annex_columns().itertuples()
        }
        emits = any(any(sheet.readings(row, own)) for own in columns.values())
        if amount is None or (emits and amount <= 0) or not (kind == "t" or source == "roofing"):
            key = show(sheet.value(row, column)).upper()
            self.activity[_SOURCES[code]].append(
                (year, key if key in NOTATION_KEYS and not emits else "NE")
            )
            if doubt := sheet.doubt(row, column):
                self.lacking[
                    f"{code}'s activity at {doubt}, so it is NE in activity.xlsx. "
                    f"Enter it as a number in the Annex I, and {_AGAIN}"
                ].append(year)
            elif emits or amount:
                what = "asphalt mix" if code == "2D3b" else "roofing products"
                has = (
                    f"its activity in {quote(label)}, which is no mass"
                    if amount
                    else "emissions but no activity"
                )
                self.lacking[
                    f"{code} has {has}, so no factor follows, and it is NE in activity.xlsx. "
                    f"In the Annex I, enter the kt of {what} under '{ACTIVITY}', "
                    f"with [kt] in its label, and {_AGAIN}"
                ].append(year)
            return
        if not size:
            self.remarks[f"{code}'s activity has no unit, and was taken as kt."].append(year)
        self.activity[source].append((year, amount := _tidy(amount * (size or 1000))))
        each: Any
        found: dict[str, Implied] = {}
        for each, own in columns.items():
            key, number = show(sheet.value(row, own)).upper(), sheet.number(row, own)
            if own is not None and number is not None and number >= 0:
                # Nothing over nothing is no factor, and a zero would be carried to other years.
                if amount:
                    value = _tidy(number * sheet.unit(own)[1] * 1000 / amount)
                    found[each.name] = Implied(year, value, f"g/{kind}")
                continue
            if own is not None and key and key not in NOTATION_KEYS:
                doubt = sheet.doubt(row, own) or f"{sheet.place(row, own)} is negative"
                self.lacking[
                    f"{code} {each.name} at {doubt}, and was taken as NE. "
                    "Correct it in the Annex I, and import again."
                ].append(year)
            found[each.name] = Implied(year, key if key in NOTATION_KEYS else "NE", "")
        self._leave_the_total_to_its_parts(found, code)
        for name, implied in found.items():
            self.implied[source, code, name].append(implied)

    def _leave_the_total_to_its_parts(self, found: dict[str, Implied], code: str) -> None:
        """A factor of its own would keep the total of PAHs from following a change in a part."""
        parts = [found[part].value for part, whole in PARTS if whole == FOUR_PAHS and part in found]
        numbers, total = [v for v in parts if not isinstance(v, str)], found.get(FOUR_PAHS)
        if not numbers or total is None or isinstance(total.value, str):
            return
        if len(numbers) == 4 and _agree(sum(numbers), total.value, 1e-9):
            found[FOUR_PAHS] = Implied(total.year, _SUMMED, "")
        else:
            self.remarks[
                f"{code}'s total of PAHs is not the sum of four numbers, so it has a factor of its "
                "own. If you change one of the four, change that too."
            ].append(total.year)

    def factor_table(self, origin: str) -> pd.DataFrame:
        usual, rows = annex_columns().set_index("name").annex_key, []
        for (source, code, name), own in self.implied.items():
            if name not in _COMPUTED and {each.value for each in own} == {usual[name]}:
                continue
            for first, last in (run for run in _runs(own) if run[0].value != _SUMMED):
                published = _published(source, name, first)
                what = (
                    "notation key"
                    if isinstance(first.value, str)
                    else "implied: emission over activity"
                )
                rows.append(
                    {
                        "activity": source,
                        "pollutant": name,
                        "factor": first.value,
                        "factor_unit": first.unit,
                        "reference": published.reference if published else f"{what} in {origin}",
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


def _tidy(number: float) -> float:
    """Two figures more than an export has, and no noise from the division."""
    return float(f"{number:.14g}")


def _runs(years: list[Implied]) -> Iterator[tuple[Implied, Implied]]:
    first = last = years[0]
    for each in years[1:]:
        if not (each.unit == first.unit and _agree(each.value, first.value, 2e-12)):
            yield first, last
            first = each
        last = each
    yield first, last


def _agree(one: float | str, other: float | str, within: float) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other, rel_tol=within)


def _published(source: str, pollutant: str, implied: Implied) -> factors.Factor | None:
    known = factors.select(source, "emission factor", pollutant=pollutant)
    return next(
        (f for f in known if f.unit == implied.unit and _agree(f.value, implied.value, 1e-6)), None
    )


def read_annex(path: Path) -> Imported:
    if not (sheets := open_annex(path)[1]):
        raise UsageError(f"{path} is no Annex I workbook: none of its sheets has a YEAR cell.")
    countries = [sheet.country for sheet in sheets.values() if sheet.country]
    imported = Imported(countries[-1] if countries else "Country")
    for year, sheet in sheets.items():
        for code in _SOURCES:
            imported.take(sheet, year, code)
    return imported
