import pytest

from asphalt_batch.workbook.values.period_text import read_period
from tests.support.in_memory import calculated, checked, read
from tests.support.results import column, places
from tests.support.workbooks import hot_mix


def periods(*cells):
    return hot_mix(*(("North", cell, 7**number) for number, cell in enumerate(cells, 1)))


@pytest.mark.parametrize(
    ("period", "texts"),
    [
        ("2026-Q1", "1-3/2026|01-03.2026|2026/1-3|Jan-Mar 2026|January to March 2026|Jan–Mar-26|"
         "2026-01-01 to 2026-03-31|01.01.-31.03.2026|1 Jan - 31 Mar 2026|1/1/2026-3/31/2026|"
         "2026-01/2026-03|Jan 2026 - Mar 2026|1st Quarter 2026|1Q26|T1 2026|1T26|1. Quartal 2026|"
         "1er trimestre 2026|first quarter of 2026|2026年1-3月|Q1 2026|2026Q1|Quarter 1, 2026"),
        ("2026-Q4", "IV quarter 2026|Q IV 2026|10-12/2026|2026-T4|2026 4th Qtr"),
        ("2025", "1-12/2025|Jan-Dec 2025|Q1-Q4 2025|2025-01-01 - 2025-12-31"),
        ("2026-03", "01.03.2026 - 31.03.2026|1-31 March 2026|March 1-31, 2026|1.-31.3.2026|Mar-26|"
         "marzec 2026|Март 2026|maaliskuu 2026|15-03-2026|15-Mar-26"),
        ("Q3", "Jul-Sep|3rd quarter"),
        ("03", "1-31 Mar"),
    ],
)  # fmt: skip
def test_a_period_however_it_is_written(period, texts):
    for text in texts.split("|"):
        assert read_period(text) and str(read_period(text).resolve(None)) == period, text


@pytest.mark.parametrize(
    "text",
    ["2-4/2026", "1-6/2026", "11-1/2026", "1-15 Mar", "March 1-15", "Jan-Dec", "T1", "II/2026",
     "2026-01-02 to 2026-03-31", "2025-01-01 to 2026-03-31", "Q1-Q2 2026", "2025-2026"],
)  # fmt: skip
def test_what_is_not_exactly_one_period_is_none(text):
    assert read_period(text) is None


@pytest.mark.parametrize(
    ("text", "kind"),
    [("FY2026", "fiscal"), ("2025/26", "two calendar years"), ("H1 2026", "half"),
     ("2026-W12", "week"), ("2-4/2026", "range"), ("2010/11", "November 2010")],
)  # fmt: skip
def test_the_error_says_what_kind_of_period_it_is(text, kind):
    (problem,) = read(periods(text)).problems
    assert problem.code == ("period-ambiguous" if text == "2010/11" else "period-not-calendar")
    assert kind in problem.found


def test_a_run_of_fiscal_years_is_not_a_run_of_months():
    assert places(checked(periods("2009-10", "2010-11"))) == ["Hot mix!B2", "Hot mix!B3"]


@pytest.mark.parametrize("cells", [("2010-11",), ("2010-10", "2010-11"), ("2010/10", "2010/11")])
def test_november_2010_stays_a_month(cells):
    assert "2010-11" in column(calculated(periods(*cells)), "period")
