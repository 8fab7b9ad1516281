"""Reading a local factor table, which is validated like any workbook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asphalt_batch.common.frames import with_blank_columns
from asphalt_batch.common.text import region_key
from asphalt_batch.factors import AP_42, Factor
from asphalt_batch.factors.local import (
    ALL_YEARS,
    NARROWING,
    LocalFactor,
    LocalTable,
    tie_message,
)
from asphalt_batch.factors.local_sheet import SHEET, SOURCE_SHEETS
from asphalt_batch.factors.local_years import for_other_years
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import Message, grouped_errors
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.units import UnitError, factor_unit
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.origin import cell_of
from asphalt_batch.workbook.reader import read_workbook
from asphalt_batch.workbook.structure.headers.unread_columns import MAP_THE_COLUMN, NAME_THE_COLUMN
from asphalt_batch.workbook.validation import validate
from asphalt_batch.workbook.values.fields import BadCellError

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings


class _RowError(BadCellError):
    def __init__(self, key: str, found: str, remedy: str) -> None:
        super().__init__(found, remedy)
        self.key = key


def load_local_table(settings: Settings, stored: Path | None = None) -> LocalTable:
    """The table that the settings name; `stored` is a kept copy to read in its place."""
    if (path := settings.methods.local_factors) is None:
        return LocalTable()

    options = Options.of(settings.input.model_dump(exclude={"layouts"}))
    reading = read_workbook(stored or path, path.name, [SHEET], options, any_name=True)
    # A column that was not read could have narrowed a factor, so it cannot be passed over.
    problems = [
        p._replace(severity="error") if p.remedy in (MAP_THE_COLUMN, NAME_THE_COLUMN) else p
        for p in reading.problems
    ]
    factors: list[LocalFactor] = []
    for records in reading.tables:
        texts, numbers = (
            [c.key for c in SHEET.columns if (c.type == "number") is n] for n in (False, True)
        )
        rows = with_blank_columns(records.to_frame(), texts, numbers)
        invalid = {label: problem for label, _, problem in validate(rows, SHEET)}
        problems += invalid.values()
        for row in rows[rows.unreadable == 0].drop(list(invalid), errors="ignore").itertuples():
            try:
                factors.append(_factor(_with_abatement(row), path.name, settings))
            except _RowError as error:
                place = str(row.sheet), cell_of(row, error.key)
                problems.append(Message(*place, "error", error.found, error.remedy))
    errors = grouped_errors(problems)
    lines = [f"{path.name} {each.first.place}: {each.message}" for each in errors]
    lines += _ties(factors)
    if lines:
        raise UsageError("\n  ".join([f"The local factors in {path} cannot be used:", *lines]))
    factors += list(for_other_years(factors, settings.series))
    return LocalTable(tuple(factors), path.name, reading.sha256, tuple(problems))


def _unit(row: Any, ton: str | None) -> tuple[float, str, str]:
    """Its size in our unit, what the factor is per, and the pollutant that it is a share of."""
    if row.notation:
        return np.nan, "mix", ""
    if not row.factor_unit:
        raise _RowError("factor_unit", "Unit is blank.", "Fill it in, such as kg/t.")
    if share := re.fullmatch(r"% ?(?:of )?(.+)", row.factor_unit):
        whole = SHEET.by_key["pollutant"].choice_for(share[1])
        if not whole or whole not in (*POLLUTANTS[: POLLUTANTS.index(row.pollutant)],):
            found = f"{row.pollutant} cannot be given as a share of '{share[1]}'."
            raise _RowError("factor_unit", found, "Give it as a mass per mass, such as g/t.")
        return 1, "mix", whole
    try:
        size, per = factor_unit(row.factor_unit, ton)
    except UnitError as error:
        raise _RowError("factor_unit", error.found, error.remedy) from None
    if row.per and row.per != (per or row.per.replace("area", "mix")):
        found = f"Per is {row.per}, but the unit is '{row.factor_unit}'."
        raise _RowError("per", found, "Make the two agree.")
    if per == "area" and row.activity != "roofing":
        raise _RowError("factor_unit", "Only roofing has an area.", "Use a unit such as kg/t.")
    return size, per or row.per or "mix", ""


def _with_abatement(row: Any) -> Any:
    """In older tables, Abatement is another header for Control."""
    meaning, device = (SHEET.by_key[k].choice_for(row.abatement) for k in ("abatement", "control"))
    if device and not row.control:
        return row._replace(control=device, abatement="")
    if row.abatement and not meaning:
        raise _RowError("abatement", f"Abatement is '{row.abatement}'.", "Use included or applies.")
    return row._replace(abatement=meaning or "")


def _nfr(text: str) -> str:
    """2D3b, from 2.D.3.b or 2d3B."""
    parts = re.fullmatch(r"(\d\d?)([a-l])(\d*)([a-z]*)", re.sub(r"[. ]", "", text).lower())
    if text and not parts:
        raise _RowError("nfr", f"'{text}' is not an NFR code.", "Write it as 2D3b.")
    return f"{parts[1]}{parts[2].upper()}{parts[3]}{parts[4]}" if parts else ""


def _factor(row: Any, workbook: str, settings: Settings) -> LocalFactor:
    def text(key: str) -> str:
        typed: str = getattr(row, key)
        # Before there was a column Abatement, heavy oil was another name for oil.
        is_old = key == "fuel" and not row.abatement and settings.methods.guidebook != AP_42
        return "oil" if is_old and typed == "heavy oil" else typed

    scale, per, share_of = _unit(row, settings.input.ton)
    value, low, high = (float(number) * scale for number in (row.factor, row.low, row.high))
    _check_numbers(value, low, high)
    for key in NARROWING[1:]:
        if text(key) and key not in SOURCE_SHEETS[row.activity].by_key:
            raise _RowError(
                key, f"{text('activity')} has no {SHEET.by_key[key].name}.", "Clear it."
            )
    years = _years(text("years"), text("first_year"), text("last_year"))
    span = "" if years == ALL_YEARS else "–".join(map(str, dict.fromkeys(years)))
    keys = {"source": text("activity"), **{key: text(key) for key in NARROWING}, "years": span}
    nfr = _nfr(row.nfr)
    # Only where they are not the defaults, so that an older table keeps its identity.
    more = {
        "per": "per binder" * (per == "binder"),
        "abatement": "unabated" * (row.abatement == "applies"),
        "nfr": nfr and f"under {nfr}",
    }
    factor = Factor(
        "local",
        "local factor",
        (*keys.items(), ("pollutant", row.pollutant), *((k, v) for k, v in more.items() if v)),
        value,
        row.notation or (f"% of {share_of}" if share_of else "kg/m2" if per == "area" else "kg/t"),
        f"local: {text('reference')}",
        "factor",
        *((None, None) if np.isnan(low) else (low, high)),
    )
    narrowed = (region_key(text("region")), *(text(key) for key in NARROWING[1:]))
    place: tuple[str, str, str] = workbook, row.sheet, cell_of(row, "factor")
    return LocalFactor(
        factor,
        text("activity"),
        text("pollutant"),
        narrowed,
        years,
        *place,
        row.notation,
        nfr,
        per,
        share_of,
        row.abatement,
    )


def _check_numbers(value: float, low: float, high: float) -> None:
    if value > 1000:
        raise _RowError("factor", "The factor is more than a tonne a tonne.", "Check its unit.")
    if low > value:
        raise _RowError("low", "Low is above the factor.", "Give the interval's lower end.")
    if high < value:
        raise _RowError("high", "High is below the factor.", "Give the interval's upper end.")
    if np.isnan(low) != np.isnan(high):
        stated = "high" if np.isnan(low) else "low"
        raise _RowError(stated, "The interval has only one end.", "Give Low and High, or neither.")
    if value == 0 and high > 0:
        raise _RowError("high", "A factor of 0 cannot have an interval.", "Clear Low and High.")


def _years(span: str, first: str, last: str) -> tuple[int, int]:
    if span and (first or last):
        raise _RowError("years", "The years are given twice.", "Keep Years or First and Last year.")
    if span:
        parts = re.split(r"\s*(?:-|–|to)\s*", span, maxsplit=1)
        first, last = parts[0], parts[-1]
    years = []
    for key, text, default in zip(
        ("first_year", "last_year"), (first, last), ALL_YEARS, strict=True
    ):
        if text and not (
            re.fullmatch("[0-9]{4}", text) and ALL_YEARS[0] <= int(text) <= ALL_YEARS[1]
        ):
            raise _RowError(
                "years" if span else key, f"'{text}' is not a year.", "Write it as 2026."
            )
        years.append(int(text or default))
    if years[0] > years[1]:
        raise _RowError("years" if span else "last_year", "The years run backwards.", "Swap them.")
    return years[0], years[1]


def _ties(factors: list[LocalFactor]) -> Iterator[str]:
    """Ties that need no activity row to show: factors narrowed in the very same way."""
    alike: dict[object, list[LocalFactor]] = {}
    for each in factors:
        alike.setdefault((each.source, each.pollutant, each.narrowed, each.years), []).append(each)
    for same in alike.values():
        yield from (tie_message(*pair) for pair in list(combinations(same, 2))[:1])
