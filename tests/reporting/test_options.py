"""What would help most, against hand calculations."""

from dataclasses import replace
from math import exp

import pytest
from pytest import approx

from asphalt_batch import factors
from asphalt_batch.messages import catalogue
from asphalt_batch.projection.options import options_of, published_measures
from asphalt_batch.reporting.content import options
from asphalt_batch.reporting.web.page import render_page
from tests.reporting.test_summary import run_of, text_of
from tests.reporting.test_unconfirmed import edition_of
from tests.support.in_memory import inventory_of


def sheet(headers, *rows, period=2026):
    return [["Region", "Period", *headers], *([row[0], period, *row[1:]] for row in rows)]


def cutback(*rows, period=2026):
    headers = ["Amount [t]", "Cure type", "Diluent [wt %]"]
    return {"Cutback": sheet(headers, *rows, period=period)}


def emulsion(*rows):
    return {"Emulsion": sheet(["Amount [t]", "VOC [wt %]"], *rows)}


def plants(*rows):
    headers = ["Facility", "Amount [t]", "Plant type", "Control", "Control efficiency [%]"]
    return {"Hot mix": sheet(headers, *rows)}


def only_option(sheets, **settings):
    (option,) = options_of(inventory_of(sheets, **settings))
    return option


def lines_of(table):
    return list(zip(*(column.values.tolist() for column in table.columns), strict=True))


# 95% of RC's diluent evaporates, and 70% of MC's: 28.5 t and 2.1 t.
CUTBACK = cutback(("North", 100, "RC", 30), ("South", 10, "MC", 30))
EMULSION = emulsion(("North", 100, 8), ("South", 100, 1), ("East", 100, None))


def test_each_measure_is_cited_and_says_why_it_may_not_be_seen():
    publications = tuple(factors.read_csv("publications").cited_as)
    for measure in published_measures():
        assert measure.reference.startswith(publications)
        assert f"option-unseen.{measure.measure}" in catalogue()


def test_emulsion_saves_all_of_cutbacks_solvent():
    assert only_option(CUTBACK).saved.NMVOC.tolist() == approx([28_500, 2100])


def test_a_limit_lowers_only_what_is_above_it_and_a_blank_is_better_data():
    option = only_option(EMULSION)
    assert option.saved.NMVOC.tolist() == approx([8000 - 3000])
    assert option.better_data.NMVOC.tolist() == approx([12_000 - 3000])


def test_a_stricter_limit_in_the_settings_leaves_nothing_to_save():
    sheets = emulsion(("East", 100, None))
    assert options_of(inventory_of(sheets, methods={"emulsion_voc_limit": 2})) == []


def test_filters_replace_weaker_controls_and_an_unknown_control_is_better_data():
    option = only_option(
        plants(
            ("North", "A", 1000, "drum", "none", None),
            ("South", "B", 2000, "drum", "none", None),
            ("North", "C", 1000, "drum", "scrubber", 90),
            ("North", "D", 1000, "drum", "fabric filter", None),
            ("North", "E", 1000, "drum", None, 99.95),
            ("North", "F", 1000, "drum", None, None),
            ("North", "G", 1000, "Tier 1", None, None),
        )
    )
    # Drum 13, batch 15 and Tier 1 14 kg/t. A filter leaves 0.1%.
    assert option.saved.TSP.tolist() == approx([12_987, 25_974, 1300 - 13])
    assert option.better_data.TSP.tolist() == approx([12_987, 14_000 - 15])
    assert option.unseen.empty


def test_submerged_loading_lowers_the_saturation_factor():
    headers = ["Asphalt class", "Throughput [m3]", "Temperature [°C]", "Loading mode"]
    modes = ("splash", "submerged clean", None)
    rows = [(f"Region {mode}", "paving", 900, 160, mode) for mode in modes]
    inventory = inventory_of({"Loading": sheet(headers, *rows)})
    (option,) = options_of(inventory)
    saved = inventory.kg.NMVOC[0] * (1 - 0.6 / 1.45)
    assert option.saved.NMVOC.tolist() == option.better_data.NMVOC.tolist() == approx([saved])


def test_a_cooler_tank_follows_its_vapour_pressure():
    headers = ["Asphalt class", "Throughput [t]", "Temperature [°C]"]
    headers += ["Vapour pressure a", "Vapour pressure b [°R]"]
    inventory = inventory_of({"Tanks": sheet(headers, ("North", "paving", 900, 160, 20, 15_000))})
    hot, cool = (160 + 273.15) * 1.8, (150 + 273.15) * 1.8
    left = exp(15_000 / hot - 15_000 / cool) * hot / cool
    saved = options_of(inventory)[0].saved.NMVOC
    assert saved.tolist() == approx([inventory.kg.NMVOC[0] * (1 - left)], rel=1e-3)


def test_the_rows_of_one_tank_still_share_its_breathing():
    headers = ["Tank", "Asphalt class", "Throughput [m3]", "Diameter [m]", "Height [m]"]
    headers += ["Temperature swing [°C]", "Temperature [°C]"]

    def tank(*celsius):
        rows = [("North", "T1", "paving", 40_000, 8, 10, 15, value) for value in celsius]
        return inventory_of({"Tanks": sheet(headers, *rows)})

    expected = tank(160, 180).total_kg["NMVOC"] - tank(150, 170).total_kg["NMVOC"]
    assert options_of(tank(160, 180))[0].saved.NMVOC.sum() == approx(expected)


def test_a_regions_local_factor_is_used_for_it_alone(tmp_path):
    path = tmp_path / "factors.csv"
    path.write_text("Source,Pollutant,Factor,Unit,Reference,Region\nemulsion,NMVOC,5,kg/t,Us,South")
    sheets = cutback(("North", 100, "RC", 30), ("South", 100, "RC", 30))
    option = only_option(sheets, methods={"local_factors": path})
    assert option.saved.NMVOC.tolist() == approx([28_500, 28_500 - 500])


SWEPT = sheet(["Asphalt class", "Vent flow [m3/h]", "LEL [%]"], ("North", "paving", 100, 10))
PAVING_ALONE = {"paving_voc": "epa-2018", "plant_emissions": False}


@pytest.mark.parametrize(
    ("sheets", "methods", "measure"),
    [
        (emulsion(("North", 100, 8)), {"paving_voc": "epa-2018"}, "Limit"),
        (plants(("North", "", 1000, "drum", "none", None)), PAVING_ALONE, "Fit"),
        ({"Tanks": SWEPT}, {}, "Store"),
    ],
)
def test_what_the_method_cannot_see_is_named_and_has_no_number(sheets, methods, measure):
    savings, better_data, unseen = options.tables(run_of(sheets, methods=methods))
    assert len(savings) == len(better_data) == 0
    ((name, where, _),) = lines_of(unseen)
    assert name.startswith(measure) and where == "North"


def test_the_report_ranks_the_measures_and_names_the_places():
    report = run_of(CUTBACK | EMULSION | plants(("North", "Quarry", 1000, "drum", "none", None)))
    savings, better_data, _ = options.tables(report)
    total = 30.6 + 21 + 0.015
    pollutants, measures, tonnes, shares, places, _ = zip(*lines_of(savings), strict=True)
    assert pollutants == ("NMVOC", "NMVOC", "TSP")
    assert [name.split()[0] for name in measures] == ["Replace", "Limit", "Fit"]
    assert tonnes == approx((30.6, 5, 12.987))
    assert shares == approx((30.6 / total, 5 / total, 0.999))
    assert places == ("North; South", "North", "Quarry (North)")
    assert lines_of(better_data)[0][4:] == ("East", "VOC on the sheet Emulsion")
    assert lines_of(options.by_place(report))[1][2:] == ("saving", "South", "", approx(2.1))
    assert 'id="what-would-help-most"' in render_page(report)


def test_the_summary_names_the_best_measure_and_marks_a_gap():
    assert "emulsion, to save 30.6 t of NMVOC." in text_of(run_of(CUTBACK), "What to do")
    with_gap = cutback(("North", 100, "RC", 30), ("South", "NE", None, None))
    assert "28.5 t† of NMVOC" in options.summary_sentence(run_of(with_gap))


def test_the_summary_never_calls_better_data_a_saving():
    sentence = options.summary_sentence(run_of(emulsion(("East", 100, None))))
    assert "better data: fill in VOC on the sheet Emulsion" in sentence


def test_only_a_whole_year_or_season_has_the_tables():
    summer = cutback(("North", 100, "RC", 30), period="2026-Q3")
    assert not options.tables(run_of(summer))
    assert options.tables(run_of(summer, methods={"paving_season": (7, 9)}))
    assert not options.tables(replace(run_of(CUTBACK), coverage=None))
    december = edition_of(inventory_of(CUTBACK), "2026-12")
    assert not options.tables(december)
    assert options.tables(replace(december, edition=replace(december.edition, whole_year=True)))


def test_only_the_latest_year_counts_and_a_region_sees_only_its_own():
    sheets = {"Cutback": [*CUTBACK["Cutback"], ["North", 2025, 500, "RC", 30]]}
    report = run_of(sheets)
    assert lines_of(options.tables(report)[0])[0][2] == approx(30.6)
    assert lines_of(options.tables(report.of_region("South"))[0])[0][2:5] == approx(
        (2.1, 1, "South")
    )
