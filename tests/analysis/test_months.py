import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from asphalt_batch.reporting.content.day_tables import typical_days
from asphalt_batch.reporting.content.report import Report
from tests.support.in_memory import calculated
from tests.support.workbooks import HEAD, KG_PER_T, hot_mix, table


def by_month(result, region="North"):
    lines = result.monthly.query("pollutant == 'NMVOC' and region == @region")
    return dict(zip(lines.month, lines.emission_kg, strict=True))


def test_paving_spreads_by_days_over_the_season():
    result = calculated(hot_mix(("North", 2026, 91 / KG_PER_T)), methods={"paving_season": [4, 6]})
    assert by_month(result) == approx({"2026-04": 30, "2026-05": 31, "2026-06": 30})


def test_a_regions_own_season_may_cross_new_year():
    sheets = hot_mix(("North", 2026, 90 / KG_PER_T), ("South", 2026, 90 / KG_PER_T))
    result = calculated(
        sheets, methods={"paving_season": [7, 7], "paving_seasons": {"south": [12, 2]}}
    )
    assert by_month(result) == approx({"2026-07": 90})
    assert by_month(result, "South") == approx({"2026-01": 31, "2026-02": 28, "2026-12": 31})


def test_a_period_outside_the_season_spreads_over_itself():
    sheets = hot_mix(("North", "2024-Q1", 91 / KG_PER_T))
    result = calculated(sheets, methods={"paving_season": [6, 8]})
    assert by_month(result) == approx({"2024-01": 31, "2024-02": 29, "2024-03": 31})


def test_roofing_ignores_the_season_and_works_eiip_hours(one_row):
    row = {"Period": 2026, "Asphalt melted [t]": 365 / 3.1}
    result = one_row("Roofing", row, paving_season=[6, 8])
    assert by_month(result)["2026-02"] == approx(28)
    (day,) = result.daily.itertuples()
    assert (day.working_day_kg, day.working_hour_kg) == approx((7 / 5, 7 / 5 / 8))
    assert day.ozone_season_day_kg == approx(1)


def test_section_2_3_2_evaporation_lag_carries_into_the_next_year(one_row):
    row = {"Period": "2026-12", "Amount [t]": 1, "Cure type": "RC", "Diluent [wt %]": 30}
    months = by_month(one_row("Cutback", row, evaporation_lag=True))
    # 300 kg of diluent laid evenly over December: by its end, 1 to 31 days have passed.
    lost = np.mean([75 + 15 * day / 29 for day in range(30)] + [90 + 5 / 90])
    assert months["2026-12"] == approx(3 * lost)
    assert (max(months), sum(months.values())) == ("2027-04", approx(285))


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"),
            st.sampled_from(["2024", "2026", "2026-Q1", "2026-Q4", "2026-02", "2026-12"]),
            st.floats(0, 1e5),
            st.sampled_from(["RC", "MC", "SC", None]),
        ),
        min_size=1,
        max_size=6,
    ),
    st.tuples(st.integers(1, 12), st.integers(1, 12)),
    st.booleans(),
)
def test_months_add_up_to_the_totals(rows, season, lag):
    sheets = {
        "Cutback": [[*HEAD, "Cure type"], *rows],
        **hot_mix(*(row[:3] for row in rows)),
        "Roofing": table({"Period": rows[0][1], "Felt [squares]": 10}),
    }
    result = calculated(sheets, methods={"paving_season": season, "evaporation_lag": lag})
    keys = ["region", "source", "pollutant"]
    rows = result.emissions.dropna(subset="emission_kg")
    assert result.monthly.groupby(keys).emission_kg.sum().to_dict() == approx(
        rows.groupby(keys).emission_kg.sum().to_dict(), rel=1e-12
    )


def test_a_typical_day_that_leaves_out_a_facility_is_marked():
    rows = (("Acme", 3000), ("Brook", "C"))
    sheets = {"Hot mix": table(*({"Facility": name, "Amount [t]": t} for name, t in rows))}
    days = typical_days(Report(calculated(sheets)._inventory, ""), weekday_last=True)
    assert days.columns[3].incomplete.all()


@pytest.mark.parametrize("idle", [0, "NO"])
def test_idle_months_outside_the_season_do_not_lower_the_working_day(idle):
    rows = ("North", "2026-01", idle), ("North", "2026-06", 30_000), ("North", "2026-Q4", idle)
    daily = calculated(hot_mix(*rows), methods={"paving_season": [5, 9]}).daily
    assert daily.query("pollutant == 'NMVOC'").working_day_kg.item() == approx(16 * 7 / 5)
