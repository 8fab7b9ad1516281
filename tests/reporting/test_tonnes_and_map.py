"""activity.csv, the table of tonnes, the facilities that emit most, and the map."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import asphalt_batch
from asphalt_batch import Settings
from asphalt_batch.analysis import outputs
from asphalt_batch.analysis.coverage import coverage_table
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.common.own_outputs import is_our_output
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.map import map_block, map_notes
from asphalt_batch.reporting.content.summary.tonnes import tonnes_grid, top_facilities
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.maps.layout import panels_of
from asphalt_batch.reporting.maps.outlines import PlaceNames, read_outlines
from asphalt_batch.workspace.editions.manifest import method_digest, method_settings
from tests.support.in_memory import inventory_of

HEADER = ["Region", "Facility", "Period", "Amount [t]"]


def report_of(rows, more_sheets=(), **settings):
    inventory = inventory_of({"Hot mix": [HEADER, *rows], **dict(more_sheets)}, **settings)
    return Report(inventory, "", coverage=coverage_table(inventory.rows, inventory.settings))


def monthly(region, facility, *amounts):
    return [
        [region, facility, f"2026-{month:02}", amount]
        for month, amount in enumerate(amounts, 1)
        if amount is not None
    ]


def square(x, y=0, side=1, **properties):
    ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def map_file(folder, *features):
    path = folder / "regions.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_a_quarter_is_spread_by_days_and_its_file_is_no_input(tmp_path):
    rows = [["North", "Jessup", "2026-Q1", 900], ["South", "Elk", "2026-01", "NE"]]
    table = outputs.activity(report_of(rows).inventory)
    assert list(table) == ["region", "facility", "source", "month", "activity_t"]
    assert table.activity_t.tolist() == pytest.approx([310, 280, 310])
    write_csv(table, tmp_path / "activity.csv", "plain")
    assert is_our_output(tmp_path / "activity.csv")
    (tmp_path / "activity.csv").write_text("region,facility,period,amount\n")
    assert not is_our_output(tmp_path / "activity.csv")


def test_a_gap_and_an_odd_month_stand_out_and_are_kept_in_a_short_table():
    report = report_of(
        monthly("North", "Big", 9000, 9000, 9000, 9000)
        + monthly("North", "Gap", 50, None, 50, 50)
        + monthly("North", "New", None, None, 500, 500)
        + monthly("South", "Odd", 100, 100, 1000, 100)
        + monthly("West", "Late", 10, 10, 10, None)
    )
    table = tonnes_grid(report)
    warned = [
        (table.cells.Facility[r], table.shades.columns[c]) for r, c in np.argwhere(table.shades < 0)
    ]
    assert warned == [("Gap", "Feb"), ("Odd", "Mar"), ("Late", "Apr")]
    assert table.cells.Total.tolist() == [36000, 150, 1000, 1300, 30]
    assert table.marks.iloc[-1].tolist() == ["", "", "", "missing", "†"]
    short = tonnes_grid(report, 3)
    assert short.cells.Facility.tolist() == ["Big", "Gap", "Odd"]
    assert "2 more rows" in short.note


def test_a_winter_that_all_plants_share_is_not_odd():
    rows = [row for name in "ABC" for row in monthly("North", name, 10, 900, 1000, 1100)]
    assert (tonnes_grid(report_of(rows)).shades >= 0).all(axis=None)


def test_a_region_that_sent_nothing_has_a_row():
    report = report_of(monthly("North", "A", 5), inventory={"regions": ["North", "South"]})
    table = tonnes_grid(report)
    assert dict(zip(table.cells.Region, table.marks.Jan, strict=True)) == {
        "North": "",
        "South": "missing",
    }


def test_a_series_is_shown_by_year_in_the_readers_unit():
    rows = [["North", "", str(year), 907.18474] for year in range(1995, 2025)]
    report = report_of(rows, report={"mass_unit": "lb"})
    assert list(tonnes_grid(report, 5).cells) == ["Region", *map(str, range(2015, 2025))]
    assert tonnes_grid(report).cells["1995"].tolist() == pytest.approx([1000])
    assert top_facilities(report, 5) is None


def test_nothing_gives_an_empty_table():
    report = report_of([])
    assert tonnes_grid(report, 5).cells.empty
    assert top_facilities(report, 5) is None


def test_the_largest_emitters_have_their_share_of_the_whole_total():
    rows = monthly("North", "A", 1000) + monthly("North", "B", 6000) + monthly("South", "", 3000)
    table = top_facilities(report_of(rows), 1)
    # Tier 1 is 16 g of NMVOC for each tonne.
    assert table.cells.iloc[0, [0, 2, -1]].tolist() == [
        "B",
        pytest.approx(0.096),
        pytest.approx(60),
    ]
    assert "1 of 2" in table.note and "30%" in table.note


def test_the_map_tells_missing_from_zero_and_a_region_sees_only_itself(tmp_path):
    names = ["North", "South", "East", "West", "Abroad"]
    path = map_file(tmp_path, *(square(x, name=name) for x, name in enumerate(names)))
    amounts = {"North": 1000, "South": 0, "East": "NE", "Atlantis": 5}
    report = report_of(
        [[region, "", "2026-01", amount] for region, amount in amounts.items()],
        report={"map": path},
        inventory={"regions": [*amounts, "West"]},
    )
    block = map_block(report)
    colours = {
        text: colour
        for colour, text in re.findall(r'fill="(#\w+)"[^>]*><title>(.*?)<', block.drawing.svg)
    }
    legend = dict(block.drawing.legend)
    assert {text: legend[colour] for text, colour in colours.items()} == {
        "North: 0.0160 t": "0.0160 t",
        "South: 0 t": "Zero",
        "East: NE": "No estimate",
        "West: missing": "Not reported",
    }
    assert "Atlantis" in block.note
    picture = Image.open(io.BytesIO(block.drawing.png))
    assert "#{:02X}{:02X}{:02X}".format(*picture.getpixel((40, 40))) == colours["North: 0.0160 t"]
    regional = map_block(report.of_region("North"))
    assert regional.drawing.svg.count("z") - regional.drawing.svg.count("size") == 1
    assert not re.search("South|East|West|Atlantis", regional.drawing.svg + regional.note)
    assert map_block(report.of_region("Atlantis")) is None
    assert "Atlantis" in map_notes(report.of_region("Atlantis"))[0]


def test_subregions_are_drawn_if_the_file_has_them(tmp_path):
    path = map_file(tmp_path, square(0, town="Ash"), square(1, town="Elm"))
    allocation = [["Region", "Subregion", "Population"], ["North", "Ash", 1], ["North", "Elm", 3]]
    report = report_of(monthly("North", "", 1e6), {"Allocation": allocation}, report={"map": path})
    titles = re.findall("<title>(.*?)<", map_block(report).drawing.svg)
    assert sorted(titles) == ["Ash: 4.00 t", "Elm: 12.0 t"]


def test_codes_and_groups_match_but_a_repeated_name_is_not_guessed(tmp_path):
    counties = [
        ("01001", "Lake", "A"),
        ("01003", "Elk", "A"),
        ("02001", "Lake", "B"),
        ("02003", "Oak", "B"),
    ]
    features = (square(x, code=c, name=n, state=s) for x, (c, n, s) in enumerate(counties))
    outlines = read_outlines(map_file(tmp_path, *features))
    places = [PlaceNames([name]) for name in ("1003", "b", "Lake", "Pine")]
    assert outlines.match(places) == [{1}, {2, 3}, None, set()]
    assert outlines.match([PlaceNames(["Lake"], ["B"])]) == [{2}]


@pytest.mark.parametrize(
    ("corners", "side", "panels"),
    [
        ([(179, 0), (-180, 0)], 1, 1),
        ([(2_600_000, 1_200_000), (2_610_000, 1_200_000)], 10_000, 1),
        ([(-100, 40), (-99, 40), (-157, 20)], 1, 2),
    ],
    ids=["date line", "metres", "far island"],
)
def test_areas_fill_the_picture(tmp_path, corners, side, panels):
    path = map_file(tmp_path, *(square(x, y, side, name=str(x)) for x, y in corners))
    laid_out = panels_of(read_outlines(path), range(len(corners)), with_neighbours=True)
    assert len(laid_out) == panels
    assert all(np.ptp(ring.points[:, 0]) > 200 for ring in laid_out[0].rings)


@pytest.mark.parametrize(
    "text", [None, "<kml/>", "[]", '{"type": "FeatureCollection", "features": []}']
)
def test_a_bad_map_file_is_refused_before_any_work(tmp_path, text):
    if text:
        (tmp_path / "bad.geojson").write_text(text)
    settings = Settings(report={"map": tmp_path / "bad.geojson"})
    with pytest.raises(UsageError, match=r"map file .*bad\.geojson"):
        asphalt_batch.run(tmp_path / "absent.xlsx", tmp_path / "out", settings=settings)
    assert not (tmp_path / "out").exists()


def test_the_map_changes_nothing_that_an_edition_stores(tmp_path):
    (tmp_path / "settings.toml").write_text('[report]\nmap = "regions.geojson"')
    settings, local = asphalt_batch.load_settings(tmp_path / "settings.toml"), LocalTable((), "")
    assert settings.with_methods().report.map == tmp_path / "regions.geojson"
    assert method_settings(settings, local)["report"] == {"mass_unit": "t", "csv": "plain"}
    assert method_digest(settings, local) == method_digest(Settings(), local)


def test_a_months_places_add_up_to_its_total_when_cutback_evaporates_later(tmp_path):
    sheets = {
        "Cutback": [
            [*HEADER, "Cure"],
            ["North", "Depot", "2026-01", 100, "MC"],
            ["North", "Yard", "2026-Q1", 30, "RC"],
        ],
        "Allocation": [["Region", "Subregion", "Population"], ["North", "Ash", 1]],
    }
    path = map_file(tmp_path, square(0, town="Ash"))
    inventory = inventory_of(sheets, methods={"evaporation_lag": True}, report={"map": path})
    report = Report(inventory, "", EditionFigures.of("2026-02", inventory, "", pd.DataFrame()))
    monthly_file = outputs.monthly(inventory).query("month == '2026-02' and pollutant == 'NMVOC'")
    february_t = monthly_file.emission_kg.sum() / 1000
    assert top_facilities(report, 5).cells["NMVOC [t]"].sum() == pytest.approx(february_t)
    assert f"Ash: {february_t:.2f} t" in map_block(report).drawing.svg
    assert tonnes_grid(report).cells.Feb.tolist() == pytest.approx(
        [np.nan, 30 * 28 / 90], nan_ok=True
    )


def test_each_pollutants_top_emitter_is_listed_and_na_is_explained():
    roads = [["North", f"Road {n}", "2026-01", 100 * n, "MC"] for n in (1, 2, 3)]
    report = report_of(monthly("North", "Dusty", 1000), {"Cutback": [[*HEADER, "Cure"], *roads]})
    table = top_facilities(report, 2)
    assert table.cells.Facility.tolist() == ["Road 3", "Dusty"]
    assert "NA means not applicable." in table.note


def test_a_short_table_keeps_a_new_plant_and_the_largest_of_a_small_source():
    rows = [row for name in "ABC" for row in monthly("North", name, 900, 900, 900)]
    cutback = [[*HEADER, "Cure"], ["North", "Road", "2026-Q1", 9, "MC"]]
    report = report_of(rows + monthly("North", "New", None, None, 1500), {"Cutback": cutback})
    assert {"New", "Road"} <= set(tonnes_grid(report, 3).cells.Facility)


def test_classes_follow_size_and_codes_get_their_names(tmp_path):
    path = map_file(tmp_path, *(square(x, code=x, NAME=name) for x, name in enumerate("ABC", 1)))
    rows = [[f"0{x}", "", "2026-01", t] for x, t in enumerate((250e3, 3.5e6, 3.75e6), 1)]
    report = report_of(rows, report={"map": path})
    assert [text for _, text in map_block(report).drawing.legend] == ["4.00 t", "56.0 to 60.0 t"]
    assert tonnes_grid(report, 5).cells.Region.tolist() == ["A (01)", "B (02)", "C (03)"]
    assert tonnes_grid(report).cells.Region.tolist() == ["01", "02", "03"]


def test_a_quarterly_sender_is_not_due_rather_than_not_reported(tmp_path):
    path = map_file(tmp_path, square(0, name="North"), square(1, name="South"))
    rows = [*monthly("North", "", 5, 5, 5, 5), ["South", "", "2026-Q1", 9]]
    inventory = report_of(rows, report={"map": path}).inventory
    edition = EditionFigures.of("2026-04", inventory, "", pd.DataFrame())
    block = map_block(Report(inventory, "", edition, coverage=edition.this_year))
    assert [text for _, text in block.drawing.legend][1:] == ["Not due yet"]
