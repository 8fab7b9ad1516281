"""Arguments that every public function takes alike."""

from collections.abc import Iterable

from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.messages import Message
from asphalt_batch.settings import Settings, load_settings

SettingsLike = Settings | PathLike | None


def as_settings(settings: SettingsLike) -> Settings:
    if settings is None:
        return Settings()
    return settings if isinstance(settings, Settings) else load_settings(settings)


def as_texts(messages: Iterable[Message | str]) -> list[str]:
    """Messages as the public lists give them: each a str that keeps its `code`."""
    return [item.as_text() if isinstance(item, Message) else item for item in messages]
