import pytest
from pytest import approx

from tests.support.in_memory import calculated
from tests.support.workbooks import hot_mix, table

ONE_ROW = hot_mix(("North", 2026, 1000))


def interval(result, pollutant, source="all"):
    (row,) = result.uncertainty.query("source == @source and pollutant == @pollutant").itertuples()
    return row.low_kg, row.high_kg, row.unquantified_kg


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_table_3_1_bounds(seed):
    result = calculated(ONE_ROW, uncertainty={"seed": seed})
    published = {"NMVOC": (3, 100), "TSP": (10, 140_000), "PM10": (4, 10_000), "PM2.5": (1, 2000)}
    for pollutant, bounds in published.items():
        assert interval(result, pollutant) == approx((*bounds, 0), rel=0.05)


@pytest.mark.parametrize("percent", [None, 20])
def test_splitting_a_row_does_not_narrow_the_interval(percent):
    def over(rows):
        row = {"Amount [t]": 1000 / rows, "Uncertainty [%]": percent}
        parts = (row | {"Region": f"R{number}"} for number in range(rows))
        return interval(calculated({"Hot mix": table(*parts)}), "NMVOC")

    assert over(1000) == approx(over(1), rel=1e-9)


def test_the_seed_decides_the_draws():
    first, again, other = (
        calculated(ONE_ROW, uncertainty={"seed": n}).uncertainty for n in (7, 7, 8)
    )
    assert first.to_csv() == again.to_csv() != other.to_csv()


def test_what_has_no_published_interval_stays_at_its_value():
    result = calculated(ONE_ROW | {"Emulsion": table({"Amount [t]": 10, "VOC [wt %]": 1})})
    assert interval(result, "NMVOC", "emulsion") == approx((100, 100, 100))
    assert interval(result, "NMVOC") == approx((103, 200, 100), rel=0.01)


def test_a_rows_own_uncertainty(one_row):
    result = one_row("Emulsion", {"Amount [t]": 10, "VOC [wt %]": 1, "Uncertainty [%]": 10})
    assert interval(result, "NMVOC")[:2] == approx((90, 110), rel=0.001)


def test_the_largest_contributor_comes_first():
    result = calculated(ONE_ROW | {"Cutback": table({"Amount [t]": 10})})
    first = result.uncertainty_drivers.iloc[0]
    assert (first.reference, first.swing_kg) == ("EMEP/EEA 2016 Table 3.4", approx(10 * (100 - 10)))
