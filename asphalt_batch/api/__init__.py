"""The public functions and classes, and what they share. Import them from `asphalt_batch`."""

from collections.abc import Iterable
from pathlib import Path

from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.messages import Message
from asphalt_batch.settings import Settings, load_settings

SettingsLike = Settings | PathLike | None


def as_settings(settings: SettingsLike, roster: PathLike | None = None) -> Settings:
    """Return the settings that a caller gave as an object or a file, or else the defaults.

    If a `roster` file is given, its regions and facilities are added to them.
    """
    if not isinstance(settings, Settings):
        settings = Settings() if settings is None else load_settings(settings)
    if roster is None:
        return settings
    from asphalt_batch.workspace.operator.roster import with_roster_file  # slow to import

    return with_roster_file(settings, Path(roster))


def require_usable_map(settings: Settings) -> None:
    """Raise UsageError now, and not after the work, if the settings name a map that is unusable."""
    if settings.report.map:
        from asphalt_batch.reporting.maps.outlines import read_outlines

        read_outlines(settings.report.map)


def roster_files(roster: PathLike | None) -> list[Path]:
    """Return the roster as a list of files that are not activity. It may lie among workbooks."""
    return [] if roster is None else [Path(roster)]


def as_texts(messages: Iterable[Message]) -> list[str]:
    """Return messages as the public lists give them: each is a str that keeps its `code`."""
    return [item.as_text() for item in messages]
