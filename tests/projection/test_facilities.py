"""Measures for named facilities."""

import pytest

import asphalt_batch
from tests.support.workbooks import write

# Emulsion with 5% VOC. A limit of 3% saves 20 kg for each tonne.
TONNES = {("North", "Mill"): 100, ("North", "Ridge"): 200, ("North", None): 40}
TONNES |= {("South", "Mill"): 800}
REGISTER = [
    {"region": "North", "name": "Mill", "other_names": ["Old Quarry"]},
    {"region": "North", "name": "Idle plant"},
]


@pytest.fixture
def project(tmp_path):
    rows = [[*place, "2026", tonnes, 5] for place, tonnes in TONNES.items()]
    header = ["Region", "Facility", "Period", "Amount [t]", "VOC [wt %]"]
    activity = write(tmp_path / "activity.xlsx", {"Emulsion": [header, *rows]})
    settings = asphalt_batch.Settings(inventory={"facilities": REGISTER})

    def with_limits(*limits, out=None):
        header = ["Measure", "Source", "Column", "Value", "Region", "Facility", "First year"]
        rows = [["Limit", "Emulsion", "VOC [wt %]", "<= 3", *limit] for limit in limits]
        scenarios = write(tmp_path / "scenarios.xlsx", {"Measures": [header, *rows]})
        return asphalt_batch.project(scenarios, activity, 2026, 2030, out, settings=settings)

    return with_limits


@pytest.mark.parametrize(
    ("region", "facility", "tonnes"),
    [
        (None, None, 1140),
        (None, "all", 1140),
        (None, "ridge", 200),
        (None, "Mill; Ridge", 1100),
        ("South", "Mill", 800),
        (None, "Old Quarry", 100),
    ],
)
def test_a_measure_changes_only_the_named_facilities(project, region, facility, tonnes):
    projected = project([region, facility])
    assert projected.savings.saved_kg.sum() == pytest.approx(20 * tonnes)
    assert projected.notes == []


def test_a_later_row_for_another_facility_is_not_a_new_stage(project):
    projected = project([None, "Ridge", 2028], [None, "Old Quarry", 2029])
    assert projected.savings.saved_kg.sum() == pytest.approx(20 * 300)


@pytest.mark.parametrize(
    ("facility", "advice"),
    [
        ("Mill; Rigde", "Did you mean 'Ridge'"),
        ("Mill, Ridge", "Put ; between"),
        ("Harbour", "Choose from Idle plant, Mill or Ridge"),
    ],
)
def test_an_unknown_facility_is_an_error_with_advice(project, facility, advice):
    with pytest.raises(asphalt_batch.UsageError, match=f"Measures!F2.*{advice}"):
        project([None, facility])


def test_the_report_names_the_facilities_and_one_that_has_no_rows(project, tmp_path):
    projected = project([None, "Ridge; Idle plant"], out=tmp_path / "out")
    [note] = projected.notes
    assert (note.code, "Idle plant" in note) == ("measure-facility-without-rows", True)
    page = projected.files["projection.html"].read_text("utf-8")
    assert "Emulsion at Idle plant; Ridge in North" in page
