"""What a compiler would write for themselves: read, join, multiply, write. No validation.

Usage: python plain_script.py OUT_FOLDER WORKBOOK...
It shares nothing with the package, so its NMVOC total is also an independent check.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

HOT_MIX = pd.DataFrame(
    [("", 16, 14000, 3000, 400), ("batch", 16, 15000, 2000, 100), ("drum", 15, 13000, 3000, 700)],
    columns=["Plant type", "NMVOC", "TSP", "PM10", "PM2.5"],
)
ABATEMENT = pd.DataFrame(
    [
        ("batch", "scrubber", 99.6, 98, 98),
        ("batch", "fabric filter", 99.9, 99.8, 99.7),
        ("drum", "scrubber", 99.7, 99.7, 99.7),
        ("drum", "fabric filter", 99.9, 99.9, 99.9),
    ],
    columns=["Plant type", "Control", "TSP %", "PM10 %", "PM2.5 %"],
)
CURES = pd.DataFrame(
    {"Cure type": ["RC", "MC", "SC"], "d": [0.7, 0.8, 0.9], "lost": [0.95, 0.7, 0.25]}
)
CLASSES = pd.DataFrame(
    {"Asphalt class": ["flux", "paving"], "a": [18.2891, 20.7962], "b": [12725.6, 15032.54]}
)
KG_PER_LB, FT3_PER_M3, GAL_PER_M3 = 0.45359237, 35.3146667, 264.172052
RESULTS = ["NMVOC", "TSP", "PM10", "PM2.5", "BC", "CO", "H2S"]


def hot_mix(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.fillna({"Plant type": "", "Control": ""}).merge(HOT_MIX, how="left")
    rows = rows.merge(ABATEMENT, how="left")
    rows["Asphalt"] = rows["Amount [t]"]
    rows["NMVOC"] = rows["NMVOC"] * rows["Asphalt"] / 1000
    for name in ("TSP", "PM10", "PM2.5"):
        rows[name] = rows[name] * rows["Asphalt"] / 1000 * (1 - rows[f"{name} %"].fillna(0) / 100)
    return rows.assign(BC=rows["PM2.5"] * 0.057, Details=rows["Plant type"])


def cutback(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.merge(CURES, how="left")
    v, tonnes = rows["Diluent [vol %]"].fillna(35) / 100, rows["Amount [t]"]
    share = v * rows.d / (v * rows.d + (1 - v) * 1.1)
    kg = tonnes * share * rows.lost * 1000
    return rows.assign(Asphalt=tonnes, NMVOC=kg, Details=rows["Cure type"])


def emulsion(rows: pd.DataFrame) -> pd.DataFrame:
    tonnes = rows["Amount [t]"]
    return rows.assign(Asphalt=tonnes, NMVOC=tonnes * rows["VOC [wt %]"] * 10)


def total_sales(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(Asphalt=rows["Amount [t]"], NMVOC=rows["Amount [t]"] * 320)


def roofing(rows: pd.DataFrame) -> pd.DataFrame:
    kg = (rows["Felt [squares]"] * 20 + rows["Gravel surface [squares]"] * 60) * KG_PER_LB
    return rows.assign(Asphalt=kg / 1000, NMVOC=kg * 6.2 / 2000)


def stored(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.merge(CLASSES, how="left")
    rankine, m3 = rows["Temperature [°C]"] * 1.8 + 491.67, rows["Throughput [t]"] / 1.1
    psia = np.exp(rows.a - rows.b / rankine) / 760 * 14.696
    if "Loading mode" in rows:
        saturation = rows["Loading mode"].map({"splash": 1.45, "submerged": 0.6})
        kg = 12.46 * saturation * psia * 84 / rankine * m3 * GAL_PER_M3 / 1000 * KG_PER_LB
    else:
        kg = 84 * psia / (10.731 * rankine) * m3 * FT3_PER_M3 * KG_PER_LB
    trace = 500e-6 * 14.696 / (10.731 * rankine) * m3 * FT3_PER_M3 * KG_PER_LB
    rows = rows.assign(Asphalt=rows["Throughput [t]"], Details=rows["Asphalt class"])
    return rows.assign(NMVOC=kg * 0.78, TSP=kg * 0.22, CO=trace * 28.01, H2S=trace * 34.08)


METHODS = {
    "Hot mix": (hot_mix, "EMEP/EEA 2016 Tables 3.1-3.6"),
    "Cutback": (cutback, "EMEP/EEA 2016 section 3.4.2"),
    "Emulsion": (emulsion, "EMEP/CORINAIR 2006"),
    "Total sales": (total_sales, "EMEP/CORINAIR 2006 section 4"),
    "Roofing": (roofing, "US EPA EIIP"),
    "Tanks": (stored, "US EPA AP-42 7.1"),
    "Loading": (stored, "US EPA AP-42 5.2"),
}


def main(out: Path, paths: list[Path]) -> None:
    out.mkdir(exist_ok=True)
    total = 0.0
    for path in paths:
        sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
        results = pd.concat(
            method(sheets[name]).assign(Sheet=name, Row=sheets[name].index + 2, Reference=reference)
            for name, (method, reference) in METHODS.items()
            if name in sheets
        )
        keys = ["Sheet", "Row", "Region", "Facility", "Period", "Details", "Asphalt"]
        results.reindex(columns=[*keys, *RESULTS, "Reference"]).to_excel(
            out / path.name, sheet_name="Results", index=False, engine="openpyxl"
        )
        total += results["NMVOC"].sum()
    print(total)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
