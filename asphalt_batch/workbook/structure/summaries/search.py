"""Deciding which rows are summaries. Strong evidence leaves a row out, and weak evidence asks."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.summaries.arithmetic import in_groups, in_runs, in_runs_below
from asphalt_batch.workbook.structure.summaries.evidence import (
    Evidence,
    Verdict,
    as_a_family,
    weigh,
)
from asphalt_batch.workbook.structure.summaries.looks import Looks

_MOST_LEVELS = 5


class Finding(NamedTuple):
    verdict: Verdict
    # Why it is left out, or what makes us ask.
    why: str
    parts: Ints
    # The sum of its parts, where a total disagrees with them.
    disagrees_with: float | None = None


class Search:
    """`counted` rows are in the table; `judged` ones are those that nobody has answered for."""

    def __init__(self, looks: Looks, amounts: Amounts, counted: Mask, judged: Mask) -> None:
        self.looks, self.amounts, self.size = looks, amounts, amounts.by_row
        self.counted, self.judged = counted, judged & counted
        self.found: dict[int, Finding] = {}
        worded = [looks.plainly(each) for each in ("total", "statistic", "earlier")]
        self._no_part = np.logical_or.reduce([*worded, looks.worded("part")]) & judged
        self._styles: set[tuple[bool, ...]] = set()

    def having(self, *verdicts: Verdict) -> Mask:
        rows = np.zeros(len(self.size), bool)
        rows[[row for row, each in self.found.items() if each.verdict in verdicts]] = True
        return rows

    @property
    def undecided(self) -> Mask:
        return self.judged & ~self.having(Verdict.ASK, Verdict.LEAVE_OUT)

    @property
    def activity(self) -> Mask:
        """The rows that, as far as we know by now, count."""
        return self.counted & ~self._no_part & ~self.having(Verdict.ASK, Verdict.LEAVE_OUT)

    def record(self, row: int, finding: Finding) -> None:
        if self.judged[row] and finding.verdict > self.found.get(row, (Verdict.COUNT,))[0]:
            self.found[row] = finding

    def ask(self, row: int, why: str) -> None:
        """A row with no amount changes no number."""
        if self.size[row]:
            self.record(int(row), Finding(Verdict.ASK, why, np.empty(0, int)))

    def by_sums(self) -> None:
        """From the innermost subtotals outwards, since each hides the sums above it."""
        for _ in range(_MOST_LEVELS):
            before = dict(self.found)
            evidence = list(self._evidence(self.activity))
            if not self.counted.all():  # a total may include rows that were struck or skipped
                evidence += self._evidence(self.activity | ~self.counted)
            self._decide([each for each in evidence if self.counted[each.parts].any()])
            if all(before.get(row) is each for row, each in self.found.items()):
                return

    def _evidence(self, usable: Mask) -> Iterator[Evidence]:
        looks, size, odd = self.looks, self.size, self.looks.odd
        open_ = self.judged & ~self.having(Verdict.LEAVE_OUT) & (size > 0)
        starts = looks.breaks | np.r_[True, ~usable[:-1]]
        ends = np.r_[looks.breaks[1:] | ~usable[1:], True]
        families = [
            *((in_groups(ids, size, usable, open_, odd), ids.max() + 1) for ids in looks.groupings),
            (in_runs(size, usable, open_, odd, starts), len(size) / 2),
            (in_runs_below(size, usable, open_, odd, ends), len(size) / 2),
        ]  # fmt: skip
        for candidates, places in families:
            family = (weigh(each, self.amounts.values, looks, usable) for each in candidates)
            yield from as_a_family(family, float(places), usable)

    def _decide(self, evidence: list[Evidence]) -> None:
        self._hold_names_against_other_rows(evidence)
        strong = [each for each in evidence if each.verdict == Verdict.LEAVE_OUT]
        self._styles |= {each.signs for each in strong if each.addends > 1}
        for each in evidence:
            each.like_other_summaries = each.signs in self._styles
        summaries = np.zeros(len(self.size), bool)
        summaries[[each.row for each in evidence if each.verdict == Verdict.LEAVE_OUT]] = True
        # The clearest first. A row that stands for a summary is no summary of it in turn.
        for each in sorted(evidence, key=lambda e: (-e.verdict, not e.adds_up, -e.addends)):
            outer = summaries[each.parts].any() and not each.named_total
            if each.verdict and not (outer and (each.addends == 1 or each.verdict == Verdict.ASK)):
                off = each.named_total and abs(each.stated - each.summed) > each.addends**0.5 / 2
                self.record(
                    each.row,
                    Finding(
                        each.verdict, self._why(each), each.parts, each.summed if off else None
                    ),
                )

    def _hold_names_against_other_rows(self, evidence: list[Evidence]) -> None:
        """A region that is a sum in one month and an ordinary row in the others is a region."""
        summing: dict[tuple[int, int], set[int]] = defaultdict(set)
        for each in evidence:
            for name in each.own_name if each.spans_its_parts else ():
                summing[name].add(each.row)
        settled = ~self.activity | (self.size == 0)
        for each in evidence:
            for column, code in each.own_name:
                named = self.looks.names[column].codes == code
                sums = settled | (each.addends > 2) & (
                    self.size == self.size[each.row]
                )  # carried forward
                sums[list(summing[column, code])] = True
                each.name_is_ordinary |= bool(sums[named].mean() <= 0.5)

    def _why(self, each: Evidence) -> str:
        if each.verdict == Verdict.LEAVE_OUT:
            return "The sum of other rows"
        how = "is the sum of" if each.adds_up else "is close to the sum of"
        how = how if each.addends > 1 else "is the same as that of"
        return f"Its amount {how} {self.rows_in_words(each.parts)}, so it may be a total."

    def rows_in_words(self, parts: Ints) -> str:
        first, last = (int(self.looks.block.rows[parts[end]]) + 1 for end in (0, -1))
        if len(parts) == 1:
            return f"row {first}"
        some = "" if len(parts) == last - first + 1 else f"{len(parts):,} of the "
        return f"{some}rows {first} to {last}"
