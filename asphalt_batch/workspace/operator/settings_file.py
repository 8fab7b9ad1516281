"""Changing some settings in a workspace's file, and keeping its comments and everything else."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from asphalt_batch.common.files import write_whole
from asphalt_batch.settings import Settings

# By (section, key), the new value. None removes the key, so that its default applies.
SettingChanges = Mapping[tuple[str, str], object]


def change_settings(path: Path, changes: SettingChanges) -> None:
    """Write the changes. If they would make the settings invalid, raise and write nothing."""
    if not changes:
        return
    raw = path.read_bytes() if path.exists() else b""
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    old_text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    document = tomlkit.parse(old_text.replace("\r\n", "\n"))
    for (section, key), value in changes.items():
        if value is not None:
            document.setdefault(section, tomlkit.table())[key] = value
        elif key in document.get(section, ()):
            document.get(section, {}).pop(key)
    text = tomlkit.dumps(document)
    Settings.parse(tomllib.loads(text), str(path))
    write_whole(path, text.replace("\n", "\r\n" if "\r\n" in old_text else "\n").encode())
