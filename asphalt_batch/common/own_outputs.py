"""Telling our own outputs from a region's files, by content as well as by name."""

import re
import zipfile
from pathlib import Path

from asphalt_batch.common.text import match_key

# As a zip comment it marks an untouched file: any program that saves the file again drops it.
OUTPUT_MARK = "asphalt-batch report"
LAYOUT_ENDING = ".layout.xlsx"

_CSV_STARTS = {
    "emissions": "workbook,sheet,row",
    "problems": "workbook,sheet,cell",
    "species": "region,period,source,species",
    "monthly": "region,source,pollutant",
    "subregions": "region,subregion,period,source",
    "uncertainty": "year,source,pollutant",
    "daily": "year,region,source",
    "county_daily": "year,area,region,county",
    "area_daily": "year,area,source",
    "coverage": "region,source,month,state",
    "annual": "year,nfr,source,pollutant",
    "activity": "region,facility,source,month,activity_t",
    "facilities": "region,facility,month,pollutant,emission_kg",
    "facility_species": "region,facility,year,species",
    "limits": "region,facility,pollutant,source,months,limit",
    "changes": "region,period,source,pollutant",
    "projection": "scenario,year,region,source,pollutant",
    "savings": "scenario,measure,year,region,pollutant",
}


def mark_as_output(path: Path) -> None:
    """Mark a workbook as ours until someone saves it again."""
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = OUTPUT_MARK.encode()


def is_our_output(path: Path) -> bool:
    """Whether we wrote this file. A marked-up workbook is an input again once it is saved."""
    stem = re.sub(r" \(new( \d+)?\)", "", path.stem)
    is_report = stem in ("summary", "audit", "projection") or stem.endswith(
        (".report", ".reading", ".recalculation")
    )
    try:
        if path.suffix == ".csv" and stem in _CSV_STARTS:
            with path.open(encoding="utf-8", errors="ignore") as file:
                return match_key(file.readline(200)).startswith(match_key(_CSV_STARTS[stem]))
        if path.suffix == ".xlsx" and (is_report or stem.endswith((".problems", ".layout"))):
            with zipfile.ZipFile(path) as archive:
                if archive.comment == OUTPUT_MARK.encode():
                    return True
                with archive.open("docProps/core.xml") as properties:
                    return is_report and OUTPUT_MARK.encode() in properties.read(10_000)
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return is_report and path.suffix == ".html" and not stem.endswith(".reading")
