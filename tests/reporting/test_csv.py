"""The bulk CSV writer, read back by Python's own reader."""

import csv

import numpy as np
import pandas as pd
import pytest

from asphalt_batch.reporting.csv_files import write_csv


@pytest.mark.parametrize("rows", [0, 1, 20_000])
@pytest.mark.parametrize("names", [1, 60, 300])
def test_every_field_keeps_its_row_and_column(tmp_path, rows, names):
    random = np.random.default_rng(1)
    words = ["", 'a "b", c', "two\nlines", "Évora", *(f"plant {n}" for n in range(names))][:names]

    def texts():
        return pd.Categorical(random.choice(words, rows), words)

    amounts = np.where(random.random(rows) < 0.2, np.nan, random.random(rows) * 1e4)
    table = pd.DataFrame(
        {"a": texts(), "b": texts(), "kg": amounts, "c": texts(), "d": texts(), "n": range(rows)}
    )
    write_csv(table, path := tmp_path / "table.csv")
    with path.open(encoding="utf-8", newline="") as file:
        header, *lines = csv.reader(file)
    assert header == list(table.columns)
    assert [(a, b, float(kg) if kg else None, c, d, int(n)) for a, b, kg, c, d, n in lines] == [
        (a, b, None if np.isnan(kg) else kg, c, d, n) for _, a, b, kg, c, d, n in table.itertuples()
    ]
