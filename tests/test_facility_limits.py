"""Facility totals and limits. Tier 1 gives 16 g of NMVOC for each tonne (EMEP/EEA 2016, 3.1)."""

import pytest

from asphalt_batch import Settings
from asphalt_batch.analysis import facility_totals, limits
from asphalt_batch.common.periods import months_between
from tests.support.in_memory import inventory_of
from tests.support.workbooks import table

MONTHS = months_between("2025-03", "2026-03")
DRUM = {"Plant type": "drum", "Fuel": "gas", "Control": "fabric filter"}


def plant(periods, amount=1000, **more):
    return [{"Facility": "Mill", "Period": p, "Amount [t]": amount, **more} for p in periods]


def tank(periods, name):
    fixed = {"Asphalt class": "paving", "Temperature [°C]": 160, "Throughput [US gal]": 1000}
    return [{"Facility": "Mill", "Period": p, "Tank": name, **fixed} for p in periods]


def limit(**changes):
    usual = {"region": "north", "facility": "MILL", "pollutant": "NMVOC", "unit": "kg"}
    return usual | {"amount": 1000} | changes


def nmvoc(rows, **settings):
    totals = facility_totals.by_month(inventory_of({"Hot mix": table(*rows)}, **settings))
    return totals[totals.pollutant == "NMVOC"].set_index("month")


def used(rows, one_limit, sheet="Hot mix", until="", **settings):
    inventory = inventory_of({sheet: table(*rows)}, inventory={"limits": [one_limit]}, **settings)
    return limits.usage(inventory, until).set_index("month")


def test_twelve_months_roll_across_the_end_of_a_year():
    totals = nmvoc(plant(MONTHS[:1], 5000) + plant(MONTHS[1:]))
    assert totals.rolling_12_kg.tolist()[-3:] == pytest.approx([240, 256, 192])
    assert totals.rolling_12_complete.tolist() == ["no"] * 11 + ["yes"] * 2


def test_a_missing_month_is_not_zero_but_an_idle_one_is():
    others = plant(month for month in MONTHS if month != "2025-07")
    missing, idle = nmvoc(others), nmvoc(others + plant(["2025-07"], "NO"))
    assert missing.gap["2025-07"] == "missing"
    assert missing.emission_kg.isna()["2025-07"]
    assert missing.rolling_12_complete["2026-03"] == "no"
    assert idle.rolling_12_complete["2026-03"] == "yes"
    assert idle.rolling_12_kg["2026-03"] == pytest.approx(176)


def test_months_outside_the_season_are_not_missing():
    totals = nmvoc(plant(months_between("2026-04", "2026-10")), methods={"paving_season": (4, 10)})
    assert totals.rolling_12_complete.tolist() == ["no"] * 6 + ["yes"]


@pytest.mark.parametrize(
    ("amount", "state"), [(1000, limits.WITHIN), (192, limits.NEAR), (191, limits.OVER)]
)
def test_the_share_of_a_limit(amount, state):
    last = used(plant(MONTHS), limit(amount=amount)).loc["2026-03"]
    assert (last.share, last.state) == (pytest.approx(192 / amount), state)


def test_incomplete_months_are_never_within_the_limit():
    states = used(plant(MONTHS), limit(), until="2026-04").state
    assert states[["2026-01", "2026-03", "2026-04"]].tolist() == [
        limits.INCOMPLETE, limits.WITHIN, limits.INCOMPLETE
    ]  # fmt: skip


def test_a_year_shows_twelve_months_only_at_its_end_and_no_single_month():
    years = plant(["2025", "2026"])
    assert used(years, limit()).query("complete").index.tolist() == ["2025-12", "2026-12"]
    assert not used(years, limit(months=1)).complete.any()


def test_what_cannot_be_checked_says_why():
    assert used(plant(MONTHS), limit(facility="Mil")).state.tolist() == [limits.NO_FIGURES]
    for pollutant in ("NOx", "Total HAP", "Single HAP", "Benzene"):
        assert set(used(plant(MONTHS), limit(pollutant=pollutant)).state) == {limits.NOT_ESTIMATED}


def test_a_limit_in_gallons_needs_every_tank():
    gallons = limit(pollutant="", source="tank", amount=10_000, unit="US gal", months=1)
    usage = used(tank(MONTHS[-3:], "T1") + tank(MONTHS[-3:-1], "T2"), gallons, "Tanks")
    assert usage.share.tolist() == pytest.approx([0.2, 0.2, 0.1])
    assert usage.state.tolist() == [limits.WITHIN, limits.WITHIN, limits.INCOMPLETE]


def test_total_hap_counts_each_listed_compound_once():
    rows, methods = plant(["2026"], **DRUM), {"guidebook": "ap-42"}
    inventory = inventory_of({"Hot mix": table(*rows)}, methods=methods)
    expected = inventory.species().astype({"species": str}).set_index("species").emission_kg
    kg = facility_totals.species_by_year(inventory).set_index("species").emission_kg
    left_out = ["Chromium (VI)", "Methane", "Acetone", "Methyl ethyl ketone"]
    assert kg["Total HAP"] == pytest.approx(expected.drop(left_out, errors="ignore").sum())
    largest = used(rows, limit(pollutant="Single HAP"), methods=methods).amount["2026-12"]
    assert largest == pytest.approx(expected["Formaldehyde"])


def test_a_region_sees_only_its_own_limits_and_area():
    both = {"limits": [limit(), limit(region="South")], "areas": {"North": "A", "South": "B"}}
    north = Settings(inventory=both).for_region("North").inventory
    assert ([one.region for one in north.limits], north.areas) == (["north"], {"North": "A"})
