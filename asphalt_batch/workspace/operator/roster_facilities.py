"""The roster's sheet Facilities: its columns, and reading and checking its rows."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from asphalt_batch.common.periods import first_and_last_day
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.settings import Facility, InventorySettings
from asphalt_batch.sheets import ACTIVITY_SHEETS, DESCRIPTIVE_COLUMNS
from asphalt_batch.workbook.columns import NOTES, Column, TableSpec
from asphalt_batch.workbook.plain_table import PlainRow, split_list
from asphalt_batch.workbook.values.period_text import read_period


def _columns_by_source(key: str, source: str = "") -> dict[str, Column]:
    """A descriptive column as each sheet declares it. Control has other choices on each."""
    sheets = (sheet for sheet in ACTIVITY_SHEETS if source in ("", sheet.key))
    return {sheet.key: sheet.by_key[key] for sheet in sheets if key in sheet.by_key}


def _choices(key: str, source: str = "") -> dict[str, tuple[str, ...]]:
    columns = _columns_by_source(key, source).values()
    return {choice: () for column in columns for choice in column.choices}


# A workbook must give its required columns itself, and a facility has several units of equipment.
USUAL_DETAILS = [
    key
    for key, column in DESCRIPTIVE_COLUMNS.items()
    if not column.required and column.describes != "equipment"
]
SHEET = TableSpec(
    "facilities",
    "Facilities",
    "What is known of each facility. It fills the blanks in workbooks.",
    (
        Column("facility", "Facility", "text",
               "Its name in reports. Blank: the region's rows that name no facility.",
               ("facility name", "name")),
        Column("other_names", "Other names", "text",
               "Earlier names and other spellings, with ; between them.",
               ("other spellings", "aliases")),
        Column("region", "Region", "text", "The region that reports it.", required=True),
        Column("from", "From", "text",
               "The first month or day of this row: 2026-03 or 2026-03-17. Blank: always."),
        Column("until", "Until", "text",
               "The last month or day of this row: 2026-02 or 2026-03-16. Blank: still true."),
        *(
            replace(DESCRIPTIVE_COLUMNS[key], type="text", synonyms=(), required=False, grades={},
                    choices=_choices(key), in_template=key in USUAL_DETAILS,
                    help="Used where a workbook leaves this blank.")
            for key in dict.fromkeys(("plant", "fuel", "control", *DESCRIPTIVE_COLUMNS))
        ),
        Column("source", "Source", "choice",
               "The one sheet that this row is for. Blank: each sheet that has these choices.",
               choices={sheet.name: (sheet.key,) for sheet in ACTIVITY_SHEETS}),
        NOTES,
        Column("point_source", "Point source", "choice",
               "Yes if it is reported to EPA by itself. The nonpoint exports then leave it out.",
               choices={"yes": ("y", "true", "x", "1"), "no": ("n", "false", "0")}),
    ),
)  # fmt: skip
_SOURCE_BY_NAME = {sheet.name: sheet.key for sheet in ACTIVITY_SHEETS}


@cache
def meanings(key: str, text: str, source: str = "") -> dict[str, str]:
    """What a detail means, by each source that knows it. Only tanks and loading have fibre beds."""
    by_source = {
        name: column.choice_for(text) or (text if column.type == "text" else "")
        for name, column in _columns_by_source(key, source).items()
    }
    return {name: value for name, value in by_source.items() if value}


def read_facilities(
    rows: list[PlainRow], regions: InventorySettings
) -> tuple[list[Facility], list[Message]]:
    """The facilities in these rows, and the errors. `regions` has the regions' other spellings."""
    facilities, errors = [], []
    first_by_name: dict[tuple[str, str], tuple[PlainRow, Facility]] = {}
    earlier_by_name: dict[tuple[str, str], list[tuple[PlainRow, Facility]]] = {}
    for row in rows:
        try:
            facility = _facility_in(row)
        except InputError as error:
            errors.append(error.problem)
            continue
        names = [("facility", facility.name)]
        names += [("other_names", name) for name in facility.other_names]
        for column, name in names:
            key = regions.facility_key(facility.region, name)
            first_row, first = first_by_name.setdefault(key, (row, facility))
            if name_key(first.name) != name_key(facility.name):
                repeated = message("facility-name-repeated", name=name, row=first_row.number)
                errors.append(row.placed(column, repeated))
        key = regions.facility_key(facility.region, facility.name)
        for earlier_row, earlier in earlier_by_name.setdefault(key, []):
            errors += _contradictions(row, facility, earlier_row, earlier)
        earlier_by_name[key].append((row, facility))
        facilities.append(facility)
    return facilities, errors


def _facility_in(row: PlainRow) -> Facility:
    """Read one row. Raises InputError for the first cell that cannot be used."""
    values = row.values
    other_names = values["other_names"]
    if "," in other_names and ";" not in other_names:
        raise row.error("other_names", message("roster-spellings-ambiguous", text=other_names))
    is_point_source = values["point_source"] == "yes"
    if (other_names or is_point_source) and not values["facility"]:
        raise row.error("facility", message("value-missing", column="Facility"))
    first_day, last_day = _days_in(row, "from")[0], _days_in(row, "until")[1]
    if last_day < first_day:
        raise row.error("until", message("facility-dates-reversed"))
    return Facility(
        region=values["region"],
        name=values["facility"],
        other_names=split_list(other_names),
        first_day=first_day,
        last_day=last_day,
        details=_details_in(row),
        point_source=is_point_source,
    )


def _days_in(row: PlainRow, column: str) -> tuple[dt.date, dt.date]:
    """The first and last day of the day, month, quarter or year in a cell. A blank has no ends."""
    text = row.values[column].removesuffix(" 00:00:00")
    if not text:
        return dt.date.min, dt.date.max
    with suppress(ValueError):
        day = dt.date.fromisoformat(text)
        return day, day
    # `read_period` would drop the day from a date in another form, such as 17 March 2026.
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)
    period_text = read_period(text) if len(parts) <= 2 and re.search(r"\b\d{4}\b", text) else None
    period = period_text.resolve(None) if period_text else None
    if not (period and period.year):
        raise row.error(column, message("facility-date-unreadable", text=text))
    return first_and_last_day(str(period))


def _details_in(row: PlainRow) -> dict[str, dict[str, str]]:
    source = _SOURCE_BY_NAME.get(row.values["source"], "")
    details: dict[str, dict[str, str]] = {}
    for key, column in DESCRIPTIVE_COLUMNS.items():
        if not (text := row.values[key]):
            continue
        if not _columns_by_source(key, source):
            sheet = row.values["source"]
            problem = message("facility-detail-elsewhere", column=column.name, sheet=sheet)
            raise row.error(key, problem)
        if not meanings(key, text, source):
            choices = join_words(_choices(key, source), "or")
            problem = message(
                "choice-unknown", column=column.name, cell=f"'{text}'", choices=choices
            )
            raise row.error(key, problem)
        for name, value in meanings(key, text, source).items():
            details.setdefault(name, {})[key] = value
    return details


def _contradictions(
    row: PlainRow, facility: Facility, earlier_row: PlainRow, earlier: Facility
) -> Iterator[Message]:
    """An error for each detail in which two rows of one facility differ on the same day."""
    if facility.first_day > earlier.last_day or earlier.first_day > facility.last_day:
        return
    differing = {
        key
        for source, values in facility.details.items()
        for key, value in values.items()
        if earlier.details.get(source, {}).get(key, value) != value
    }
    if {row.values["point_source"], earlier_row.values["point_source"]} == {"yes", "no"}:
        differing.add("point_source")
    for key in sorted(differing):
        contradiction = message(
            "facility-rows-contradict",
            column=SHEET.by_key[key].name,
            value=row.values[key],
            other_value=earlier_row.values[key],
            row=earlier_row.number,
        )
        yield row.placed(key, contradiction)
