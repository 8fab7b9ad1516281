"""The published tables. A run trusts them, so this is where they are validated."""

import re

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pytest

from asphalt_batch import factors
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.settings import GUIDEBOOK_EDITIONS, ROOFING_FACTORS
from asphalt_batch.sources import SOURCES, cutback, emulsion, hot_mix, roofing, vapour

TABLES = sorted({name for source in SOURCES.values() for name in source.tables})
NUMBERS = ("value", "low", "high")
FACTOR_SCHEMA = pa.DataFrameSchema(
    {
        "quantity": pa.Column(),
        **{name: pa.Column(float, nullable=True) for name in NUMBERS},
        "unit": pa.Column(),
        "rating": pa.Column(checks=pa.Check.isin(["", *"ABCDE"])),
        "role": pa.Column(checks=pa.Check.isin(["factor", "abatement", "share", "parameter"])),
        "reference": pa.Column(checks=pa.Check.ne("")),
    },
    checks=pa.Check(
        lambda table: not ((table.low > table.value) | (table.high < table.value)).any(),
        name="the interval contains the value",
    ),
)
POLLUTANT_SCHEMA = pa.DataFrameSchema(
    {
        "name": pa.Column(unique=True),
        **{name: pa.Column(checks=pa.Check.ne("")) for name in ("full_name", "unit", "reference")},
        "annex_key": pa.Column(checks=pa.Check.isin(["", "NE", "NA"])),
    },
    checks=pa.Check(lambda table: bool(table.part_of.isin(["", *table.name]).all()), name="parts"),
)


def with_numbers(name):
    text = factors.read_csv(name)
    return text.assign(**{key: [float(cell or "nan") for cell in text[key]] for key in NUMBERS})


@pytest.mark.parametrize("name", TABLES)
def test_each_table_is_valid_and_has_no_key_twice(name):
    table = FACTOR_SCHEMA.validate(with_numbers(name))
    assert not table.duplicated(["quantity", *factors.key_columns(name)]).any()


@pytest.mark.parametrize("path", sorted(factors.FOLDER.glob("*.csv")), ids=lambda path: path.stem)
def test_each_line_has_a_cell_for_each_column(path):
    for record in factors.read_records(path.stem):
        assert None not in (*record, *record.values())


def test_the_pollutants_are_valid():
    assert len(POLLUTANT_SCHEMA.validate(factors.read_csv("pollutants")))


@pytest.mark.parametrize("fault", [{"reference": ""}, {"role": "guess"}, {"low": 1e9}])
def test_the_schema_refuses_a_faulty_factor(fault):
    with pytest.raises(pa.errors.SchemaError):
        FACTOR_SCHEMA.validate(with_numbers("roofing").assign(**fault))


def test_the_join_gives_each_row_its_factor_or_none():
    plant = pd.Series(["drum", "kiln", "batch", "drum"], dtype="category")
    keys = {"guidebook": "2016", "plant": plant, "pollutant": "TSP"}
    values = np.r_[with_numbers("hot_mix").value, np.nan]
    joined = values[factors.join("hot_mix", "emission factor", keys)]
    np.testing.assert_equal(joined, [13_000, np.nan, 15_000, 13_000])  # Tables 3.3 and 3.2


def test_annex_i_has_26_pollutants_from_nox_to_pcbs():
    names = annex_columns().name.tolist()
    assert (len(names), names[0], names[-1]) == (26, "NOx", "PCBs")


def test_the_settings_offer_what_the_tables_have():
    editions = set(factors.read_csv("hot_mix").guidebook) - {""}
    assert set(GUIDEBOOK_EDITIONS) == {*editions, factors.AP_42}
    kettles = factors.select("roofing", "emission factor")
    assert set(ROOFING_FACTORS) == {factor.value for factor in kettles}


@pytest.mark.parametrize(
    ("assumption", "table", "quantity"),
    [
        (cutback.NO_CURE_TYPE, "cutback", "emission factor"),
        (cutback.TYPICAL_SHARE, "cutback", "typical diluent share"),
        (emulsion.UPPER_BOUND, "emulsion", "highest reported VOC content"),
        (hot_mix.FROM_BINDER, "hot_mix", "binder share of mix"),
        (hot_mix.TO_BINDER, "hot_mix", "binder share of mix"),
        (hot_mix.EPA_FROM_BINDER, "epa_paving", "binder share of mix"),
        (hot_mix.EPA_TO_BINDER, "epa_paving", "binder share of mix"),
        (roofing.TYPICAL_RATE, "roofing", "asphalt per sheet square"),
        (vapour.TYPICAL_DENSITY, "vapour", "asphalt density"),
        (vapour.TYPICAL_DENSITY, "total_sales", "asphalt density"),
        (vapour.TYPICAL_FIBRE_BED, "vapour", "fibre bed efficiency"),
    ],
)
def test_a_label_quotes_the_published_number(assumption, table, quantity):
    value = factors.select_one(table, quantity).value
    assert f"{value:g}" in re.findall(r"[0-9.]+", assumption.label)


def test_the_cutback_module_agrees_with_table_3_7():
    table = factors.select("cutback", "cutback evaporated")
    assert set(cutback.TABLE_SHARES) == {int(factor.key("diluent")) for factor in table}
    kg_per_tonne = [factor.value * 10 for factor in table]
    assert f"{min(kg_per_tonne):g}–{max(kg_per_tonne):g} kg/t" in cutback.NO_CURE_TYPE.why


def test_a_lookup_that_leaves_out_a_key_says_which():
    with pytest.raises(KeyError, match="also needs pollutant="):
        factors.join("blowing", "emission factor", {"product": "coating"})
