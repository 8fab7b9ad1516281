"""The registry of exports. A new export is one module, and one entry in `EXPORTS`.

The entry gives the export its `export NAME` command, and makes it available to
`asphalt_batch.export` and `Workspace.export`. The module has one function,

    def build(request: ExportRequest, *, some_option: str | None) -> ExportContent

which gets each of the entry's options as a keyword. docs/architecture.md has an example. A module
is imported only when its export runs, so that `--help` does not wait for pandas.
"""

from pathlib import Path
from typing import NamedTuple


class ExportOption(NamedTuple):
    """An option of one export. `name="site_id"` is `--site-id` on the command line."""

    name: str
    help: str
    # bool is a flag, and False by default. The others are None by default. A Path is a file that
    # the export reads: it is never overwritten, and never taken for an activity workbook.
    kind: type[bool | int | float | str | Path] = str
    # The only values that the command line accepts, if there is such a list.
    choices: tuple[str, ...] = ()
    # It may be given several times. The export then gets a tuple of texts, which may be empty.
    repeats: bool = False


class ExportFormat(NamedTuple):
    """What the command line and the API need to know about one export."""

    # The module with its `build` function.
    module: str
    help: str
    options: tuple[ExportOption, ...] = ()
    several_years: bool = False
    # Whether it needs `ExportRequest.activity`. The request then covers only the chosen year.
    needs_activity: bool = False
    # Whether a workspace gives it all earlier years too, and `ExportRequest.previous`.
    needs_history: bool = False


_NFR_OPTIONS = (
    ExportOption("into", "Your own Annex I workbook. --out is then a filled copy of it.", Path),
    ExportOption("force", "With --into: write numbers over IE or above the national total.", bool),
)
_NONPOINT_OPTIONS = (
    ExportOption(
        "subtract_point_sources",
        "Take the activity of point sources off their region's total that names no facility.",
        bool,
    ),
)
_CHAPTER_OPTIONS = (
    ExportOption("template", "Your agency's Word file, with its styles and front matter.", Path),
    ExportOption(
        "key_category",
        "A key category, such as 2D3b or 2D3b:NMVOC,PM10. May be repeated.",
        repeats=True,
    ),
    ExportOption("previous_edition", "The edition that recalculations are measured from."),
)
_FACILITY_OPTIONS = (
    ExportOption("facility", "The facility's name, or one of its other names. Required."),
    ExportOption("region", "Its region, if more than one has a facility of that name."),
)

EXPORTS = {
    "nfr": ExportFormat(
        "asphalt_batch.exports.nfr",
        "Write the Air Convention's Annex I rows, as .xlsx or .csv.",
        _NFR_OPTIONS,
        several_years=True,
    ),
    "ff10": ExportFormat(
        "asphalt_batch.exports.ff10", "Write an FF10_NONPOINT file for SMOKE.", _NONPOINT_OPTIONS
    ),
    "cers": ExportFormat(
        "asphalt_batch.exports.cers",
        "Write the nonpoint CERS XML for EPA's inventory.",
        _NONPOINT_OPTIONS,
    ),
    "audit": ExportFormat(
        "asphalt_batch.exports.audit",
        "Write the audit workbook, with live formulas.",
        needs_activity=True,
    ),
    "chapter": ExportFormat(
        "asphalt_batch.exports.chapter",
        "Draft the inventory report's chapter, as .docx.",
        _CHAPTER_OPTIONS,
        needs_history=True,
    ),
    "facility": ExportFormat(
        "asphalt_batch.exports.facility",
        "Write one facility's yearly statement, as .xlsx or .html.",
        _FACILITY_OPTIONS,
    ),
}
