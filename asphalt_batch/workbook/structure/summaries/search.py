"""The state of the search for summary rows, and its main rule: rows that are sums of others."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.summaries.arithmetic import (
    sums_in_groups,
    sums_of_rows_above,
    sums_of_rows_below,
)
from asphalt_batch.workbook.structure.summaries.evidence import (
    RowVerdict,
    SumEvidence,
    adjust_chances,
    gather_evidence,
)
from asphalt_batch.workbook.structure.summaries.features import RowFeatures
from asphalt_batch.workbook.structure.summaries.sum_rules import verdict_on

_MOST_LEVELS_OF_SUBTOTALS = 5
SUM_OF_OTHER_ROWS = "The sum of other rows"


class RowDecision(NamedTuple):
    verdict: RowVerdict
    # The warning for a row that is left out, or the reason to ask about it.
    message: Message
    parts: Ints
    # For a row that is left out: what the sheet's account lists it under.
    reason: str = ""


class SummarySearch:
    """The `decisions` so far, by row. Only `unanswered` rows among those `counted` get one."""

    def __init__(
        self, features: RowFeatures, amounts: TableAmounts, counted: Mask, unanswered: Mask
    ) -> None:
        self.features, self.amounts, self.row_amounts = features, amounts, amounts.by_row
        self.counted, self.unanswered = counted, unanswered & counted
        self.decisions: dict[int, RowDecision] = {}
        named = [features.says_only(meaning) for meaning in ("total", "statistic", "earlier")]
        self._named_as_summary = (
            np.logical_or.reduce([*named, features.has_word("part")]) & unanswered
        )
        # The combinations of signs that this table's certain totals have.
        self._signs_of_totals: set[tuple[bool, ...]] = set()

    def rows_with(self, *verdicts: RowVerdict) -> Mask:
        """The rows that have one of these verdicts so far."""
        rows = np.zeros(len(self.counted), bool)
        for row, decision in self.decisions.items():
            rows[row] = decision.verdict in verdicts
        return rows

    @property
    def decided(self) -> Mask:
        return self.rows_with(RowVerdict.ASK, RowVerdict.LEAVE_OUT)

    @property
    def undecided(self) -> Mask:
        return self.unanswered & ~self.decided

    @property
    def activity(self) -> Mask:
        """The rows that, as far as we know by now, count."""
        return self.counted & ~self._named_as_summary & ~self.decided

    def record(self, row: int, decision: RowDecision) -> None:
        """Keep a decision, unless the sender has answered or an earlier verdict is as high."""
        earlier = self.decisions.get(row)
        if self.unanswered[row] and (earlier is None or decision.verdict > earlier.verdict):
            self.decisions[row] = decision

    def leave_out(self, row: int, parts: Ints, reason: str, warning: Message) -> None:
        self.record(row, RowDecision(RowVerdict.LEAVE_OUT, warning, parts, reason))

    def ask(self, row: int, question: Message) -> None:
        """Ask about a row, unless it has no amount and so changes no figure."""
        if self.row_amounts[row]:
            self.record(int(row), RowDecision(RowVerdict.ASK, question, np.empty(0, int)))

    def disagreement(self, row: int, summed: float) -> Message:
        """The warning for a total that is not `summed`, the sum of its rows."""
        stated = self.amounts.format(self.row_amounts[row])
        return message("total-row-disagrees", stated=stated, summed=self.amounts.format(summed))

    def describe_rows(self, rows: Ints) -> str:
        """Sorted rows as Excel numbers them, such as 'row 5' or '3 of the rows 2 to 9'."""
        first, last = (self.features.block.rows[rows[[0, -1]]] + 1).tolist()
        if len(rows) == 1:
            return f"row {first}"
        if len(rows) == last - first + 1:
            return f"rows {first} to {last}"
        return f"{len(rows):,} of the rows {first} to {last}"

    def find_sums(self) -> None:
        """Decide on sums from the innermost subtotals outwards, since each hides the next."""
        for _ in range(_MOST_LEVELS_OF_SUBTOTALS):
            before = dict(self.decisions)
            sums = list(self._sums_of(self.activity))
            if not self.counted.all():  # A total may include rows that were struck or skipped.
                sums += self._sums_of(self.activity | ~self.counted)
            self._decide([evidence for evidence in sums if self.counted[evidence.parts].any()])
            if all(before.get(row) is decision for row, decision in self.decisions.items()):
                return

    def _sums_of(self, usable: Mask) -> Iterator[SumEvidence]:
        """The evidence for each row that is about the sum of a group or run of `usable` rows."""
        features, amounts = self.features, self.row_amounts
        suspects = self.unanswered & ~self.rows_with(RowVerdict.LEAVE_OUT) & (amounts > 0)
        starts = features.run_starts | np.r_[True, ~usable[:-1]]
        ends = np.r_[features.run_starts[1:] | ~usable[1:], True]
        rows = amounts, usable, suspects, features.stands_out
        # Each search comes with the number of places in which it looks.
        searches = [
            *((sums_in_groups(ids, *rows), ids.max() + 1) for ids in features.groupings),
            (sums_of_rows_above(*rows, starts), len(amounts) / 2),
            (sums_of_rows_below(*rows, ends), len(amounts) / 2),
        ]
        for candidates, places_searched in searches:
            sums = [gather_evidence(c, self.amounts.values, features, usable) for c in candidates]
            adjust_chances(sums, float(places_searched), usable)
            yield from sums

    def _decide(self, sums: list[SumEvidence]) -> None:
        """Compare the possible sums with one another, and record their verdicts."""
        self._mark_ordinary_names(sums)
        certain = [evidence for evidence in sums if verdict_on(evidence) == RowVerdict.LEAVE_OUT]
        self._signs_of_totals |= {evidence.signs for evidence in certain if evidence.addends > 1}
        for evidence in sums:
            evidence.like_other_summaries = evidence.signs in self._signs_of_totals
        totals = np.zeros(len(self.counted), bool)
        judged = [(verdict_on(evidence), evidence) for evidence in sums]
        for verdict, evidence in judged:
            totals[evidence.row] |= verdict == RowVerdict.LEAVE_OUT
        for verdict, evidence in sorted(judged, key=lambda pair: _clarity(*pair), reverse=True):
            # A row that a total merely equals is not a total of that total in turn.
            sums_a_total = totals[evidence.parts].any() and not evidence.named_total
            is_weak = evidence.addends == 1 or verdict == RowVerdict.ASK
            if verdict != RowVerdict.COUNT and not (sums_a_total and is_weak):
                self.record(evidence.row, self._decision(verdict, evidence))

    def _mark_ordinary_names(self, sums: list[SumEvidence]) -> None:
        """Set `name_is_ordinary` for a place that is a sum in at most half of its rows."""
        sum_rows: dict[tuple[int, int], set[int]] = defaultdict(set)
        for evidence in sums:
            if evidence.covers_their_periods:
                for name in evidence.distinct_names:
                    sum_rows[name].add(evidence.row)
        not_activity = ~self.activity | (self.row_amounts == 0)
        for evidence in sums:
            for column, code in evidence.distinct_names:
                has_name = self.features.names[column].codes == code
                carried_forward = self.row_amounts == self.row_amounts[evidence.row]
                like_a_sum = not_activity | (carried_forward & (evidence.addends > 2))
                like_a_sum[list(sum_rows[column, code])] = True
                evidence.name_is_ordinary |= bool(like_a_sum[has_name].mean() <= 0.5)

    def _decision(self, verdict: RowVerdict, evidence: SumEvidence) -> RowDecision:
        """The decision, with its message, for a sum that is left out or asked about."""
        if verdict == RowVerdict.LEAVE_OUT:
            usual_rounding = evidence.addends**0.5 / 2
            if evidence.named_total and abs(evidence.stated - evidence.summed) > usual_rounding:
                warning = self.disagreement(evidence.row, evidence.summed)
            else:
                warning = message("summary-row-left-out")
            return RowDecision(RowVerdict.LEAVE_OUT, warning, evidence.parts, SUM_OF_OTHER_ROWS)
        if evidence.addends <= 1:
            name = "row-may-be-summary.same-amount"
        else:
            name = "row-may-be-summary" if evidence.adds_up else "row-may-be-summary.near-sum"
        question = message(name, rows=self.describe_rows(evidence.parts))
        return RowDecision(RowVerdict.ASK, question, evidence.parts)


def _clarity(verdict: RowVerdict, evidence: SumEvidence) -> tuple[int, bool, int]:
    """A sort key. Of several sums that one row may be, the message names the clearest."""
    return verdict, evidence.adds_up, evidence.addends
