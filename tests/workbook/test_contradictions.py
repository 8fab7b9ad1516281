"""Rows that contradict one another are asked about, and honest repeats are not."""

import datetime as dt
import random

import pytest

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.contradictions import AMOUNT_ENDINGS, contradictions
from tests.support.in_memory import read, validated
from tests.support.workbooks import HEAD

PLANTS = ["Region", "Facility", "Period", "Amount [t]"]
FISCAL = ["Region", "Year", "Month", "Amount [t]"]
SPRING = [["North", "2025-04", 4777], ["North", "2025-05", 2549], ["North", "2025-06", 3066]]


def questions(head, rows, sheet="Hot mix"):
    reading = read({sheet: [head, *rows]})
    assert not any(table.numbers("unreadable").any() for table in reading.tables)
    return list(contradictions(reading.tables))


def codes(head, rows, sheet="Hot mix"):
    return [question.code for question in questions(head, rows, sheet)]


def tickets(weight, days=20, loads=30):
    dates = (dt.date(2025, 6, day + 1) for day in range(days))
    return [["North", date, weight(load)] for date in dates for load in range(loads)]


def test_the_keys_of_amounts_and_no_others_have_the_endings():
    for column in (column for spec in SHEETS for column in spec.columns):
        assert column.key.endswith(AMOUNT_ENDINGS) == column.additive


def test_a_block_pasted_twice_gives_both_readings_in_the_sender_s_unit():
    (question,) = questions(["Region", "Period", "Amount [short ton]"], SPRING * 2)
    assert (question.code, question.place) == ("rows-repeated", "Hot mix!A5")
    assert "rows 5 to 7 of Hot mix are the same as those in rows 2 to 4" in question.found
    assert "is 10,392 short ton." in question.found
    assert "is 20,784 short ton." in question.found
    assert "10,392" in question.form_feature


@pytest.mark.parametrize(
    "rows",
    [
        SPRING[:2] * 2,
        SPRING * 3,
        sorted(SPRING * 2),
        [*SPRING, ["South", "2025-04", 10], *SPRING[1:]],
        [["North", f"2025-0{month}", 500] for month in (1, 2, 3)] * 2,
    ],
)
def test_other_ways_to_paste_twice(rows):
    assert set(codes(HEAD, rows)) == {"rows-repeated"}


def test_a_day_of_tickets_pasted_twice():
    chance = random.Random(1)
    rows = tickets(lambda _: chance.randrange(1800, 2600) / 100)
    assert codes(HEAD, rows + rows[60:90]) == ["rows-repeated"]


@pytest.mark.parametrize(
    "rows",
    [
        [*SPRING, SPRING[0]],
        [["North", f"2025-{month:02}", 500] for month in range(1, 13)],
        tickets(lambda _: 20),
        tickets(lambda load: (20, 25)[load % 2], days=1, loads=4),
        tickets(lambda load: (20, 22, 25)[load % 3], loads=6),
        tickets(lambda load: 20 + load % 10),
    ],
)
def test_honest_repeats(rows):
    assert codes(HEAD, rows) == []


@pytest.mark.parametrize("weights", [2, 5, 40, 800])
@pytest.mark.parametrize("is_dated", [True, False])
def test_tickets_that_are_equal_by_chance(weights, is_dated):
    chance = random.Random(weights)
    for _ in range(10):
        rows = tickets(lambda _: 20 + chance.randrange(weights) / 100)
        assert codes(HEAD, rows if is_dated else [["North", "2025-06", r[2]] for r in rows]) == []


def test_one_row_with_months_across_is_no_block():
    head, north = ["Region", "Jan 2025 [t]", "Feb 2025 [t]"], ["North", 110, 230]
    assert codes(head, [north, north]) == []
    assert codes(head, [north, ["South", 57, 71]] * 2) == ["rows-repeated"]


def test_yes_answers_and_does_not_change_the_digest():
    rows = [[*row, None] for row in SPRING] + [[*row, "yes"] for row in SPRING]
    assert codes([*HEAD, "Count"], rows) == []
    (answered,), _ = validated({"Hot mix": [[*HEAD, "Count"], *rows[3:]]})
    (plain,), _ = validated({"Hot mix": [HEAD, *SPRING]})
    assert answered.digest == plain.digest != ""


@pytest.mark.parametrize(
    ("longer", "shorter"), [("2025-Q2", "2025-05"), ("2025", "2025-05"), ("2025", "2025-Q2")]
)
def test_a_period_within_another(longer, shorter):
    rows = [["North", "Mill", longer, 4400], ["North", "MILL", shorter, 1822]]
    (question,) = questions(PLANTS, rows)
    assert (question.code, question.cell) == ("periods-overlap", "C2")
    assert "the amount is 4,400 t. If not, it is 6,222 t." in question.found


def test_periods_that_do_not_overlap():
    quarter = ["North", "Mill", "2025-Q2", 4400]
    assert codes(PLANTS, [quarter, ["North", "Dock", "2025-05", 1822]]) == []
    assert codes(PLANTS, [quarter, ["North", "Mill", "2025-07", 1822]]) == []
    rows = [[*quarter, "RC"], ["North", "Mill", "2025-05", 1822, "MC"]]
    assert codes([*PLANTS, "Cure type"], rows, "Cutback") == []


@pytest.mark.parametrize(("name", "other"), [("León", "Leon"), ("Łódź", "LODZ")])
def test_names_that_differ_in_accents(name, other):
    (question,) = questions(HEAD, [[name, "2025", 1210], [other, "2025", 1210]])
    assert (question.code, question.cell) == ("names-differ-in-accents", "A3")
    assert "it is 2,420 t" in question.found
    assert codes(HEAD, [[name, "2025", 1210], [other, "2025", 574]]) == []
    rows = [["North", facility, "2025", 1210] for facility in (name, other)]
    assert codes(PLANTS, rows) == ["names-differ-in-accents"]


def fiscal(months, region="North"):
    return [[region, 2024, month, 101 + 7**n % 997] for n, month in enumerate(months.split())]


@pytest.mark.parametrize(
    "months", ["Nov Dec Jan", "Jul Aug Sep Apr May Jun", "Q2 Q3 Q4 Q1", "Feb Jan Dec Nov"]
)
def test_a_fiscal_year_in_rows(months):
    assert codes(FISCAL, fiscal(months)) == ["year-unclear"]
    assert codes(FISCAL, fiscal(months) + fiscal(months, "South")) == ["year-unclear"] * 2


def test_a_fiscal_year_across_the_columns():
    head = ["Region", "Year", "Nov [t]", "Dec [t]", "Jan [t]", "Feb [t]"]
    (question,) = questions(head, [["North", 2024, 931, 574, 402, 488]])
    assert question.cell == "E2"
    assert "the 890 t in row 2 of Hot mix would belong to 2025" in question.found
    assert "the other 1,505 t to 2023" in question.found


@pytest.mark.parametrize(
    "months",
    [
        "Dec Nov Oct Feb Jan",
        "Apr Aug Dec Feb Jan Jul Jun Mar May Nov Oct Sep",
        "Apr Dec Jan",
        "Apr May Jun Jan",
    ],
)
def test_months_in_another_order(months):
    assert codes(FISCAL, fiscal(months)) == []


def test_a_list_of_jobs_is_asked_about_unless_it_is_sorted_by_name():
    def jobs(names):
        months = ("2024-11", "2024-12", "2024-01")
        return [["North", *job] for job in zip(names, months, (931, 574, 402), strict=True)]

    assert codes(PLANTS, jobs("BCA")) == ["year-unclear"]
    assert codes(PLANTS, jobs("ABC")) == []


def test_a_fiscal_year_that_lists_every_region_under_each_month():
    by_month = zip(fiscal("Nov Dec Jan"), fiscal("Nov Dec Jan", "South"), strict=True)
    assert codes(FISCAL, [row for rows in by_month for row in rows]) == ["year-unclear"] * 2


def test_a_shuffled_table_says_nothing_of_time():
    north, south = fiscal("Nov Dec Jan"), fiscal("Jan Nov Dec", "South")
    assert codes(FISCAL, [north[0], south[0], north[1], south[1], south[2], north[2]]) == []


def test_allocation_is_not_concerned():
    rows = [["North", "Alby", 100], ["North", "Brent", 230]] * 2
    assert codes(["Region", "Subregion", "Population"], rows, "Allocation") == []
