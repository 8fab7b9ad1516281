"""Each check, with data that trips it and like data that does not."""

import pytest
from pytest import approx

from tests.support.in_memory import computed
from tests.support.workbooks import HEAD, KG_PER_T, SAMPLES, hot_mix, table, write


def warnings_of(result, code):
    assert result.ok
    return result.findings.query("code == @code")


def months(region, *tonnes):
    return [(region, f"2026-{month:02}", amount) for month, amount in enumerate(tonnes, 1)]


def test_the_samples_raise_no_alarm(compute):
    result = compute(SAMPLES)
    assert result.problems.empty
    assert result.emissions.source.nunique() == 7


def test_a_jump_against_the_regions_history():
    sheets = hot_mix(*months("North", 100, 110, 95, 900, 105))
    (jump,) = warnings_of(computed(sheets), "amount-jump").itertuples()
    assert (jump.cell, jump.period, jump.share) == ("C5", "2026-04", approx(900 / 1310))
    assert warnings_of(computed(sheets, quality={"jump_ratio": 10}), "amount-jump").empty


def test_the_paving_season_is_no_jump():
    sheets = hot_mix(*months("North", 5, 6, 7, 100, 110, 120, 115, 105))
    assert not warnings_of(computed(sheets), "amount-jump").empty
    assert warnings_of(computed(sheets, methods={"paving_season": [4, 10]}), "amount-jump").empty


def test_a_rise_that_the_peers_share_is_no_jump():
    rows = [row for region in "ABC" for row in months(region, 100, 110, 95, 900)]
    assert warnings_of(computed(hot_mix(*rows)), "amount-jump").empty


@pytest.mark.parametrize(("tonnes", "regions"), [(9000, ["E"]), (400, [])])
def test_a_newcomer_against_its_peers(tonnes, regions):
    rows = zip("ABCDE", ["2026-03"] * 5, (100, 120, 90, 150, tonnes), strict=True)
    assert warnings_of(computed(hot_mix(*rows)), "amount-jump").region.tolist() == regions


@pytest.mark.parametrize(("tonnes", "cells"), [(98_000, ["C4"]), (0.098, ["C4"]), (98, [])])
def test_a_thousand_times_off(tonnes, cells):
    result = computed(hot_mix(*months("North", 100, 110, tonnes, 105)))
    assert warnings_of(result, "amount-thousandfold").cell.tolist() == cells
    assert warnings_of(result, "amount-jump").empty


@pytest.mark.parametrize(
    ("scale", "degrees", "cells"),
    [("°F", 160, ["E2"]), ("°C", 310, ["E2"]), ("°C", 160, []), ("°F", 310, [])],
)
def test_a_temperature_in_the_other_scale(scale, degrees, cells):
    row = {"Asphalt class": "oxidized", "Throughput [t]": 100, f"Temperature [{scale}]": degrees}
    assert (
        warnings_of(computed({"Tanks": table(row)}), "temperature-scale-doubtful").cell.tolist()
        == cells
    )


@pytest.mark.parametrize(("march", "periods"), [(117.5, ["2026-03"]), (117.6, [])])
def test_last_month_sent_again(march, periods):
    result = computed(hot_mix(*months("North", 100, 117.5, march)))
    assert warnings_of(result, "month-repeated").period.tolist() == periods


@pytest.mark.parametrize(("longer", "cells"), [(2026, ["B2"]), ("2026-Q1", ["B2"]), (2025, [])])
def test_a_year_and_its_own_months(longer, cells):
    # The reader asks about this first. The warning remains when the sender has said yes.
    rows = [[*HEAD, "Count"], ["North", "2026-02", 100], ["North", longer, 1100, "yes"]]
    result = computed({"Hot mix": rows})
    assert warnings_of(result, "period-inside-another").cell.tolist() == cells


@pytest.mark.parametrize(
    ("second", "checks"),
    [
        (("NORTH", "Mar 2026", 100), ["workbook twice"]),
        (("North", "2026-03", 101), ["period twice"]),
        (("South", "2026-03", 100), []),
    ],
)
def test_one_workbook_or_period_twice(compute, tmp_path, second, checks):
    write(tmp_path / "a.xlsx", hot_mix(("North", "2026-03", 100)))
    write(tmp_path / "b.xlsx", hot_mix(second))
    findings = compute(tmp_path).findings.query("check != 'rests on a default'")
    assert findings.check.tolist() == checks


@pytest.mark.parametrize(
    ("sold", "count"),
    [(["North", "2026-03", 5], 1), (["North", 2026, 5], 1), (["South", "2026-03", 5], 0)],
)
def test_total_sales_with_paving(sold, count):
    result = computed(hot_mix(("North", "2026-03", 100)) | {"Total sales": [HEAD, sold]})
    assert len(warnings_of(result, "total-sales-with-paving")) == count


def test_a_large_share_on_a_default_names_the_column_that_would_help():
    (finding,) = warnings_of(
        computed(hot_mix(("North", 2026, 1000))), "default-value-used"
    ).itertuples()
    assert finding.at_stake_kg == approx(14_000)
    assert finding.message.endswith("improve it most: Control.")
    known = {"Hot mix": table({"Amount [t]": 1000, "Control": "fabric filter"})}
    assert warnings_of(computed(known), "default-value-used").empty


def test_dryer_combustion_warns_only_when_it_is_on():
    row = {"Amount [t]": 1000}
    on = warnings_of(
        computed({"Hot mix": table(row)}, methods={"dryer_combustion": True}),
        "dryer-combustion-included",
    )
    assert on.at_stake_kg.tolist() == approx([35.6])
    assert warnings_of(computed({"Hot mix": table(row)}), "dryer-combustion-included").empty


def test_findings_are_ranked_by_the_emissions_affected():
    rows = [*months("A", 50, 50), *months("B", 700, 700)]
    repeats = warnings_of(computed(hot_mix(*rows)), "month-repeated")
    assert repeats.at_stake_kg.tolist() == approx([700 * KG_PER_T, 50 * KG_PER_T])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"Region": "Adams"}, {"Region": "Adams County"}),
        ({"Region": "01001"}, {"Region": "1001"}),
        ({"Facility": "Acme"}, {"Facility": "Acme Ltd"}),
    ],
)
def test_one_place_spelt_two_ways_in_two_workbooks(compute, tmp_path, first, second):
    for name, place in (("a", first), ("b", second)):
        write(tmp_path / f"{name}.xlsx", {"Hot mix": table(place | {"Amount [t]": 1213})})
    assert "period twice" in set(compute(tmp_path).findings.check)


def test_a_fall_says_what_the_region_usually_reports():
    rows = [("North", f"2026-{month:02}", t) for month, t in ((1, 42), (3, 41), (5, 5), (7, 43))]
    (fall,) = warnings_of(computed(hot_mix(*rows)), "amount-jump").itertuples()
    assert "fell to 5.00 t" in fall.message
    assert "about 41 t" in fall.message


@pytest.mark.parametrize(("tonnes", "cells"), [(500, ["D2"]), (5, [])])
def test_a_large_facility_that_stops(tonnes, cells):
    rows = [("2026-01", "Acme", tonnes), ("2026-01", "Brook", 90), ("2026-02", "Brook", 95)]
    sheet = [["Region", "Period", "Facility", "Amount [t]"], *(["North", *row] for row in rows)]
    assert warnings_of(computed({"Hot mix": sheet}), "facility-stops").cell.tolist() == cells


def test_a_warning_has_its_code_in_the_last_column_and_keeps_its_released_check():
    result = computed(hot_mix(("North", 2026, 1000)))
    assert result.problems.iloc[:, -1].tolist() == ["default-value-used"]
    assert result.findings.iloc[0, [0, -1]].tolist() == ["rests on a default", "default-value-used"]


def test_a_step_from_a_new_temperature_names_it_and_points_at_it():
    tank = {"Asphalt class": "paving", "Throughput [t]": 900}
    degrees = {"2025-Q1": 155, "2025-Q2": 155, "2026-Q1": 155, "2026-Q2": 195}
    rows = [tank | {"Period": period, "Temperature [°C]": c} for period, c in degrees.items()]
    (step,) = warnings_of(computed({"Tanks": table(*rows)}), "factor-step").itertuples()
    assert step.message.endswith("from 155 °C to 195 °C. Check that this change is right.")
    assert step.cell == "E5"


@pytest.mark.parametrize(("other", "count"), [("", 1), ("Small", 0)])
def test_a_point_source_beside_an_unnamed_total(other, count):
    rows = table({"Facility": "Big", "Amount [t]": 20}, {"Facility": other, "Amount [t]": 310})
    register = {"facilities": [{"region": "North", "name": "Big", "point_source": True}]}
    result = computed({"Hot mix": rows}, inventory=register)
    assert len(warnings_of(result, "point-source-beside-total")) == count
