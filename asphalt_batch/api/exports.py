"""Running any export of the registry: its options, its input, and writing its file safely."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from asphalt_batch.api import SettingsLike, as_settings, as_texts, roster_files
from asphalt_batch.batch.inputs import PathLike, Paths
from asphalt_batch.batch.runner import compute_batch
from asphalt_batch.common.files import retry_if_locked, temporary_file_beside
from asphalt_batch.common.periods import read_years
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.exports import EXPORTS
from asphalt_batch.messages import Message, grouped_errors, message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.analysis.inventory import Inventory
    from asphalt_batch.exports.request import PreviousEdition

# A year; several; or text such as '1990-2022' or 'all'.
Years = int | str | Iterable[int | str]


class Export(NamedTuple):
    """What an export wrote.

    Attributes:
        path: The file.
        notes: Texts that say what is missing and which values were replaced. Each has a `code`.
        ok: False if a workbook was rejected or is held, or if a number was left out.

    Example:
        >>> exported = asphalt_batch.export("nfr", "sample_inputs", 2026, "rows.xlsx")
        >>> print(exported.ok, *exported.notes)
    """

    path: Path
    notes: list[str]
    ok: bool


def export(
    name: str,
    paths: Paths,
    year: Years,
    out: PathLike,
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
    **options: Any,
) -> Export:
    """Compute the emissions of workbooks, and write them in one of the export formats.

    Args:
        name: The format, such as "nfr", "ff10" or "chapter". `export --help` lists them.
        paths: A workbook, folder, zip file or pattern with * and ?; or a list of those.
        year: The year. "nfr" also takes a list of years, "1990-2022" or "all".
        out: The file to write.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.
        options: The format's own options, such as `into` for "nfr".

    Returns:
        The file's path, the notes on it, and whether it is complete.

    Example:
        >>> asphalt_batch.export("nfr", "sample_inputs", 2026, "rows.csv").ok
    """
    job = ExportJob(name, year, out, options)
    # A file that the export reads, and the copy that it made before, may be among the workbooks.
    not_activity = [*job.input_files, job.out] if job.input_files else []
    not_activity += roster_files(roster)
    with Workers() as pool:
        batch = compute_batch(paths, as_settings(settings, roster), pool, passed_over=not_activity)
    _refuse_to_overwrite(job.out, [*(file.path for file in batch.files), *roster_files(roster)])
    inventory = batch.inventory
    if not any(workbook.status == "accepted" for workbook in inventory.workbooks):
        raise AsphaltBatchError(message("export-all-rejected"), *workbook_errors(inventory))
    if not job.format.needs_activity:
        return job.write(inventory)
    from asphalt_batch.exports.request import select_years

    one_year = select_years(inventory, job.years).inventory
    one_year.notices = inventory.notices
    return job.write(one_year, batch.activity)


def export_nfr(
    paths: Paths,
    year: Years,
    out: PathLike,
    *,
    into: PathLike | None = None,
    force: bool = False,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
) -> Export:
    """Write the Annex I rows for asphalt. This is `export("nfr", ...)`.

    Args:
        paths, year, settings, roster: As for `export`.
        out: The .xlsx or .csv file to write.
        into: Your own Annex I workbook. `out` is then a filled copy of it, and a recalculation
            table is written next to that.
        force: With `into`, also write a number over IE, or above the national total.

    Returns:
        The file's path, the notes on it, and whether it is complete.

    Example:
        >>> asphalt_batch.export_nfr("activity.xlsx", "all", "new.xlsx", into="annex1.xlsx")
    """
    return export("nfr", paths, year, out, settings=settings, roster=roster, into=into, force=force)


def export_ff10(
    paths: Paths,
    year: int,
    out: PathLike,
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
    subtract_point_sources: bool = False,
) -> Export:
    """Write an FF10_NONPOINT file for SMOKE. This is `export("ff10", ...)`.

    Args:
        paths, year, out, settings, roster: As for `export`. The regions, or their subregions,
            need FIPS codes.
        subtract_point_sources: Take the point sources' activity off their region's unnamed total.

    Returns:
        The file's path, the notes on it, and whether it is complete.

    Example:
        >>> asphalt_batch.export_ff10("counties.xlsx", 2026, "asphalt_ff10.csv")
    """
    options = {"subtract_point_sources": subtract_point_sources}
    return export("ff10", paths, year, out, settings=settings, roster=roster, **options)


class ExportJob:
    """One export with its arguments, which are checked before anything is computed."""

    def __init__(self, name: str, year: Years, out: PathLike, options: Mapping[str, Any]) -> None:
        if name not in EXPORTS:
            choices = join_words(EXPORTS, "or")
            raise UsageError(message("export-unknown", name=name, choices=choices))
        self.format = EXPORTS[name]
        self.out = Path(out)
        self.years = read_years([str(year)] if isinstance(year, Integral | int | str) else year)
        if not self.format.several_years and len(self.years or []) != 1:
            raise UsageError(message("export-needs-one-year", name=name))

        self.options: dict[str, Any] = {}
        for option in self.format.options:
            value = options.get(option.name, False if option.kind is bool else None)
            if option.kind is Path:
                value = Path(value) if value else None
            elif option.repeats:
                value = (value,) if isinstance(value, str) else tuple(value or ())
            self.options[option.name] = value
        if unknown := [key for key in options if key not in self.options]:
            names = join_words(unknown, "or")
            raise UsageError(message("export-option-unknown", name=name, options=names))
        self.input_files = [value for value in self.options.values() if isinstance(value, Path)]
        _refuse_to_overwrite(self.out, self.input_files)

    def write(
        self,
        inventory: "Inventory",
        activity: "pd.DataFrame | None" = None,
        previous: "PreviousEdition | None" = None,
    ) -> Export:
        """Let the export's module build its content, and write that whole or not at all."""
        from asphalt_batch.exports.request import ExportRequest

        if local_factors := inventory.settings.methods.local_factors:
            _refuse_to_overwrite(self.out, [local_factors])
        request = ExportRequest(inventory, self.years, self.out, activity, previous)
        content = import_module(self.format.module).build(request, **self.options)
        with temporary_file_beside(self.out) as draft:
            content.write(draft)
            retry_if_locked(lambda: draft.replace(self.out))
        notes = [*inventory.notices, *workbook_errors(inventory), *content.notes]
        return Export(self.out, as_texts(notes), inventory.ok and content.is_complete)


def workbook_errors(inventory: "Inventory") -> list[Message]:
    """Return the errors of all workbooks. Each keeps its code, and names its file and its cell."""
    return [
        error.first._replace(
            found=f"{workbook.name}: {error.line}", remedy="", title="", sheet="", cell=""
        )
        for workbook in inventory.workbooks
        for error in grouped_errors(workbook.problems)
    ]


def _refuse_to_overwrite(out: Path, inputs: Iterable[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise UsageError(message("export-overwrites-input", path=out))
