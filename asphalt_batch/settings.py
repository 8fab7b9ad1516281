"""The settings file, asphalt-batch.toml."""

import codecs
import datetime as dt
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from asphalt_batch.common.text import closest_match, join_words, name_key
from asphalt_batch.messages.errors import UsageError

SETTINGS_FILE = "asphalt-batch.toml"
PASSWORD_VARIABLE = "ASPHALT_BATCH_SMTP_PASSWORD"


def mail_address(text: str) -> str:
    plain = r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+"
    # Outside quotes, a comma or the like would mean a second address.
    name = r'(?:"(?:[^"\\]|\\.)*"|[^<>,;@])*+|[^<>,;@]*'
    has_controls = re.search(r"[\x00-\x08\n-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", text)
    if has_controls or not re.fullmatch(rf"{plain}|(?:{name})<{plain}>", text):
        raise ValueError("write one address, such as name@example.org")
    return text


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise ValueError("name an encoding such as cp1250 or shift_jis") from None
    return name


def _cell_range(text: str) -> str:
    corner = r"[A-Z]{1,3}(?:[1-9][0-9]{0,6})?"
    if not re.fullmatch(f"{corner}:{corner}", cells := text.upper().replace("$", "").strip()):
        raise ValueError("write a range such as A1:L53, or A5:L for all rows from the fifth")
    return cells


def _as_text(value: object) -> object:
    """TOML lets a year, a code or a date be written without quotes."""
    return str(value) if isinstance(value, int | float | dt.date) else value


def _as_texts(values: object) -> object:
    return tuple(map(_as_text, values if isinstance(values, list | tuple) else [values]))


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Month = Annotated[int, Field(ge=1, le=12)]
Season = tuple[Month, Month]
Address = Annotated[str, AfterValidator(mail_address)]
Frequency = Literal["month", "quarter", "year", "never"]
Ton = Literal["short", "metric"]
DecimalMark = Literal[".", ","]
DateOrder = Literal["day-first", "month-first"]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        keys = data if isinstance(data, dict) else ()
        if unknown := [key for key in keys if key not in cls.model_fields]:
            raise ValueError(" ".join(cls._describe_unknown(key) for key in unknown))
        return data

    @classmethod
    def _describe_unknown(cls, key: str) -> str:
        if key == "password":
            return f"A password does not belong here: put it in the variable {PASSWORD_VARIABLE}."
        for section, field in Settings.model_fields.items():
            if key in getattr(field.annotation, "model_fields", ()):
                return f"Unknown key '{key}'. It belongs under [{section}]."
        if guess := closest_match(key, cls.model_fields):
            return f"Unknown key '{key}'. Did you mean '{guess}'?"
        return f"Unknown key '{key}'. The keys are {join_words(cls.model_fields, most=20)}."


class Layout(_Section):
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


class InputSettings(_Section):
    ton: Ton | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    timeout_seconds: float = Field(default=120, gt=0)
    layouts: tuple[Layout, ...] = ()


class TankCodes(_Section):
    paving: Literal["2D3b", "2D3c"] = "2D3b"
    flux: Literal["2D3b", "2D3c"] = "2D3c"
    oxidized: Literal["2D3b", "2D3c"] = "2D3c"


class MethodSettings(_Section):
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

    @field_validator("guidebook", mode="before")
    @classmethod
    def _edition_with_factors(cls, edition: object) -> str:
        from asphalt_batch.factors import guidebook_editions  # loads pandas

        if str(edition).lower() not in guidebook_editions():
            raise ValueError(f"choose {join_words(guidebook_editions(), 'or')}")
        return str(edition).lower()

    @field_validator("roofing_factor")
    @classmethod
    def _published_roofing_factor(cls, factor: float) -> float:
        if factor not in (6.2, 4.4):
            raise ValueError("choose 6.2 or 4.4; any other factor goes in local_factors")
        return factor


class UncertaintySettings(_Section):
    draws: int = Field(default=5000, ge=1000, le=200_000)
    seed: int = Field(default=1, ge=0)


class QualitySettings(_Section):
    jump_ratio: float = Field(default=5, gt=1)
    peer_ratio: float = Field(default=30, gt=1)
    thousandfold_ratio: float = Field(default=300, gt=1)
    usual_temperature_c: tuple[float, float] = (110, 270)
    repeated_rows: int = Field(default=1, ge=1)
    default_share_percent: float = Field(default=30, gt=0)
    step_ratio: float = Field(default=2, gt=1)


class SeriesSettings(_Section):
    fill: Literal["none", "interpolate"] = "none"
    carry_years: int = Field(default=0, ge=0, le=50)
    late_months: bool = False
    interpolate_factors: bool | None = None
    carry_factors: bool = False

    @property
    def fills(self) -> bool:
        return self.fill != "none" or self.late_months

    @property
    def interpolates_factors(self) -> bool:
        return self.fill != "none" if self.interpolate_factors is None else self.interpolate_factors


class ReportSettings(_Section):
    mass_unit: Literal["kg", "t", "lb", "short ton"] = "t"
    csv: Literal["plain", "excel"] = "plain"


class InventorySettings(_Section):
    regions: tuple[str, ...] = ()
    expected: dict[str, dict[str, Frequency]] = {}
    spellings: dict[str, Texts] = {}

    @model_validator(mode="after")
    def _one_region_to_a_spelling(self) -> Self:
        owners = {name_key(name): name for name in (*self.regions, *self.expected, *self.spellings)}
        for region, others in self.spellings.items():
            for other in others:
                if name_key(owner := owners.setdefault(name_key(other), region)) != name_key(
                    region
                ):
                    raise ValueError(f"'{other}' cannot mean both {owner} and {region}")
        return self

    def name_of(self, region: str) -> str:
        """Our name for a region that is spelt another way."""
        key = name_key(region)
        return next((n for n, own in self.spellings.items() if key in map(name_key, own)), region)

    @field_validator("expected")
    @classmethod
    def _known_sources(cls, expected: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        from asphalt_batch.sheets import ACTIVITY_SHEETS

        known = [sheet.key for sheet in ACTIVITY_SHEETS]
        if unknown := [key for own in expected.values() for key in own if key not in known]:
            raise ValueError(f"there is no source {unknown[0]}; use {join_words(known, 'or')}")
        return expected


class InboxSettings(_Section):
    settle_seconds: float = Field(default=2, ge=0)
    patience_hours: float = Field(default=24, ge=0)
    rescan_seconds: float = Field(default=2, gt=0)


class EmailSettings(_Section):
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


class ExportSettings(_Section):
    fips: dict[str, Annotated[str, Field(pattern=r"^[0-9]{5}$")]] = {}
    scc: dict[str, Annotated[str, Field(pattern=r"^([0-9]{8}|[0-9]{10})?$")]] = {}
    pollutants: dict[str, Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{0,16}$")]] = {}


class Settings(_Section):
    """Every setting, with its default. Build one with `load_settings` or from keywords."""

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

    def with_methods(self, **methods: object) -> Self:
        """A copy with some [methods] settings changed. None leaves a setting as it is."""
        data = self.model_dump()
        data["methods"] |= {key: value for key, value in methods.items() if value is not None}
        return self.parse(data, "The settings")

    def for_region(self, region: str) -> Self:
        """A copy that names no other region, for a report that only this region sees."""

        def own(by_region: dict[str, Any]) -> dict[str, Any]:
            return {k: v for k, v in by_region.items() if name_key(k) == name_key(region)}

        inventory, seasons = self.inventory, own(self.methods.paving_seasons)
        listed = tuple(own(dict.fromkeys(inventory.regions)))
        expected = own(inventory.expected)
        if inventory.regions and not (listed or expected):  # it is not expected at all
            from asphalt_batch.sheets import ACTIVITY_SHEETS

            expected = {region: {sheet.key: "never" for sheet in ACTIVITY_SHEETS}}
        return self.model_copy(
            update={
                "methods": self.methods.model_copy(update={"paving_seasons": seasons}),
                "input": self.input.model_copy(update={"layouts": ()}),
                "inventory": InventorySettings(
                    regions=listed, expected=expected, spellings=own(inventory.spellings)
                ),
            }
        )

    @property
    def regions_named(self) -> set[str]:
        by_region = self.inventory.expected, self.email.regions, self.methods.paving_seasons
        return {*self.inventory.regions}.union(*by_region, self.export.fips)

    @classmethod
    def parse(cls, data: dict[str, Any], origin: str) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            lines = [_describe(fault) for fault in error.errors()]
            raise UsageError("\n  ".join([f"{origin} cannot be used:", *lines])) from None


def _describe(fault: Any) -> str:
    place = ".".join(str(part) for part in fault["loc"]) or "top level"
    found = "" if isinstance(fault["input"], dict | list) else f" is {fault['input']!r}"
    return f"{place}{found}: {fault['msg'].removeprefix('Value error, ')}"


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file. Paths in it are relative to the file."""
    path = Path(path)
    try:
        raw = path.read_bytes()
        # Notepad and PowerShell both write byte-order marks.
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        data = tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read the settings file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in quotes, and a Windows path in 'single quotes'."
        raise UsageError(f"{path} is not valid TOML: {error}. {hint}") from None
    for section, key in (("methods", "local_factors"), ("email", "ca_file")):
        if isinstance(table := data.get(section), dict) and isinstance(table.get(key), str):
            table[key] = path.parent.absolute() / table[key] if table[key] else None
    return Settings.parse(data, str(path))
