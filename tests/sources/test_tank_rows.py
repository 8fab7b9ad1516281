"""Hours, breathing days and turnovers belong to the tank and period."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import asphalt_batch
from asphalt_batch.sources import loading
from tests.support.in_memory import calculated, computed
from tests.support.results import messages
from tests.support.workbooks import table, write

TANK = {"Period": "2026-06", "Tank": "T1", "Asphalt class": "paving"}
SWEPT = TANK | {"LEL [%]": 20, "Vent flow [m3/h]": 500}
PASSIVE = TANK | {
    "Temperature [°C]": 160, "Diameter [m]": 6, "Height [m]": 8, "Temperature swing [°C]": 8
}  # fmt: skip


def test_weekly_readings_share_the_month():
    rows = [SWEPT | {"LEL [%]": lel} for lel in (18, 19, 20, 21, 22)]
    assert calculated({"Tanks": table(*rows)}).total_kg["NMVOC"] == approx(0.2 * 0.045 * 500 * 720)


@settings(max_examples=12)
@given(
    st.sampled_from([SWEPT, PASSIVE]),
    st.lists(st.integers(0, 9000), min_size=2, max_size=5, unique=True),
)
def test_splitting_a_tanks_row_changes_no_total(tank, amounts):
    def totals(parts):
        rows = [tank | {"Throughput [t]": tonnes, "Count": "yes"} for tonnes in parts]
        return calculated(
            {"Tanks": table(*rows, tank | {"Tank": "T2", "Throughput [t]": 77})}
        ).total_kg

    assert totals(amounts) == approx(totals([sum(amounts)]))


def test_rows_without_hours_share_the_rest(compute, tmp_path):
    path = write(
        tmp_path / "a.xlsx", {"Tanks": table(SWEPT | {"Hours": 120}, SWEPT | {"LEL [%]": 10})}
    )
    assert compute(path).total_kg["NMVOC"] == approx(0.045 * 500 * (0.2 * 120 + 0.1 * 600))
    assert "hours = 600 h" in asphalt_batch.explain(path, "Tanks", 3)


def test_a_racks_fan_with_no_hours_gives_a_warning():
    rack = {"Asphalt class": "paving", "Temperature [°C]": 160, "Vent flow [m3/h]": 3000}
    result = computed({"Loading": table(rack | {"Throughput [t]": 100})})
    assert loading.WHOLE_PERIOD.label in messages(result, "warning")
