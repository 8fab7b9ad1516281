"""Looking at results."""

import pandas as pd
from pytest import approx


def five_figures(expected):
    return approx(expected, rel=6e-5)


def places(result, severity="error"):
    found = result.problems.query("severity == @severity")
    return [f"{each.sheet}!{each.cell}".strip("!") for each in found.itertuples()]


def messages(result, severity="error"):
    return " ".join(result.problems.query("severity == @severity").message)


def line(result, pollutant):
    (found,) = result.emissions.query("pollutant == @pollutant").itertuples()
    return found


def column(result, name):
    """One value for each input row."""
    return result.emissions.query("pollutant == 'NMVOC'")[name].tolist()


def read_csv(path):
    text = dict.fromkeys(("region", "period", "year", "facility"), str)
    return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
