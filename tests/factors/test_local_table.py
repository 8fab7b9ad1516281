from itertools import product

import pandas as pd
import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch import UsageError
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.factors.pollutants import POLLUTANTS
from tests.support.in_memory import calculated, computed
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


def test_switzerland_annex_i_2021(local):
    sheets = {"Hot mix": table({"Period": 2021, "Amount [kt]": 4960})}
    result = calculated(sheets, methods=local({"Factor": 0.54}))
    assert result.total_kg["NMVOC"] == approx(2.6784e6)
    assert line(result, "NMVOC").reference == "local: Survey"


@pytest.mark.parametrize("header", ["Season", None])
def test_a_column_that_is_not_read_is_refused(local, header):
    with pytest.raises(UsageError, match="not read"):
        calculated(ONE_TONNE, methods=local({header: "winter"}))


def test_a_title_is_no_mark_even_where_marks_are_held(tmp_path):
    rows = [["Our own survey"], [], list(FACTOR), list(FACTOR.values())]
    methods = {"local_factors": write(tmp_path / "factors.xlsx", {"Sheet1": rows})}
    settings = asphalt_batch.Settings(methods=methods, input={"unconfirmed": "hold"})
    (problem,) = load_local_table(settings).warnings
    assert (problem.severity, problem.code) == ("warning", "local-table-unexplained")


def test_a_local_factor_is_final(local):
    sheets = {"Hot mix": table({"Amount [t]": 1000, "Control": "fabric filter"})}
    result = calculated(sheets, methods=local({"Pollutant": "TSP", "Factor": 6, "Unit": "g/t"}))
    assert (result.total_kg["TSP"], line(result, "TSP").method) == (approx(6), "local factor")


def test_a_local_factor_can_add_a_pollutant(local):
    sheets = {"Roofing": table({"Asphalt melted [t]": 10})}
    result = calculated(
        sheets, methods=local({"Source": "Roofing", "Pollutant": "CO", "Factor": 0.2})
    )
    assert result.total_kg == approx({"NMVOC": 31, "CO": 2})


def test_the_narrowest_match_wins(local):
    methods = local(
        {}, {"Factor": 2, "Region": "south"}, {"Factor": 3, "Region": "South", "Years": "2020-2025"}
    )
    sheets = hot_mix(("North", 2025, 1), ("South", 2026, 1), ("South", "2025-12", 1))
    assert column(calculated(sheets, methods=methods), "emission_kg") == [1, 2, 3]


def test_its_bounds_give_the_interval(local):
    first = calculated(ONE_TONNE, methods=local({"Low": 0.5, "High": 4})).uncertainty.iloc[0]
    assert (first.low_kg, first.high_kg) == approx((0.5, 4), rel=0.01)


def test_a_factor_that_matches_nothing_is_a_warning(local):
    result = computed(ONE_TONNE, methods=local({"Region": "Nrth"}))
    assert "matches no activity row" in messages(result, "warning")


def test_a_local_tsp_below_the_published_pm10_is_a_warning(local):
    result = calculated(ONE_TONNE, methods=local({"Pollutant": "TSP", "Factor": 0.006}))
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
        ([{"Low": 0.5}], "F2"),
        ([{"Factor": 0, "Low": 0, "High": 1}], "G2"),
        ([{"Factor": 2000}], "C2"),
        ([{"Unit": None}], "D2"),
        ([{"Unit": "% of BC"}], "D2"),
        ([{"Unit": "g/m2"}], "D2"),
        ([{"Per": "area"}], "F2"),
        ([{"Source": "cutback", "Fuel": "gas"}], "F2"),
        ([{"Abatement": "maybe"}], "F2"),
        ([{"NFR": "paving"}], "F2"),
        ([{"Years": "soon"}], "F2"),
        ([{"Years": "2026-2020"}], "F2"),
        ([{"Years": 2026, "First year": 2026}], "F2"),
        ([{"Landkreis": "North"}], "F1"),
        ([{}, {"Factor": 2}], "C3"),
        ([{"Region": "North"}, {"Years": 2026}], "C3"),
    ],
)
def test_a_bad_table_names_its_cell_and_nothing_is_computed(local, rows, cell):
    with pytest.raises(UsageError, match=f"Sheet1!{cell}") as caught:
        calculated(ONE_TONNE, methods=local(*rows))
    assert caught.value.code in ("local-factors-invalid", "local-factor-tie")


@pytest.mark.parametrize("name", ["factors.xlsx", "factors.csv"])
@pytest.mark.parametrize("guidebook", ["2016", "2006"])
def test_the_table_to_start_from_changes_no_total(compute, tmp_path, name, guidebook):
    methods = {"guidebook": guidebook}
    settings = asphalt_batch.Settings(methods=methods)
    path = asphalt_batch.write_factor_table(tmp_path / name, settings=settings)
    with_table = compute(SAMPLES, methods=methods | {"local_factors": path})
    assert "local factor" in set(with_table.emissions.method)
    assert with_table.total_kg == approx(compute(SAMPLES, methods=methods).total_kg)


def test_it_shows_as_local_in_the_reports(local, tmp_path):
    settings = asphalt_batch.Settings(methods=local({}))
    write(tmp_path / "north.xlsx", ONE_TONNE)
    files = asphalt_batch.run(tmp_path, tmp_path / "out", settings=settings).files
    assert "local: Survey" in files["north.report.html"].read_text("utf-8")
    assert "local: Survey" in [row[-1] for row in values_of(files["summary.xlsx"], "Factors")]


PLANTS = [
    {"Amount [t]": 1000 + 37 * n, "Plant type": plant, "Fuel": fuel, "Control": control,
     "Control efficiency [%]": efficiency, "Count": "yes"}
    for n, (plant, fuel, control, efficiency) in enumerate(product(
        (None, "drum"), (None, "gas", "No. 6 oil", "coal"), (None, "scrubber", "baghouse"),
        (None, 95),
    ))
]  # fmt: skip


@pytest.mark.parametrize("guidebook", ["2016", "2006", "ap-42"])
def test_the_table_to_start_from_leaves_each_row_its_abatement(tmp_path, guidebook):
    methods, sheets = {"guidebook": guidebook}, {"Hot mix": table(*PLANTS)}
    path = tmp_path / "factors.csv"
    asphalt_batch.write_factor_table(path, settings=asphalt_batch.Settings(methods=methods))
    published = calculated(sheets, methods=methods)
    untouched = calculated(sheets, methods=methods | {"local_factors": path})
    assert untouched.emissions.drop(columns="method").equals(
        published.emissions.drop(columns="method")
    )
    assert untouched.uncertainty.equals(published.uncertainty)

    factors = pd.read_csv(path, keep_default_na=False)
    factors.assign(Factor=factors.Factor / 2).to_csv(path, index=False)
    halved = calculated(sheets, methods=methods | {"local_factors": path}).emissions.emission_kg
    whole = published.emissions.emission_kg.dropna()
    assert halved[whole.index].tolist() == approx((whole / 2).tolist())


@pytest.mark.parametrize(("abatement", "warns"), [(None, True), ("included", False)])
def test_an_old_table_warns_when_it_undoes_abatement(local, abatement, warns):
    sheets = {"Hot mix": table({"Amount [t]": 1, "Plant type": "drum", "Control": "baghouse"})}
    result = calculated(
        sheets, methods=local({"Pollutant": "TSP", "Factor": 12, "Abatement": abatement})
    )
    assert result.total_kg["TSP"] == 12
    assert ("overrides the row's control" in messages(result, "warning")) == warns


def annex_row(tmp_path, sheets, methods):
    path, settings = write(tmp_path / "a.xlsx", sheets), asphalt_batch.Settings(methods=methods)
    asphalt_batch.export_nfr(path, 2005, tmp_path / "nfr.csv", settings=settings)
    return pd.read_csv(tmp_path / "nfr.csv", index_col=0, keep_default_na=False, dtype=str).loc[
        "2D3b"
    ]


def test_germany_2005(local, tmp_path):
    factors = {"NMVOC": 30, "NOx": 15, "SOx": 30, "PM10": 5.7, "PM2.5": 3}
    methods = local(
        *(
            {"Pollutant": p, "Factor": f, "Unit": "g/t", "NFR": "2.D.3.b"}
            for p, f in factors.items()
        )
    )
    row = annex_row(tmp_path, hot_mix(("Germany", 2005, 57e6)), methods)
    names = ("NMVOC", "NOx (as NO2)", "SOx (as SO2)", "PM10", "PM2.5")
    assert [float(row[f"{name} [kt]"]) for name in names] == [1.71, 0.855, 1.71, 0.3249, 0.171]


def test_keys_dioxins_pahs_and_shares(local, tmp_path):
    methods = local(
        {"Pollutant": "TSP", "Factor": "NE", "Unit": None},
        {"Pollutant": "Pb", "Factor": "IE", "Unit": None},
        {"Pollutant": "dioxins", "Factor": 0.07, "Unit": "µg I-TEQ/t"},
        {"Pollutant": "benzo(a)pyrene", "Factor": 2, "Unit": "mg/Mg"},
        {"Pollutant": "Indeno (1,2,3-cd) pyrene", "Factor": 1, "Unit": "mg/t"},
        {"Pollutant": "BC", "Factor": 10, "Unit": "% of PM2.5"},
    )
    row = annex_row(tmp_path, hot_mix(("UK", 2005, 1e6)), methods)
    assert (row["TSP [kt]"], row["Pb [t]"], row["BC [kt]"]) == ("NE", "IE", "0.04")
    assert row["PCDD/ PCDF (dioxins/ furans) [g I-TEQ]"] == "0.07"
    assert row["Total 1-4 [t]"] == "0.003"


def test_per_binder_and_per_area(local):
    methods = local({"Per": "binder"}, {"Source": "roofing", "Factor": 10, "Unit": "g/m2"})
    mixes = [{"Amount [t]": 1000}, {"Amount [t]": 1100, "Binder content [%]": 5}]
    mixes.append({"Amount [t]": 70, "Basis": "binder"})
    roofs = [{"Felt [m2]": 3000, "Cap sheet [m2]": 1000}, {"Asphalt melted [t]": 7}]
    result = calculated({"Hot mix": table(*mixes), "Roofing": table(*roofs)}, methods=methods)
    assert column(result, "emission_kg") == approx([80, 55, 70, 40, float("nan")], nan_ok=True)
    assert "per area" in messages(result, "warning")


def test_forty_pollutants_leave_the_page_narrow(local, tmp_path):
    methods = local(*({"Pollutant": name, "Unit": "g/t"} for name in POLLUTANTS if name != "CO"))
    path = write(tmp_path / "north.xlsx", ONE_TONNE)
    files = asphalt_batch.run(
        path, tmp_path, settings=asphalt_batch.Settings(methods=methods)
    ).files
    page = files["summary.html"].read_text("utf-8")
    assert max(head.count("<th ") for head in page.split("<thead>")) <= 10
    assert "NE throughout: CO." in page
    assert "PCBs [kg]" in page


def test_a_factor_replaces_a_species_in_its_own_rows_only(local, tmp_path):
    plant = {"Period": 2005, "Amount [t]": 1e6, "Fuel": "gas", "Control": "baghouse"}
    sheets = {"Hot mix": table(plant | {"Plant type": "drum"}, plant | {"Plant type": "batch"})}
    methods = local({"Pollutant": "Pb", "Factor": 5, "Unit": "mg/t", "Plant type": "drum"})
    row = annex_row(tmp_path, sheets, methods | {"guidebook": "ap-42"})
    assert float(row["Pb [t]"]) == approx(0.005 + 8.9e-7 / 2 * 1000)


def test_each_oil_can_have_its_own_factor(local):
    factors = (
        {"Fuel": fuel, "Factor": n, "Abatement": "included"}
        for n, fuel in enumerate(("oil", "HFO"), 2)
    )
    sheets = {
        "Hot mix": table(*({"Amount [t]": t, "Fuel": f} for t, f in ((1, "oil"), (10, "HFO"))))
    }
    assert column(calculated(sheets, methods=local(*factors)), "emission_kg") == [2, 30]


def test_a_size_with_no_published_factor_is_abated_as_tsp(local):
    methods = local({"Pollutant": "PM10", "Factor": 4, "Abatement": "applies"}) | {
        "guidebook": "2006"
    }
    sheets = {"Hot mix": table({"Amount [t]": 1000, "Control efficiency [%]": 99})}
    assert calculated(sheets, methods=methods).total_kg["PM10"] == approx(40)


@pytest.mark.parametrize(
    ("pahs", "unit", "kg", "is_partial"),
    [
        (("BaP", "BbF", "BkF", "IP"), "mg/t", 0.004, False),
        (("BaP",), "mg/t", 2.55, False),  # the published total of 2.55 g/t stays
        (("BaP", "BbF", "BkF"), "g/t", 3, True),
    ],
)
def test_local_pahs_make_their_own_total(local, pahs, unit, kg, is_partial):
    names = {"IP": "indeno(1,2,3-cd)pyrene"}
    rows = ({"Source": "blowing", "Pollutant": names.get(p, p), "Unit": unit} for p in pahs)
    result = calculated({"Blowing": table({"Amount [t]": 1000})}, methods=local(*rows))
    (line,) = result.emissions.query("pollutant == 'PAHs'").itertuples()
    assert (line.emission_kg, "only some" in line.assumptions) == (approx(kg), is_partial)


@pytest.mark.parametrize(("activity", "factor"), [("01001", 1001), (1001, "01001")])
def test_a_fips_code_fits_without_its_leading_zero(local, activity, factor):
    result = calculated(hot_mix((activity, 2026, 50)), methods=local({"Region": factor}))
    assert result.total_kg["NMVOC"] == approx(50)
