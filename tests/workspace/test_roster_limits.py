"""The roster's sheet Limits, from its cells to the edition and the status page."""

import openpyxl
import pandas as pd
import pytest

from asphalt_batch import Settings, UsageError
from asphalt_batch.common.periods import months_between
from asphalt_batch.workspace.operator import roster, roster_upgrade
from tests.support.workbooks import table, values_of, write
from tests.support.workspaces import drop, workspace_at

LIMIT = {
    "Region": "North", "Facility": "Mill", "Pollutant": "VOC", "Throughput of": None,
    "Limit": 200, "Unit": "kg", "Period": 12,
}  # fmt: skip


def limits_sheet(*changes):
    return [list(LIMIT), *(list((LIMIT | change).values()) for change in changes)]


def read(tmp_path, **sheets):
    path = write(tmp_path / "roster.xlsx", {"Roster": [["Region"], ["North"]], **sheets})
    return roster.with_roster_file(Settings(), path).inventory


@pytest.mark.parametrize(
    ("change", "cell", "words"),
    [
        ({"Pollutant": "Formaldehide"}, "C3", "If you mean Formaldehyde"),
        ({"Throughput of": "Hot mix"}, "C3", "either on a pollutant or"),
        ({"Limit": "1,000"}, "E3", "plain number"),
        ({"Limit": 0}, "E3", "above zero"),
        ({"Unit": "tons"}, "F3", "short"),
        ({"Unit": "US gal"}, "F3", "volume"),
        ({"Unit": "lb/hr"}, "F3", "another length of time"),
        ({"Period": 3}, "G3", "12 months"),
        ({"Facility": "MILL", "Pollutant": "NMVOC"}, "E3", "Row 2 already"),
    ],
)
def test_a_bad_limit_names_its_cell(tmp_path, change, cell, words):
    with pytest.raises(UsageError, match=f"Limits!{cell}.*{words}"):
        read(tmp_path, Limits=limits_sheet({}, change))


def test_the_new_columns_are_read(tmp_path):
    inventory = read(
        tmp_path,
        Roster=[["Region", "Area"], ["North", "Bay"]],
        Facilities=[["Region", "Facility", "Point source"], ["North", "Mill", "Yes"]],
        Limits=limits_sheet({"Pollutant": None, "Throughput of": "Loading", "Unit": "bbl/yr"}),
    )
    assert inventory.areas == {"North": "Bay"}
    assert inventory.facilities[0].point_source
    assert (inventory.limits[0].source, inventory.limits[0].unit) == ("loading", "bbl")


def test_an_older_roster_gains_what_it_lacks_once(tmp_path):
    before = read(tmp_path, Facilities=[["Region", "Facility"], ["North", "Mill"]])
    assert roster_upgrade.add_missing(tmp_path).code == "roster-extended"
    assert roster_upgrade.add_missing(tmp_path) is None
    path = tmp_path / "roster.xlsx"
    assert openpyxl.load_workbook(path).sheetnames == ["Roster", "Facilities", "Limits"]
    assert list(values_of(path, "Facilities")[0]) == ["Region", "Facility", "Point source"]
    assert roster.with_roster_file(Settings(), path).inventory == before


def test_a_correction_of_last_year_passes_a_limit_in_this_years_edition(tmp_path):
    """Tier 1 gives 16 g of NMVOC for each tonne (EMEP/EEA 2016, Table 3.1)."""

    def send(name, months, tonnes):
        rows = ({"Facility": "Mill", "Period": month, "Amount [t]": tonnes} for month in months)
        drop(workspace, name, {"Hot mix": table(*rows)})
        return workspace.refresh("2025-02").edition.path

    workspace = workspace_at(tmp_path)
    write(tmp_path / "roster.xlsx", {"Roster": [["Region"]], "Limits": limits_sheet({})})
    first = send("year.xlsx", months_between("2024-03", "2025-02"), 1000)
    assert "Mill (North) used 96% of its limit" in (first / "summary.html").read_text("utf-8")
    assert "Near a limit" in (tmp_path / "status.html").read_text("utf-8")

    second = send("corrected.xlsx", ["2024-05"], 2000)
    totals = pd.read_csv(second / "facilities.csv").query("pollutant == 'NMVOC'")
    assert totals.rolling_12_kg.tolist() == pytest.approx([192, 208])
    assert totals.rolling_12_complete.tolist() == ["no", "yes"]
    assert pd.read_csv(second / "limits.csv").state.tolist() == ["near the limit", "over the limit"]
    assert "Over a limit" in (tmp_path / "status.html").read_text("utf-8")
    assert workspace.verify(first.name).ok
