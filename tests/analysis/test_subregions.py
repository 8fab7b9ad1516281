from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support.in_memory import computed
from tests.support.results import places
from tests.support.workbooks import KG_PER_T, hot_mix, table, write

HEADER = ["Region", "Subregion", "Paved area", "Population", "Building permits"]
TANK = {"Facility": "Pier", "Asphalt class": "flux", "Throughput [t]": 9, "Temperature [°C]": 160}
ACTIVITY = {
    **hot_mix(("North", "2026-03", 100 / KG_PER_T)),
    "Roofing": table({"Asphalt melted [t]": 10}),
    "Tanks": table(TANK),
}


def split(result, source):
    lines = result.subregions.query("pollutant == 'NMVOC' and source == @source")
    return {(line.subregion, line.surrogate): line.emission_kg for line in lines.itertuples()}


def test_each_source_takes_its_first_complete_surrogate():
    result = computed(
        ACTIVITY | {"Allocation": [HEADER, ["North", "A", 7, 1, 9], ["North", "B", None, 3, 1]]}
    )
    assert split(result, "hot_mix") == approx({("A", "population"): 25, ("B", "population"): 75})
    assert split(result, "roofing")["A", "building permits"] == approx(31 * 0.9)
    assert list(split(result, "tank")) == [("Pier", "facility")]


def test_the_allocation_may_come_in_a_workbook_of_its_own(compute, tmp_path):
    write(tmp_path / "a.xlsx", {"Allocation": [HEADER, ["NORTH", "A", 1], ["NORTH", "B", 4]]})
    write(tmp_path / "b.xlsx", ACTIVITY)
    assert split(compute(tmp_path), "hot_mix")["B", "paved area"] == approx(80)


def test_a_region_with_no_usable_surrogate_is_not_split():
    result = computed(ACTIVITY | {"Allocation": [HEADER, ["North", "A", 0]]})
    assert split(result, "hot_mix") == approx({("", "none"): 100})
    assert "allocation-surrogate-missing" in set(result.problems.code)


def test_a_negative_surrogate_or_a_subregion_twice_is_an_error():
    result = computed(ACTIVITY | {"Allocation": [HEADER, ["North", "A", -1], ["North", "a", 1]]})
    assert (places(result), result.total_kg) == (["Allocation!C2", "Allocation!B3"], {})


weights = st.none() | st.integers(0, 10**6)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.sampled_from(["North", "South"]), weights, weights), min_size=1))
def test_subregions_add_up_to_the_totals(parts):
    allocation = [[region, f"Part {n}", *rest] for n, (region, *rest) in enumerate(parts)]
    paving = hot_mix(("North", 2026, 70), ("South", "2026-Q2", 3), ("East", 2025, 11))
    result = computed(ACTIVITY | paving | {"Allocation": [HEADER, *allocation]})
    keys = ["region", "period", "source", "pollutant"]
    rows = result.emissions.dropna(subset="emission_kg")
    assert result.subregions.groupby(keys).emission_kg.sum().to_dict() == approx(
        rows.groupby(keys).emission_kg.sum().to_dict(), rel=1e-12
    )


def test_a_fips_code_is_one_region_across_workbooks(compute, tmp_path):
    write(tmp_path / "a.xlsx", hot_mix(("01001", "2026-01", 10), ("2002", "2026-01", 5)))
    write(tmp_path / "b.xlsx", hot_mix((1001, "2026-02", 20)))
    assert set(compute(tmp_path).emissions.region) == {"01001", "2002"}
