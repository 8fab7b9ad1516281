"""An edition's manifest: finding one, and reading its period, files and method from it.

An edition's label is its month, such as 2026-03, or its year if it covers a whole year.
Its name adds a prefix and any revision, such as inventory-2026-03-rev2.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.common.periods import month_title, months_of
from asphalt_batch.common.text import join_words
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.store import Store

# As JSON stores it. `publishing.publish` writes every key.
Manifest = dict[str, Any]
MANIFEST_FILE = "manifest.json"
# The sections of the settings that can change what an edition shows.
_METHOD_SECTIONS = {"methods", "uncertainty", "quality", "report", "inventory", "series"}


def label_of(manifest: Manifest) -> str:
    """The edition's month, or its year if it covers a whole year."""
    return str(year_of_edition(manifest) if manifest.get("whole_year") else manifest["month"])


def year_of_edition(manifest: Manifest) -> str:
    return str(manifest["month"][:4])


def title_of(manifest: Manifest) -> str:
    """Such as 'Asphalt inventory, March 2026, revision 2'."""
    label = label_of(manifest)
    period = label if manifest.get("whole_year") else month_title(label)
    revision = f", revision {manifest['revision']}" if manifest["revision"] > 1 else ""
    return f"Asphalt inventory, {period}{revision}"


def edition_folder(store: Store, name: str) -> Path:
    return store.workspace_folder / "reports" / name


def summary_files(store: Store, manifest: Manifest) -> list[Path]:
    """The edition's Excel and HTML summaries. Raises an error if one has been deleted."""
    folder = edition_folder(store, manifest["name"])
    paths = [
        folder / name for name in ("summary.xlsx", "summary.html") if name in manifest["files"]
    ]
    for path in paths:
        if not path.is_file():
            problem = message("stored-file-missing.report", path=path, edition=manifest["name"])
            raise AsphaltBatchError(problem)
    return paths


def is_premature(manifest: Manifest) -> bool:
    """Whether it was published before its period began, as happens with a mistyped month."""
    first_month = months_of(label_of(manifest))[0]
    return bool(manifest["published"][:7] < first_month)


def outstanding_in(manifest: Manifest) -> list[Outstanding]:
    """The files that were not counted when the edition was published."""
    return [
        Outstanding(name, state, tuple(regions), received)
        for name, state, regions, received in manifest.get("outstanding", ())
    ]


def current_editions(store: Store) -> list[Manifest]:
    """Each label's last revision that is not retracted, the earliest month first."""
    editions = sorted(store.editions(), key=lambda edition: (edition["month"], edition["revision"]))
    return list({label_of(manifest): manifest for manifest in editions}.values())


def find_edition(store: Store, name_or_label: str | None, *, to_send: bool = False) -> Manifest:
    """The edition with this name, or this label's last revision. None means the latest edition.

    An edition that is `to_send` cannot be a retracted one, and is premature only if it is named.
    """
    current = current_editions(store)
    if name_or_label is None:
        matches = [manifest for manifest in current if not is_premature(manifest)]
        if not matches and not to_send:
            matches = current
    else:
        editions = store.editions(retracted_too=not to_send)
        matches = [manifest for manifest in editions if manifest["name"] == name_or_label]
        matches += [manifest for manifest in current if label_of(manifest) == name_or_label]
    if matches:
        return matches[-1]
    if not current:
        raise UsageError(message("edition-not-found.none-published"))
    names = join_words((manifest["name"] for manifest in reversed(current)), most=6)
    if name_or_label is None:
        raise UsageError(message("edition-not-found.only-premature", names=names))
    raise UsageError(message("edition-not-found", wanted=name_or_label, names=names))


def method_settings(settings: Settings, local: LocalTable) -> dict[str, Any]:
    """The settings that a manifest stores, as JSON values."""
    sections = settings.model_dump(mode="json", include=_METHOD_SECTIONS)
    sections["methods"]["local_factors"] = local.name or None
    return sections


def method_digest(settings: Settings, local: LocalTable) -> str:
    """A hash of the settings and local factors that decide an edition's figures.

    It does not change if the factor table is only saved again, or a release adds a setting.
    """
    sections = settings.model_dump(mode="json", include=_METHOD_SECTIONS, exclude_defaults=True)
    sections.get("methods", {}).pop("local_factors", None)
    sections = {name: section for name, section in sections.items() if section}
    factors = sorted(repr(local_factor.factor) for local_factor in local.factors)
    return hashlib.sha256(json.dumps([sections, factors], sort_keys=True).encode()).hexdigest()


def method_of(manifest: Manifest, store: Store) -> tuple[Settings, LocalTable]:
    """The settings and local factors that an edition was published with."""
    factor_file = manifest["local_factors"]
    input_section = factor_file["reading"] if factor_file else {}
    settings = Settings.parse(manifest["settings"] | {"input": input_section}, manifest["name"])
    path = store.originals / factor_file["original"] if factor_file else None
    return settings, load_local_table(settings, path)
