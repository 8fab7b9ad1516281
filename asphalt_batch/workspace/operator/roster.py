"""roster.xlsx: the compiler's regions, facilities and limits, which are read into the settings."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from asphalt_batch.common.files import retry_if_locked, sha256_of, temporary_file_beside
from asphalt_batch.common.periods import MONTH_NAMES
from asphalt_batch.common.text import match_key, name_key
from asphalt_batch.messages import Message, grouped_errors, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings, mail_address
from asphalt_batch.sheets import ACTIVITY_SHEETS
from asphalt_batch.workbook.columns import NOTES, Column, TableSpec
from asphalt_batch.workbook.plain_table import PlainRow, read_plain_tables, split_list
from asphalt_batch.workspace.operator import roster_facilities, roster_limits

ROSTER_FILE = "roster.xlsx"
_MONTHS = {
    name: (name[:3], str(number), f"{number:02}") for number, name in enumerate(MONTH_NAMES, 1)
}
_FREQUENCIES = {
    "week": ("weekly",),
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
        Column("fips", "FIPS code", "text", "Five digits, for FF10 and CERS.", ("FIPS",)),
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
        Column("area", "Area", "text",
               "The group of counties that it is in, such as a nonattainment area.",
               ("nonattainment area",)),
    ),
    ("regions",),
)  # fmt: skip
SHEETS = (SHEET, roster_facilities.SHEET, roster_limits.SHEET)


class _RegionSetting(NamedTuple):
    """One cell of the roster, as the setting `[section.key]` for one region."""

    section: str
    key: str
    region: str
    value: Any
    # The sheet and cell that it came from.
    sheet: str
    cell: str
    # The setting `expected` has one more level, which is the source.
    source: str = ""


class _Roster(NamedTuple):
    regions: list[str]
    settings: list[_RegionSetting]
    facility_rows: list[PlainRow]
    limit_rows: list[PlainRow]

    @property
    def is_blank(self) -> bool:
        return not (self.regions or self.facility_rows or self.limit_rows)


def with_roster(settings: Settings, folder: Path) -> Settings:
    """Add the roster of the workspace in `folder` to the settings, if there is one."""
    path = folder / ROSTER_FILE
    is_present = path.is_file() and (folder / "store").is_dir()
    return with_roster_file(settings, path) if is_present else settings


def with_roster_file(settings: Settings, path: Path, *, shown_as: Path | None = None) -> Settings:
    """Add the roster in this file to the settings. Errors call the file `shown_as`, if given.

    The two may repeat each other. If they contradict each other, this raises a `UsageError`.
    """
    if not path.is_file():
        raise UsageError(message("path-not-a-file", path=path))
    shown_as = shown_as or path
    roster = _read_roster(path, sha256_of(path), shown_as)
    if roster.is_blank:
        return settings
    merged = settings.model_dump()
    spelt_as = {name_key(name): name for name in settings.inventory.regions}
    names_in_settings = {
        (section, key): {name_key(name): name for name in merged[section][key]}
        for section, key in {(setting.section, setting.key) for setting in roster.settings}
    }
    conflicts = []
    for setting in roster.settings:
        names = names_in_settings[setting.section, setting.key]
        if conflict := _merge(setting, merged, names.get(name_key(setting.region), setting.region)):
            conflicts.append(conflict)
    conflicts += _spellings_that_are_regions(roster, settings)
    if conflicts:
        details = (f"{shown_as.name} {conflict.as_text()}" for conflict in conflicts)
        raise UsageError(message("roster-unusable", path=shown_as), *details)
    # If both list a region, the roster's spelling is used.
    spelt_as |= {name_key(name): name for name in roster.regions}
    merged["inventory"]["regions"] = tuple(spelt_as.values())
    origin = f"{shown_as.name} together with {SETTINGS_FILE}"
    if roster.facility_rows:
        regions = Settings.parse({"inventory": merged["inventory"]}, origin).inventory
        facilities, problems = roster_facilities.read_facilities(roster.facility_rows, regions)
        _refuse_errors(problems, shown_as)
        # A facility that is in both is the roster's to describe.
        listed = {regions.facility_key(known.region, known.name) for known in facilities}
        merged["inventory"]["facilities"] = facilities + [
            known
            for known in regions.facilities
            if regions.facility_key(known.region, known.name) not in listed
        ]
    if roster.limit_rows:
        so_far = Settings.parse(merged, origin)
        limits, problems = roster_limits.read_limits(roster.limit_rows, so_far)
        _refuse_errors(problems, shown_as)
        merged["inventory"]["limits"] = limits
    return Settings.parse(merged, origin).with_layouts(settings.layouts_folder)


def lists_regions(path: Path) -> bool:
    """Whether the roster in this file names any region, on any of its sheets."""
    return not _read_roster(path, sha256_of(path), path).is_blank


def write_blank(folder: Path) -> None:
    """Write an empty roster in a workspace's folder."""
    # The template needs openpyxl, which is slow to import and which most commands do not use.
    from asphalt_batch.workbook.template import blank_tables

    path = folder / ROSTER_FILE
    with temporary_file_beside(path) as draft:
        blank_tables(*SHEETS).save(draft)
        retry_if_locked(lambda: draft.replace(path))


@lru_cache(maxsize=4)
def _read_roster(path: Path, _sha256: str, shown_as: Path) -> _Roster:
    """Read and check the roster. The hash is an argument so that a changed file is read again."""
    rows, problems = read_plain_tables(path, *SHEETS)
    roster = _Roster(
        regions=[],
        settings=[],
        facility_rows=rows[roster_facilities.SHEET.key],
        limit_rows=rows[roster_limits.SHEET.key],
    )
    # An older roster may have the compiler's own notes on a sheet that is called Limits.
    problems = [
        problem
        for problem in problems
        if (problem.code, match_key(problem.sheet)) != ("list-no-header", roster_limits.SHEET.key)
    ]
    first_row_by_name: dict[str, int] = {}
    for row in rows[SHEET.key]:
        problems += _repeated_names(row, first_row_by_name)
        problems += _cell_errors(row)
        roster.regions.append(row.values["name"])
        roster.settings.extend(_settings_in(row))
    _refuse_errors(problems, shown_as)
    return roster


def _refuse_errors(problems: list[Message], path: Path) -> None:
    if errors := grouped_errors(problems):
        details = (f"{path.name} {error.first.place}: {error.message}" for error in errors)
        raise UsageError(message("roster-unusable", path=path), *details)


def _split_contacts(text: str) -> tuple[str, ...]:
    """As `split_list`, but a comma or a space after an address also ends it."""
    return split_list(re.sub(r"(@[\w.-]+>?)[, ]+", r"\1;", text))


def _error_at(row: PlainRow, column: str, error: Message) -> Message:
    return row.placed(column, error)


def _repeated_names(row: PlainRow, first_row_by_name: dict[str, int]) -> Iterator[Message]:
    """An error for each name in the row that an earlier row has. It notes the new names."""
    names = [("name", row.values["name"])]
    names += [("spellings", spelling) for spelling in split_list(row.values["spellings"])]
    for column, name in names:
        first_row = first_row_by_name.setdefault(name_key(name), row.number)
        if first_row != row.number:
            yield _error_at(row, column, message("roster-name-repeated", name=name, row=first_row))


def _cell_errors(row: PlainRow) -> Iterator[Message]:
    """The errors in one row's spellings, contacts, FIPS code and season."""
    spellings, fips = row.values["spellings"], row.values["fips"]
    if "," in spellings and ";" not in spellings:
        yield _error_at(row, "spellings", message("roster-spellings-ambiguous", text=spellings))
    for contact in _split_contacts(row.values["contacts"]):
        try:
            mail_address(contact)
        except ValueError:
            yield _error_at(row, "contacts", message("roster-contact-invalid", text=contact))
    if fips and not re.fullmatch("[0-9]{4,5}", fips):  # Excel drops a leading zero
        yield _error_at(row, "fips", message("roster-fips-invalid", text=fips))
    if bool(row.values["opens"]) != bool(row.values["closes"]):
        blank = SHEET.by_key["closes" if row.values["opens"] else "opens"]
        yield _error_at(row, blank.key, message("roster-season-incomplete", column=blank.name))


def _settings_in(row: PlainRow) -> Iterator[_RegionSetting]:
    """The setting that each filled cell of one region's row means."""
    values = row.values

    def setting(column: str, section: str, key: str, value: object) -> _RegionSetting:
        return _RegionSetting(section, key, values["name"], value, row.sheet, row.cell(column))

    if spellings := split_list(values["spellings"]):
        yield setting("spellings", "inventory", "spellings", spellings)
    if contacts := _split_contacts(values["contacts"]):
        yield setting("contacts", "email", "regions", contacts)
    if values["fips"]:
        yield setting("fips", "export", "fips", values["fips"].zfill(5))
    if values["area"]:
        yield setting("area", "inventory", "areas", values["area"])
    if values["opens"] and values["closes"]:
        season = tuple(MONTH_NAMES.index(values[column]) + 1 for column in ("opens", "closes"))
        yield setting("opens", "methods", "paving_seasons", season)
    for sheet in ACTIVITY_SHEETS:
        if frequency := values[sheet.key]:
            yield setting(sheet.key, "inventory", "expected", frequency)._replace(source=sheet.key)


def _merge(setting: _RegionSetting, merged: dict[str, Any], key: str) -> Message | None:
    """Put a setting in `merged`, which calls its region `key`. Returns any contradiction."""
    table = merged[setting.section][setting.key]
    if setting.source:
        table, key = table.setdefault(key, {}), setting.source
    existing = table.setdefault(key, setting.value)
    if _comparable(setting, existing) == _comparable(setting, setting.value):
        return None
    conflict = message(
        "roster-contradicts-settings",
        region=setting.region,
        roster_value=_format_value(setting.value),
        setting=f"{setting.section}.{setting.key}",
        settings_file=SETTINGS_FILE,
        settings_value=_format_value(existing),
    )
    return conflict.at(setting.sheet, setting.cell)


def _comparable(setting: _RegionSetting, value: Any) -> object:
    """A value of this setting, without what does not matter: order, case and display names."""
    if setting.section == "email":
        return {name_key(contact.rpartition("<")[2].rstrip(">")) for contact in value}
    return set(map(name_key, value)) if setting.key == "spellings" else value


def _format_value(value: Any) -> str:
    """A setting's text or list, for a message."""
    return value if isinstance(value, str) else ", ".join(map(str, value)) or "none"


def _spellings_that_are_regions(roster: _Roster, settings: Settings) -> Iterator[Message]:
    """An error for each other spelling in the roster that the settings use as its own region."""
    regions = set(map(name_key, settings.regions_named))
    for setting in roster.settings:
        if setting.key != "spellings":
            continue
        for spelling in setting.value:
            if name_key(spelling) in regions and name_key(spelling) != name_key(setting.region):
                conflict = message(
                    "roster-contradicts-settings.spelling",
                    spelling=spelling,
                    region=setting.region,
                    settings_file=SETTINGS_FILE,
                )
                yield conflict.at(setting.sheet, setting.cell)
