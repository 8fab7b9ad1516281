"""From a state's totals to EPA's county files, FF10 and CERS."""

from xml.etree import ElementTree

import pandas as pd
import pytest
from pytest import approx

from asphalt_batch import UsageError
from asphalt_batch.api.exports import ExportJob
from tests.support.in_memory import inventory_of
from tests.support.workbooks import table

EPA = {"paving_voc": "epa-2018", "roofing_voc": "epa-2018", "plant_emissions": False}
SENDER = {"cers": {"user": "a&b", "program": "XXDEQ"}}
HOT, WARM, CUTBACK, EMULSION, ROOFING = (
    "2461025100", "2461025200", "2461021000", "2461022000", "2461023000"
)  # fmt: skip
HEAD = ["Region", "Period", "Amount [short ton]"]
MIX_HEAD = [*HEAD, "Count", "Basis", "Mix type", "Facility"]
# EPA's factors for a short ton of binder, laid and in use, in short tons.
HOT_VOC, WARM_VOC = (8.04 + 2.01) / 2000, (4.32 + 2.01) / 2000
POINT = {"facilities": [{"region": "24", "name": "Big", "point_source": True}]}


def mix(*rows, region="24"):
    """Each row is a period, the short tons of binder, the mix type and the facility."""
    return {"Hot mix": [MIX_HEAD, *([region, r[0], r[1], "yes", "binder", *r[2:]] for r in rows)]}


def allocation(*subregions, region="24"):
    rows = ([region, name, number] for number, name in enumerate(subregions, 1))
    return {"Allocation": [["Region", "Subregion", "Vehicle miles"], *rows]}


STATE = mix((2018, 3000, "hot", ""))


@pytest.fixture
def export(tmp_path):
    def run(sheets, name="ff10", subtract=False, **settings):
        out = tmp_path / ("a.xml" if name == "cers" else "a.csv")
        job = ExportJob(name, 2018, out, {"subtract_point_sources": subtract})
        return job.write(inventory_of(sheets, **({"methods": EPA, "export": SENDER} | settings)))

    return run


def ff10_lines(exported, poll="VOC"):
    lines = pd.read_csv(exported.path, comment="#", dtype={"region_cd": str, "scc": str})
    return lines[lines.poll == poll].set_index(["region_cd", "scc"])


def ff10_tons(exported):
    return ff10_lines(exported).ann_value.to_dict()


def cers_tons(exported):
    return {
        (county[0].text, process[0].text): float(line[1].text)
        for county in ElementTree.parse(exported.path).iterfind("{*}Location")
        for process in county[1:]
        for line in process.iterfind(".//{*}ReportingPeriodEmissions")
        if line[0].text == "VOC"
    }


def codes(exported):
    return [note.code for note in exported.notes]


@pytest.mark.parametrize(("name", "read"), [("ff10", ff10_tons), ("cers", cers_tons)])
def test_autauga_county_is_as_in_epas_workbook(export, name, read):
    # AP_2018_State_County_Inventory.xlsx: row 2 of Intermediate and of Output - County, and row
    # 115 of Input. County 3 stands for the rest of Alabama.
    sheets = mix((2018, 182282.048, "hot", ""), (2018, 52581.36, "warm", ""), region=1) | {
        "Cutback": [HEAD, [1, 2018, 566.82]],
        "Emulsion": [HEAD, [1, 2018, 42274.052]],
        "Roofing": [HEAD, [1, 2018, 101757.3]],
        "Allocation": [
            ["Region", "Subregion", "Vehicle miles", "Population"],
            [1, 1, 0.01172, 0.01135],
            [1, 3, 0.98828, 0.98865],
        ],
    }
    tons = read(export(sheets, name))
    expected = {HOT: 10.736, WARM: 1.9506, CUTBACK: 2.7105, EMULSION: 48.935, ROOFING: 20.739}
    assert {scc: tons["01001", scc] for scc in expected} == approx(expected, rel=1e-3)
    assert {fips for fips, _ in tons} == {"01001", "01003"}


@pytest.mark.parametrize(
    ("region", "subregions", "fips"),
    [
        ("Alabama", (1001, "01003"), {}),
        ("Alabama", ("01001 Autauga", "Baldwin (01003)"), {}),
        ("Alabama", (1, "003"), {"Alabama": "01000"}),
        ("Alabama", ("Autauga", "Baldwin"), {"autauga": "01001", "Baldwin": "01003"}),
        ("Alabama", (1001, 1003), {"Alabama": "01001"}),
        (1000, (1, 3), {}),
    ],
)
def test_ways_to_name_a_county(export, region, subregions, fips):
    sheets = mix((2018, 3000, "hot", ""), region=region) | allocation(*subregions, region=region)
    expected = {("01001", HOT): 1000 * HOT_VOC, ("01003", HOT): 2000 * HOT_VOC}
    assert ff10_tons(export(sheets, export={"fips": fips})) == approx(expected)


@pytest.mark.parametrize(
    ("second", "code"),
    [("Howard", "county-code-missing"), (51001, "county-code-wrong"), (1, "county-code-wrong")],
)
def test_a_bad_county_names_its_cell(export, second, code):
    with pytest.raises(UsageError, match="Allocation!B3") as error:
        export(STATE | allocation(24001, second))
    assert error.value.code == code


@pytest.mark.parametrize(
    "rows",
    [
        [["State", "County", "FIPS", "VMT"], ["MD", "Allegany", 24001, 5]],
        [["Region", "County", "Vehicle miles"], ["MD", 24001, 5]],
    ],
)
def test_a_county_beside_its_state_is_the_subregion(export, rows):
    exported = export(mix((2018, 3000, "hot", ""), region="MD") | {"Allocation": rows})
    assert ff10_tons(exported) == approx({("24001", HOT): 3000 * HOT_VOC})
    assert codes(exported) == ["county-split"]


@pytest.mark.parametrize(("area", "is_read"), [(24.5, False), ("Baltimore 8-hour", True)])
def test_an_area_is_a_name_and_not_a_size(area, is_read):
    rows = [["Region", "Subregion", "Area", "Population"], ["24", 1, area, 5]]
    assert ("area" in inventory_of(STATE | {"Allocation": rows}).allocation) == is_read


def test_the_towns_of_a_county_stay_in_it(export):
    sheets = mix((2018, 3000, "hot", ""), region=24001) | allocation("Town", 21502, region=24001)
    assert ff10_tons(export(sheets)) == approx({("24001", HOT): 3000 * HOT_VOC})


def test_a_whole_state_is_warned_of_in_ff10_and_refused_in_cers(export):
    assert "county-is-a-state" in codes(export(STATE))
    with pytest.raises(UsageError, match="whole state, under 24000"):
        export(STATE, "cers")


def test_what_cannot_be_split_is_left_out_and_listed(export):
    exported = export(STATE | allocation(1, 3) | {"Roofing": [HEAD, ["24", 2018, 2000]]})
    (note,) = (note for note in exported.notes if note.code == "county-unknown")
    assert "35.9 of VOC" in note
    assert "Construction spending" in note
    assert not exported.ok
    assert {scc for _, scc in ff10_tons(exported)} == {HOT}


def test_a_month_of_only_hot_mix_has_no_warm_mix(export):
    rows = [("2018-05", 10, "hot", ""), ("2018-06", 10, "warm", ""), ("2018-07", "NE", "hot", "")]
    lines = ff10_lines(export(mix(*rows) | allocation(1))).loc["24001"]
    assert (lines.may_value[WARM], lines.jun_value[HOT]) == (0, 0)
    assert lines[["jul_value", "aug_value"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("point_row", "subtract", "hot", "warm", "code"),
    [
        (("2018-06", 400, "hot"), False, 1000, 500, "point-sources-not-subtracted"),
        (("2018-06", 400, "hot"), True, 600, 500, "point-sources-subtracted"),
        ((2018, 400, "warm"), True, 1000, 100, "point-sources-subtracted"),
        ((2018, 1400, "hot"), True, 0, 500, "point-sources-exceed-total"),
        ((2018, "C", "hot"), True, 1000, 500, "point-sources-without-amount"),
    ],
)
def test_point_sources(export, point_row, subtract, hot, warm, code):
    rows = [(2018, 1000, "hot", ""), (2018, 500, "warm", ""), (2018, 70, "hot", "Small")]
    sheets = mix(*rows, (*point_row, "big")) | allocation(1)
    exported = export(sheets, subtract=subtract, inventory=POINT)
    expected = {("24001", HOT): (hot + 70) * HOT_VOC, ("24001", WARM): warm * WARM_VOC}
    assert ff10_tons(exported) == approx(expected)
    assert code in codes(exported)
    assert "Big in 24 is a point source" in exported.path.read_text()


def test_a_point_source_comes_off_its_own_month_and_off_the_species(export):
    def formaldehyde(rows, **arguments):
        exported = export(mix(*rows) | allocation(1), methods={"guidebook": "ap-42"}, **arguments)
        return ff10_lines(exported, "50000")[["may_value", "jun_value"]].to_numpy()

    totals = [("2018-05", 100, "", ""), ("2018-06", 100, "", "")]
    points = [("2018-06", 25, "", "Big"), ("2018-07", 50, "", "Big")]
    subtracted = formaldehyde(totals + points, subtract=True, inventory=POINT)
    assert subtracted == approx(formaldehyde(totals) * [1, 0.75])


@pytest.mark.parametrize("name", ["ff10", "cers"])
def test_nothing_but_point_sources(export, name):
    exported = export(mix((2018, 10, "hot", "Big")), name, subtract=True, inventory=POINT)
    assert HOT not in exported.path.read_text()
    assert "point-sources-without-total" in codes(exported)


def test_cers_has_the_schemas_elements_in_order(export):
    root = ElementTree.parse(export(STATE | allocation(1), "cers").path).getroot()
    namespace = "{http://www.exchangenetwork.net/schema/cer/2}"
    assert [(e.tag.removeprefix(namespace), e.text.strip()) for e in root.iter()] == [
        ("CERS", ""), ("UserIdentifier", "a&b"), ("ProgramSystemCode", "XXDEQ"),
        ("EmissionsYear", "2018"), ("Location", ""), ("StateAndCountyFIPSCode", "24001"),
        ("LocationEmissionsProcess", ""), ("SourceClassificationCode", HOT),
        ("ReportingPeriod", ""), ("ReportingPeriodTypeCode", "A"),
        ("ReportingPeriodEmissions", ""), ("PollutantCode", "VOC"), ("TotalEmissions", "15.075"),
        ("EmissionsUnitofMeasureCode", "TON"), ("EmissionCalculationMethodCode", "8"),
    ]  # fmt: skip


def test_cers_needs_its_sender(export):
    with pytest.raises(UsageError, match="has no program"):
        export(STATE, "cers", export={"cers": {"user": "me"}})


def test_cers_leaves_out_a_retired_code_that_smoke_knows(export):
    sheets, methods = STATE | allocation(1), {"guidebook": "ap-42"}
    assert ",78933," in export(sheets, methods=methods).path.read_text()
    exported = export(sheets, "cers", methods=methods)
    assert ">78933<" not in exported.path.read_text()
    assert "cers-code-retired" in codes(exported)


def test_epas_voc_takes_off_the_plants_own_binder(export):
    state = {"Amount [short ton]": 64_000, "Basis": "binder"}
    plant = {"Amount [short ton]": 200_000, "Facility": "Big", "Binder content [wt %]": 5.5}
    rows = (row | {"Region": "24", "Period": 2018, "Mix type": "warm"} for row in (state, plant))
    exported = export({"Hot mix": table(*rows)} | allocation(1), subtract=True, inventory=POINT)
    assert ff10_tons(exported)["24001", WARM] == approx((64_000 - 11_000) * WARM_VOC)
    assert any("11,000 short tons were subtracted from the 64,000" in n for n in exported.notes)
