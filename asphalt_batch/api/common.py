"""Arguments that every public function takes alike."""

from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.settings import Settings, load_settings

SettingsLike = Settings | PathLike | None


def as_settings(settings: SettingsLike) -> Settings:
    if settings is None:
        return Settings()
    return settings if isinstance(settings, Settings) else load_settings(settings)
