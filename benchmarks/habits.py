"""Judges the reader on generated workbooks with known totals. Exits 1 if a target is missed.

Usage: python benchmarks/habits.py [count] [first seed]
       python benchmarks/habits.py --keep SEED [--plain] [--into FOLDER]
"""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

# The generator lives with the tests, which are not installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.habits import judge
from tests.habits.generator import generate
from tests.habits.judge import ASKED, RIGHT, WRONG, Verdict

PROCESSES = 2
SEEDS_SHOWN = 8
ASKED_HABITS_SHOWN = 15


def judge_and_discard(seed: int, plain: bool) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        return judge.judge(seed, Path(folder), plain=plain)


def print_by_habit(verdicts: list[Verdict], outcome: str, limit: int | None) -> None:
    uses: Counter[str] = Counter()
    hits: dict[str, list[Verdict]] = defaultdict(list)
    # Those with the fewest habits first, since they show the cause best.
    for verdict in sorted(verdicts, key=lambda each: len(each.habits)):
        for habit in verdict.habits or ["no habits"]:
            uses[habit] += 1
            if verdict.outcome == outcome:
                hits[habit].append(verdict)
    for habit in sorted(hits, key=lambda each: -len(hits[each]))[:limit]:
        seeds = " ".join(str(verdict.seed) for verdict in hits[habit][:SEEDS_SHOWN])
        print(f"  {outcome}: {habit}, {len(hits[habit])} of {uses[habit]}; seeds {seeds}")
        print(f"      {hits[habit][0]}")


def meets_targets(seeds: range, plain: bool) -> bool:
    with ProcessPoolExecutor(PROCESSES) as pool:
        verdicts = list(pool.map(partial(judge_and_discard, plain=plain), seeds, chunksize=20))
    counts = Counter(verdict.outcome for verdict in verdicts)
    share = judge.share_unasked(verdicts)
    target = judge.PLAIN_UNASKED_TARGET if plain else judge.UNASKED_TARGET
    met = not counts[WRONG] and share >= target
    outcomes = ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in (RIGHT, ASKED, WRONG))
    print(
        f"{'Plain' if plain else 'Mixed'}: {outcomes}; {share:.1%} unasked. "
        f"Target (none wrong, {target:.0%} unasked): {'met' if met else 'MISSED'}"
    )
    print_by_habit(verdicts, WRONG, None)
    print_by_habit(verdicts, ASKED, ASKED_HABITS_SHOWN)
    return met


def keep(seed: int, folder: Path, plain: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    verdict = judge.judge(seed, folder, plain=plain)
    for key, tonnes in generate(seed, plain=plain).truth().items():
        print(f"{' / '.join(key)}: {tonnes:,.10g} t")
    print(f"{verdict.outcome}: {verdict}\n{judge.workbook_path(seed, folder, plain=plain)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, nargs="?", default=10_000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--keep", type=int, metavar="SEED", help="write this seed's workbook")
    parser.add_argument("--plain", action="store_true", help="with --keep: the plain one")
    parser.add_argument("--into", type=Path, default=Path(tempfile.gettempdir()), metavar="FOLDER")
    arguments = parser.parse_args()
    if arguments.keep is not None:
        keep(arguments.keep, arguments.into, arguments.plain)
        return 0
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    met = [meets_targets(seeds, plain) for plain in (False, True)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
