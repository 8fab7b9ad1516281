"""The blank template, and the factors in force."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.batch.inputs import PathLike
from asphalt_batch.calculation.results import calculate
from asphalt_batch.common.files import retry_if_locked, temporary_file_beside
from asphalt_batch.common.frames import constant_column, table_from_rows, with_blank_columns
from asphalt_batch.factors import local_sheet, local_table
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEETS
from asphalt_batch.sheets import hot_mix as hot_mix_sheet
from asphalt_batch.sources import SOURCES, hot_mix
from asphalt_batch.sources.epa_paving import EPA


def _write_new(
    path: PathLike, endings: tuple[str, ...], overwrite: bool, writer: Callable[[Path], object]
) -> Path:
    path = Path(path)
    if path.suffix.lower() not in endings:
        raise UsageError(f"The name {path} must end in {' or '.join(endings)}.")
    if path.exists() and not overwrite:
        raise UsageError(f"{path} exists, and may be filled in. Choose another name, or --force.")
    with temporary_file_beside(path) as draft:
        writer(draft)
        retry_if_locked(lambda: draft.replace(path))
    return path


def write_template(
    path: PathLike, *, units: Literal["metric", "us"] = "metric", overwrite: bool = False
) -> Path:
    """Write a blank workbook for a region to fill in."""
    from asphalt_batch.workbook.template import blank_workbook

    if units not in ("metric", "us"):
        raise UsageError(f"The units must be metric or us, not {units}.")
    return _write_new(path, (".xlsx",), overwrite, blank_workbook(SHEETS, units).save)


def list_factors(*, settings: SettingsLike = None) -> pd.DataFrame:
    """The local factors, then every published number that these settings can draw on."""
    from asphalt_batch.reporting.content.emission_tables import factor_rows

    settings = as_settings(settings)
    names = dict.fromkeys(table for source in SOURCES.values() for table in source.tables)
    published = [f for name in names for f in factors.table(name) if _in_force(f, settings)]
    table = factor_rows(
        [*(each.factor for each in local_table.load_local_table(settings).factors), *published]
    )
    return pd.DataFrame(
        {c.header.lower().replace(" ", "_"): c.values.tolist() for c in table.columns}
    )


def _in_force(factor: factors.Factor, settings: Settings) -> bool:
    methods, ap_42 = settings.methods, settings.methods.guidebook == factors.AP_42
    tables = {
        "ap42": ap_42,
        "ap42_species": ap_42,
        "species": not ap_42,
        "epa_paving": methods.paving_voc == EPA,
    }
    if not tables.get(factor.table, True):
        return False
    borrowed = (
        not ap_42
        and factor.quantity == "abatement"
        and factor.key("control") == "scrubber"
        and factor.key("pollutant") == "TSP"
    )
    depends = {
        "dryer combustion factor": methods.dryer_combustion,
        "cutback evaporated": methods.cutback_method == "table",
        "diluent lost by day": methods.evaporation_lag,
        "highest reported VOC content": methods.emulsion_voc_limit is None,
        "emission factor": factor.table != "roofing" or factor.value == methods.roofing_factor,
        **dict.fromkeys(("log-log A", "log-log B"), methods.vapour_pressure == "log-log"),
        **dict.fromkeys(
            ("vapour pressure a", "vapour pressure b"), methods.vapour_pressure != "log-log"
        ),
    }
    return (borrowed or factor.key("guidebook") in ("", methods.guidebook)) and depends.get(
        factor.quantity, True
    )


def write_factor_table(
    path: PathLike, *, settings: SettingsLike = None, overwrite: bool = False
) -> Path:
    """Write a local factor table to start from, holding the published factors per tonne."""
    table = _starter(chosen := as_settings(settings))

    def as_workbook(draft: Path) -> None:
        from asphalt_batch.workbook.template import filled_table

        filled_table(local_sheet.SHEET, table).save(draft)

    def as_csv(draft: Path) -> None:
        from asphalt_batch.reporting.files.csv_files import write_csv

        headers = {key: local_sheet.SHEET.by_key[key].name for key in table.columns}
        write_csv(table.rename(columns=headers), draft, chosen.report.csv)

    return _write_new(
        path,
        (".xlsx", ".csv"),
        overwrite,
        as_csv if Path(path).suffix.lower() == ".csv" else as_workbook,
    )


def _starter(settings: Settings) -> pd.DataFrame:
    """One unabated tonne of each kind of plant, and of kettle asphalt, computed. The rest is left
    out, since its factors follow from each row's own content or from another factor."""
    methods = settings.methods
    plants, fuels = [hot_mix_sheet.TIER_1_PLANT, "batch", "drum"], [""]
    if hot_mix.goes_by_fuel(methods.guidebook):
        plants, fuels = (
            plants[1:],
            ["gas", "oil"] + ["waste oil"] * (methods.guidebook == factors.AP_42),
        )
    kinds = [*product(["hot_mix"], plants, fuels, [""]), ("roofing", "", "", "")]
    keys = ("source", "plant", "fuel", "control")
    rows = with_blank_columns(table_from_rows(kinds, **dict.fromkeys(keys, str)), ["notation"])
    results = calculate(SOURCES.values(), rows.assign(amount_t=1.0, melted_t=1.0), settings.methods)
    lines = results.lines.dropna(subset="kg").join(rows[list(keys)], on="position")
    lines = lines[(lines.pollutant != "BC") & (lines.method != "EPA 2018")]
    blank = constant_column("", lines.index)
    return pd.DataFrame(
        {
            "activity": lines.source,
            "pollutant": lines.pollutant,
            "factor": [float(f"{kg:.12g}") for kg in lines.kg],
            "factor_unit": "kg/t",
            "reference": [results.bases[basis].references for basis in lines.basis],
            **{
                key: lines.get(key, blank)
                for key in ("region", *keys[1:], "first_year", "last_year")
            },
            **dict.fromkeys(("low", "high"), np.nan),
            "notes": "Delete the rows that you do not change.",
            "nfr": "",
            "per": "mix",
            "abatement": "applies",
        }
    )
