"""Projecting a base year under the scenarios of a workbook."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.api import SettingsLike, as_settings, as_texts, roster_files
from asphalt_batch.api.batch import as_folder
from asphalt_batch.api.exports import Years, workbook_errors
from asphalt_batch.batch.inputs import PathLike, Paths, as_list, require_file
from asphalt_batch.batch.runner import compute_batch
from asphalt_batch.common.periods import read_years
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.analysis.inventory import Inventory


@dataclass(frozen=True)
class Projected:
    """The result of a projection.

    Attributes:
        emissions: The table of projection.csv.
        savings: The table of savings.csv: what each measure saves.
        summary: The short result that the command prints, line by line.
        notes: Texts about what is missing, and about measures that did nothing. Each has a `code`.
        files: The paths of the files that were written, by name.
        ok: False if a workbook of activity was rejected or is held.

    Example:
        >>> projected = asphalt_batch.project("scenarios.xlsx", "sample_inputs", 2026, 2035)
        >>> print(projected.savings, *projected.notes)
    """

    emissions: pd.DataFrame = field(repr=False)
    savings: pd.DataFrame = field(repr=False)
    summary: list[str] = field(repr=False)
    notes: list[str]
    files: dict[str, Path]
    ok: bool


def project(
    scenarios: PathLike,
    paths: Paths,
    base: int | str,
    years: Years,
    out: PathLike | None = None,
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
) -> Projected:
    """Project the emissions of workbooks to later years, with and without measures.

    Args:
        scenarios: A workbook with the sheets Growth and Measures. An error in it raises UsageError.
        paths: A workbook, folder, zip file or pattern with * and ?; or a list of those.
        base: The year whose activity the projection starts from.
        years: A later year, a list of years, or a range such as "2027-2035".
        out: The folder for the report and the CSV files. None writes nothing.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.

    Returns:
        Each scenario's emissions, what each measure saves, the notes and the files.

    Example:
        >>> asphalt_batch.project("scenarios.xlsx", "sample_inputs", 2026, [2030, 2035], "out")
    """
    job = ProjectionJob(scenarios, base, years, out)
    # A pattern such as *.xlsx names the scenarios workbook too.
    paths = [path for path in as_list(paths) if path.resolve() != job.scenarios.resolve()]
    not_activity = [job.scenarios, *roster_files(roster)]
    with Workers() as pool:
        batch = compute_batch(paths, as_settings(settings, roster), pool, passed_over=not_activity)
    inventory = batch.inventory
    if not any(workbook.status == "accepted" for workbook in inventory.workbooks):
        raise AsphaltBatchError(message("project-all-rejected"), *workbook_errors(inventory))
    return job.run(batch.activity, inventory, [*not_activity, *(file.path for file in batch.files)])


class ProjectionJob:
    """One projection with its arguments, which are checked before anything is computed."""

    def __init__(
        self, scenarios: PathLike, base: int | str, years: Years, out: PathLike | None
    ) -> None:
        self.scenarios = require_file(scenarios)
        self.out = None if out is None else as_folder(out)
        base_years = read_years([base]) or []
        if len(base_years) != 1:
            raise UsageError(message("project-base-not-one-year"))
        self.base_year = base_years[0]
        several = [str(years)] if isinstance(years, Integral | int | str) else years
        self.years = read_years(several) or []
        if not self.years:
            raise UsageError(message("project-years-missing"))

    def run(
        self, activity: pd.DataFrame, inventory: Inventory, inputs: Iterable[Path] = ()
    ) -> Projected:
        """Project `activity`, from which `inventory` was computed. No file of `inputs` is lost."""
        from asphalt_batch.projection import engine
        from asphalt_batch.projection.reading import read_scenarios
        from asphalt_batch.reporting import projection as outputs
        from asphalt_batch.reporting.output_folder import OutputFolder

        scenarios, warnings = read_scenarios(self.scenarios, inventory, self.base_year)
        projection = engine.project(activity, inventory, scenarios, self.base_year, self.years)
        projection = replace(projection, notes=[*warnings, *projection.notes])
        notes = [*inventory.notices, *workbook_errors(inventory), *projection.notes]
        files = {}
        if self.out:
            local_factors = filter(None, [inventory.settings.methods.local_factors])
            folder = OutputFolder(self.out, [self.scenarios, *inputs, *local_factors])
            files = outputs.write_projection(projection, inventory, folder)
            notes += folder.notices
        return Projected(
            emissions=outputs.emissions_table(projection),
            savings=outputs.savings_table(projection),
            summary=outputs.projection_lines(projection, inventory),
            notes=as_texts(notes),
            files=files,
            ok=inventory.ok,
        )
