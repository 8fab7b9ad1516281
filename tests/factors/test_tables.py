"""The published tables, their schema and their join."""

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pytest

from asphalt_batch import factors
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.sources import SOURCES

TABLES = sorted({name for source in SOURCES.values() for name in source.tables})


@pytest.mark.parametrize("name", TABLES)
def test_no_table_has_a_key_twice(name):
    assert not factors.frame(name).duplicated(["quantity", *factors.keys_of(name)]).any()


@pytest.mark.parametrize("fault", [{"reference": ""}, {"role": "guess"}, {"low": 1e9}])
def test_the_schema_refuses_a_faulty_factor(fault):
    with pytest.raises(pa.errors.SchemaError):
        factors.SCHEMA.validate(factors.frame("roofing").assign(**fault))


def test_the_join_gives_each_row_its_factor_or_none():
    plant = pd.Series(["drum", "kiln", "batch", "drum"], dtype="category")
    keys = {"guidebook": "2016", "plant": plant, "pollutant": "TSP"}
    values = np.r_[factors.frame("hot_mix").value, np.nan]
    found = values[factors.join("hot_mix", "emission factor", keys)]
    np.testing.assert_equal(found, [13_000, np.nan, 15_000, 13_000])  # Tables 3.3 and 3.2


def test_annex_i_has_26_pollutants_from_nox_to_pcbs():
    names = annex_columns().name.tolist()
    assert (len(names), names[0], names[-1]) == (26, "NOx", "PCBs")
