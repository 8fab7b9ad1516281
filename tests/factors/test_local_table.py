import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch import UsageError
from tests.support.results import column, line, messages
from tests.support.workbooks import SAMPLES, hot_mix, table, values_of, write

FACTOR = {
    "Source": "hot_mix", "Pollutant": "NMVOC", "Factor": 1, "Unit": "kg/t", "Reference": "Survey"
}  # fmt: skip
ONE_TONNE = hot_mix(("North", 2026, 1))


@pytest.fixture
def local(tmp_path):
    def methods(*rows):
        rows = [FACTOR | row for row in rows]
        headers = list(dict.fromkeys(header for row in rows for header in row))
        cells = [headers, *([row.get(header) for header in headers] for row in rows)]
        return {"local_factors": write(tmp_path / "factors.xlsx", {"Sheet1": cells})}

    return methods


def test_switzerland_annex_i_2021(compute, local):
    sheets = {"Hot mix": table({"Period": 2021, "Amount [kt]": 4960})}
    result = compute(sheets, methods=local({"Factor": 0.54}))
    assert result.total_kg["NMVOC"] == approx(2.6784e6)
    assert line(result, "NMVOC").reference == "local: Survey"


def test_a_local_factor_is_final(compute, local):
    sheets = {"Hot mix": table({"Amount [t]": 1000, "Control": "fabric filter"})}
    result = compute(sheets, methods=local({"Pollutant": "TSP", "Factor": 6, "Unit": "g/t"}))
    assert (result.total_kg["TSP"], line(result, "TSP").method) == (approx(6), "local factor")


def test_a_local_factor_can_add_a_pollutant(compute, local):
    sheets = {"Roofing": table({"Asphalt melted [t]": 10})}
    result = compute(sheets, methods=local({"Source": "Roofing", "Pollutant": "CO", "Factor": 0.2}))
    assert result.total_kg == approx({"NMVOC": 31, "CO": 2})


def test_the_narrowest_match_wins(compute, local):
    methods = local(
        {}, {"Factor": 2, "Region": "south"}, {"Factor": 3, "Region": "South", "Years": "2020-2025"}
    )
    sheets = hot_mix(("North", 2025, 1), ("South", 2026, 1), ("South", "2025-12", 1))
    assert column(compute(sheets, methods=methods), "emission_kg") == [1, 2, 3]


def test_its_bounds_give_the_interval(compute, local):
    first = compute(ONE_TONNE, methods=local({"Low": 0.5, "High": 4})).uncertainty.iloc[0]
    assert (first.low_kg, first.high_kg) == approx((0.5, 4), rel=0.01)


def test_a_factor_that_matches_nothing_is_a_warning(compute, local):
    result = compute(ONE_TONNE, methods=local({"Region": "Nrth"}))
    assert "matches no activity row" in messages(result, "warning")


def test_a_local_tsp_below_the_published_pm10_is_a_warning(compute, local):
    result = compute(ONE_TONNE, methods=local({"Pollutant": "TSP", "Factor": 0.006}))
    assert "PM10 is a part of TSP" in messages(result, "warning")


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([{"Pollutant": "Ozone"}], "B2"),
        ([{"Source": "tank"}], "A2"),
        ([{"Unit": "kg/m3"}], "D2"),
        ([{"Factor": -1}], "C2"),
        ([{"Reference": None}], "E2"),
        ([{"Low": 2, "High": 3}], "F2"),
        ([{"Low": 0.1, "High": 0.5}], "G2"),
        ([{"Landkreis": "North"}], "F1"),
        ([{}, {"Factor": 2}], "C3"),
        ([{"Region": "North"}, {"Years": 2026}], "C3"),
    ],
)
def test_a_bad_table_names_its_cell_and_nothing_is_computed(compute, local, rows, cell):
    with pytest.raises(UsageError, match=f"Sheet1!{cell}"):
        compute(ONE_TONNE, methods=local(*rows))


@pytest.mark.parametrize("name", ["factors.xlsx", "factors.csv"])
@pytest.mark.parametrize("guidebook", ["2016", "2006"])
def test_the_table_to_start_from_changes_no_total(compute, tmp_path, name, guidebook):
    methods = {"guidebook": guidebook}
    settings = asphalt_batch.Settings(methods=methods)
    path = asphalt_batch.write_factor_table(tmp_path / name, settings=settings)
    own = compute(SAMPLES, methods=methods | {"local_factors": path})
    assert "local factor" in set(own.emissions.method)
    assert own.total_kg == approx(compute(SAMPLES, methods=methods).total_kg)


def test_it_shows_as_local_in_the_reports(local, tmp_path):
    settings = asphalt_batch.Settings(methods=local({}))
    write(tmp_path / "north.xlsx", ONE_TONNE)
    files = asphalt_batch.run(tmp_path, tmp_path / "out", settings=settings).files
    assert "local: Survey" in files["north.report.html"].read_text("utf-8")
    assert "local: Survey" in [row[-1] for row in values_of(files["summary.xlsx"], "Factors")]
