"""Tables that look plain, and whose plain reading is wrong."""

import math

import pytest

from tests.support.in_memory import calculated
from tests.support.results import column, messages, places
from tests.support.workbooks import HEAD
from tests.workbook.structure.codes import codes

MARCH = [["Adams", "2026-03", 1243], ["Brown", "2026-03", 2871]]


def months(*amounts):
    return [HEAD, *(["Adams", f"2026-{n:02}", amount] for n, amount in enumerate(amounts, 1))]


def with_column(header, *words):
    rows = [*MARCH, ["Clark", "2026-03", 956]]
    return [[*HEAD, header], *([*row, word] for row, word in zip(rows, words, strict=True))]


def regions(**amounts):
    return [HEAD, *([name, "2026-03", amount] for name, amount in amounts.items())]


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        (regions(DE2=956, DE21=956, DE3=77), "A2"),
        (regions(Ohio=5070, Adams=1243, Brown=2871, Clark="C"), "A2"),
        ([HEAD, *MARCH, ["March 2025", "2026-03", 3811]], "A4"),
        ([["Cumulative since 1 January"], *months(956, 1243, 2871)], "A1"),
        ([["Average daily production"], *months(956, 243)], "A1"),
        ([*months(956, 243), [], ["Figures are in hundreds of tonnes."]], "A5"),
        ([["Fiscal year 2026"], HEAD, ["Adams", "Oct", 956], ["Adams", "Nov", 243]], "A1"),
        (
            [["2026"], HEAD, *(["Adams", m, n] for m, n in (("Oct", 9), ("Nov", 2), ("Jan", 4)))],
            "A1",
        ),
        ([["Region", "Period", "Item", "Value"], ["Adams", "2026-03", "Production", 5070]], "A1"),
        ([HEAD, *MARCH, ["Number of plants", "2026-03", 7]], "A4"),
        (with_column("Type", "Actual", "Actual", "Budget"), "A4"),
        ([HEAD, *MARCH, [], ["Memo: United States", "2026-03", 391_077]], "A5"),
        (regions(**{"United States": 391_077, "Ohio": 12_430, "Iowa": 8715}), "A2"),
        ([HEAD, *MARCH, ["Clark (included in Brown)", "2026-03", 956]], "A4"),
        ([HEAD, *MARCH, ["Clark", "2026-03", 956], ["Mediana", "2026-03", 1300]], "A5"),
        ([["Region: South"], [], *months(956, 243)], "A1"),
        ([[None, "Actual", "Forecast"], ["Region", "2025 [t]", "2026 [t]"], ["Adams", 9, 7]], "C2"),
    ],
)
def test_a_question_is_asked_at_its_cell(rows, cell):
    assert places(calculated({"Hot mix": rows})) == [f"Hot mix!{cell}"]


@pytest.mark.parametrize(
    ("rows", "tonnes"),
    [
        (regions(DE1=4100, DE11=1200, DE12=2900, DE3=77), [1200, 2900, 77]),
        ([["Year to date"], *months(956, 2871, 1243)], [956, 2871, 1243]),
        ([["Fiscal year 2026"], *months(956, 243)], [956, 243]),
        (regions(Adams=1243, Brown=2871, Clark="C", Dane=1956), [1243, 2871, 1956]),
        (regions(**{"United States": 3910, "Canada": 2430, "Mexico": 1715}), [3910, 2430, 1715]),
        (with_column("Notes", None, "revised", None), [1243, 2871, 956]),
        ([[*HEAD, "Notes"], *MARCH, ["Clark", "2026-03", "IE", "included in Brown"]], [1243, 2871]),
    ],
)
def test_like_tables_pass_unasked(rows, tonnes):
    result = calculated({"Hot mix": rows})
    assert [amount for amount in column(result, "activity") if not math.isnan(amount)] == tonnes


def test_a_running_total_is_asked_with_both_readings():
    asked = messages(calculated({"Hot mix": [["Cumulative"], *months(956, 1243, 2871)]}))
    assert "5,070 t" in asked and "2,871 t" in asked


def test_a_footnote_mark_makes_no_new_region():
    rows = regions(**{"Adams": 1243, "Adams*": 2871, "Adams (p)": 956, "Brown†": 7})
    assert column(calculated({"Hot mix": rows}), "region") == ["Adams"] * 3 + ["Brown"]


def test_a_number_or_letter_is_a_mark_only_above_its_footnote():
    rows = regions(**{"Adams (1)": 1243, "Brown¹": 2871, "Clark a)": 956, "District (2)": 7})
    result = calculated({"Hot mix": [*rows, [], ["(1) Provisional."], ["a) From the survey."]]})
    assert column(result, "region") == ["Adams", "Brown", "Clark", "District (2)"]


def test_roofing_asphalt_among_total_sales_is_asked_about():
    rows = with_column("Use", "Paving", "Roofing", "Paving")
    assert places(calculated({"Total sales": rows})) == ["Total sales!A3"]


@pytest.mark.parametrize("words", ["w tys. ton", "v tis. tun", "i tusen tonn", "ezer tonna"])
def test_a_scale_in_another_language_is_never_passed_over(words):
    result = calculated({"Hot mix": [[f"Asfalt ({words})"], HEAD, *MARCH]})
    assert codes(result) == [("Hot mix!A1", "amounts-may-be-scaled")]


def test_a_pivots_subtotals_close_its_groups():
    rows = [
        HEAD,
        ["Adams", "2026-01", 1243],
        [None, "2026-02", 2871],
        ["Adams Total", None, 4114],
        ["Brown", "2026-01", 956],
        ["Brown Total", None, 956],
    ]
    assert column(calculated({"Hot mix": rows}), "region") == ["Adams", "Adams", "Brown"]


def test_about_is_compared_only_with_the_names_that_differ_from_it():
    rows = [HEAD, ["North", "2026-01", 1211], [None, "2026-02", 347]]
    rows += [["South", "2026-01", 413], [None, "2026-02", 877]]
    result = calculated({"About": [["Region", "North"]], "Hot mix": rows})
    assert codes(result) == [("Hot mix!A5", "label-blank-unclear")]
    assert "877 t" in messages(result)


def test_a_second_breakdown_of_the_same_tonnes_is_asked_about():
    rows = [["Hot mix by layer, March 2026"], HEAD, *MARCH, [], ["By customer, March 2026"], HEAD]
    rows += [["Clark", "2026-03", 3001], ["Dane", "2026-03", 1113]]
    assert places(calculated({"Hot mix": rows})) == ["Hot mix!A8", "Hot mix!A9"]


def test_a_row_below_the_total_is_asked_about_beside_a_column_of_one_state():
    rows = [["State", *HEAD], *(["Ohio", *row] for row in [*MARCH, ["Clark", "2026-03", 956]])]
    rows += [[None, "Total", "2026-03", 5070], [None, "Loni", "2026-03", 4811]]
    assert places(calculated({"Hot mix": rows})) == ["Hot mix!B6"]
