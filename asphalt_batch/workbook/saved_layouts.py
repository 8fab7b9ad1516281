"""The folder layouts/, with a TOML file for each described layout and each confirmed form."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cache, lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from asphalt_batch.common.files import remove, safe_name, write_whole
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.layouts.model import ConfirmedForm, FormLayout

LAYOUTS_FOLDER = "layouts"
_FORM_ENDING = ".confirmed.toml"
_LAYOUT_COMMENT = """\
# A layout for asphalt-batch: how to read a sender's own workbook.
# To change it, correct its layout workbook and confirm that again. To forget it, delete this file.
"""
_FORM_COMMENT = """\
# A form that asphalt-batch has accepted. The features listed here raise no question or mark.
# To forget it, delete this file.
"""


@dataclass(frozen=True)
class SavedLayouts:
    """What the reader knows of senders and their forms. The fields are as in `Options`."""

    form_layouts: tuple[FormLayout, ...] = ()
    confirmed_forms: tuple[ConfirmedForm, ...] = ()
    known_regions: dict[str, str] = field(default_factory=dict)
    sender_regions: tuple[str, ...] = ()

    def applied_to(
        self, layout: str, regions: tuple[str, ...], sender_regions: tuple[str, ...] = ()
    ) -> SavedLayouts:
        """Only what is needed to read one workbook again, given its `layout` and `regions`."""
        region_keys = set(map(name_key, regions))
        layouts = tuple(saved for saved in self.form_layouts if saved.name == layout)
        forms = tuple(
            form
            for form in self.confirmed_forms
            if form.layout == layout and (layout or region_keys & set(map(name_key, form.regions)))
        )
        spellings = {
            spelling: region
            for spelling, region in self.known_regions.items()
            if region_keys & {name_key(spelling), name_key(region)}
        }
        if not layouts:
            return SavedLayouts(confirmed_forms=forms)
        return SavedLayouts(layouts, forms, spellings, sender_regions)

    def has_any_for(self, layout: str, regions: tuple[str, ...]) -> bool:
        """Whether one of these layouts or forms applies to such a workbook."""
        return self.applied_to(layout, regions) != SavedLayouts()

    def confirmed_since(self, earlier: SavedLayouts) -> SavedLayouts:
        """The layouts and forms that the compiler has added or changed since `earlier`."""
        forms = (form for form in self.confirmed_forms if form not in earlier.confirmed_forms)
        return SavedLayouts(
            tuple(layout for layout in self.form_layouts if layout not in earlier.form_layouts),
            tuple(form for form in forms if form.by_compiler),
        )

    def with_layout(self, layout: FormLayout) -> SavedLayouts:
        """A copy as `save_layout` would leave it."""
        return replace(
            self,
            form_layouts=(layout, *(old for old in self.form_layouts if old.name != layout.name)),
            confirmed_forms=tuple(old for old in self.confirmed_forms if old.layout != layout.name),
        )

    def with_forms(self, *forms: ConfirmedForm) -> SavedLayouts:
        return replace(self, confirmed_forms=(*self.confirmed_forms, *forms))

    def to_json(self) -> bytes:
        values = asdict(self)
        if not self.sender_regions:  # The hashes of layouts that were stored without it must hold.
            del values["sender_regions"]
        return json.dumps(values).encode()

    @staticmethod
    def from_json(content: bytes) -> SavedLayouts:
        saved: SavedLayouts = _adapter(SavedLayouts).validate_json(content)
        return saved


def load(folder: Path) -> SavedLayouts:
    """Read the folder, which need not exist. Raises UsageError if one of its files is damaged."""
    layouts = [_read(path) for path in _toml_files(folder) if not _is_form(path)]
    latest_first = sorted(layouts, key=lambda layout: layout.confirmed, reverse=True)
    forms = [_read(path) for path in _toml_files(folder) if _is_form(path)]
    return SavedLayouts(tuple(latest_first), tuple(forms))


def name_for_layout(saved: SavedLayouts, file_name: str, sha256: str) -> str:
    """The name of the layout that was described on this very workbook, or else an unused one."""
    for layout in saved.form_layouts:
        if layout.example_sha256 == sha256:
            return layout.name
    # The forms of a deleted layout still have its name, and must not pass to another layout.
    used = {layout.name.casefold() for layout in saved.form_layouts}
    used |= {form.layout.casefold() for form in saved.confirmed_forms}
    return next(name for name in _names_from(file_name) if name.casefold() not in used)


def layout_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.toml"


def save_layout(folder: Path, layout: FormLayout) -> Path:
    """Write a layout. What was confirmed under the rules that it replaces is forgotten."""
    values = _without_defaults(layout)
    del values["name"]
    content = _as_toml(_LAYOUT_COMMENT, values)
    for path in filter(_is_form, _toml_files(folder)):
        if _read(path).layout == layout.name:
            remove(path)
    write_whole(layout_path(folder, layout.name), content)
    return layout_path(folder, layout.name)


def save_form(folder: Path, form: ConfirmedForm) -> Path:
    """Write a form in a new file, which is named after its example."""
    used = {path.name.casefold() for path in _toml_files(folder)}
    names = (name + _FORM_ENDING for name in _names_from(form.example))
    path = folder / next(name for name in names if name.casefold() not in used)
    write_whole(path, _as_toml(_FORM_COMMENT, _without_defaults(form)))
    return path


def _names_from(file_name: str) -> Iterator[str]:
    """'North', 'North (2)' and so on. They have no dot, so none can look like a form's file."""
    stem = safe_name(Path(file_name).stem.replace(".", " ").lstrip("~"))
    return (f"{stem} ({number})" if number > 1 else stem for number in count(1))


def _toml_files(folder: Path) -> list[Path]:
    """The folder's TOML files, without the hidden files that editors and macOS leave."""
    return sorted(path for path in folder.glob("*.toml") if not path.name.startswith((".", "~")))


def _is_form(path: Path) -> bool:
    return path.name.endswith(_FORM_ENDING)


def _read(path: Path) -> Any:
    """The `FormLayout` or `ConfirmedForm` in a file, as its name says."""
    try:
        return _parse(path.read_bytes(), Path(path.name))
    except ValidationError as error:
        fault = error.errors()[0]
        reason = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
    except (OSError, ValueError) as error:
        reason = str(error)
    raise UsageError(message("layout-file-damaged", path=path, reason=reason))


@lru_cache(maxsize=1024)
def _parse(content: bytes, name: Path) -> Any:
    """The layout or form in a file. One command loads the folder several times, so it is cached."""
    values = tomllib.loads(content.decode("utf-8-sig"))
    if _is_form(name):
        saved = _adapter(ConfirmedForm).validate_python(values)
    else:
        saved = _adapter(FormLayout).validate_python(values | {"name": name.stem})
    # A misspelt key would otherwise drop its rule in silence.
    if unknown := next(_unknown_keys(values, asdict(saved)), None):
        raise ValueError(message("layout-file-damaged.key", key=unknown).found)
    return saved


def _unknown_keys(written: Any, understood: Any) -> Iterator[str]:
    """The keys, at any depth, that are in `written` and not in `understood`."""
    if isinstance(written, dict):
        for key, value in written.items():
            yield from _unknown_keys(value, understood[key]) if key in understood else [key]
    elif isinstance(written, list):
        for pair in zip(written, understood, strict=True):
            yield from _unknown_keys(*pair)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _without_defaults(value: Any) -> Any:
    """A dataclass as dicts and lists, without the fields that have their default value."""
    if is_dataclass(value):
        return {
            item.name: _without_defaults(getattr(value, item.name))
            for item in fields(value)
            if getattr(value, item.name) not in (item.default, {})
        }
    return list(map(_without_defaults, value)) if isinstance(value, tuple) else value


def _as_toml(comment: str, values: dict[str, Any]) -> bytes:
    import tomli_w  # Most commands save nothing.

    return f"{comment}\n{tomli_w.dumps(values)}".encode(errors="replace")
