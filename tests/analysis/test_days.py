"""Seasons and profiles of sources, and typical days by county and area."""

import datetime as dt

import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch import Settings, UsageError
from asphalt_batch.analysis.changes import compare
from asphalt_batch.reporting.content import day_tables
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.workspace.editions.outdated import edition_totals, season_change
from tests.support.in_memory import calculated, inventory_of
from tests.support.workbooks import write

# Tier 1 gives 16 g of NMVOC for a tonne of mix, so this is one kilogram.
KG = 62.5
PROFILE = [0, 0, 5, 5, 10, 20, 20, 20, 10, 10, 0, 0]
PROFILED = {"monthly_profiles": {"hot_mix": PROFILE}}
ALLOCATION = [
    ["Region", "Subregion", "Population", "Area"],
    ["North", "Ash", 5, "Metro"],
    ["North", "Birch", 3, "metro"],
    ["North", "Cedar", 2, None],
]


def mix(*rows):
    """Rows of region, period and kg of NMVOC."""
    cells = [[region, period, kg * KG] for region, period, kg in rows]
    return {"Hot mix": [["Region", "Period", "Amount [t]"], *cells]}


def voc(table, key, amount="ozone_season_weekday_kg"):
    return table.query("pollutant == 'NMVOC'").groupby(key)[amount].sum(min_count=1).to_dict()


@pytest.mark.parametrize("days_per_week", [5, 6, 7])
def test_a_weekday_has_the_weeks_work_in_its_working_days(days_per_week):
    sheets = mix(("North", "2026", 365))
    daily = calculated(sheets, methods={"paving_days_per_week": days_per_week}).daily
    assert daily.columns[-1] == "ozone_season_weekday_kg"
    assert voc(daily, "region", "ozone_season_day_kg") == approx({"North": 1})
    assert voc(daily, "region") == approx({"North": 7 / days_per_week})


def test_a_profile_spreads_years_and_quarters_but_moves_no_month():
    sheets = mix(("A", "2026", 100), ("B", "2026-Q2", 70), ("C", "2026-01", 9))
    result = calculated(sheets, methods=PROFILED)
    months = voc(result.monthly, ["region", "month"], "emission_kg")
    expected = {("A", f"2026-{n:02}"): share for n, share in enumerate(PROFILE, 1) if share}
    expected |= {("B", "2026-04"): 10, ("B", "2026-05"): 20, ("B", "2026-06"): 40}
    assert months == approx(expected | {("C", "2026-01"): 9})
    tonnes = result.activity.set_index(["region", "month"]).activity_t
    assert (tonnes / KG).to_dict() == approx(months)
    assert voc(result.daily, "region")["A"] == approx(80 / 153 * 7 / 5)


def test_a_quarter_with_no_weight_keeps_its_mass():
    methods = {"monthly_profiles": {"hot_mix": [0, 0, 0, *[1] * 9]}}
    monthly = calculated(mix(("A", "2026-Q1", 90)), methods=methods).monthly
    assert list(voc(monthly, "month", "emission_kg").values()) == approx([31, 28, 31])


def test_a_sources_season_comes_before_its_regions():
    sheets = mix(("North", "2026", 1))
    sheets["Cutback"] = sheets["Hot mix"]
    methods = {"seasons": {"cutback": [12, 1]}, "paving_seasons": {"North": [6, 6]}}
    result = calculated(sheets, methods=methods)
    assert set(voc(result.monthly, ["source", "month"], "emission_kg")) == {
        ("hot_mix", "2026-06"), ("cutback", "2026-01"), ("cutback", "2026-12")
    }  # fmt: skip
    assert voc(result.daily, "source")["cutback"] == 0


def test_a_month_with_no_weight_is_not_due():
    coverage = calculated(mix(("A", "2026-04", 1)), methods=PROFILED).coverage
    assert "missing" not in set(coverage.state)
    coverage = calculated(mix(("A", "2026-01", 1), ("A", "2026-04", 1)), methods=PROFILED).coverage
    assert list(coverage.state) == ["reported", "not due", "missing", "reported"]


def test_comparisons_and_published_months_follow_a_profile():
    inventory = inventory_of(mix(("A", "2026", 100)), methods=PROFILED)
    change = compare(inventory, ["2026-05"], ["2026-06"], ["NMVOC"])["NMVOC"]
    assert (change.earlier_kg, change.later_kg) == approx((10, 20))
    older = {"methods": {"paving_season": [1, 12], "paving_seasons": {}}}
    manifest = {"name": "inventory-2026-06", "month": "2026-06", "settings": older}
    notice = season_change(manifest, edition_totals(inventory), inventory.settings)
    assert notice.code == "profile-changes-month"
    assert season_change(manifest, edition_totals(inventory), Settings()) is None


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"seasons": {"paving": [5, 9]}}, "no source paving"),
        ({"monthly_profiles": {"hot_mix": [1] * 11}}, "it has 11"),
        ({"monthly_profiles": {"hot_mix": [0] * 12}}, "only zeros"),
        ({"monthly_profiles": {"hot_mix": [-1, *[1] * 11]}}, "negative"),
        (PROFILED | {"seasons": {"hot_mix": [5, 9]}}, "both"),
    ],
)
def test_a_bad_season_or_profile_is_refused(methods, words):
    with pytest.raises(UsageError, match=words):
        Settings.parse({"methods": methods}, "The settings")


def test_a_month_that_lacks_weeks_is_left_out_of_the_averages():
    weekly = {"expected": {"North": {"hot_mix": "week"}}}
    sheets = mix(("North", "2026-05", 31), ("North", dt.datetime(2026, 6, 5), 7))
    result = calculated(sheets, inventory=weekly)
    assert list(result.coverage.state)[-1] == "partial"
    assert voc(result.daily, "region") == approx({"North": 7 / 5})
    assert voc(result.daily, "region", "working_day_kg") == approx({"North": 7 / 5})
    assert voc(result.daily, "region", "emission_kg") == approx({"North": 38})
    assert day_tables.typical_days(Report(result._inventory, "")).columns[3].incomplete.all()

    alone = calculated(mix(("North", dt.datetime(2026, 6, 5), 7)), inventory=weekly).daily
    assert alone[["working_day_kg", "ozone_season_weekday_kg"]].isna().all(axis=None)


def test_counties_add_up_to_their_regions_and_areas_to_their_counties():
    sheets = mix(("North", "2026", 3650), ("South", "2026", 365)) | {"Allocation": ALLOCATION}
    result = calculated(sheets, inventory={"areas": {"south": "Metro"}})
    expected = {"Ash": 7, "Birch": 4.2, "Cedar": 2.8, "South": 1.4}
    assert voc(result.county_daily, "county") == approx(expected)
    assert result.county_daily.emission_kg.sum() == approx(result.daily.emission_kg.sum())
    assert voc(result.area_daily, "area") == approx({"Metro": 12.6})
    assert result.area_daily.query("pollutant == 'NMVOC'").gap.item() == ""


@pytest.mark.parametrize("others", [[], [("South", "2026-03", 5)]])
def test_an_area_is_marked_if_a_county_has_no_ozone_season(others):
    areas = {"areas": {"North": "Metro", "South": "Metro"}}
    table = calculated(mix(("North", "2026", 365), *others), inventory=areas).area_daily
    assert voc(table, ["area", "gap"]) == approx({("Metro", "missing"): 1.4})


def test_what_cannot_be_split_is_not_estimated_for_an_area():
    blowing = [["Region", "Period", "Amount [t]"], ["North", "2026", 365]]
    result = calculated(
        mix(("North", "2026", 3650)) | {"Allocation": ALLOCATION, "Blowing": blowing}
    )
    assert voc(result.county_daily, "county")[""] == approx(27.2)
    lines = result.area_daily.query("pollutant == 'NMVOC'").set_index("source")
    assert lines.gap.to_dict() == {"hot_mix": "", "blowing": "NE"}
    weekday = day_tables.by_area(Report(result._inventory, "")).columns[2]
    assert (weekday.values[0], weekday.incomplete[0]) == (approx(11.2), True)


def test_only_known_counties_are_listed():
    result = calculated(mix(("North", "2026", 365)))
    assert result.county_daily.empty
    assert result.area_daily.empty
    result = calculated(mix(("24001", "2026", 365)))
    assert voc(result.county_daily, "county") == approx({"24001": 1.4})


def test_a_region_sees_no_other_in_its_area():
    areas = {"areas": {"North": "Metro", "South": "Metro"}}
    inventory = inventory_of(mix(("North", "2026", 365), ("South", "2026", 730)), inventory=areas)
    assert voc(inventory.of_region("North").area_days(), "area") == approx({"Metro": 1.4})


def test_both_reports_give_the_weekday_by_area_and_county(tmp_path):
    header = ["Region", "Period", "Amount [short tons]"]
    north = {"Cutback": [header, ["North", "2026", 3650]], "Allocation": ALLOCATION}
    write(tmp_path / "in" / "north.xlsx", north)
    write(tmp_path / "in" / "south.xlsx", {"Cutback": [header, ["South", "2026", 365]]})
    settings = Settings(methods={"paving_voc": "epa-2018"}, report={"mass_unit": "lb"})
    assert asphalt_batch.run(tmp_path / "in", tmp_path / "out", settings=settings).ok
    # EPA's 813.96 + 2.01 lb for each of 14 short tons on a weekday.
    page = (tmp_path / "out" / "north.report.html").read_text("utf-8")
    assert "Ozone-season weekday (May to September): 11,424 lb" in page
    assert "Typical days by county" in page
    book = openpyxl.load_workbook(tmp_path / "out" / "summary.xlsx")
    headers, metro = book["Typical days by area"].values
    assert (headers[2], metro[2]) == ("Ozone-season weekday [lb]", approx(815.97 * 14 * 0.8))
    assert book["Typical days by county"].max_row == 5
