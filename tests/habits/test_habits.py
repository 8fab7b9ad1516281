"""A quick sample of the generated workbooks. benchmarks/habits.py runs the full count."""

import pytest

from tests.habits import judge
from tests.habits.generator import HABITS, generate


@pytest.mark.parametrize(
    ("plain", "count", "target"),
    [(False, 200, judge.UNASKED_TARGET), (True, 100, judge.PLAIN_UNASKED_TARGET)],
    ids=["mixed", "plain"],
)
def test_none_is_wrong_and_few_are_asked_about(tmp_path, plain, count, target):
    verdicts = [judge.judge(seed, tmp_path, plain=plain) for seed in range(count)]
    wrong = [str(verdict) for verdict in verdicts if verdict.outcome == judge.WRONG]
    asked = [str(verdict) for verdict in verdicts if verdict.outcome == judge.ASKED]
    assert not wrong, "\n".join(wrong)
    assert judge.share_unasked(verdicts) >= target, "\n".join(asked)


def test_a_seed_always_gives_the_same_table():
    first, second = generate(7), generate(7)
    assert (first.habits, first.truth()) == (second.habits, second.truth())


def test_every_habit_occurs():
    seen = {name for seed in range(2000) for name in generate(seed).habits}
    assert seen == {habit.name for habit in HABITS}


@pytest.mark.parametrize(
    "read",
    [
        {("hot_mix", "North", "2026"): 101},
        {("hot_mix", "North", "2026"): float("nan")},
        {("hot_mix", "North", "2025"): 100},
        {("hot_mix", "North", "2026"): 100, ("hot_mix", "Total", "2026"): 100},
    ],
)
def test_the_judge_sees_a_wrong_reading(read):
    assert judge.first_difference({("hot_mix", "North", "2026"): 100}, read)
