"""The local factor table: its columns, and reading it. It is validated like any workbook."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asphalt_batch.common.frames import with_blank_columns
from asphalt_batch.common.text import name_key, region_key
from asphalt_batch.factors import AP_42, Factor
from asphalt_batch.factors.local import (
    ALL_YEARS,
    STACK,
    WHOLE_PLANT,
    LocalFactor,
    LocalTable,
    RowConditions,
    YearRange,
    for_other_years,
)
from asphalt_batch.factors.pollutants import FULL_NAMES, OTHER_NAMES, POLLUTANTS
from asphalt_batch.messages import Message, grouped_errors, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import ACTIVITY_SHEETS, VENTED, hot_mix
from asphalt_batch.units import KG_PER_TONNE, factor_unit
from asphalt_batch.workbook.columns import FACILITY, NOTES, REGION, Column, TableSpec
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import cell_of
from asphalt_batch.workbook.unexplained import COLUMN_FEATURE
from asphalt_batch.workbook.validation import validate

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
        replace(FACILITY, help="For one facility's own test. Blank: every facility."),
        Column(
            "covers", "Covers", "choice",
            "stack for a stack test: silo filling, load-out and yard are then added. "
            "Blank: whole plant.",
            ("applies to", "stage", "emission point"),
            choices={STACK: ("stack only", "stack test", "dryer", "dryer stack"),
                     WHOLE_PLANT: ("plant", "all", "whole", "total")},
        ),
    ),
    ("factors",),
)  # fmt: skip


def load_local_table(settings: Settings, stored: Path | None = None) -> LocalTable:
    """Read the table that the settings name, or its copy at `stored`.

    The result is empty if they name none. Raises UsageError, listing every fault in the table.
    """
    path = settings.methods.local_factors
    if path is None:
        return LocalTable()

    options = Options.of(settings.input.model_dump(exclude={"layouts", "unconfirmed"}))
    # The reader is slow to import, and most runs have no local table.
    from asphalt_batch.workbook.reader import read_workbook

    reading = read_workbook(stored or path, path.name, [SHEET], options, any_name=True)
    problems = [_without_mark(problem) for problem in reading.problems]
    text_keys = [column.key for column in SHEET.columns if column.type != "number"]
    number_keys = [column.key for column in SHEET.columns if column.type == "number"]
    factors: list[LocalFactor] = []
    for records in reading.tables:
        rows = with_blank_columns(records.to_frame(), text_keys, number_keys)
        problem_by_row = {label: problem for label, _, problem in validate(rows, SHEET)}
        problems += problem_by_row.values()
        valid_rows = rows[rows.unreadable == 0].drop(list(problem_by_row), errors="ignore")
        for row in valid_rows.itertuples():
            try:
                factors.append(_read_factor(row, path.name, settings))
            except InputError as error:
                problems.append(error.problem)

    faults = [
        f"{path.name} {error.first.place}: {error.message}" for error in grouped_errors(problems)
    ]
    faults += map(str, _duplicates(factors))
    if faults:
        raise UsageError(message("local-factors-invalid", path=path), *faults)
    factors += list(for_other_years(factors, settings.series))
    return LocalTable(tuple(factors), path.name, reading.sha256, tuple(problems))


def _without_mark(problem: Message) -> Message:
    """Nobody confirms a table of factors, so what would mark a workbook is a plain problem here.

    A column that was not read could have narrowed a factor, so it is an error.
    """
    if problem.code != UNCONFIRMED:
        return problem
    if problem.form_feature.startswith(COLUMN_FEATURE):
        plain = message("local-table-unexplained.column", finding=problem.found)
    else:
        plain = message("local-table-unexplained", finding=problem.found)
    return plain.at(problem.sheet, problem.cell)


def _error_at(row: Any, key: str, problem: Message) -> InputError:
    """An error in the row's cell of the column `key`."""
    return InputError(problem.at(str(row.sheet), cell_of(row, key)))


def _read_factor(row: Any, workbook: str, settings: Settings) -> LocalFactor:
    """Make a factor from one row, a named tuple with the keys of SHEET. Raises InputError."""
    row = _upgrade_old_row(row, settings.methods.guidebook)
    unit = _read_unit(row, settings.input.ton)
    value, low, high = (float(number) * unit.scale for number in (row.factor, row.low, row.high))
    _check_numbers(row, value, low, high)
    for key in ("plant", "fuel", "control"):
        if getattr(row, key) and key not in SOURCE_SHEETS[row.activity].by_key:
            column = SHEET.by_key[key].name
            problem = message("local-condition-unknown", source=row.activity, column=column)
            raise _error_at(row, key, problem)
    is_number_per_mix = unit.per == "mix" and not (row.notation or unit.share_of)
    if row.covers == STACK and not (row.activity == "hot_mix" and is_number_per_mix):
        raise _error_at(row, "covers", message("local-stack-invalid"))
    region, facility = _read_place(row, settings)
    years, nfr = _read_years(row), _read_nfr(row)

    keys = {
        "source": row.activity,
        **{key: getattr(row, key) for key in ("region", "plant", "fuel", "control")},
        "years": _years_as_text(years),
        "pollutant": row.pollutant,
    }
    # These keys are added only where needed, so that the digest of an older table stays the same.
    if row.facility:
        keys["facility"] = row.facility
    if row.covers:
        keys["covers"] = row.covers
    if unit.per == "binder":
        keys["per"] = "per binder"
    if row.abatement == "applies":
        keys["abatement"] = "unabated"
    if nfr:
        keys["nfr"] = f"under {nfr}"
    factor = Factor(
        table="local",
        quantity="local factor",
        keys=tuple(keys.items()),
        value=value,
        unit=row.notation or unit.internal_name,
        reference=f"local: {row.reference}",
        role="factor",
        low=None if np.isnan(low) else low,
        high=None if np.isnan(high) else high,
    )
    return LocalFactor(
        factor,
        source=row.activity,
        pollutant=row.pollutant,
        conditions=RowConditions(region, row.plant, row.fuel, row.control, facility),
        years=years,
        workbook=workbook,
        sheet=row.sheet,
        cell=cell_of(row, "factor"),
        notation=row.notation,
        nfr=nfr,
        per=unit.per,
        share_of=unit.share_of,
        # A stack is tested behind its control.
        abatement=row.abatement or ("included" if row.covers == STACK else ""),
        covers=row.covers,
    )


def _read_place(row: Any, settings: Settings) -> tuple[str, str]:
    """The keys of the row's region and facility. A facility goes by its name in the register."""
    if not row.facility:
        return region_key(row.region), ""
    register = settings.inventory
    region = register.name_of(row.region)
    if not region:
        regions = {facility.region for facility in register.facilities}
        homes = {
            region_key(register.name_of(name))
            for name in regions
            if register.facility_rows(name, row.facility)
        }
        # Another region could report a facility of the same name, and would get this one's test.
        if len(homes or settings.regions_named) > 1:
            raise _error_at(row, "facility", message("local-facility-ambiguous", name=row.facility))
        region = homes.pop() if homes else ""
    name = register.facility_name(region, row.facility) or row.facility
    return region_key(region), name_key(name)


def _upgrade_old_row(row: Any, edition: str) -> Any:
    """Return the row with `abatement` as "included", "applies" or "".

    In older tables, Abatement was another header for Control, and heavy oil meant any oil.
    """
    abatement = SHEET.by_key["abatement"].choice_for(row.abatement)
    device = SHEET.by_key["control"].choice_for(row.abatement)
    if device and not row.control:
        row = row._replace(control=device, abatement="")
    elif row.abatement and not abatement:
        raise _error_at(row, "abatement", message("local-abatement-unknown", text=row.abatement))
    else:
        row = row._replace(abatement=abatement or "")
    if row.fuel == "heavy oil" and not row.abatement and edition != AP_42:
        row = row._replace(fuel="oil")
    return row


class _LocalUnit(NamedTuple):
    """What a factor's unit means. `per` and `share_of` are as in `LocalFactor`."""

    # The number as typed, times this, is in the internal unit.
    scale: float
    per: str = "mix"
    share_of: str = ""

    @property
    def internal_name(self) -> str:
        if self.share_of:
            return f"% of {self.share_of}"
        return "kg/m2" if self.per == "area" else "kg/t"


def _read_unit(row: Any, ton: str | None) -> _LocalUnit:
    """Read the cells Unit and Per. `ton` is the setting that says what a bare "ton" is."""
    if row.notation:
        return _LocalUnit(np.nan)
    if not row.factor_unit:
        raise _error_at(row, "factor_unit", message("local-unit-missing"))
    if share := re.fullmatch(r"% ?(?:of )?(.+)", row.factor_unit):
        whole = SHEET.by_key["pollutant"].choice_for(share[1])
        # Pollutants are computed in order, so the whole must come before its share.
        if not whole or POLLUTANTS.index(whole) >= POLLUTANTS.index(row.pollutant):
            problem = message("local-share-invalid", pollutant=row.pollutant, whole=share[1])
            raise _error_at(row, "factor_unit", problem)
        return _LocalUnit(1, share_of=whole)
    try:
        scale, per_in_unit = factor_unit(row.factor_unit, ton)
    except InputError as error:
        raise _error_at(row, "factor_unit", error.problem) from None
    # A plain mass per mass, such as kg/t, can be per mix or per binder.
    allowed = (per_in_unit,) if per_in_unit else ("mix", "binder")
    if row.per and row.per not in allowed:
        raise _error_at(
            row, "per", message("local-per-conflict", per=row.per, unit=row.factor_unit)
        )
    if per_in_unit == "area" and row.activity != "roofing":
        raise _error_at(row, "factor_unit", message("local-area-not-roofing"))
    return _LocalUnit(scale, per=per_in_unit or row.per or "mix")


def _check_numbers(row: Any, value: float, low: float, high: float) -> None:
    """Raise InputError if the factor or its interval, in the internal unit, is impossible."""
    if value > KG_PER_TONNE:
        raise _error_at(row, "factor", message("local-factor-too-large"))
    if low > value:
        raise _error_at(row, "low", message("local-interval-invalid.low"))
    if high < value:
        raise _error_at(row, "high", message("local-interval-invalid.high"))
    if np.isnan(low) != np.isnan(high):
        filled_key = "high" if np.isnan(low) else "low"
        raise _error_at(row, filled_key, message("local-interval-invalid.one-end"))
    if value == 0 and high > 0:
        raise _error_at(row, "high", message("local-interval-invalid.zero"))


def _read_years(row: Any) -> YearRange:
    """Read Years, or First year and Last year. A blank leaves that end open."""
    if row.years and (row.first_year or row.last_year):
        raise _error_at(row, "years", message("local-years-invalid.twice"))

    def read_year(key: str, text: str, default: int) -> int:
        if not text:
            return default
        if not (re.fullmatch("[0-9]{4}", text) and ALL_YEARS.first <= int(text) <= ALL_YEARS.last):
            raise _error_at(row, key, message("local-years-invalid.not-a-year", text=text))
        return int(text)

    if row.years:
        ends = re.split(r"\s*(?:-|–|to)\s*", row.years, maxsplit=1)
        first = read_year("years", ends[0], ALL_YEARS.first)
        last = read_year("years", ends[-1], ALL_YEARS.last)
    else:
        first = read_year("first_year", row.first_year, ALL_YEARS.first)
        last = read_year("last_year", row.last_year, ALL_YEARS.last)
    if first > last:
        key = "years" if row.years else "last_year"
        raise _error_at(row, key, message("local-years-invalid.backwards"))
    return YearRange(first, last)


def _years_as_text(years: YearRange) -> str:
    if years == ALL_YEARS:
        return ""
    return str(years.first) if years.first == years.last else f"{years.first}–{years.last}"


def _read_nfr(row: Any) -> str:
    """The row's reporting code in its usual form: 2D3b, from 2.D.3.b or 2d3B."""
    if not row.nfr:
        return ""
    parts = re.fullmatch(r"(\d\d?)([a-l])(\d*[a-z]*)", re.sub(r"[. ]", "", row.nfr).lower())
    if not parts:
        raise _error_at(row, "nfr", message("local-nfr-invalid", text=row.nfr))
    sector, letter, rest = parts.groups()
    return f"{sector}{letter.upper()}{rest}"


def _duplicates(factors: list[LocalFactor]) -> Iterator[Message]:
    """One message for each set of factors with the same source, pollutant, conditions and years."""
    groups = defaultdict(list)
    for factor in factors:
        groups[factor.source, factor.pollutant, factor.conditions, factor.years].append(factor)
    for first, *repeats in groups.values():
        if repeats:
            yield message(
                "local-factor-tie",
                place=repeats[0].place,
                pollutant=first.pollutant,
                other_cell=first.cell,
            )
