"""Files to start from (the template, a factor table, an imported Annex I), and the factor list."""

from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.api import SettingsLike, as_settings, as_texts
from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.calculation.results import calculate
from asphalt_batch.common.files import (
    retry_if_locked,
    template_folder,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.common.frames import constant_column, table_from_rows, with_blank_columns
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.exports.request import require_ending
from asphalt_batch.factors.local_table import SHEET, load_local_table
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.sheets import SHEET_NAMES, SHEETS
from asphalt_batch.sheets.hot_mix import TIER_1_PLANT
from asphalt_batch.sheets.scenarios import EXAMPLES, INSTRUCTIONS, SCENARIO_SHEETS
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import goes_by_fuel
from asphalt_batch.workbook.columns import TableSpec


def write_template(
    path: PathLike,
    *,
    units: Literal["metric", "us"] = "metric",
    sheets: str | Iterable[str] = (),
    scenarios: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write a blank workbook for a region to fill in.

    Args:
        path: The .xlsx file to write.
        units: The units in its headers, "metric" or "us".
        sheets: The sheets to write, such as ["Hot mix", "Cutback"]. The default is all of them.
        scenarios: Write a scenarios workbook for `project` instead.
        overwrite: Replace the file if it exists.

    Returns:
        The file's path.

    Example:
        >>> asphalt_batch.write_template("blank.xlsx", units="us")
    """
    from asphalt_batch.workbook.template import blank_tables_with_help, blank_workbook

    if units not in ("metric", "us"):
        raise UsageError(message("template-units-unknown", units=units))
    path = Path(path)
    require_ending(path, ".xlsx")
    names = [sheets] if isinstance(sheets, str) else list(sheets)
    if scenarios and names:
        raise UsageError(message("flags-conflict", flag="--scenarios", other="--sheet"))
    if scenarios:
        book = blank_tables_with_help(SCENARIO_SHEETS, INSTRUCTIONS, EXAMPLES)
    else:
        book = blank_workbook(_sheets_named(names) or SHEETS, units)
    _write_file(path, book.save, overwrite=overwrite)
    return path


def _sheets_named(names: Iterable[str]) -> list[TableSpec]:
    """The sheets with these names or keys, in the template's order."""
    keys = {name_key(name): sheet.key for sheet in SHEETS for name in (sheet.name, sheet.key)}
    chosen = set()
    for name in names:
        if name_key(name) not in keys:
            known = join_words([f'"{sheet.name}"' for sheet in SHEETS], "or", most=len(SHEETS))
            raise UsageError(message("template-sheet-unknown", sheet=name, known=known))
        chosen.add(keys[name_key(name)])
    return [sheet for sheet in SHEETS if sheet.key in chosen]


def _write_file(path: Path, write: Callable[[Path], object], *, overwrite: bool) -> None:
    """Write a file whole or not at all. `write` gets a temporary path."""
    if path.exists() and not overwrite:
        raise UsageError(message("output-exists", path=path))
    with temporary_file_beside(path) as draft:
        write(draft)
        retry_if_locked(lambda: draft.replace(path))


def list_factors(*, settings: SettingsLike = None) -> pd.DataFrame:
    """List the local factors, and then every published number that these settings can use.

    Args:
        settings: A `Settings`, or the path of a settings file. None gives the defaults.

    Returns:
        A table with source, quantity, applies_to, value, unit, low, high, rating and reference.

    Example:
        >>> asphalt_batch.list_factors().query("quantity == 'emission factor'")
    """
    from asphalt_batch.reporting.content.emission_tables import factor_table

    settings = as_settings(settings)
    local = [local_factor.factor for local_factor in load_local_table(settings).factors]
    table_names = dict.fromkeys(name for source in SOURCES.values() for name in source.tables)
    published = [
        factor
        for name in table_names
        for factor in factors.table(name)
        if _is_in_force(factor, settings)
    ]
    columns = factor_table([*local, *published]).columns
    return pd.DataFrame(
        {column.header.lower().replace(" ", "_"): column.values.tolist() for column in columns}
    )


def _is_in_force(factor: factors.Factor, settings: Settings) -> bool:
    """Say whether the methods in the settings can use a published factor."""
    methods = settings.methods
    uses_ap_42 = methods.guidebook == factors.AP_42
    uses_log_log = methods.vapour_pressure == "log-log"
    # Tables and quantities that are not listed here are always used.
    table_is_used = {
        "hot_mix": methods.plant_emissions or factor.quantity == "binder share of mix",
        "ap42": methods.plant_emissions and uses_ap_42,
        "ap42_species": methods.plant_emissions and uses_ap_42,
        "species": methods.plant_emissions and not uses_ap_42,
        "epa_paving": methods.paving_voc == EPA,
        "epa_roofing": methods.roofing_voc == EPA,
        "roofing": methods.roofing_voc != EPA or factor.quantity != "emission factor",
    }
    quantity_is_used = {
        "binder share of mix": (factor.table == "epa_paving") == (methods.paving_voc == EPA),
        "dryer combustion factor": methods.dryer_combustion,
        "cutback evaporated": methods.cutback_method == "table",
        "diluent lost by day": methods.evaporation_lag,
        "highest reported VOC content": methods.emulsion_voc_limit is None,
        "emission factor": factor.table != "roofing" or factor.value == methods.roofing_factor,
        "log-log A": uses_log_log,
        "log-log B": uses_log_log,
        "vapour pressure a": not uses_log_log,
        "vapour pressure b": not uses_log_log,
    }
    # A scrubber's efficiency for TSP is borrowed from one edition of the Guidebook by the other.
    is_borrowed = (
        not uses_ap_42
        and factor.quantity == "abatement"
        and factor.key("control") == "scrubber"
        and factor.key("pollutant") == "TSP"
    )
    fits_guidebook = is_borrowed or factor.key("guidebook") in ("", methods.guidebook)
    return (
        table_is_used.get(factor.table, True)
        and quantity_is_used.get(factor.quantity, True)
        and fits_guidebook
    )


def write_factor_table(
    path: PathLike, *, settings: SettingsLike = None, overwrite: bool = False
) -> Path:
    """Write a local factor table to start from, filled with the published factors per tonne.

    Args:
        path: The .xlsx or .csv file to write.
        settings: A `Settings`, or the path of a settings file. Its methods choose the factors.
        overwrite: Replace the file if it exists.

    Returns:
        The file's path.

    Example:
        >>> asphalt_batch.write_factor_table("factors.xlsx")
    """
    path, settings = Path(path), as_settings(settings)
    require_ending(path, ".xlsx", ".csv")
    table = _published_factors_per_tonne(settings)
    if path.suffix.lower() == ".csv":
        from asphalt_batch.reporting.csv_files import write_csv

        table = table.rename(columns=lambda key: SHEET.by_key[key].name)
        style = settings.report.csv
        _write_file(path, lambda draft: write_csv(table, draft, style), overwrite=overwrite)
    else:
        from asphalt_batch.workbook.template import filled_table

        _write_file(path, filled_table(SHEET, table).save, overwrite=overwrite)
    return path


def _published_factors_per_tonne(settings: Settings) -> pd.DataFrame:
    """Compute one unabated tonne for each kind of plant and for kettles, as a local factor table.

    Other sources are left out, because their factors depend on each row's own content.
    """
    methods = settings.methods
    if not goes_by_fuel(methods.guidebook):
        plants, fuels = [TIER_1_PLANT, "batch", "drum"], [""]
    elif methods.guidebook == factors.AP_42:
        plants, fuels = ["batch", "drum"], ["gas", "oil", "waste oil"]
    else:
        plants, fuels = ["batch", "drum"], ["gas", "oil"]
    kinds = [("hot_mix", plant, fuel, "") for plant, fuel in product(plants, fuels)]
    kinds.append(("roofing", "", "", ""))
    kinds_table = table_from_rows(kinds, source=str, plant=str, fuel=str, control=str)
    activity = with_blank_columns(kinds_table, ["notation"]).assign(amount_t=1.0, melted_t=1.0)

    results = calculate(SOURCES.values(), activity, methods)
    emissions = results.emissions.dropna(subset="kg")
    emissions = emissions.join(activity[["source", "plant", "fuel", "control"]], on="position")
    # BC is a share of another factor, and EPA's VOC depends on the binder content.
    emissions = emissions[(emissions.pollutant != "BC") & (emissions.method != "EPA 2018")]
    blank = constant_column("", emissions.index)
    return pd.DataFrame(
        {
            "activity": emissions.source,
            "pollutant": emissions.pollutant,
            "factor": [float(f"{kg:.12g}") for kg in emissions.kg],
            "factor_unit": "kg/t",
            "reference": [results.bases[basis].references for basis in emissions.basis],
            "region": blank,
            "plant": emissions.plant,
            "fuel": emissions.fuel,
            "control": emissions.control,
            "first_year": blank,
            "last_year": blank,
            "low": np.nan,
            "high": np.nan,
            "notes": "Delete the rows that you do not change.",
            "nfr": "",
            "per": "mix",
            "abatement": "applies",
            "facility": blank,
            "covers": blank,
        }
    )


class Import(NamedTuple):
    """What `import_nfr` wrote.

    Attributes:
        files: The paths of activity.xlsx, factors.xlsx and the settings file.
        notes: Texts about what was assumed or could not be imported. Each has a `code`.
        ok: False if a reported figure could not be imported.

    Example:
        >>> imported = asphalt_batch.import_nfr("annex1.xlsx", "series")
        >>> print(imported.ok, *imported.notes)
    """

    files: list[Path]
    notes: list[str]
    ok: bool


def import_nfr(path: PathLike, out: PathLike, *, overwrite: bool = False) -> Import:
    """Turn an Annex I workbook into the activity, factors and settings that reproduce it.

    Args:
        path: The Annex I workbook, with a sheet for each year.
        out: The folder for the three files.
        overwrite: Replace those files if they exist.

    Returns:
        The files, the notes on them, and whether every figure was imported.

    Example:
        >>> activity, factors, settings = asphalt_batch.import_nfr("annex1.xlsx", "series").files
        >>> asphalt_batch.compute(activity, settings=settings).annual
    """
    from asphalt_batch.exports.annex_import import read_annex
    from asphalt_batch.workbook.template import add_rows, blank_workbook, filled_table

    path = Path(path)
    files = [Path(out) / name for name in ("activity.xlsx", "factors.xlsx", SETTINGS_FILE)]
    activity_file, factors_file, settings_file = files
    if not path.is_file():
        raise UsageError(message("path-not-a-file", path=path))
    for file in files:
        if file.exists() and not overwrite:
            raise UsageError(message("output-exists.in-folder", path=file))

    imported = read_annex(path)
    workbook = blank_workbook(SHEETS, "metric")
    for source, amounts in imported.activity.items():
        sheet = workbook[SHEET_NAMES[source]]
        amount_header = "Felt [m2]" if source == "roofing" else "Amount [t]"
        for header_cell in sheet[1]:
            if header_cell.value == "Felt [squares]":
                header_cell.value = amount_header
        constants = {"Region": imported.country}
        if source == "hot_mix":
            constants["Basis"] = "mix"
        rows = [{**constants, "Period": str(year), amount_header: value} for year, value in amounts]
        add_rows(sheet, rows)
    implied_factors = imported.factor_table(path.name)
    settings_text = (template_folder() / "imported.toml").read_text("utf-8")
    if implied_factors.empty:
        settings_text = settings_text.replace("local_factors", "# local_factors")

    _write_file(activity_file, workbook.save, overwrite=True)
    _write_file(factors_file, filled_table(SHEET, implied_factors).save, overwrite=True)
    write_whole(settings_file, settings_text.encode())
    return Import(files, as_texts(imported.notes), imported.is_complete)
