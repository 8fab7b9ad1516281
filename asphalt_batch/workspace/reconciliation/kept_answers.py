"""Answers that the compiler gave with 'always', and the later files that they settle."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from asphalt_batch.common.text import name_key
from asphalt_batch.workspace.store.submission import Submission

# The code under which `Submission.asked` has a replacement that no rule would hold.
REPLACEMENT = "figure-replaced"
# For these rules, `add` counts two amounts for the same place and dates.
ADDING_TWICE = {REPLACEMENT, "weekly-figure-undated", "details-differ"}
# These ask about a sender's habit. The other rules ask about a mistake, which is new each time.
_HABITS = ADDING_TWICE | {
    "dates-differ",
    "earlier-rows-missing",
    "earlier-figure-omitted",
    "key-replaces-amount",
    "zero-replaces-amount",
}


def keeps_answer(submission: Submission) -> bool:
    """Whether the decision on this submission also applies to later ones."""
    return (
        submission.decision.always
        and submission.status in ("accepted", "declined")
        and any(code in _HABITS for _source, code in submission.asked)
    )


class KeptAnswers:
    """The submissions whose answer is kept, found by their sender."""

    def __init__(self, submissions: Iterable[Submission]) -> None:
        self._by_region: dict[str, list[Submission]] = defaultdict(list)
        for submission in submissions:
            self.remember(submission)

    def remember(self, submission: Submission) -> None:
        if keeps_answer(submission):
            for region in _regions_of(submission):
                self._by_region[region].append(submission)

    def find(self, submission: Submission, asked: Collection[list[str]]) -> Submission | None:
        """The latest submission whose answer settles all that is `asked`, as [source, code]."""
        regions = _regions_of(submission)
        if not asked or not regions or any(code not in _HABITS for _source, code in asked):
            return None
        answers = []
        for question in asked:
            matching = [
                earlier
                for earlier in self._by_region[min(regions)]
                if question in earlier.asked and _is_same_sender(earlier, submission)
            ]
            if not matching:
                return None
            answers.append(matching[-1])
        if len({earlier.choice for earlier in answers}) > 1:
            return None
        return max(answers, key=lambda earlier: earlier.order)


def _regions_of(submission: Submission) -> set[str]:
    return set(map(name_key, submission.regions))


def _is_same_sender(earlier: Submission, later: Submission) -> bool:
    """Whether the later file has no other region, and did not come from another address."""
    addresses = {earlier.mail_sender.lower(), later.mail_sender.lower()} - {""}
    return len(addresses) < 2 and _regions_of(later) <= _regions_of(earlier)
