"""The search for summary rows, in the order of its evidence: formulas, sums, position, words."""

import numpy as np

from asphalt_batch.records import Floats, Ints, Mask
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.summaries import arithmetic
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.formulas import derived_rows
from asphalt_batch.workbook.structure.summaries.looks import Looks
from asphalt_batch.workbook.structure.summaries.search import Finding, Search

ASK, LEAVE_OUT = Verdict.ASK, Verdict.LEAVE_OUT
_NO_ROWS = np.empty(0, int)
_STATISTIC = "An average or other statistic of other rows"
_MOST_CHECKED = 2000


def find_summaries(
    looks: Looks, amounts: Amounts, counted: Mask, judged: Mask
) -> dict[int, Finding]:
    search = Search(looks, amounts, counted, judged)
    _by_formula(search, ("sum", "statistic"))
    search.by_sums()
    _by_statistic(search)
    _by_formula(search, ("difference", "other"))
    _by_name(search)
    _by_word(search)
    _by_position(search)
    _by_indent(search)
    return search.found


def _by_formula(search: Search, kinds: tuple[str, ...]) -> None:
    looks, summaries = search.looks, search.having(ASK, LEAVE_OUT)
    for row, parts, kind in derived_rows(looks.block, looks.page):
        if kind not in kinds or not search.counted[parts].any():
            continue
        worded = any(looks.worded(each)[row] for each in ("total", "statistic"))
        # April as the mean of January to March is an estimate of April.
        stands_alone = not looks.spans(row, parts).any() or (
            kind != "sum" and _is_member(looks, row)
        )
        if kind in ("sum", "statistic"):
            certain = worded or not stands_alone
        elif summaries[parts].all() and (kind == "difference" or not stands_alone):
            certain = kind == "difference" or worded
        elif kind == "other" or summaries[parts].any():  # a copy, or what is left of a total
            continue
        else:
            certain = worded
        why = f"Its amount is a formula over {search.rows_in_words(parts)}: an estimate, or a summary."
        finding = (
            Finding(LEAVE_OUT, "A formula over other rows", parts)
            if certain
            else Finding(ASK, why, parts)
        )
        search.record(row, finding)


def _is_member(looks: Looks, row: int) -> bool:
    """It is labelled in full, by a name that other periods' rows have too."""
    column = looks.facility if looks.facility is not None else looks.region
    if column is None or looks.odd[row]:
        return False
    codes = looks.names[column].codes
    return bool(np.count_nonzero(codes == codes[row]) > 1)


def _by_statistic(search: Search) -> None:
    """A typed mean, median, highest or lowest value."""
    looks, size, activity = search.looks, search.size, search.activity
    worded = looks.worded("statistic") & search.undecided
    last = np.zeros(len(size), bool)
    last[np.flatnonzero(activity)[-1:]] = True
    suspects = np.flatnonzero(worded | (last & search.undecided))[:_MOST_CHECKED].tolist()
    groupings = list(looks.groupings()) if worded.any() else [np.zeros(len(size), int)]
    for row in suspects:
        stated = search.amounts.values[:, row]
        for ids in groupings:
            parts = np.setdiff1d(np.flatnonzero((ids == ids[row]) & activity), [row])
            if (
                len(parts) < 2
                or not looks.spans(row, parts).all()
                or np.ptp(own := size[parts]) == 0
            ):
                continue
            close = np.abs(size[row] - np.array([own.mean(), np.median(own), own.max(), own.min()]))
            close = (
                close
                <= min(arithmetic.last_place(stated) * len(stated) / 2, size[row] / 100) + 1e-9
            )
            if worded[row] and close.any() and looks.plainly("statistic")[row]:
                search.record(row, Finding(LEAVE_OUT, _STATISTIC, parts))
            elif close[0] and (worded[row] or _is_an_unlikely_mean(looks, row, size[row], own)):
                why = f"Its amount is the mean of {search.rows_in_words(parts)}."
                search.record(row, Finding(ASK, why, parts))


def _is_an_unlikely_mean(looks: Looks, row: int, mean: float, parts: Floats) -> bool:
    rare = arithmetic.grain(np.r_[parts, mean]) / np.ptp(parts) < 0.002 and len(parts) > 2
    return bool((looks.odd[row] or rare) and not _is_member(looks, row))


def _by_name(search: Search) -> None:
    """A name that is a summary in most of its rows is in doubt in the others."""
    looks, found = search.looks, search.having(ASK, LEAVE_OUT)
    if not found.any():
        return
    parts = np.zeros(len(found), bool)
    for finding in search.found.values():
        parts[finding.parts] = True
    for codes in (looks.names[c].codes for c in (looks.region, looks.facility) if c is not None):
        for code in np.setdiff1d(codes[found], [0, *codes[parts & ~found]]).tolist():
            for row in np.flatnonzero((codes == code) & search.undecided & ~looks.named_total):
                why = "Other rows of this name are summaries, but this one does not add up."
                _ask(search, int(row), why)


def _ask(search: Search, row: int, why: str) -> None:
    if search.size[row]:
        search.record(row, Finding(ASK, why, _NO_ROWS))


def _section(search: Search, row: int, activity: Mask) -> Ints:
    """The run of activity rows above a row, or else all those that its period spans."""
    stops = np.flatnonzero(~activity[:row] & search.counted[:row])
    above = np.arange(stops[-1] + 1 if len(stops) else 0, row)
    parts = above[activity[above]] if len(above) else np.flatnonzero(activity)
    return parts[search.looks.spans(row, parts) & (parts != row)]


def _by_word(search: Search) -> None:
    """A word alone never leaves a row out. It takes a second sign, or a sum that nearly fits."""
    looks, size, activity = search.looks, search.size, search.activity
    plain, numbered = looks.plainly("total"), np.logical_or.reduce(~np.isnan(search.amounts.values))
    firms = np.zeros(len(size), bool)
    has_keys = bool(
        (activity & ~numbered & looks.block.any_filled(looks.block.amount_columns())).any()
    )
    for row in np.flatnonzero((looks.named_total | looks.worded("total")) & search.undecided)[
        :_MOST_CHECKED
    ].tolist():
        parts = _section(search, row, activity)
        summed = float(size[parts].sum())
        nearly = abs(size[row] - summed) <= arithmetic.NEARLY * summed
        could_be = len(parts) > 0 and size[row] >= size[parts].max()
        if (
            looks.is_a_firm(row)
            and not nearly
            and not _stands_apart(looks, row, np.flatnonzero(activity))
            and not (plain[row] and could_be)
        ):
            firms[row] = True
        elif plain[row] and not size[row] and activity.any() and (not numbered[row] or not summed):
            search.record(row, Finding(LEAVE_OUT, "An empty total", parts))
        elif (
            plain[row]
            and could_be
            and not has_keys
            and (nearly or _stands_apart(looks, row, parts))
        ):
            search.record(
                row, Finding(LEAVE_OUT, "A total that disagrees with its rows", parts, summed)
            )
        elif plain[row] or (looks.named_total[row] and could_be) or (nearly and len(parts) > 1):
            _ask(
                search,
                row,
                f"It says total, but the rows around it add up to {search.amounts.say(summed)}.",
            )
    for row in np.flatnonzero(plain & ~firms & search.undecided).tolist():
        _ask(search, row, "It says total, but is no sum of other rows.")
    for meaning, rows, why in (
        ("statistic", looks.plainly("statistic"), "It is named like a figure worked out from other rows."),
        ("earlier", looks.plainly("earlier"), "It seems to give another period's figure, for comparison."),
        ("part", looks.worded("part"), "It seems to be part of the row above."),
    ):  # fmt: skip
        notes = looks.words[meaning].get(looks.block.index_of("notes") or -1, False)
        for row in np.flatnonzero(
            rows & ~(notes & (meaning == "part")) & search.undecided
        ).tolist():
            _ask(search, row, why)


def _stands_apart(looks: Looks, row: int, parts: Ints) -> bool:
    if not len(parts):
        return False
    blank = any(
        labels.codes[row] == 0 and labels.codes[parts].all() for labels in looks.names.values()
    )
    undated = any(rows[row] and not rows[parts].any() for rows in looks.undated.values())
    bold = looks.bold[row] and not looks.bold[parts].any()
    return bool(blank or undated or bold or looks.depth[row] < looks.depth[parts].min())


def _by_position(search: Search) -> None:
    """What follows the total of all the rows above is commentary, or a late addition."""
    looks, activity = search.looks, search.activity
    summaries = np.flatnonzero(search.having(LEAVE_OUT))
    if not len(summaries) or not len(
        trailing := summaries[-1] + np.flatnonzero(activity[summaries[-1] :])
    ):
        return
    above = np.flatnonzero(activity[: summaries[-1]])
    grand = [row for row in summaries.tolist() if np.isin(above, search.found[row].parts).all()]
    if len(above) < 2 or not grand or looks.sections[trailing[0]] != looks.sections[above[-1]]:
        return
    filled = np.cumsum(looks.page.grid.filled)[looks.block.rows]
    if filled[trailing[0]] - filled[above[-1]] > trailing[0] - above[-1]:
        return  # a new page, under its own header
    for labels in list(looks.names.values())[:1]:
        # Subtotals carry their group's name, and the last group may just lack one.
        if len(set(labels.codes[above]) - {0}) < 2:
            return
        for row in trailing[~np.isin(labels.codes[trailing], labels.codes[above])].tolist():
            if not np.isin(looks.months[row], looks.months[above]) and not looks.odd[row]:
                continue
            _ask(
                search,
                row,
                f"It stands below the total in row {looks.block.rows[grand[0]] + 1}, and is no part of it.",
            )


def _by_indent(search: Search) -> None:
    """Indented rows are parts of the row above them, which may or may not be their sum."""
    looks, depth, activity = search.looks, search.looks.depth, search.activity
    if not depth.any():
        return
    tops = np.flatnonzero(np.diff(depth) > 0).tolist()
    summing = [row for row in tops if row in search.found and (search.found[row].parts > row).all()]
    for row in tops:
        stop = next((i for i in range(row + 1, len(depth)) if depth[i] <= depth[row]), len(depth))
        children = np.arange(row + 1, stop)
        if row in summing and len(summing) > 1 and _children_take_its_column(looks, row, children):
            why = "It is the sum of the rows indented below it. Is it the region, or are they?"
            search.found[row] = Finding(ASK, why + " Count one level only.", children)
        elif activity[row] and not search.having(LEAVE_OUT)[stop : stop + 1].any():
            within = (
                search.size[children].max() <= search.size[row] and looks.spans(row, children).all()
            )
            why = f"It is indented under row {looks.block.rows[row] + 1}, so it may be part of it."
            for child in children[activity[children] & within].tolist():
                _ask(search, child, why)


def _children_take_its_column(looks: Looks, row: int, children: Ints) -> bool:
    if looks.region is None or looks.named_total[row]:
        return False
    codes = looks.names[looks.region].codes
    return bool(codes[children].all() and (codes[children] != codes[row]).all())
