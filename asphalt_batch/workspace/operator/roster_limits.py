"""The roster's sheet Limits: its columns, and reading and checking its rows."""

import re
from functools import cache

from asphalt_batch.analysis.hazardous import SINGLE_HAP, SPECIES, TOTAL_HAP
from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.factors.pollutants import FULL_NAMES, OTHER_NAMES
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.settings import InventorySettings, Limit, Settings
from asphalt_batch.sheets import ACTIVITY_SHEETS
from asphalt_batch.units import parse_unit
from asphalt_batch.workbook.columns import NOTES, Column, TableSpec
from asphalt_batch.workbook.plain_table import PlainRow

SHEET = TableSpec(
    "limits",
    "Limits",
    "The limits in each facility's permit. Reports show how much of each is used.",
    (
        Column("region", "Region", "text", "The region that reports it.", required=True),
        Column("facility", "Facility", "text", "Its name, or one of its other names.",
               ("facility name",), required=True),
        Column("pollutant", "Pollutant", "text",
               f"Such as VOC, PM10, Formaldehyde, {TOTAL_HAP} or {SINGLE_HAP}. "
               "Blank for a limit on throughput.", ("species",)),
        Column("source", "Throughput of", "choice",
               "For a limit on throughput: the sheet whose amounts it limits.",
               ("throughput", "source"),
               choices={sheet.name: (sheet.key, *sheet.synonyms) for sheet in ACTIVITY_SHEETS}),
        Column("amount", "Limit", "number", "The most that is allowed.", required=True),
        Column("unit", "Unit", "text",
               "Such as short ton, lb, t or kg. Tanks and loading may also have US gal, bbl or m3.",
               required=True),
        Column("months", "Period", "choice", "One month, or any twelve months in a row.",
               ("months",), required=True,
               choices={"1 month": ("1", "month", "monthly"),
                        "12 months": ("12", "rolling 12 months", "12 month rolling")}),
        NOTES,
    ),
)  # fmt: skip
_SOURCE_BY_NAME = {sheet.name: sheet.key for sheet in ACTIVITY_SHEETS}


@cache
def _pollutants_by_spelling() -> dict[str, str]:
    """Everything that a limit can be on, by the `match_key` of each way to write it."""
    spellings = {
        **{name: (name,) for name in SPECIES},
        **{name: (name, full, *OTHER_NAMES[name]) for name, full in FULL_NAMES.items()},
        TOTAL_HAP: (TOTAL_HAP, "total HAPs", "HAP", "HAPs", "total hazardous pollutants"),
        SINGLE_HAP: (SINGLE_HAP, "any single HAP", "individual HAP"),
    }
    return {match_key(text): name for name, texts in spellings.items() for text in texts}


def read_limits(rows: list[PlainRow], settings: Settings) -> tuple[list[Limit], list[Message]]:
    """The limits in these rows, then those of the settings that no row replaces; and the errors."""
    names = settings.inventory
    limits, errors = [], []
    first_rows: dict[tuple[object, ...], int] = {}
    for row in rows:
        try:
            limit = _limit_in(row, settings.input.ton)
        except InputError as error:
            errors.append(error.problem)
            continue
        first_row = first_rows.setdefault(_subject_of(limit, names), row.number)
        if first_row != row.number:
            repeated = message("limit-repeated", row=first_row)
            errors.append(row.placed("amount", repeated))
        limits.append(limit)
    limits += [limit for limit in names.limits if _subject_of(limit, names) not in first_rows]
    return limits, errors


def _subject_of(limit: Limit, names: InventorySettings) -> tuple[object, ...]:
    """What a limit is on. It is the same however the region and the facility are spelt."""
    facility = names.facility_name(limit.region, limit.facility) or limit.facility
    return names.facility_key(limit.region, facility), limit.pollutant, limit.source, limit.months


def _limit_in(row: PlainRow, ton: str | None) -> Limit:
    """Read one row. Raises InputError for the first cell that cannot be used."""
    values = row.values
    for column in SHEET.columns:
        if column.required and not values[column.key]:  # the sheet does not have this column
            raise row.error(column.key, message("limit-column-missing", column=column.name))
    source = _SOURCE_BY_NAME.get(values["source"], "")
    pollutant = _pollutant_in(row)
    if bool(pollutant) == bool(source):
        raise row.error("pollutant", message("limit-subject-unclear"))
    amount = values["amount"]
    if not re.fullmatch(r"[0-9]*\.?[0-9]+([eE][-+]?[0-9]{1,2})?", amount) or not float(amount):
        raise row.error("amount", message("limit-not-a-number", text=amount))
    try:
        unit = parse_unit(values["unit"], Limit.kinds(source), ton)
    except InputError as error:
        raise row.error("unit", error.problem) from None
    is_monthly = values["months"] == "1 month"
    if unit.per not in ("", "month" if is_monthly else "year"):
        problem = message("limit-rate-differs", unit=values["unit"], period=values["months"])
        raise row.error("unit", problem)
    return Limit(
        region=values["region"],
        facility=values["facility"],
        pollutant=pollutant,
        source=source,
        amount=float(amount),
        unit=unit.name,
        months=1 if is_monthly else 12,
    )


def _pollutant_in(row: PlainRow) -> str:
    """Our name for the row's pollutant or species, or '' if the limit is on throughput."""
    text, known = row.values["pollutant"], _pollutants_by_spelling()
    if match_key(text) in ("", "throughput"):
        return ""
    if match_key(text) in known:
        return known[match_key(text)]
    if guess := closest_match(match_key(text), known, cutoff=0.8):
        problem = message("limit-pollutant-unknown.misspelt", text=text, guess=known[guess])
    else:
        problem = message("limit-pollutant-unknown", text=text)
    raise row.error("pollutant", problem)
