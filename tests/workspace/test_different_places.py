"""Places that only look alike are not held as duplicates, however many there are."""

import datetime as dt
import random
import string

import pytest

from asphalt_batch import Settings
from asphalt_batch.common.spelling import are_different_codes
from tests.support.workbooks import HEAD


def months_of(amounts_by_place):
    """From {(region, facility): the amounts from January on}."""
    rows = [
        [region, f"2026-{month:02}", amount, facility]
        for (region, facility), amounts in amounts_by_place.items()
        for month, amount in enumerate(amounts, 1)
    ]
    return {"Hot mix": [[*HEAD, "Facility"], *rows]}


def made_up_name(rng):
    return "".join(rng.choices(string.ascii_lowercase, k=9)).title()


@pytest.mark.parametrize(
    ("first", "second", "differ"),
    [("R11-01", "R01-11", True), ("37001", "37003", True), ("TX-017", "OK-017", True),
     ("Riverside 1", "Riverside 2", True), ("T-01", "Tank 1", False), ("R1-11", "r01 11", False),
     ("37001", "Alamance", False), ("Riverside", "Riverside 2", False)],
)  # fmt: skip
def test_which_names_are_different_codes(first, second, differ):
    assert are_different_codes(first, second) is differ


@pytest.mark.parametrize("places", [[("R11-01", ""), ("R01-11", "")], [("N", "P 1"), ("N", "P 2")]])
def test_different_codes_are_different_places_even_with_equal_amounts(ledger, places):
    files = [months_of({place: [1237, 982]}) for place in places]
    assert (ledger.send(*files), ledger.tonnes) == (["accepted", "accepted"], 4438)


@pytest.mark.parametrize(
    ("places", "inventory"),
    [
        ([("Lake", ""), ("Lake County", "")], {"regions": ["Lake", "Lake County"]}),
        (
            [("N", "Acme"), ("N", "Acme Ltd")],
            {"facilities": [{"region": "N", "name": name} for name in ("Acme", "Acme Ltd")]},
        ),
    ],
)
def test_two_names_in_the_roster_are_two_places(ledger, places, inventory):
    first, second = (months_of({place: [1237, 982]}) for place in places)
    assert ledger.send(first, second) == ["accepted", "held"]
    ledger.settings = Settings(inventory=inventory)
    assert (ledger.send(second), ledger.tonnes) == (["accepted"], 4438)


@pytest.mark.parametrize("months", [1, 3, 12])
def test_many_counties_in_round_hundreds_agree_only_by_chance(ledger, months):
    rng = random.Random(months)
    states = [
        {
            (made_up_name(rng), ""): [100 * rng.randint(1, 50) for _ in range(months)]
            for _ in range(64)
        }
        for _ in range(5)
    ]
    assert set(ledger.send(*map(months_of, states))) == {"accepted"}


@pytest.mark.parametrize(("renamed", "months"), [(64, 1), (1, 6)])
def test_renamed_counties_are_still_found_among_many(ledger, renamed, months):
    rng = random.Random(1)
    counties = {
        (made_up_name(rng), ""): [rng.randint(10_000, 999_999) / 10 for _ in range(months)]
        for _ in range(128)
    }
    first, others = list(counties.items())[:64], list(counties.items())[64:]
    by_code = {(f"37{n:03}", ""): amounts for n, (_, amounts) in enumerate(first[:renamed])}
    files = months_of(dict(first)), months_of(by_code | dict(others[renamed:]))
    assert ledger.send(*files) == ["accepted", "held"]


@pytest.mark.parametrize("typo", ["Riversde", "Riverrside", "Rivreside", "Riverzide"])
def test_a_mistyped_facility_is_found_among_many(ledger, typo):
    rng = random.Random(2)
    plants = {("N", made_up_name(rng)): [rng.randint(100, 9999)] for _ in range(200)}
    files = (
        months_of(plants | {("N", "Riverside Works"): [700]}),
        months_of({("N", f"{typo} Works"): [810]}),
    )
    assert ledger.send(*files) == ["accepted", "held"]


def test_a_decision_holds_after_both_names_enter_the_roster(ledger):
    ledger.send(*(months_of({(region, ""): [1237, 982]}) for region in ("North", "South")))
    ledger.decide(2, "replace")
    ledger.settings = Settings(inventory={"regions": ["North", "South"]})
    ledger.decide(2, "replace")
    assert ledger.tonnes == 2219


def test_a_correction_under_a_plants_new_name_is_asked_about(ledger):
    def month(period, **plants):
        rows = [["Cedar", period, amount, plant] for plant, amount in plants.items()]
        return {"Hot mix": [[*HEAD, "Facility"], *rows]}

    june, july = month("2026-06", Mill=2033, Quarry=4309), month("2026-07", Mill=90, Summit=700)
    assert ledger.send(june, july, month("2026-06", Summit=4364)) == [*["accepted"] * 2, "held"]
    ledger.decide(3, "replace")
    assert ledger.tonnes == 2033 + 4364 + 90 + 700


@pytest.mark.parametrize(("moved_on", "status"), [(1, "held"), (15, "accepted")])
def test_a_moved_plant_is_in_one_region_unless_it_moved_that_month(ledger, moved_on, status):
    day = dt.date(2026, 1, moved_on)
    rows = [
        {"region": "Alder", "name": "Rover", "last_day": day - dt.timedelta(1)},
        {"region": "Birch", "name": "Rover", "first_day": day},
    ]
    ledger.settings = Settings(inventory={"regions": ["Alder", "Birch"], "facilities": rows})
    files = months_of({("Alder", "Rover"): [800]}), months_of({("Birch", "Rover"): [815]})
    assert ledger.send(*files) == ["accepted", status]
