"""The search for summary rows, in the order of its evidence: formulas, sums, position, words."""

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.summaries import arithmetic
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.formulas import Derived, derived_rows
from asphalt_batch.workbook.structure.summaries.looks import Looks
from asphalt_batch.workbook.structure.summaries.parents import above_some_of_its_parts, by_code
from asphalt_batch.workbook.structure.summaries.search import Finding, Search
from asphalt_batch.workbook.structure.summaries.words import MOST_CHECKED, by_word

ASK, LEAVE_OUT = Verdict.ASK, Verdict.LEAVE_OUT
# A mean of amounts this fine, against their spread, is hardly met by chance.
_RARE_MEAN = 0.002


def find_summaries(
    looks: Looks, amounts: Amounts, counted: Mask, judged: Mask
) -> dict[int, Finding]:
    search = Search(looks, amounts, counted, judged)
    _by_formula(search, ("sum", "statistic"))
    by_code(search)
    search.by_sums()
    _by_statistic(search)
    _by_formula(search, ("difference", "other"))
    _by_name(search)
    by_word(search)
    _by_position(search)
    _by_indent(search)
    above_some_of_its_parts(search)
    return search.found


def _by_formula(search: Search, kinds: tuple[str, ...]) -> None:
    summaries = search.having(ASK, LEAVE_OUT)
    for derived in derived_rows(search.looks.block, search.looks.page):
        row, parts, kind = derived
        if kind in kinds and search.counted[parts].any():
            rows = search.rows_in_words(parts)
            doubt = f"Its amount is a formula over {rows}: an estimate, or a summary."
            verdict = _verdict_on_formula(derived, search.looks, summaries[parts])
            why = doubt if verdict == ASK else "A formula over other rows"
            search.record(row, Finding(verdict, why, parts))


def _verdict_on_formula(derived: Derived, looks: Looks, of_summaries: Mask) -> Verdict:
    row, parts, kind = derived
    worded = looks.worded("total")[row] or looks.worded("statistic")[row]
    # April as the mean of January to March is an estimate of April.
    own_period = not looks.spans(row, parts).any()
    may_be_an_estimate = own_period or (kind != "sum" and looks.is_member(row))
    if kind in ("sum", "statistic"):
        return LEAVE_OUT if worded or not may_be_an_estimate else ASK
    if of_summaries.all() and (kind == "difference" or not may_be_an_estimate):
        return LEAVE_OUT if worded or kind == "difference" else ASK
    if kind == "other" or of_summaries.any():  # a copy, or what is left of a total
        return Verdict.COUNT
    return LEAVE_OUT if worded else ASK


def _by_statistic(search: Search) -> None:
    """A typed mean, median, highest or lowest value."""
    looks, activity = search.looks, search.activity
    worded = np.flatnonzero(looks.worded("statistic") & search.undecided)[:MOST_CHECKED]
    for ids in looks.groupings if len(worded) else ():
        for row in worded.tolist():
            _check_statistic(search, row, np.flatnonzero((ids == ids[row]) & activity))
    for last in np.flatnonzero(activity & search.undecided)[-1:].tolist():
        _check_statistic(search, last, np.flatnonzero(activity))


def _check_statistic(search: Search, row: int, group: Ints) -> None:
    looks, parts, size = search.looks, group[group != row], search.size[row]
    own, stated = search.size[parts], search.amounts.values[:, row]
    if len(parts) < 2 or not np.ptp(own) or not looks.spans(row, parts).all():
        return
    slack = min(arithmetic.last_place(stated) * len(stated) / 2, size / 100) + 1e-9
    is_mean, *others = (
        np.abs(size - np.r_[own.mean(), np.median(own), own.max(), own.min()]) <= slack
    )
    rare = len(parts) > 2 and arithmetic.grain(np.r_[own, size]) / np.ptp(own) < _RARE_MEAN
    # A row that is named as the others are, but for a number, is the next of a list.
    names = [own.map(lambda name: name.rstrip("0123456789")).codes for own in looks.places]
    listed = bool(names) and all(codes[row] in codes[parts] for codes in names)
    stands_out = looks.worded("statistic")[row] or looks.odd[row] or (rare and not listed)
    if looks.plainly("statistic")[row] and (is_mean or any(others)):
        search.record(row, Finding(LEAVE_OUT, "An average or an extreme of other rows", parts))
    elif is_mean and stands_out and not looks.is_member(row):
        search.ask(row, f"Its amount is the mean of {search.rows_in_words(parts)}.")


def _by_name(search: Search) -> None:
    """A name that is a summary in some of its rows, and a part in none, is in doubt in the rest."""
    looks, found = search.looks, search.having(ASK, LEAVE_OUT)
    parts = np.zeros(len(found), bool)
    for finding in search.found.values():
        parts[finding.parts] = True
    for labels in looks.places if found.any() else ():
        names = np.setdiff1d(labels.codes[found], [0, *labels.codes[parts & ~found]])
        doubtful = np.isin(labels.codes, names) & search.undecided & ~looks.named_total
        for row in np.flatnonzero(doubtful).tolist():
            search.ask(row, "Other rows of this name are summaries, but this one does not add up.")


def _by_position(search: Search) -> None:
    """What follows the total of all the rows above is commentary, or a late addition."""
    looks, activity = search.looks, np.flatnonzero(search.activity)
    summaries = np.flatnonzero(search.having(LEAVE_OUT))
    if not len(summaries) or not looks.names:
        return
    above, below = activity[activity < summaries[-1]], activity[activity > summaries[-1]]
    # A subtotal covers one name, and the last name may just lack one.
    varied = (each.codes for each in looks.names.values() if len(set(each.codes[above]) - {0}) > 1)
    if not len(below) or (codes := next(varied, None)) is None or looks.apart(above[-1], below[0]):
        return
    for total in (
        row for row in summaries.tolist() if np.isin(above, search.found[row].parts).all()
    ):
        same_periods = np.isin(looks.months[below], looks.months[above])
        new_names = ~np.isin(codes[below], codes[above])
        for row in below[new_names & (same_periods | looks.odd[below])].tolist():
            where = search.rows_in_words(np.array([total]))
            search.ask(row, f"It stands below the total in {where}, and is no part of it.")


def _by_indent(search: Search) -> None:
    """Indented rows are parts of the row above them, which may or may not be their sum."""
    looks, depth, activity = search.looks, search.looks.depth, search.activity
    left_out, tops = search.having(LEAVE_OUT), np.flatnonzero(np.diff(depth) > 0).tolist()
    summing = {row for row in tops if row in search.found and (search.found[row].parts > row).all()}
    for row in tops:
        stop = next((i for i in range(row + 1, len(depth)) if depth[i] <= depth[row]), len(depth))
        children = np.arange(row + 1, stop)
        within = (
            search.size[children].max() <= search.size[row] and looks.spans(row, children).all()
        )
        if row in summing and len(summing) > 1 and _children_take_its_column(looks, row, children):
            why = "It is the sum of the rows indented below it. Is it the region, or are they?"
            search.found[row] = Finding(ASK, f"{why} Count one level only.", children)
        elif activity[row] and within and not left_out[stop : stop + 1].any():
            above = search.rows_in_words(np.array([row]))
            for child in children[activity[children]]:
                search.ask(child, f"It is indented under {above}, so it may be part of it.")


def _children_take_its_column(looks: Looks, row: int, children: Ints) -> bool:
    if looks.region is None or looks.named_total[row]:
        return False
    codes = looks.names[looks.region].codes
    return bool(codes[children].all() and (codes[children] != codes[row]).all())
