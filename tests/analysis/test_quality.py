"""Each check, with data that trips it and like data that does not."""

import pytest
from pytest import approx

from tests.support.workbooks import HEAD, KG_PER_T, SAMPLES, hot_mix, table, write


def found(result, check):
    assert result.ok
    return result.findings.query("check == @check")


def months(region, *tonnes):
    return [(region, f"2026-{month:02}", amount) for month, amount in enumerate(tonnes, 1)]


def test_the_samples_raise_no_alarm(compute):
    result = compute(SAMPLES)
    assert result.problems.empty
    assert result.emissions.source.nunique() == 7


def test_a_jump_against_the_regions_history(compute):
    sheets = hot_mix(*months("North", 100, 110, 95, 900, 105))
    (jump,) = found(compute(sheets), "jump").itertuples()
    assert (jump.cell, jump.period, jump.share) == ("C5", "2026-04", approx(900 / 1310))
    assert found(compute(sheets, quality={"jump_ratio": 10}), "jump").empty


def test_the_paving_season_is_no_jump(compute):
    sheets = hot_mix(*months("North", 5, 6, 7, 100, 110, 120, 115, 105))
    assert not found(compute(sheets), "jump").empty
    assert found(compute(sheets, methods={"paving_season": [4, 10]}), "jump").empty


def test_a_rise_that_the_peers_share_is_no_jump(compute):
    rows = [row for region in "ABC" for row in months(region, 100, 110, 95, 900)]
    assert found(compute(hot_mix(*rows)), "jump").empty


@pytest.mark.parametrize(("tonnes", "regions"), [(9000, ["E"]), (400, [])])
def test_a_newcomer_against_its_peers(compute, tonnes, regions):
    rows = zip("ABCDE", ["2026-03"] * 5, (100, 120, 90, 150, tonnes), strict=True)
    assert found(compute(hot_mix(*rows)), "jump").region.tolist() == regions


@pytest.mark.parametrize(("tonnes", "cells"), [(98_000, ["C4"]), (0.098, ["C4"]), (98, [])])
def test_a_thousand_times_off(compute, tonnes, cells):
    result = compute(hot_mix(*months("North", 100, 110, tonnes, 105)))
    assert found(result, "thousandfold").cell.tolist() == cells
    assert found(result, "jump").empty


@pytest.mark.parametrize(
    ("scale", "degrees", "cells"),
    [("°F", 160, ["E2"]), ("°C", 310, ["E2"]), ("°C", 160, []), ("°F", 310, [])],
)
def test_a_temperature_in_the_other_scale(one_row, scale, degrees, cells):
    row = {"Asphalt class": "oxidized", "Throughput [t]": 100, f"Temperature [{scale}]": degrees}
    assert found(one_row("Tanks", row), "temperature scale").cell.tolist() == cells


@pytest.mark.parametrize(("march", "periods"), [(117.5, ["2026-03"]), (117.6, [])])
def test_last_month_sent_again(compute, march, periods):
    result = compute(hot_mix(*months("North", 100, 117.5, march)))
    assert found(result, "repeated month").period.tolist() == periods


@pytest.mark.parametrize(("longer", "cells"), [(2026, ["B2"]), ("2026-Q1", ["B2"]), (2025, [])])
def test_a_year_and_its_own_months(compute, longer, cells):
    result = compute(hot_mix(("North", "2026-02", 100), ("North", longer, 1100)))
    assert found(result, "year and its months").cell.tolist() == cells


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
def test_total_sales_beside_paving(compute, sold, count):
    result = compute(hot_mix(("North", "2026-03", 100)) | {"Total sales": [HEAD, sold]})
    assert len(found(result, "total sales beside paving")) == count


def test_a_large_share_on_a_default_names_the_column_that_would_help(compute):
    (finding,) = found(compute(hot_mix(("North", 2026, 1000))), "rests on a default").itertuples()
    assert finding.at_stake_kg == approx(14_000)
    assert finding.message.endswith("improve it most: Control.")
    known = {"Hot mix": table({"Amount [t]": 1000, "Control": "fabric filter"})}
    assert found(compute(known), "rests on a default").empty


def test_dryer_combustion_warns_only_when_it_is_on(one_row):
    row = {"Amount [t]": 1000}
    on = found(one_row("Hot mix", row, dryer_combustion=True), "dryer combustion")
    assert on.at_stake_kg.tolist() == approx([35.6])
    assert found(one_row("Hot mix", row), "dryer combustion").empty


def test_findings_are_ranked_by_what_is_at_stake(compute):
    rows = [*months("A", 50, 50), *months("B", 700, 700)]
    repeats = found(compute(hot_mix(*rows)), "repeated month")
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
