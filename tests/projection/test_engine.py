"""Projections, against hand calculations."""

import math

import pytest
from pytest import approx

from asphalt_batch import Settings
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.projection.engine import OWN_GROWTH, apply_measure, project
from asphalt_batch.projection.scenarios import Change, Growth, Measure, Scenarios
from tests.support.in_memory import validated

CUTBACK = ["Region", "Period", "Amount [t]", "Cure type", "Diluent [wt %]"]
EMULSION = ["Region", "Period", "Amount [t]", "VOC [wt %]"]
HOT_MIX = ["Region", "Period", "Amount [t]", "Plant type", "Control", "Control efficiency [%]"]
TANK = ["Region", "Period", "Asphalt class", "Throughput [t]", "Temperature [°C]", "Diameter [m]",
        "Height [m]", "Temperature swing [°C]"]  # fmt: skip
# 100 t with 20% of diluent, of which 95% evaporates, give 19,000 kg.
ONE_YEAR = {"Cutback": [CUTBACK, ["North", "2025", 100, "RC", 20]]}
TO_EMULSION = (Change("source", "emulsion"), Change("voc_pct", 2.0))
ALL_YEAR = {"paving_season": (1, 12)}
SUMMER = (5, 6, 7, 8, 9)


def projected(sheets, *entries, years=(2030,), **settings):
    workbooks, activity = validated(sheets, **settings)
    assert [workbook.status for workbook in workbooks] == ["accepted"]
    settings = Settings(**settings)
    inventory = Inventory.compute(activity, workbooks, settings, load_local_table(settings))
    growth = tuple(entry for entry in entries if isinstance(entry, Growth))
    measures = tuple(entry for entry in entries if isinstance(entry, Measure))
    return project(activity, inventory, Scenarios(growth, measures), 2025, years)


def measure(source, *changes, name="Rule", **details):
    return Measure(name=name, scenario="plan", source=source, changes=changes, **details)


def added_up(table, column, **keys):
    for key, value in keys.items():
        table = table[table[key] == str(value)]
    return table[column].sum(min_count=1)


def kg(projection, scenario="plan", year=2030, pollutant="NMVOC", **keys):
    keys |= {"scenario": scenario, "year": year, "pollutant": pollutant}
    return added_up(projection.emissions, "kg", **keys)


def saved(projection, column="saved_kg", year=2030, pollutant="NMVOC", **keys):
    return added_up(projection.savings, column, year=year, pollutant=pollutant, **keys)


def weekday(projection, **keys):
    return saved(projection, "ozone_weekday_saved_kg", **keys)


def codes(projection):
    return [note.code for note in projection.notes]


def tank(tonnes=50_000, celsius=160):
    return {"Tanks": [TANK, ["North", "2025", "paving", tonnes, celsius, 10, 8, 10]]}


def test_growth_is_linear_from_the_base_year_and_level_after_the_last():
    growth = Growth(year=2030, factor=1.5), Growth(year=2034, factor=1.1)
    years = (2025, 2027, 2032, 2040)
    result = projected(ONE_YEAR, *growth, years=years)
    assert [kg(result, "baseline", year) for year in years] == approx(
        [19e3, 22.8e3, 24.7e3, 20.9e3]
    )


def test_the_most_specific_growth_wins():
    sheets = {"Cutback": [*ONE_YEAR["Cutback"], ["South", "2025", 100, "RC", 20]]}
    result = projected(
        sheets,
        Growth(year=2030, factor=3, source="cutback", regions=("south",)),
        Growth(year=2030, factor=2),
    )
    assert kg(result, "baseline", region="North") == approx(38_000)
    assert kg(result, "baseline", region="South") == approx(57_000)
    assert not result.notes


def test_growth_that_is_unused_or_ambiguous_is_named():
    result = projected(
        ONE_YEAR,
        Growth(year=2020, factor=2),
        Growth(year=2030, factor=2, source="cutback"),
        Growth(year=2030, factor=3, regions=("North",)),
        Growth(year=2030, factor=3, source="tank"),
    )
    assert kg(result, "baseline") == approx(57_000)
    assert codes(result) == [
        "growth-not-after-base", "growth-rows-overlap", "growth-matches-nothing",
    ]  # fmt: skip


def test_with_nothing_to_change_even_a_leap_year_equals_the_base_year():
    sheets = ONE_YEAR | tank() | {"Emulsion": [EMULSION, ["North", "2025", "NE", None]]}
    table = projected(sheets, years=(2028,)).emissions
    base, later = table[table.year == "2025"], table[table.year == "2028"]
    assert later.kg.tolist() == approx(base.kg.tolist(), nan_ok=True)
    assert later.gap.tolist() == base.gap.tolist()
    assert "NE" in later.gap.tolist()


def test_a_seasonal_ban_on_monthly_rows():
    rows = [["North", f"2025-{month:02}", 100, "RC", 20] for month in range(1, 13)]
    ban = measure("cutback", *TO_EMULSION, months=SUMMER, effectiveness=0.8)
    result = projected({"Cutback": [CUTBACK, *rows]}, ban)
    # 400 t lose 20 kg/t in place of 190, over 153 days, of which 5 in 7 are worked.
    assert saved(result) == approx(68_000)
    assert weekday(result) == approx(68_000 / 153 * 7 / 5)
    assert kg(result, source="emulsion") == approx(8000)


@pytest.mark.parametrize(
    ("period", "season", "share", "ozone_days"),
    [
        ("2025", (1, 12), 153 / 365, 153),
        ("2025", (4, 10), 153 / 214, 153),
        ("2025", (6, 8), 1, 153),
        ("2025-Q2", (1, 12), 61 / 91, 61),
    ],
)
def test_a_seasonal_ban_takes_its_months_of_a_longer_period(period, season, share, ozone_days):
    sheets = {"Cutback": [CUTBACK, ["North", period, 100, "RC", 20]]}
    ban = measure("cutback", *TO_EMULSION, months=SUMMER, effectiveness=0.8)
    result = projected(sheets, ban, methods={"paving_season": season})
    assert saved(result) == approx(80 * share * 170)
    assert weekday(result) == approx(80 * share * 170 / ozone_days * 7 / 5)


def test_savings_add_up_and_no_tonne_is_saved_twice():
    result = projected(
        ONE_YEAR,
        Growth(year=2030, factor=2, scenario="plan"),
        measure("cutback", *TO_EMULSION, name="Summer", months=SUMMER),
        measure("cutback", *TO_EMULSION, name="Autumn", months=(9, 10)),
        methods=ALL_YEAR,
    )
    assert saved(result, measure=OWN_GROWTH) == approx(-19_000)
    assert saved(result, measure="Summer") == approx(200 * 170 * 153 / 365)
    assert saved(result, measure="Autumn") == approx(200 * 170 * 31 / 365)
    assert weekday(result, measure="Autumn") == approx(0, abs=1e-9)
    assert saved(result) == approx(kg(result, "baseline") - kg(result))


def test_a_later_stage_replaces_an_earlier_one():
    stages = [
        measure("cutback", *TO_EMULSION, first_year=year, share=share)
        for year, share in ((2028, 0.5), (2033, 0.8))
    ]
    result = projected(ONE_YEAR, *stages, years=(2026, 2030, 2035))
    assert result.savings.year.tolist() == ["2030", "2035"]
    assert result.savings.saved_kg.tolist() == approx([8500, 13_600])


def test_a_move_weighs_a_volume_and_applies_the_ratio():
    header = ["Region", "Period", "Amount [m3]", "Cure type", "Diluent [vol %]"]
    sheets = {"Cutback": [header, ["North", "2025", 100, "RC", 25]]}
    result = projected(sheets, measure("cutback", *TO_EMULSION, ratio=1.2))
    assert kg(result) == approx(100 * (0.25 * 0.7 + 0.75 * 1.1) * 1.2 * 20)


def test_a_limit_lowers_only_what_is_above_it():
    rows = [[name, "2025", 100, voc] for name, voc in (("A", 5), ("B", 1), ("C", None))]
    sheets = {"Emulsion": [EMULSION, *rows]}
    limit = measure("emulsion", Change("voc_pct", 3.0, at_most=True))
    assert saved(projected(sheets, limit)) == approx(2000 + 9000)
    assert saved(projected(sheets, limit, methods={"emulsion_voc_limit": 2})) == approx(2000)
    plain = projected(sheets, measure("emulsion", Change("voc_pct", 3.0)))
    assert saved(plain, region="B") == approx(-2000)
    assert codes(plain) == ["measure-value-unknown", "measure-raises-emissions"]


def test_a_share_by_weight_does_not_hide_a_limit_by_volume():
    result = projected(ONE_YEAR, measure("cutback", Change("diluent_vol_pct", 10.0, at_most=True)))
    assert kg(result) == approx(100_000 * 0.07 / (0.07 + 0.99) * 0.95)
    assert codes(result) == ["measure-clears-column"]


def test_filters_replace_a_stated_efficiency_but_not_that_of_a_filter():
    rows = [
        ["A", "2025", 1000, "drum", "none", None],
        ["B", "2025", 1000, "drum", "scrubber", 90],
        ["C", "2025", 1000, "drum", "fabric filter", 95],
        ["D", "2025", 1000, "Tier 1", None, None],
    ]
    filters = measure("hot_mix", Change("control", "fabric filter"))
    result = projected({"Hot mix": [HOT_MIX, *rows]}, filters)
    # Tables 3.3 and 3.6: 13 kg/t, of which a filter removes 99.9%.
    dust = result.savings[result.savings.pollutant == "TSP"]
    assert dict(zip(dust.region, dust.saved_kg, strict=True)) == approx({"A": 12_987, "B": 1287})
    assert codes(result) == ["measure-breaks-rule", "measure-clears-column"]


def test_a_cooler_tank():
    def nmvoc_kg(celsius):
        rankine = celsius * 1.8 + 491.67
        psia = math.exp(20.7962 - 15032.54 / rankine) * 14.696 / 760  # Trumbore Table 2
        cubic_feet = 1100 / 1.1 / 0.3048**3
        return cubic_feet * 84 * psia / (10.731 * rankine) * 0.78 * 0.45359237

    sheets = {"Tanks": [TANK[:5], ["North", "2025", "paving", 1100, 170]]}
    result = projected(sheets, measure("tank", Change("temperature_c", 150.0), share=0.5))
    assert saved(result) == approx((nmvoc_kg(170) - nmvoc_kg(150)) / 2, rel=1e-4)


@pytest.mark.parametrize("tonnes", [50_000, 0])
def test_splitting_a_tank_changes_neither_breathing_nor_turnovers(tonnes):
    cooler = measure("tank", Change("temperature_c", 140.0), share=0.3, months=SUMMER)
    hot, cool = (kg(projected(tank(tonnes, celsius)), "baseline") for celsius in (160, 140))
    assert saved(projected(tank(tonnes), cooler)) == approx((hot - cool) * 0.3 * 153 / 365)


@pytest.mark.parametrize("hours", [None, 1000])
@pytest.mark.parametrize(("sheet", "source"), [("Tanks", "tank"), ("Loading", "loading")])
def test_splitting_a_row_keeps_its_fan_hours(sheet, source, hours):
    header = [*TANK[:5], "Vent flow [m3/h]", "LEL [%]", "Hours"]
    tonnes = 100 if source == "loading" else None
    sheets = {sheet: [header, ["North", "2025", "paving", tonnes, 160, 100, 10, hours]]}
    burner = Change("control", "incinerator"), Change("control_pct", 90.0)
    result = projected(sheets, Growth(year=2030, factor=2), measure(source, *burner, share=0.2))
    assert kg(result, pollutant="CO") == approx(kg(result, year=2025, pollutant="CO") * 0.82)


def test_growth_changes_a_tanks_throughput_alone():
    grown = projected(tank(), Growth(year=2030, factor=2))
    assert kg(grown, "baseline") == approx(kg(projected(tank(100_000)), "baseline"))


@pytest.mark.parametrize(
    ("rule", "methods", "code"),
    [
        (measure("emulsion", Change("voc_pct", 1.0)), {}, "measure-matches-nothing"),
        (measure("cutback", Change("cure", "RC")), {}, "measure-already-met"),
        (measure("cutback", Change("cure", "SC"), first_year=2040), {}, "measure-starts-later"),
        (measure("cutback", Change("cure", "SC")), {"paving_voc": "epa-2018"}, "measure-not-seen"),
        (measure("cutback", Change("source", "loading")), {}, "measure-breaks-rule"),
    ],
)
def test_a_measure_that_does_nothing_is_named_and_has_no_saving(rule, methods, code):
    result = projected(ONE_YEAR, rule, methods=methods)
    assert [(note.title, note.code) for note in result.notes] == [("Rule", code)]
    assert result.savings.saved_kg.isna().tolist() == ([] if rule.first_year else [True])


def test_a_column_that_the_method_ignores_is_named_though_the_measure_saves():
    ban = measure("cutback", *TO_EMULSION)
    result = projected(ONE_YEAR, ban, methods={"paving_voc": "epa-2018"})
    [note] = result.notes
    assert "cannot see the column 'VOC'" in note.found
    assert saved(result) > 0


def test_a_value_that_equals_the_default_is_not_called_ignored():
    ban = measure("cutback", *TO_EMULSION)
    assert codes(projected(ONE_YEAR, ban, methods={"emulsion_voc_limit": 2})) == []


def test_a_figure_that_becomes_not_estimated_is_no_saving():
    sheets = {"Hot mix": [HOT_MIX, ["A", "2025", 1000, "drum", "none", None]]}
    scrubbers = measure("hot_mix", Change("control", "scrubber"), share=0.5)
    result = projected(sheets, scrubbers, methods={"guidebook": "ap-42"})
    assert math.isnan(saved(result, pollutant="PM10"))
    assert saved(result, pollutant="TSP") > 0
    assert codes(result) == ["saving-not-estimated"]


@pytest.mark.parametrize("names", [("6001", "06003"), ("Bay",)])
def test_a_rule_for_counties_of_an_allocation_sheet(names):
    counties = [["North", "06001", 10, "Bay"], ["North", "06003", 30, "Bay"],
                ["North", "06005", 60, None]]  # fmt: skip
    sheets = ONE_YEAR | {"Allocation": [["Region", "Subregion", "Population", "Area"], *counties]}
    result = projected(sheets, measure("cutback", *TO_EMULSION, regions=names), methods=ALL_YEAR)
    assert result.savings.region.tolist() == ["06001", "06003"]
    assert result.savings.saved_kg.tolist() == approx([1700, 5100])
    assert weekday(result) == approx(6800 / 365 * 7 / 5)
    assert kg(result, region="North") == approx(19_000 - 6800)


def test_local_factors_follow_the_projected_year_and_the_last_is_kept(tmp_path):
    table = tmp_path / "local.csv"
    table.write_text(
        "Source,Pollutant,Factor,Unit,First year,Last year,Reference\n"
        "Cutback,NMVOC,100,kg/t,2020,2025,Study\n"
        "Cutback,NMVOC,50,kg/t,2030,2031,Study\n"
    )
    years = (2025, 2028, 2030, 2035)
    result = projected(ONE_YEAR, years=years, methods={"local_factors": table})
    assert [kg(result, "baseline", year) for year in years] == approx([1e4, 1e4, 5000, 5000])
    assert set(codes(result)) == {"local-factor-kept", "local-factor-changes"}


def test_years_that_cannot_be_projected():
    with pytest.raises(UsageError, match="before the base year"):
        projected(ONE_YEAR, years=(2020,))
    with pytest.raises(UsageError, match="figures are for 2024"):
        projected({"Cutback": [CUTBACK, ["North", "2024", 100, "RC", 20]]})


def test_apply_measure_marks_the_part_that_it_changed():
    ban = measure("cutback", *TO_EMULSION, share=0.25)
    rows = apply_measure(validated(ONE_YEAR)[1], ban, Settings())
    columns = rows[["source", "amount_t", "cure", "changed"]]
    assert columns.values.tolist() == [["cutback", 75, "RC", False], ["emulsion", 25, "", True]]


def test_an_idle_month_is_no_sign_that_the_method_cannot_see_a_measure():
    rows = [["North", "2025-01", 0, "RC", 20], ["North", "2025-06", 100, "RC", 20]]
    result = projected({"Cutback": [CUTBACK, *rows]}, measure("cutback", Change("cure", "SC")))
    assert "measure-not-seen" not in [note.code for note in result.notes]


@pytest.mark.parametrize(("content", "is_warned"), [(None, True), (8, False)])
def test_a_saving_from_a_default_value_may_be_only_better_data(content, is_warned):
    sheets = {"Emulsion": [EMULSION, ["North", "2025", 100, content]]}
    result = projected(sheets, measure("emulsion", Change("voc_pct", 3.0, at_most=True)))
    assert ("measure-value-unknown" in [note.code for note in result.notes]) == is_warned
