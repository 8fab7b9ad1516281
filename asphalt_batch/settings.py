"""The settings file, asphalt-batch.toml. Each class is a section of it."""

import codecs
import datetime as dt
import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from asphalt_batch.common.text import closest_match, join_words, name_key, region_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sheets import ACTIVITY_SHEETS
from asphalt_batch.units import Kind, unit_named
from asphalt_batch.workbook import saved_layouts
from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER, SavedLayouts

SETTINGS_FILE = "asphalt-batch.toml"
PASSWORD_VARIABLE = "ASPHALT_BATCH_SMTP_PASSWORD"
# The editions that the factor tables have.
GUIDEBOOK_EDITIONS = ("2016", "2006", "ap-42")
# EIIP's factors for roofing kettles, in lb per short ton.
ROOFING_FACTORS = (6.2, 4.4)


def mail_address(text: str) -> str:
    """Return the text if it is one mail address, with or without a name. Else raise ValueError."""
    plain = r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+"
    # Outside quotes, a comma or the like would mean a second address.
    name = r'(?:"(?:[^"\\]|\\.)*"|[^<>,;@])*+|[^<>,;@]*'
    has_controls = re.search(r"[\x00-\x08\n-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", text)
    if has_controls or not re.fullmatch(rf"{plain}|(?:{name})<{plain}>", text):
        raise ValueError(message("setting-invalid.address"))
    return text


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise ValueError(message("setting-invalid.encoding")) from None
    return name


def _cell_range(text: str) -> str:
    """Return a range of cells in its plain form: A1:L53, from $a$1:$l$53."""
    corner = r"[A-Z]{1,3}(?:[1-9][0-9]{0,6})?"
    cells = text.upper().replace("$", "").strip()
    if not re.fullmatch(f"{corner}:{corner}", cells):
        raise ValueError(message("setting-invalid.cell-range"))
    return cells


def _as_text(value: object) -> object:
    """TOML lets a year, a code or a date be written without quotes."""
    return str(value) if isinstance(value, int | float | dt.date) else value


def _as_texts(values: object) -> object:
    """A single value may be written in place of a list."""
    return tuple(map(_as_text, values if isinstance(values, list | tuple) else [values]))


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Month = Annotated[int, Field(ge=1, le=12)]
Season = tuple[Month, Month]
Address = Annotated[str, AfterValidator(mail_address)]
Frequency = Literal["week", "month", "quarter", "year", "never"]
Ton = Literal["short", "metric"]
DecimalMark = Literal[".", ","]
DateOrder = Literal["day-first", "month-first"]


class _SettingsSection(BaseModel):
    """A section cannot be changed once it is made, and refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        keys = data if isinstance(data, dict) else ()
        if unknown := [key for key in keys if key not in cls.model_fields]:
            raise ValueError(" ".join(str(cls._describe_unknown(key)) for key in unknown))
        return data

    @classmethod
    def _describe_unknown(cls, key: str) -> Message:
        if key == "password":
            return message("setting-unknown.password", variable=PASSWORD_VARIABLE)
        for section, field in Settings.model_fields.items():
            if key in getattr(field.annotation, "model_fields", ()):
                return message("setting-unknown.other-section", key=key, section=section)
        if guess := closest_match(key, cls.model_fields):
            return message("setting-unknown.misspelt", key=key, guess=guess)
        return message("setting-unknown", key=key, keys=join_words(cls.model_fields, most=20))


class Layout(_SettingsSection):
    """How to read one sheet of a region's own workbook."""

    sheet: str
    read_as: str
    columns: dict[str, str] = {}
    choices: dict[str, str] = {}
    region: str | None = None
    ton: Ton | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    cells: Annotated[str, AfterValidator(_cell_range)] | None = None
    where: dict[str, Texts] = {}
    skip: dict[str, Texts] = {}
    period: Annotated[str, BeforeValidator(_as_text)] | None = None
    unit: str | None = None
    values: dict[str, str | float] = {}
    negatives: Literal["skip"] | None = None


class InputSettings(_SettingsSection):
    ton: Ton | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    timeout_seconds: float = Field(default=120, gt=0)
    layouts: tuple[Layout, ...] = ()
    unconfirmed: Literal["count", "hold"] = "count"


class TankCodes(_SettingsSection):
    """The NFR code of tanks and loading, for each asphalt class."""

    paving: Literal["2D3b", "2D3c"] = "2D3b"
    flux: Literal["2D3b", "2D3c"] = "2D3c"
    oxidized: Literal["2D3b", "2D3c"] = "2D3c"


class MethodSettings(_SettingsSection):
    guidebook: str = "2016"
    cutback_method: Literal["mass-balance", "table"] = "mass-balance"
    local_factors: Path | None = None
    dryer_combustion: bool = False
    emulsion_voc_limit: float | None = Field(default=None, ge=0, le=100)
    roofing_factor: float = 6.2
    vapour_pressure: Literal["clausius-clapeyron", "log-log"] = "clausius-clapeyron"
    passive_tanks: Literal["ap-42", "lel"] = "ap-42"
    tank_nfr: TankCodes = Field(default_factory=TankCodes)
    paving_season: Season = (1, 12)
    paving_seasons: dict[str, Season] = {}
    paving_days_per_week: int = Field(default=5, ge=1, le=7)
    ozone_season: Season = (5, 9)
    evaporation_lag: bool = False
    paving_voc: Literal["guidebook", "epa-2018"] = "guidebook"
    # False leaves out what hot mix plants emit, so that only paving is estimated.
    plant_emissions: bool = True
    roofing_voc: Literal["eiip", "epa-2018"] = "eiip"
    # By source: the months in which it works, or the weight of each of the twelve months.
    seasons: dict[str, Season] = {}
    monthly_profiles: dict[str, tuple[float, ...]] = {}

    @field_validator("guidebook", mode="before")
    @classmethod
    def _edition_with_factors(cls, edition: object) -> str:
        if str(edition).lower() not in GUIDEBOOK_EDITIONS:
            choices = join_words(GUIDEBOOK_EDITIONS, "or")
            raise ValueError(message("setting-invalid.choice", choices=choices))
        return str(edition).lower()

    @field_validator("roofing_factor")
    @classmethod
    def _published_roofing_factor(cls, factor: float) -> float:
        if factor not in ROOFING_FACTORS:
            choices = join_words(map(str, ROOFING_FACTORS), "or")
            raise ValueError(message("setting-invalid.roofing-factor", choices=choices))
        return factor

    @field_validator("seasons", "monthly_profiles")
    @classmethod
    def _known_sources(cls, by_source: dict[str, Any]) -> dict[str, Any]:
        known = [sheet.key for sheet in ACTIVITY_SHEETS]
        if unknown := [source for source in by_source if source not in known]:
            choices = join_words(known, "or")
            raise ValueError(message("setting-invalid.source", source=unknown[0], choices=choices))
        return by_source

    @model_validator(mode="after")
    def _usable_profiles(self) -> Self:
        for source, weights in self.monthly_profiles.items():
            if len(weights) != 12:
                raise ValueError(
                    message("profile-invalid.length", source=source, count=len(weights))
                )
            if min(weights) < 0 or not 0 < sum(weights) < float("inf"):
                raise ValueError(message("profile-invalid.weights", source=source))
            if source in self.seasons:
                raise ValueError(message("profile-invalid.with-season", source=source))
        return self


class UncertaintySettings(_SettingsSection):
    draws: int = Field(default=5000, ge=1000, le=200_000)
    seed: int = Field(default=1, ge=0)


class QualitySettings(_SettingsSection):
    jump_ratio: float = Field(default=5, gt=1)
    peer_ratio: float = Field(default=30, gt=1)
    thousandfold_ratio: float = Field(default=300, gt=1)
    usual_temperature_c: tuple[float, float] = (110, 270)
    repeated_rows: int = Field(default=1, ge=1)
    default_share_percent: float = Field(default=30, gt=0)
    step_ratio: float = Field(default=2, gt=1)
    near_limit_percent: float = Field(default=80, gt=0, le=100)


class SeriesSettings(_SettingsSection):
    fill: Literal["none", "interpolate"] = "none"
    carry_years: int = Field(default=0, ge=0, le=50)
    late_months: bool = False
    interpolate_factors: bool | None = None
    carry_factors: bool = False

    @property
    def fills(self) -> bool:
        """Whether activity is estimated for any period that has no report."""
        return self.fill != "none" or self.late_months

    @property
    def interpolates_factors(self) -> bool:
        """Whether local factors are interpolated. If that is not set, it follows `fill`."""
        return self.fill != "none" if self.interpolate_factors is None else self.interpolate_factors


class ReportSettings(_SettingsSection):
    mass_unit: Literal["kg", "t", "lb", "short ton"] = "t"
    csv: Literal["plain", "excel"] = "plain"
    map: Path | None = None

    @model_serializer(mode="wrap", when_used="json")
    def _without_map(self, serialize: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """Editions store and hash their settings as JSON. The map decides none of their figures."""
        return {key: value for key, value in serialize(self).items() if key != "map"}


class Facility(_SettingsSection):
    """One row of the roster's sheet Facilities: what is true of a facility between two days."""

    region: str
    # '' stands for the region's rows that name no facility.
    name: str = ""
    other_names: Texts = ()
    first_day: dt.date = dt.date.min
    last_day: dt.date = dt.date.max
    # By source and then column key, such as {"hot_mix": {"control": "fabric filter"}}.
    details: dict[str, dict[str, str]] = {}
    # It is reported to EPA by itself, so the nonpoint exports leave it out.
    point_source: bool = False

    def overlaps(self, first: dt.date, last: dt.date) -> bool:
        """Whether this row applies on any day from `first` to `last`."""
        return self.first_day <= last and self.last_day >= first

    @field_validator("details")
    @classmethod
    def _known_details(cls, details: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        columns = {(s.key, c.key): c for s in ACTIVITY_SHEETS for c in s.descriptive_columns}
        for source, values in details.items():
            for key, value in values.items():
                column = columns.get((source, key))
                if not column or (column.type == "choice" and value not in column.choices):
                    raise ValueError(
                        message("facility-setting-invalid", source=source, key=key, value=value)
                    )
        return details


class Limit(_SettingsSection):
    """One row of the roster's sheet Limits: the most that a facility may emit or handle."""

    region: str
    facility: str = Field(min_length=1)
    # One of these two is given: a pollutant or species, or the source whose throughput is limited.
    pollutant: str = ""
    source: str = ""
    amount: float = Field(gt=0)
    # The name of a unit, such as "short ton". Only throughput may have a volume.
    unit: str
    months: Literal[1, 12] = 12

    @model_validator(mode="after")
    def _can_be_measured(self) -> Self:
        is_throughput = not self.pollutant and self.source in (s.key for s in ACTIVITY_SHEETS)
        is_emission = bool(self.pollutant) and not self.source
        if not (is_throughput or is_emission) or not unit_named(self.unit, self.kinds(self.source)):
            raise ValueError(message("limit-setting-invalid"))
        return self

    @staticmethod
    def kinds(source: str) -> tuple[Kind, ...]:
        """What a limit on this source's throughput may measure. '' stands for a pollutant."""
        return (Kind.MASS, Kind.VOLUME) if source in ("tank", "loading") else (Kind.MASS,)


class InventorySettings(_SettingsSection):
    regions: tuple[str, ...] = ()
    expected: dict[str, dict[str, Frequency]] = {}
    spellings: dict[str, Texts] = {}
    facilities: tuple[Facility, ...] = ()
    # The area, such as a nonattainment area, of each region that is in one.
    areas: dict[str, str] = {}
    limits: tuple[Limit, ...] = ()

    @model_validator(mode="after")
    def _one_region_to_a_spelling(self) -> Self:
        """Refuse a spelling that is given for two regions, or is another region's name."""
        names = (*self.regions, *self.expected, *self.spellings)
        region_by_key = {name_key(name): name for name in names}
        for region, spellings in self.spellings.items():
            for spelling in spellings:
                earlier = region_by_key.setdefault(name_key(spelling), region)
                if name_key(earlier) != name_key(region):
                    raise ValueError(
                        message(
                            "setting-invalid.spelling",
                            spelling=spelling,
                            first=earlier,
                            second=region,
                        )
                    )
        return self

    def name_of(self, region: str) -> str:
        """The standard name of a region if `spellings` lists this spelling, or else the same."""
        return self._regions_by_spelling_key.get(name_key(region), region)

    def facility_name(self, region: str, name: str) -> str:
        """The register's name for a facility's name or other name, or '' if it is not listed."""
        rows = self.facility_rows(region, name)
        return rows[0].name if rows else ""

    def facility_rows(self, region: str, name: str) -> list[Facility]:
        """The register's rows for the facility that has this name or other name."""
        return self._facilities_by_name.get(self.facility_key(region, name), [])

    def facility_key(self, region: str, name: str) -> tuple[str, str]:
        """What identifies a facility's name, however its region is spelt."""
        return region_key(self.name_of(region)), name_key(name)

    @cached_property
    def _regions_by_spelling_key(self) -> dict[str, str]:
        return {name_key(other): name for name in self.spellings for other in self.spellings[name]}

    @cached_property
    def _facilities_by_name(self) -> dict[tuple[str, str], list[Facility]]:
        by_name: dict[tuple[str, str], list[Facility]] = {}
        for facility in self.facilities:
            rows = by_name.setdefault(self.facility_key(facility.region, facility.name), [])
            rows.append(facility)
            for other_name in facility.other_names:
                by_name.setdefault(self.facility_key(facility.region, other_name), rows)
        return by_name

    @cached_property
    def facilities_by_region(self) -> dict[str, list[Facility]]:
        """The register's rows, by the `region_key` of their region's standard name."""
        by_region: dict[str, list[Facility]] = {}
        for facility in self.facilities:
            by_region.setdefault(region_key(self.name_of(facility.region)), []).append(facility)
        return by_region

    @property
    def region_by_spelling(self) -> dict[str, str]:
        """The standard name for each listed region, and for each of its other spellings."""
        names = (*self.regions, *self.expected, *self.spellings)
        others = {other: name for name in self.spellings for other in self.spellings[name]}
        return {name: name for name in names} | others

    @field_validator("expected")
    @classmethod
    def _known_sources(cls, expected: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        known = [sheet.key for sheet in ACTIVITY_SHEETS]
        for frequency_by_source in expected.values():
            for source in frequency_by_source:
                if source not in known:
                    choices = join_words(known, "or")
                    raise ValueError(
                        message("setting-invalid.source", source=source, choices=choices)
                    )
        return expected


class InboxSettings(_SettingsSection):
    settle_seconds: float = Field(default=2, ge=0)
    patience_hours: float = Field(default=24, ge=0)
    rescan_seconds: float = Field(default=2, gt=0)


class EmailSettings(_SettingsSection):
    sender: Address | None = None
    to: tuple[Address, ...] = ()
    host: str | None = None
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    token_command: tuple[str, ...] = ()
    ca_file: Path | None = None
    max_megabytes: float = Field(default=20, gt=0)
    messages_per_minute: int = Field(default=30, ge=1)
    timeout_seconds: float = Field(default=60, gt=0)
    regions: dict[str, tuple[Address, ...]] = {}


class CersSettings(_SettingsSection):
    """Who submits to EPA's Emissions Inventory System: the user's ID, and the agency's code."""

    user: str | None = None
    program: str | None = None


class ExportSettings(_SettingsSection):
    fips: dict[str, Annotated[str, Field(pattern=r"^[0-9]{5}$")]] = {}
    scc: dict[str, Annotated[str, Field(pattern=r"^([0-9]{8}|[0-9]{10})?$")]] = {}
    pollutants: dict[str, Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{0,16}$")]] = {}
    cers: CersSettings = Field(default_factory=CersSettings)


class Settings(_SettingsSection):
    """Every setting, with its default. Build one with `load_settings` or from keywords.

    Each keyword is a section of the settings file, as a dict:

        Settings(methods={"guidebook": "2006"}, report={"mass_unit": "kg"})
    """

    input: InputSettings = Field(default_factory=InputSettings)
    methods: MethodSettings = Field(default_factory=MethodSettings)
    uncertainty: UncertaintySettings = Field(default_factory=UncertaintySettings)
    quality: QualitySettings = Field(default_factory=QualitySettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    inventory: InventorySettings = Field(default_factory=InventorySettings)
    inbox: InboxSettings = Field(default_factory=InboxSettings)
    email: EmailSettings = Field(default_factory=EmailSettings)
    export: ExportSettings = Field(default_factory=ExportSettings)
    series: SeriesSettings = Field(default_factory=SeriesSettings)
    # The folder layouts/, or a fixed set of layouts. It is no setting, so no report lists it.
    _layouts: Path | SavedLayouts | None = PrivateAttr(default=None)

    def __eq__(self, other: object) -> bool:
        """Settings are equal if their values are, wherever their file is."""
        return isinstance(other, Settings) and vars(self) == vars(other)

    def with_layouts(self, layouts: Path | SavedLayouts | None) -> Self:
        """A copy that reads workbooks by the layouts in a folder, by a fixed set, or by none."""
        copy = self.model_copy()
        copy._layouts = layouts
        return copy

    @property
    def layouts_folder(self) -> Path | None:
        """Where layouts and confirmed forms are saved, if these settings have such a folder."""
        return self._layouts if isinstance(self._layouts, Path) else None

    def load_layouts(self) -> SavedLayouts:
        """The layouts and confirmed forms as they are now. Raises UsageError if one is damaged."""
        if isinstance(self._layouts, SavedLayouts):
            return self._layouts
        saved = saved_layouts.load(self._layouts) if self._layouts else SavedLayouts()
        return replace(saved, known_regions=self.inventory.region_by_spelling)

    def with_methods(self, **methods: object) -> Self:
        """A copy with some [methods] settings changed. None leaves a setting as it is."""
        data = self.model_dump()
        data["methods"] |= {key: value for key, value in methods.items() if value is not None}
        return self.parse(data, "The settings").with_layouts(self._layouts)

    def for_region(self, region: str) -> Self:
        """A copy that names no other region, for a report that only this region sees."""

        def only_this_region(by_region: dict[str, Any]) -> dict[str, Any]:
            key = name_key(region)
            return {name: value for name, value in by_region.items() if name_key(name) == key}

        regions = tuple(only_this_region(dict.fromkeys(self.inventory.regions)))
        expected = only_this_region(self.inventory.expected)
        if self.inventory.regions and not (regions or expected):
            # An empty list would expect reports from this region, and the full list did not.
            expected = {region: {sheet.key: "never" for sheet in ACTIVITY_SHEETS}}
        spellings = only_this_region(self.inventory.spellings)
        facilities = tuple(self.inventory.facilities_by_region.get(region_key(region), ()))
        limits = tuple(
            limit
            for limit in self.inventory.limits
            if region_key(self.inventory.name_of(limit.region)) == region_key(region)
        )
        seasons = only_this_region(self.methods.paving_seasons)
        return self.with_layouts(None).model_copy(
            update={
                "methods": self.methods.model_copy(update={"paving_seasons": seasons}),
                "input": self.input.model_copy(update={"layouts": ()}),
                "inventory": InventorySettings(
                    regions=regions,
                    expected=expected,
                    spellings=spellings,
                    facilities=facilities,
                    areas=only_this_region(self.inventory.areas),
                    limits=limits,
                ),
            }
        )

    @property
    def regions_named(self) -> set[str]:
        """The regions that are listed or expected, or have mail, a season or a FIPS code."""
        return {
            *self.inventory.regions,
            *self.inventory.expected,
            *self.email.regions,
            *self.methods.paving_seasons,
            *self.export.fips,
        }

    @classmethod
    def parse(cls, data: dict[str, Any], origin: str) -> Self:
        """Make settings from {section: {key: value}}, or raise a UsageError that names `origin`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            faults = map(_describe_fault, error.errors())
            raise UsageError(message("settings-invalid", origin=origin), *faults) from None


def _describe_fault(fault: Any) -> str:
    """One of pydantic's errors on one line, such as "methods.guidebook is '2019': Choose..."."""
    place = ".".join(str(part) for part in fault["loc"]) or "top level"
    reason = fault["msg"].removeprefix("Value error, ")
    # A whole section is never shown, since it could contain a password.
    if isinstance(fault["input"], dict | list):
        return f"{place}: {reason}"
    return f"{place} is {fault['input']!r}: {reason}"


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read the settings file at `path`. Paths in it are relative to the file.

    Workbooks are then also read by the layouts in the folder layouts/ beside it.

    Returns the `Settings`. Raises UsageError if the file cannot be read or a setting is wrong.

        settings = load_settings("asphalt-batch.toml")
        result = compute("workbooks", settings=settings)
    """
    path = Path(path)
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell both write byte-order marks.
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        data = tomllib.loads(raw.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise UsageError(message("settings-unreadable", path=path, reason=error.strerror)) from None
    except UnicodeDecodeError:
        raise UsageError(message("settings-unreadable.encoding", path=path)) from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(message("settings-unreadable.syntax", path=path, reason=error)) from None
    for section, key in (("methods", "local_factors"), ("report", "map"), ("email", "ca_file")):
        table = data.get(section)
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = path.parent.absolute() / table[key] if table[key] else None
    return Settings.parse(data, str(path)).with_layouts(path.parent.absolute() / LAYOUTS_FOLDER)
