"""Air emissions from asphalt: activity workbooks in, DataFrames and cited reports out.

The names in `__all__` are the public API. Each is imported when first used, so that the command
line and the worker processes start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.version import __version__

if TYPE_CHECKING:
    from asphalt_batch.api.batch import check, compute, run
    from asphalt_batch.api.confirming import confirm
    from asphalt_batch.api.explaining import explain
    from asphalt_batch.api.exports import Export, export, export_ff10, export_nfr
    from asphalt_batch.api.projecting import Projected, project
    from asphalt_batch.api.reference import (
        Import,
        import_nfr,
        list_factors,
        write_factor_table,
        write_template,
    )
    from asphalt_batch.api.result import Checked, Result
    from asphalt_batch.api.workspace import Processed, Workspace
    from asphalt_batch.batch.confirming import Confirmation
    from asphalt_batch.settings import Settings, load_settings

__all__ = [
    "AsphaltBatchError",
    "Checked",
    "Confirmation",
    "Export",
    "Import",
    "Processed",
    "Projected",
    "Result",
    "Settings",
    "UsageError",
    "Workspace",
    "__version__",
    "check",
    "compute",
    "confirm",
    "explain",
    "export",
    "export_ff10",
    "export_nfr",
    "import_nfr",
    "list_factors",
    "load_settings",
    "project",
    "run",
    "write_factor_table",
    "write_template",
]

_NAMES_BY_MODULE = {
    "api.batch": ("check", "compute", "run"),
    "api.confirming": ("confirm",),
    "api.explaining": ("explain",),
    "api.exports": ("Export", "export", "export_ff10", "export_nfr"),
    "api.projecting": ("Projected", "project"),
    "api.reference": (
        "Import",
        "import_nfr",
        "list_factors",
        "write_factor_table",
        "write_template",
    ),
    "api.result": ("Checked", "Result"),
    "api.workspace": ("Processed", "Workspace"),
    "batch.confirming": ("Confirmation",),
    "settings": ("Settings", "load_settings"),
}


def __getattr__(name: str) -> Any:
    """Import a public name's module when the name is first used."""
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
