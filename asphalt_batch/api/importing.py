"""Starting from last year's submission."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.common.files import (
    retry_if_locked,
    template_folder,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.exports.annex_import import read_annex
from asphalt_batch.factors import local_sheet
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import SETTINGS_FILE
from asphalt_batch.sheets import SHEET_NAMES, SHEETS
from asphalt_batch.workbook.template import add_rows, blank_workbook, filled_table


class Import(NamedTuple):
    # activity.xlsx, factors.xlsx and the settings.
    files: list[Path]
    notes: list[str]
    # False if something that was reported could not be taken over.
    ok: bool


def import_nfr(path: PathLike, out: PathLike, *, overwrite: bool = False) -> Import:
    """Turn an Annex I workbook into the activity, factors and settings that reproduce it."""
    files = [Path(out) / name for name in ("activity.xlsx", "factors.xlsx", SETTINGS_FILE)]
    if not Path(path).is_file():
        raise UsageError(f"There is no file {path}.")
    if not overwrite and (taken := next(filter(Path.exists, files), None)):
        raise UsageError(f"{taken} exists, and may be edited. Choose another folder, or --force.")
    imported, activity = read_annex(Path(path)), blank_workbook(SHEETS, "metric")
    for source, rows in imported.activity.items():
        sheet = activity[SHEET_NAMES[source]]
        amount = "Felt [m2]" if source == "roofing" else "Amount [t]"
        for cell in (cell for cell in sheet[1] if cell.value == "Felt [squares]"):
            cell.value = amount
        basis = {"Basis": "mix"} if source == "hot_mix" else {}
        add_rows(
            sheet,
            (
                {"Region": imported.country, "Period": str(year), amount: value, **basis}
                for year, value in rows
            ),
        )
    factors = imported.factor_table(Path(path).name)
    for book, file in ((activity, files[0]), (filled_table(local_sheet.SHEET, factors), files[1])):
        with temporary_file_beside(file) as draft:
            book.save(draft)
            retry_if_locked(partial(draft.replace, file))
    settings = (template_folder() / "imported.toml").read_text("utf-8")
    if factors.empty:
        settings = settings.replace("local_factors", "# local_factors")
    write_whole(files[2], settings.encode())
    return Import(files, imported.notes, not imported.lacking)
