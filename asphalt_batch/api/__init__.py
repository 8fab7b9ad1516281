"""The public functions and classes, and what they share. Import them from `asphalt_batch`."""

from collections.abc import Iterable

from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.messages import Message
from asphalt_batch.settings import Settings, load_settings

SettingsLike = Settings | PathLike | None


def as_settings(settings: SettingsLike) -> Settings:
    """Return the settings that a caller gave as an object or a file, or else the defaults."""
    if settings is None:
        return Settings()
    return settings if isinstance(settings, Settings) else load_settings(settings)


def as_texts(messages: Iterable[Message]) -> list[str]:
    """Return messages as the public lists give them: each is a str that keeps its `code`."""
    return [item.as_text() for item in messages]
