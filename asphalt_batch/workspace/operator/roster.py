"""roster.xlsx: what a compiler keeps about regions, read into the settings."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch.common.files import retry_if_locked, sha256_of, temporary_file_beside
from asphalt_batch.common.periods import MONTH_NAMES
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, grouped_errors
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings, mail_address
from asphalt_batch.sheets import ACTIVITY_SHEETS
from asphalt_batch.workbook.columns import NOTES, Column, TableSpec
from asphalt_batch.workbook.plain_table import Row, read_plain_table

ROSTER_FILE = "roster.xlsx"
_MONTHS = {name: (name[:3], str(n), f"{n:02}") for n, name in enumerate(MONTH_NAMES, 1)}
_FREQUENCIES = {
    "month": ("monthly",),
    "quarter": ("quarterly",),
    "year": ("yearly", "annual", "annually"),
    "never": ("no", "none"),
}

SHEET = TableSpec(
    "roster",
    "Roster",
    "One row for each region that is expected to report.",
    (
        Column("name", "Region", "text", "Its name, as reports should show it.",
               ("name", "region name"), required=True),
        Column("spellings", "Other spellings", "text",
               "Other names that its workbooks use, with ; between them.",
               ("spellings", "aliases")),
        Column("contacts", "Contacts", "text",
               "Who gets its figures and reminders: email addresses, with ; between them.",
               ("contact", "email", "emails")),
        Column("fips", "FIPS code", "text", "Five digits, for the FF10 export.", ("FIPS",)),
        Column("opens", "Season start", "choice", "The first month of paving. Blank: the usual.",
               ("paving season start",), choices=_MONTHS),
        Column("closes", "Season end", "choice", "The last month of paving.",
               ("paving season end",), choices=_MONTHS),
        *(
            Column(sheet.key, sheet.name, "choice",
                   "How often it reports this source. Blank: as it has so far.",
                   choices=_FREQUENCIES)
            for sheet in ACTIVITY_SHEETS
        ),
        NOTES,
    ),
    ("regions",),
)  # fmt: skip


class _Entry(NamedTuple):
    """One setting of one region."""

    cell: str
    section: str
    key: str
    region: str
    value: Any
    # Under `expected`.
    source: str = ""


def _parts(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, text.split(";")))))


def _entries_in(row: Row, problems: list[Message]) -> Iterator[_Entry]:
    def entry(column: str, section: str, key: str, value: object, source: str = "") -> _Entry:
        return _Entry(f"{row.sheet}!{row.cell(column)}", section, key, given["name"], value, source)

    given = row.values
    yield entry("name", "inventory", "regions", None)
    if "," in given["spellings"] and ";" not in given["spellings"]:
        found = f"Is '{given['spellings']}' one name or several?"
        problems.append(
            row.error("spellings", found, "Put ; between names, or after a single one.")
        )
    elif spellings := _parts(given["spellings"]):
        yield entry("spellings", "inventory", "spellings", spellings)
    # A comma, or the space that a line break leaves, parts them only where an address has ended.
    if contacts := _parts(re.sub(r"(@[\w.-]+>?)[, ]+", r"\1;", given["contacts"])):
        yield entry("contacts", "email", "regions", contacts)
    for contact in contacts:
        try:
            mail_address(contact)
        except ValueError:
            remedy = "Write it as name@example.org, with ; between several."
            problems.append(row.error("contacts", f"'{contact}' is not an email address.", remedy))
    if re.fullmatch("[0-9]{4,5}", fips := given["fips"]):  # Excel drops a leading zero
        yield entry("fips", "export", "fips", fips.zfill(5))
    elif fips:
        remedy = "Give five digits, such as 01001."
        problems.append(row.error("fips", f"'{fips}' is not a FIPS code.", remedy))
    if all(ends := (given["opens"], given["closes"])):
        season = tuple(MONTH_NAMES.index(month) + 1 for month in ends)
        yield entry("opens", "methods", "paving_seasons", season)
    elif any(ends):
        blank = SHEET.by_key["closes" if given["opens"] else "opens"]
        remedy = "Give both months, or neither."
        problems.append(row.error(blank.key, f"{blank.name} is blank.", remedy))
    for sheet in ACTIVITY_SHEETS:
        if every := given[sheet.key]:
            yield entry(sheet.key, "inventory", "expected", every, sheet.key)


def _twice(row: Row, seen: dict[str, int]) -> Iterator[Message]:
    others = (("spellings", each) for each in _parts(row.values["spellings"]))
    for column, name in (("name", row.values["name"]), *others):
        if (first := seen.setdefault(name_key(name), row.number)) != row.number:
            remedy = "Give each region one row, and each spelling to one region."
            yield row.error(column, f"'{name}' also stands in row {first}.", remedy)


@lru_cache(maxsize=4)
def _read(path: Path, _content: str) -> tuple[_Entry, ...]:
    rows, problems = read_plain_table(path, SHEET)
    entries: list[_Entry] = []
    seen: dict[str, int] = {}
    for row in rows:
        problems += _twice(row, seen)
        entries += _entries_in(row, problems)
    _refuse(path, [f"{e.first.place}: {e.message}" for e in grouped_errors(problems)])
    return tuple(entries)


def _refuse(path: Path, faults: list[str]) -> None:
    if faults:
        lines = (f"{path.name} {fault}" for fault in faults)
        raise UsageError("\n  ".join([f"The roster {path} cannot be used:", *lines]))


def _meaning(entry: _Entry, value: Any) -> object:
    if entry.section == "email":
        return {name_key(each.rpartition("<")[2].rstrip(">")) for each in value}
    return set(map(name_key, value)) if entry.key == "spellings" else value


def with_roster(settings: Settings, folder: Path) -> Settings:
    """The settings, with those of the workspace's roster. The two may repeat each other."""
    path = folder / ROSTER_FILE
    if not (path.is_file() and (folder / "store").is_dir()):
        return settings
    if not (entries := _read(path, sha256_of(path))):
        return settings
    data, conflicts = settings.model_dump(), []
    listed = {name_key(name): name for name in settings.inventory.regions}
    for entry in entries:
        if entry.value is None:
            listed[name_key(entry.region)] = entry.region
            continue
        table = data[entry.section][entry.key]
        key = next((k for k in table if name_key(k) == name_key(entry.region)), entry.region)
        if entry.source:
            table, key = table.setdefault(key, {}), entry.source
        if _meaning(entry, stated := table.setdefault(key, entry.value)) != _meaning(
            entry, entry.value
        ):
            ours, theirs = (
                each if isinstance(each, str) else ", ".join(map(str, each)) or "none"
                for each in (entry.value, stated)
            )
            conflicts.append(
                f"{entry.cell}: {entry.region} has {ours}, but {entry.section}.{entry.key} in "
                f"{SETTINGS_FILE} says {theirs}. Keep it in one place."
            )
    named = {name_key(name) for name in settings.regions_named}
    conflicts += [
        f"{entry.cell}: '{other}' is a spelling of {entry.region}, but a region of its own in "
        f"{SETTINGS_FILE}. Call it {entry.region} there."
        for entry in entries
        if entry.key == "spellings"
        for other in entry.value
        if name_key(other) in named - {name_key(entry.region)}
    ]
    _refuse(path, conflicts)
    data["inventory"]["regions"] = tuple(listed.values())
    return Settings.parse(data, f"{ROSTER_FILE} together with {SETTINGS_FILE}")


def write_blank(folder: Path) -> None:
    from asphalt_batch.workbook.template import filled_table

    with temporary_file_beside(path := folder / ROSTER_FILE) as draft:
        filled_table(SHEET, pd.DataFrame()).save(draft)
        retry_if_locked(lambda: draft.replace(path))
