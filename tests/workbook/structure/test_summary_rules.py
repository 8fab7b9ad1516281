"""Each rule about summary rows, alone."""

from dataclasses import fields

import numpy as np
import pytest

from asphalt_batch.workbook.cells import Formula, Reference
from asphalt_batch.workbook.structure.summaries import rules, sum_rules
from asphalt_batch.workbook.structure.summaries.evidence import RowVerdict, SumEvidence
from tests.support.in_memory import read
from tests.support.workbooks import hot_mix

COUNT, ASK, LEAVE_OUT = RowVerdict


def evidence(**changes):
    """A row of 300 t below a group of two rows that add up to it, with no sign of a total."""
    plain = {field.name: False for field in fields(SumEvidence)}
    plain |= {"row": 2, "parts": np.arange(2), "stated": 300, "summed": 300, "addends": 2}
    plain |= {"chance": 0.3, "distinct_names": ()}
    plain |= dict.fromkeys(("adds_up", "whole_group", "at_an_end", "covers_their_periods"), True)
    return SumEvidence(**plain | changes)


EXACT = {"addends": 3, "chance": 1e-8}
# For each rule: evidence that it applies to, the verdict, and a change after which it does not.
SUM_CASES = {
    "named_total_adds_up": ({"named_total": True}, LEAVE_OUT, {"adds_up": False}),
    "other_named_total": (
        {"named_total": True, "addends": 1, "may_be_a_firm": True}, COUNT, {"named_total": False}
    ),
    "out_of_place_but_exact": (EXACT | {"covers_their_periods": False}, ASK, {"chance": 0.001}),
    "out_of_place": ({"name_is_ordinary": True}, COUNT, {"name_is_ordinary": False}),
    "outdated_total": ({"adds_up": False, "summed": 350, "emphasised": True}, ASK, {"addends": 1}),
    "does_not_add_up": ({"adds_up": False, "summed": 350}, COUNT, {"adds_up": True}),
    "looks_like_the_other_totals": (
        {"like_other_summaries": True, "emphasised": True}, LEAVE_OUT, {"whole_group": False}
    ),
    "group_sum_with_signs": ({"emphasised": True}, LEAVE_OUT, {"whole_group": False}),
    "unlikely_group_sum_with_hint": (
        {"other_label_blank": True, "chance": 0.001}, LEAVE_OUT, {"chance": 0.3}
    ),
    "group_sum_beyond_chance": (EXACT, LEAVE_OUT, {"same_labels": True}),
    "marked_copy_of_one_row": ({"addends": 1, "emphasised": True}, ASK, {"emphasised": False}),
    "equals_one_row": ({"addends": 1}, COUNT, {"addends": 2}),
    "sum_with_hint": ({"has_total_word": True}, ASK, {"whole_group": False}),
    "unlikely_sum": ({"chance": 0.001}, ASK, {"at_an_end": False}),
}  # fmt: skip


@pytest.mark.parametrize("name", [rule.__name__ for rule, _ in sum_rules.SUM_RULES])
def test_a_rule_about_sums(name):
    rule, (facts, verdict, change) = getattr(sum_rules, name), SUM_CASES[name]
    assert rule(evidence(**facts))
    assert sum_rules.verdict_on(evidence(**facts)) == verdict
    assert not rule(evidence(**facts | change))


def test_a_sum_that_no_rule_explains_is_chance():
    assert sum_rules.verdict_on(evidence()) == COUNT


def decide(monkeypatch, rule_list, amounts, change=None):
    """The verdicts of these rules alone, by position, on March's {region: tonnes}."""
    verdicts = {}

    def collect(search):
        verdicts.update({row: decision.verdict for row, decision in search.decisions.items()})

    monkeypatch.setattr(rules, "RULES", (*rule_list, collect))
    read(hot_mix(*([name, "2026-03", tonnes] for name, tonnes in amounts.items())), change)
    return verdicts


def last_row_is(functions, operators):
    def change(book):
        formula = Formula(frozenset(functions), frozenset(operators), (Reference("", 1, 2, 3, 2),))
        book["Hot mix"].formulas[4, 2] = formula

    return change


def indent_last_row(book):
    book["Hot mix"].indents[4, 0] = 1


THREE = {"North": 1211, "South": 347, "East": 95}


@pytest.mark.parametrize(
    ("rule", "amounts", "change", "verdicts"),
    [
        (rules.sum_formulas, THREE | {"Zorvat": 1653}, last_row_is({"SUM"}, ""), {3: LEAVE_OUT}),
        (rules.parent_region_codes, {"DE1": 30, "DE11": 10, "DE12": 20}, None, {0: LEAVE_OUT}),
        (rules.typed_sums, THREE | {"Total": 1653}, None, {3: LEAVE_OUT}),
        (rules.typed_statistics, THREE | {"Average": 551}, None, {3: LEAVE_OUT}),
        (rules.other_formulas, THREE | {"Zorvat": 769}, last_row_is((), "-"), {3: ASK}),
        (rules.inexact_totals, THREE | {"Total": 1650}, None, {3: LEAVE_OUT}),
        (rules.summary_words, THREE | {"of which recycled": 40}, None, {3: ASK}),
        (rules.indented_rows, THREE | {"Zorvat": 40}, indent_last_row, {3: ASK}),
        (rules.totals_of_unlisted_parts, {"Ohio": 2000, "West": "C"} | THREE, None, {0: ASK}),
    ],
)
def test_a_rule_about_rows(monkeypatch, rule, amounts, change, verdicts):
    assert decide(monkeypatch, [rule], amounts, change) == verdicts
    assert decide(monkeypatch, [rule], THREE | {"West": 520}) == {}


@pytest.mark.parametrize(
    ("rule", "last_name"),
    [(rules.rows_below_the_total, "West"), (rules.namesakes_of_summaries, "ZORVAT")],
)
def test_a_rule_that_starts_from_a_known_total(monkeypatch, rule, last_name):
    def known_total(search):
        search.leave_out(3, np.arange(3), "A total", search.disagreement(3, 1653))

    amounts = THREE | {"Zorvat": 1653, last_name: 40}
    assert decide(monkeypatch, [known_total, rule], amounts) == {3: LEAVE_OUT, 4: ASK}
    assert decide(monkeypatch, [rule], amounts) == {}


def test_features_do_not_depend_on_the_order_in_which_they_are_used(monkeypatch):
    seen = []

    def look(search):
        seen.append(search.features.named_total.tolist())
        seen.append(search.features.says_only("total").tolist())

    decide(monkeypatch, [look], {"North": 900, "Total Peaks": 40, "Total": 940})
    assert seen == [[False, True, True], [False, False, True]]
