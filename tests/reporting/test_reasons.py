import json

import pytest
from pytest import approx

from asphalt_batch.analysis.causes import PARTS, causes_of
from asphalt_batch.analysis.changes import compare
from asphalt_batch.analysis.edition import EditionFigures, changes_between, with_causes
from asphalt_batch.common.periods import months_of
from asphalt_batch.reporting.content.reasons import changes_table, revisions, why_it_changed
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.over_time import comparison_blocks, reason_blocks
from asphalt_batch.workspace.editions.outdated import edition_totals
from tests.support.in_memory import inventory_of
from tests.support.workbooks import KG_PER_T, hot_mix, table


def plant(facility, period, tonnes, region="North", **details):
    row = {"Region": region, "Facility": facility, "Period": period, "Amount [t]": tonnes}
    return row | {name.replace("_", " "): value for name, value in details.items()}


def plants(*rows, **settings):
    return inventory_of({"Hot mix": table(*rows)}, **settings)


def parts(inventory, earlier, later, pollutant="NMVOC"):
    comparison = compare(inventory, months_of(earlier), months_of(later), [pollutant])[pollutant]
    sums = causes_of(comparison, inventory, later[:4])[PARTS].sum().tolist()
    assert sum(sums) == approx(comparison.change_kg)
    return sums


def reasons(inventory):
    return " ".join(why_it_changed(Report(inventory, ""))[0].sentences)


def test_only_places_in_both_periods_are_compared():
    rows = [("N", "2026-01", 1000), ("N", "2026-02", 1500), ("S", "2026-02", 9), ("E", "2026", 365)]
    inventory = inventory_of(hot_mix(*rows))
    comparison = compare(inventory, ["2026-01"], ["2026-02"], ["NMVOC"])["NMVOC"]
    assert (comparison.regions, comparison.left_out) == (["E", "N"], ["S"])
    assert comparison.relative_change == approx(1528 / 1031 - 1)
    assert parts(inventory, "2026-01", "2026-02") == approx([497 * KG_PER_T, 0, 0])


def test_a_new_fuel_is_a_detail_and_more_mix_is_an_amount():
    inventory = plants(
        plant("Jessup", "2026-01", 1000, Plant_type="drum", Fuel="gas"),
        plant("Jessup", "2026-02", 1500, Plant_type="drum", Fuel="waste oil"),
        methods={"guidebook": "ap-42"},
    )
    # AP-42 table 11.1-7: 0.026 and 0.055 lb of NOx for a short ton.
    assert parts(inventory, "2026-01", "2026-02", "NOx") == approx([500 * 0.013, 1500 * 0.0145, 0])
    assert "Jessup (North) changed from gas to waste oil" in reasons(inventory)
    assert "and had 50% more hot mix (" in reasons(inventory)


def test_plants_that_come_and_go_are_amounts():
    inventory = plants(plant("Old", "2025", 1000), plant("Fresh", "2026", 400))
    assert parts(inventory, "2025", "2026") == approx([-600 * KG_PER_T, 0, 0])
    assert "Fresh (North) is new" in reasons(inventory)
    assert "Old (North) has no figure for hot mix now" in reasons(inventory)


def test_a_region_that_starts_to_name_its_plants_has_no_new_ones():
    inventory = plants(plant("", "2025", 1000), plant("A", "2026", 600), plant("B", "2026", 500))
    assert reasons(inventory).startswith("North had 10% more hot mix")


def test_a_hotter_tank_is_named_in_the_readers_unit():
    tank = {"Region": "North", "Facility": "Port", "Tank": "T1", "Asphalt class": "paving"}
    rows = [
        tank | {"Period": period, "Throughput [t]": 900, "Temperature [°F]": degrees}
        for period, degrees in (("2026-07", 300), ("2026-08", 340))
    ]
    inventory = inventory_of({"Tanks": table(*rows)}, report={"mass_unit": "lb"})
    assert "Tank T1 at Port (North) changed temperature from 300 °F to 340 °F" in reasons(inventory)
    assert parts(inventory, "2026-07", "2026-08")[::2] == [0, 0]


def test_a_local_factor_that_differs_by_year_is_method(tmp_path):
    (path := tmp_path / "factors.csv").write_text(
        "Source,Pollutant,Factor,Unit,Reference,First year,Last year\n"
        "hot_mix,NMVOC,0.02,kg/t,Survey,2025,2025\nhot_mix,NMVOC,0.03,kg/t,Survey,2026,2026\n"
    )
    rows = plant("A", "2025", 1000), plant("A", "2026", 1200)
    inventory = plants(*rows, methods={"local_factors": path})
    assert parts(inventory, "2025", "2026") == approx([200 * 0.03, 0, 1000 * 0.01])
    assert "The local factor for hot mix differs by year" in reasons(inventory)


@pytest.mark.parametrize("rows", [[plant("A", "2026", 5)], [plant("A", "2026-01", "NE")]])
def test_one_period_has_no_reasons(rows):
    report = Report(plants(*rows), "")
    assert why_it_changed(report) == revisions(report) == []


def february(before, after):
    published = edition_totals(before)
    changes = changes_between(published, published, edition_totals(after))
    changes = with_causes(changes, before, after)
    return Report(after, "", EditionFigures.of("2026-02", after, "inventory-2026-01", changes))


def test_a_new_month_is_no_revision():
    january = plant("A", "2026-01", 1000)
    report = february(plants(january), plants(january, plant("A", "2026-02", 700)))
    assert revisions(report)[0].sentences == ["No figure of inventory-2026-01 was revised."]
    assert len(changes_table(report, report.edition)) == 0


def test_a_recorded_filter_is_a_revision_of_details_that_only_its_region_sees():
    south = plant("Quay", "2026-01", 50, "South", Plant_type="batch")
    unfiltered = plant("Jessup", "2026-01", 1000, Plant_type="batch")
    report = february(
        plants(unfiltered, south), plants(unfiltered | {"Control": "fabric filter"}, south)
    )
    dust = report.edition.changes.query("pollutant == 'TSP'").iloc[0]
    assert (dust.from_amount_kg, dust.from_details_kg) == (0, dust.after_kg - dust.before_kg)
    text = " ".join(revisions(report)[0].sentences)
    assert "Jessup (North) now has its control recorded as fabric filter" in text
    assert "Jessup" not in str(revisions(report.of_region("South")))


def test_an_older_editions_changes_are_shown_without_the_split():
    report = february(plants(plant("A", "2026-01", 1000)), plants(plant("A", "2026-01", 1500)))
    report.edition.changes = report.edition.changes.iloc[:, :8]
    assert "NMVOC is 0.00800 t higher" in revisions(report)[0].sentences[0]
    assert "because the activity changed" in revisions(report)[0].sentences[0]
    assert len(changes_table(report, report.edition).columns) == 8


def test_a_years_figure_does_not_pass_for_a_change_between_months():
    rows = [("N", "2026-01", 10), ("N", "2026-02", 10), ("E", "2026", 365)]
    assert "E has one figure for hot mix, which is spread" in reasons(inventory_of(hot_mix(*rows)))


def test_a_place_is_named_once_with_what_it_went_from_and_to():
    inventory = plants(
        plant("Birch", "2025", 1000, Plant_type="batch", Control="none"),
        plant("Birch", "2026", 1170, Plant_type="batch", Control="fabric filter"),
    )
    # 15 kg and 15 g of TSP for a tonne.
    assert "TSP from 15.0 to 0.017" in reasons(inventory)
    assert reasons(inventory).count("Birch") == 1


def test_many_small_changes_are_counted_and_add_up():
    later = [0] * 10 + [1500] * 8 + [900] * 2
    rows = [
        (f"R{n}", year, t) for n, now in enumerate(later) for year, t in ((2025, 1000), (2026, now))
    ]
    assert reasons(inventory_of(hot_mix(*rows))).endswith(
        "In all, NMVOC fell to nothing in 10 regions (−0.160 t), rose in 8 regions (+0.0640 t) "
        "and fell in 2 regions (−0.00320 t)."
    )


def test_a_small_new_plant_and_the_month_of_a_new_detail_are_named():
    rows = [plant(f"P{n}", year, t) for n in range(5) for year, t in ((2025, 900), (2026, 1800))]
    assert "Crow (North) is new" in reasons(plants(*rows, plant("Crow", 2026, 500)))
    tank = {"Tank": "T1", "Asphalt class": "paving", "Throughput [t]": 900}
    rows = [
        tank | {"Period": month, "Temperature [°C]": 185 if month >= "2026-08" else 155}
        for month in (*months_of("2025"), *months_of("2026"))
    ]
    assert "from 155 °C to 185 °C in August 2026" in reasons(inventory_of({"Tanks": table(*rows)}))


def test_a_series_explains_the_change_since_its_first_year():
    inventory = inventory_of(hot_mix(("N", 1996, 1000), ("N", 2024, 500), ("N", 2025, 400)))
    assert "Since 1996: N had 60% less hot mix (NMVOC from 0.0160 to 0.00640 t" in reasons(
        inventory
    )


def test_a_revised_amount_is_given_before_and_after():
    report = february(plants(plant("A", "2026-01", 19799)), plants(plant("A", "2026-01", 15799)))
    totals, cause = revisions(report)[0].sentences
    assert "NMVOC is 0.0640 t lower" in totals
    assert cause.endswith("A (North) was corrected from 19,799 t to 15,799 t of hot mix.")


def test_a_comparison_names_its_true_months_and_all_that_it_leaves_out():
    east = [("East", period, 90) for period in ("2025-Q1", "2025-Q2", "2026-Q1")]
    north = [("North", f"{y}-0{m}", t) for y, t in ((2025, 10), (2026, 20)) for m in range(1, 6)]

    def blocks(*rows):
        inventory = inventory_of(hot_mix(*rows))
        changes = changes_between(*[edition_totals(inventory)] * 3)
        edition = EditionFigures.of("2026-05", inventory, "", changes)
        return comparison_blocks(Report(inventory, "", edition, coverage=edition.this_year))

    text, chart = blocks(*east, *north)
    assert text.sentences[0].endswith("This covers North, and leaves out East.")
    assert "The amount of hot mix rose 100%." in text.sentences[1]
    assert text.sentences[2].endswith("This leaves out East (April and May).")
    assert "East for Apr 2026 and May 2026" in chart.note
    assert "January to March 2026 against January to March 2025" in blocks(*east)[0].sentences[-1]


def comparison_text(inventory):
    return " ".join(comparison_blocks(Report(inventory, ""))[0].sentences)


def test_the_pollutants_that_are_compared_are_those_that_are_explained():
    gas = {"Plant_type": "drum", "Fuel": "gas", "Control": "fabric filter"}
    inventory = plants(
        plant("Birch", "2025", 1000, **gas),
        plant("Birch", "2026", 1000, **gas | {"Fuel": "waste oil"}),
        plant("Canal", "2025", 1000, **gas | {"Control": "none"}),
        plant("Canal", "2026", 970, **gas),
        methods={"guidebook": "ap-42"},
    )
    explained = why_it_changed(Report(inventory, ""))[1]
    compared = comparison_text(inventory)
    assert "PM10 fell" in compared and "SO2 rose" in compared and "NOx" not in compared
    assert all(name in str(explained) for name in ("PM10", "SO2"))
    assert (
        "Canal (North) changed control from none to fabric filter (no effect on VOC or SO2) "
        "and had 3% less hot mix"
    ) in reasons(inventory)


def test_a_region_that_was_zero_and_is_missing_now_is_left_out():
    inventory = inventory_of(hot_mix(("N", 2025, 10), ("N", 2026, 20), ("S", 2025, 0)))
    assert comparison_text(inventory).endswith("This covers N, and leaves out S.")


def test_a_large_new_plant_is_named_in_a_further_comparison_too():
    periods = "2025-09", "2026-08", "2026-09"
    rows = [plant("Big", period, t) for period, t in zip(periods, (100, 100, 900), strict=True)]
    for period, control in zip(periods, ("none", "none", "fabric filter"), strict=True):
        rows.append(plant("Canal", period, 1000, Plant_type="batch", Control=control))
    inventory = plants(*rows, plant("Gannet", "2026-09", 400))
    changes = changes_between(*[edition_totals(inventory)] * 3)
    report = Report(inventory, "", EditionFigures.of("2026-09", inventory, "", changes))
    since_last_year = why_it_changed(report)[0].sentences[1]
    assert all(name in since_last_year for name in ("Big", "Canal", "Gannet (North) is new"))


def test_a_negligible_change_of_amount_is_not_given_as_a_cause():
    before = plant("A", "2025", 1000, Plant_type="batch", Control="none")
    after = before | {"Period": "2026", "Amount [t]": 1002}
    assert "had slightly more hot mix" in reasons(plants(before, after))
    text = reasons(plants(before, after | {"Control": "fabric filter"}))
    assert "hot mix" not in text and "NMVOC" not in text


def test_a_county_is_called_by_its_name_on_the_map(tmp_path):
    outline = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    properties = {"code": "17025", "name": "Clay"}
    county = {"type": "Feature", "properties": properties, "geometry": outline}
    path = tmp_path / "counties.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [county]}))
    rows = ("17025", 2025, 10), ("17025", 2026, 15), ("S", 2025, 5)
    inventory = inventory_of(hot_mix(*rows), report={"map": path})
    assert "This covers Clay (17025)," in comparison_text(inventory)
    assert reason_blocks(Report(inventory, ""))[0].sentences[0].startswith("Clay (17025) had 50%")
