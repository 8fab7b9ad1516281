"""What the summary says, apart from any format.

Hot mix with no plant type gives 16 g of NMVOC and 14 kg of TSP a tonne (Guidebook 2016, Tier 1).
"""

import re
from dataclasses import replace

import pytest
from pytest import approx

from asphalt_batch.analysis.coverage import Outstanding, coverage_table
from asphalt_batch.reporting.content.document import Chart, KeyFigures, SideBySide, Table, Text
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary import summary_of
from tests.reporting.test_unconfirmed import edition_of
from tests.support.in_memory import inventory_of
from tests.support.workbooks import hot_mix, table

NORTH = [
    ("North", "2025-01", 100_000), ("North", "2025-02", 200_000),
    ("North", "2026-01", 150_000), ("North", "2026-02", 250_000),
]  # fmt: skip
# 1,000 and 2,000 t a day.
SOUTH = [("South", 2025, 365_000), ("South", 2026, 730_000)]
DRUM = {"Region": "North", "Amount [t]": 1000, "Plant type": "drum", "Control": "fabric filter"}


def run_of(sheets, **settings):
    inventory = inventory_of(sheets, **settings)
    return Report(inventory, "A run", coverage=coverage_table(inventory.rows, inventory.settings))


def blocks_of(report, kind, heading=""):
    blocks = [
        part
        for section in summary_of(report).sections
        if section.heading.startswith(heading)
        for block in section.blocks
        for part in ([block.left, block.right] if isinstance(block, SideBySide) else [block])
    ]
    return [block for block in blocks if isinstance(block, kind)]


def text_of(report, heading=""):
    return " ".join(line for text in blocks_of(report, Text, heading) for line in text.sentences)


def figures_of(report):
    return {one.label: one for row in blocks_of(report, KeyFigures) for one in row.figures}


@pytest.fixture(scope="module")
def february():
    return edition_of(inventory_of(hot_mix(*NORTH, *SOUTH)), "2026-02")


def test_six_questions_are_answered_in_order(february):
    assert [section.heading for section in summary_of(february).sections] == [
        "How much asphalt in February 2026", "How much was emitted in February 2026",
        "Compared with earlier periods", "Where it was emitted", "Why it changed", "What to do now",
    ]  # fmt: skip


def test_a_month_has_one_total_and_its_spread_part_is_a_part(february):
    figures = figures_of(february)
    assert figures["Hot mix"].amount == approx(306_000)
    assert (figures["NMVOC"].amount, figures["NMVOC"].mark) == (approx(4.896), "")
    assert figures["NMVOC"].notes == [
        "Of this, 0.896 t is spread from quarters and years.",
        "Year to date: 8.29 t",
    ]
    months, regions = blocks_of(february, Chart)
    assert months.amounts.loc["Feb 2026"].tolist() == approx([4.0, 0.896])
    assert regions.amounts.NMVOC.to_dict() == approx({"North": 4.0, "South": 0.896})


def test_a_month_is_compared_with_last_month_and_last_year(february):
    text = text_of(february, "Compared with earlier periods")
    # 306,000 t against 212,000 and 228,000; and 518,000 t against 359,000.
    assert "February 2026 against January 2026: NMVOC rose 44% from 3.39 t" in text
    assert "February 2026 against February 2025: NMVOC rose 34% from 3.65 t" in text
    assert "against January to February 2025: NMVOC rose 44% from 5.74 t" in text


def test_a_comparison_over_fewer_regions_has_no_amount_and_says_whom_it_covers():
    report = edition_of(inventory_of(hot_mix(*NORTH, SOUTH[1])), "2026-02")
    expected = (
        "2025: NMVOC rose 25% and TSP rose 25%. The amount of hot mix rose 25%. "
        "This covers North, and leaves out South."
    )
    assert expected in text_of(report)


@pytest.mark.parametrize(
    ("before", "now", "reason"),
    [(0, [70], "NMVOC rose from 0"), (50, [70, "NE"], "too little is complete")],
)
def test_it_says_why_there_is_no_percentage(before, now, reason):
    rows = ({"Period": "2026-01", "Facility": f"P{t}", "Amount [t]": t} for t in now)
    first = {"Period": "2025-01", "Facility": "P70", "Amount [t]": before}
    assert reason in text_of(edition_of(inventory_of({"Hot mix": table(first, *rows)}), "2026-01"))


def test_a_month_has_the_total_of_monthly_csv_with_an_evaporation_lag():
    rows = [{"Period": month, "Amount [t]": 100, "Cure": "MC"} for month in ("2026-05", "2026-06")]
    inventory = inventory_of({"Cutback": table(*rows)}, methods={"evaporation_lag": True})
    may_kg, june_kg = inventory.monthly("month").kg[:2]
    assert may_kg < june_kg < inventory.total_kg["NMVOC"] / 2
    report = edition_of(inventory, "2026-06")
    assert figures_of(report)["NMVOC"].amount == approx(june_kg / 1000)
    assert blocks_of(report, Chart)[0].amounts.NMVOC.tolist() == approx(
        [may_kg / 1000, june_kg / 1000]
    )


def test_a_series_leads_with_its_last_year_and_never_draws_a_gap_as_zero():
    report = run_of(hot_mix(("North", 1990, 4e6), ("North", 2022, 2e6), ("North", 2023, 1e6)))
    assert figures_of(report)["NMVOC"].amount == approx(16)
    assert "2023 against 2022: NMVOC fell 50% from 32.0 t" in text_of(report)
    assert "2023 against 1990: NMVOC fell 75% from 64.0 t" in text_of(report)
    (years,) = blocks_of(report, Chart)
    assert years.amounts.NMVOC.dropna().index.tolist() == ["1990", "2022", "2023"]
    assert years.marks["2000"] == "missing"


def test_a_submission_is_not_compared_as_if_it_were_the_whole_workspace():
    everything = inventory_of(hot_mix(*NORTH, *SOUTH))
    submission = replace(everything.only(everything.rows.period == "2026-02"), context=everything)
    report = Report(submission, "A submission", changes=["North added February."])
    assert "South" not in text_of(report)
    assert "against" not in text_of(report)
    assert "North added February." in text_of(report, "Why it changed")


def test_us_methods_lead_with_voc_and_the_criteria_pollutants():
    row = DRUM | {"Period": 2026, "Fuel": "gas"}
    report = run_of({"Hot mix": table(row)}, methods={"guidebook": "ap-42"})
    assert list(figures_of(report))[:4] == ["Hot mix", "VOC", "PM10", "PM2.5"]
    assert "NMVOC" not in text_of(report)


def test_one_list_has_every_alert_with_what_to_do():
    rows = [*NORTH, ("East", "2026-01", 1000), ("West", "2026-01", "C"), ("West", "2026-02", "NE")]
    report = edition_of(inventory_of(hot_mix(*rows)), "2026-02")
    report.inventory.outstanding = [Outstanding("late.xlsx", "rejected")]
    to_do = text_of(report, "What to do now")
    for phrase in (
        "late.xlsx. Correct the errors", "East (Hot mix): 2026-02. Missing is not zero. These",
        "Confidential (C)", "Not estimated (NE)", "uses a default value",
    ):  # fmt: skip
        assert phrase in to_do
    assert {figure.mark for figure in figures_of(report).values()} == {"†"}
    assert "1 workbook rejected" in text_of(report, "How much was emitted")


def test_a_gap_in_an_earlier_year_is_listed_once_and_raises_no_red_line():
    report = run_of(hot_mix(*(("Hills", year, 1000) for year in (2001, 2002, 2004, 2005))))
    assert not [text for text in blocks_of(report, Text) if text.style == "alert"]
    assert "Hills (Hot mix) is missing for 2003." in text_of(report)
    assert text_of(report, "What to do now").count("2003") == 1
    assert "100%" not in text_of(report, "Where it was emitted")


def test_each_missing_region_is_named_once():
    rows = [{"Region": f"R{n}", "Period": "2026-01", "Amount [t]": 9} for n in range(9)]
    rows.append(rows[0] | {"Period": "2026-02"})
    cutback = table(*(row | {"Cure": "MC"} for row in rows))
    alert = run_of({"Hot mix": table(*rows), "Cutback": cutback}).alerts[0].as_text()
    assert alert.count("R1") == 1
    assert "and 2 more in the report's table “Not reported”" in alert


def test_it_says_when_nothing_needs_attention():
    report = run_of({"Hot mix": table(DRUM | {"Period": "2026-01"})})
    assert text_of(report, "What to do now") == "Nothing needs attention."
    assert "†" not in text_of(report)


def test_no_number_is_never_zero():
    assert figures_of(run_of(hot_mix(("North", 2026, "C"))))["NMVOC"].mark == "C"
    assert "no estimate" in text_of(run_of(hot_mix(("North", 2026, "lots"))))


def test_a_year_that_was_sent_is_not_missing_outside_its_season():
    inventory = inventory_of(hot_mix(*SOUTH), methods={"paving_season": (4, 10)})
    assert figures_of(edition_of(inventory, "2026-11"))["NMVOC"].mark == "not due"


def test_many_regions_take_few_rows():
    report = run_of(hot_mix(*((f"R{number}", 2026, 1000 + number) for number in range(300))))
    (regions,) = blocks_of(report, Chart)
    assert regions.amounts.index[0] == "R299"
    assert f"{300 - len(regions.amounts)} more regions" in regions.note
    assert all(len(block.cells) <= 12 for block in blocks_of(report, Table))


def test_dust_of_unknown_size_marks_both_particle_sizes():
    loading = {"Region": "North", "Period": 2026, "Throughput [t]": 5000, "Temperature [°C]": 160}
    loading["Asphalt class"] = "paving"
    text = text_of(run_of({"Hot mix": table(DRUM | {"Period": 2026}), "Loading": table(loading)}))
    assert re.search(r"PM10 \S+ t†, PM2\.5 \S+ t†", text)
