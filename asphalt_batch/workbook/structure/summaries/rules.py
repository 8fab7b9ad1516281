"""The rules that find summary rows, in the order of `RULES` at the end of this file.

Strong evidence leaves a row out, and weak evidence asks.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import Formula, Sheet
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.summaries.arithmetic import (
    NEARLY,
    agrees,
    common_step,
    last_place,
)
from asphalt_batch.workbook.structure.summaries.evidence import RowVerdict
from asphalt_batch.workbook.structure.summaries.features import RowFeatures
from asphalt_batch.workbook.structure.summaries.search import (
    SUM_OF_OTHER_ROWS,
    RowDecision,
    SummarySearch,
)
from asphalt_batch.workbook.vocabulary import has_only_meaning

ASK, LEAVE_OUT = RowVerdict.ASK, RowVerdict.LEAVE_OUT
# Each of these rows is compared with the whole table. Any further ones are simply asked about.
_MOST_ROWS_CHECKED = 2000
# A mean of amounts this fine, against their spread, is hardly met by chance.
_RARE_MEAN = 0.002
_SUM_FUNCTIONS = {"SUM", "SUBTOTAL", "SUMIF", "SUMIFS", "SUMPRODUCT", "AGGREGATE", "DSUM"}
_STATISTIC_FUNCTIONS = {
    "AVERAGE", "AVERAGEA", "AVERAGEIF", "AVERAGEIFS", "MEDIAN", "MAX", "MAXIFS", "MIN", "MINIFS",
    "COUNT", "COUNTA", "COUNTIF", "COUNTIFS", "STDEV", "STDEV.S", "STDEV.P", "LARGE", "SMALL",
}  # fmt: skip
_NUTS_CODE, _FIPS_CODE = re.compile(r"[a-z]{2}[0-9a-z]{0,3}"), re.compile(r"\d{4,5}")


class _FormulaRow(NamedTuple):
    """A row whose amount is a formula over the amounts of the rows `parts`."""

    row: int
    parts: Ints
    # sum, statistic, difference, or other: a copy or a multiple, which is how people estimate.
    kind: str


def sum_formulas(search: SummarySearch) -> None:
    """Leave out =SUM(C2:C9) or =AVERAGE(C2:C9). Ask if it may be an estimate for another month."""
    _check_formulas(search, ("sum", "statistic"))


def other_formulas(search: SummarySearch) -> None:
    """Decide on a formula such as =C9-C10 or =C9*1.1, by whether its parts are summaries."""
    _check_formulas(search, ("difference", "other"))


def _check_formulas(search: SummarySearch, kinds: tuple[str, ...]) -> None:
    """Decide on the rows whose amount is a formula of one of these kinds."""
    features, summaries = search.features, search.decided
    for formula_row in _formula_rows(features.block, features.view.sheet):
        row, parts, kind = formula_row
        if kind not in kinds or not search.counted[parts].any():
            continue
        verdict = _verdict_on_formula(formula_row, features, summaries[parts])
        if verdict == LEAVE_OUT:
            warning = message("summary-row-left-out.formula")
            search.leave_out(row, parts, "A formula over other rows", warning)
        elif verdict == ASK:
            question = message("row-may-be-summary.formula", rows=search.describe_rows(parts))
            search.record(row, RowDecision(ASK, question, parts))


def _formula_rows(block: TableBlock, sheet: Sheet) -> Iterator[_FormulaRow]:
    """Each row with a formula in an amount column that refers to other rows of that column."""
    columns, rows, seen = block.amount_columns(), block.rows, set[int]()
    for (sheet_row, column), formula in sheet.formulas.items():
        if column not in columns or sheet_row in seen:
            continue
        ranges = [
            np.arange(*np.searchsorted(rows, (reference.top, reference.bottom + 1)))
            for reference in formula.references
            if reference.sheet in ("", sheet.name)
            and reference.left <= column <= reference.right
            and (reference.top, reference.bottom) != (sheet_row, sheet_row)
        ]
        row = int(np.searchsorted(rows, sheet_row))
        if ranges and row < len(rows) and rows[row] == sheet_row:
            parts = np.setdiff1d(np.concatenate(ranges), [row])
            if len(parts):
                seen.add(sheet_row)
                yield _FormulaRow(row, parts, _kind_of_formula(formula, len(parts)))


def _kind_of_formula(formula: Formula, part_count: int) -> str:
    if formula.functions & _STATISTIC_FUNCTIONS or ("/" in formula.operators and part_count > 1):
        return "statistic"
    if "-" in formula.operators and part_count > 1:
        return "difference"
    adds = formula.functions & _SUM_FUNCTIONS or (part_count > 1 and formula.operators == {"+"})
    return "sum" if adds else "other"


def _verdict_on_formula(
    formula_row: _FormulaRow, features: RowFeatures, is_summary: Mask
) -> RowVerdict:
    """The verdict on a formula. `is_summary` says which of its parts are summaries themselves."""
    row, parts, kind = formula_row
    has_word = features.has_word("total")[row] or features.has_word("statistic")[row]
    # April as the mean of January to March is an estimate of April.
    has_other_period = not features.period_covers(row, parts).any()
    may_be_an_estimate = has_other_period or (kind != "sum" and features.is_ordinary(row))
    if kind in ("sum", "statistic"):
        return LEAVE_OUT if has_word or not may_be_an_estimate else ASK
    if is_summary.all() and (kind == "difference" or not may_be_an_estimate):
        return LEAVE_OUT if has_word or kind == "difference" else ASK
    if kind == "other" or is_summary.any():  # a copy, or what is left of a total
        return RowVerdict.COUNT
    return LEAVE_OUT if has_word else ASK


def parent_region_codes(search: SummarySearch) -> None:
    """Decide on a region whose code includes others: DE1 beside DE11, or 37000 beside 37001."""
    features = search.features
    if features.region_column is None:
        return
    regions, children = features.names[features.region_column], defaultdict(list)
    for name in regions.distinct():
        if (parent := _parent_code(name)) not in ("", name):
            children[parent].append(name)
    for parent in children.keys() & set(regions.distinct()):
        inside = np.flatnonzero(regions.isin(*children[parent]) & search.counted)
        for row in np.flatnonzero(regions.isin(parent) & search.unanswered).tolist():
            parts = inside[features.period_covers(row, inside)]
            amount, summed = search.row_amounts[row], search.row_amounts[parts].sum()
            adds_up = agrees(np.array([amount]), np.array([summed]), len(parts)).all()
            if len(parts) > 1 and amount and adds_up:
                search.leave_out(row, parts, SUM_OF_OTHER_ROWS, message("summary-row-left-out"))
            elif len(parts) and amount >= summed:
                rows = search.describe_rows(parts)
                search.ask(row, message("row-may-be-summary.region-code", rows=rows))


def _parent_code(code: str) -> str:
    """The next larger region's code, or ''. A state's FIPS code ends in 000; NUTS drops a sign."""
    if _FIPS_CODE.fullmatch(code):
        return code[:-3] + "000"
    return code[:-1] if _NUTS_CODE.fullmatch(code) and re.search(r"\d", code) else ""


def typed_sums(search: SummarySearch) -> None:
    """Decide on rows whose amount is about the sum of other rows, by `sum_rules.SUM_RULES`."""
    search.find_sums()


def typed_statistics(search: SummarySearch) -> None:
    """Look for a typed mean, median or extreme in the rows named so, and in the last row."""
    features, activity = search.features, search.activity
    named = np.flatnonzero(features.has_word("statistic") & search.undecided)[:_MOST_ROWS_CHECKED]
    if len(named):
        for group_ids in features.groupings:
            for row in named.tolist():
                _check_statistic(
                    search, row, np.flatnonzero((group_ids == group_ids[row]) & activity)
                )
    for last in np.flatnonzero(activity & search.undecided)[-1:].tolist():
        _check_statistic(search, last, np.flatnonzero(activity))


def _check_statistic(search: SummarySearch, row: int, group: Ints) -> None:
    """Decide on a row if it is the mean, median, highest or lowest of the others in `group`."""
    features, parts, amount = search.features, group[group != row], search.row_amounts[row]
    others, stated = search.row_amounts[parts], search.amounts.values[:, row]
    if len(parts) < 2 or not np.ptp(others) or not features.period_covers(row, parts).all():
        return
    slack = min(last_place(stated) * len(stated) / 2, amount / 100) + 1e-9
    statistics = np.r_[others.mean(), np.median(others), others.max(), others.min()]
    is_mean, *is_other_statistic = np.abs(amount - statistics) <= slack
    is_rare = len(parts) > 2 and common_step(np.r_[others, amount]) / np.ptp(others) < _RARE_MEAN
    # A row that is named as the others are, but for a number, is the next of a list.
    names = [labels.map(lambda name: name.rstrip("0123456789")).codes for labels in features.places]
    is_listed = bool(names) and all(codes[row] in codes[parts] for codes in names)
    has_sign = features.has_word("statistic")[row] or features.stands_out[row]
    if features.says_only("statistic")[row] and (is_mean or any(is_other_statistic)):
        warning = message("summary-row-left-out.statistic")
        search.leave_out(row, parts, "An average or an extreme of other rows", warning)
    elif is_mean and (has_sign or (is_rare and not is_listed)) and not features.is_ordinary(row):
        search.ask(row, message("row-may-be-summary.mean", rows=search.describe_rows(parts)))


def namesakes_of_summaries(search: SummarySearch) -> None:
    """Ask about the other rows of a name that is a summary in some rows, and a part in none."""
    features, summaries = search.features, search.decided
    if not summaries.any():
        return
    is_part = np.zeros(len(summaries), bool)
    for decision in search.decisions.values():
        is_part[decision.parts] = True
    for labels in features.places:
        names = np.setdiff1d(labels.codes[summaries], [0, *labels.codes[is_part & ~summaries]])
        doubtful = np.isin(labels.codes, names) & search.undecided & ~features.named_total
        for row in np.flatnonzero(doubtful).tolist():
            search.ask(row, message("row-may-be-summary.same-name"))


def inexact_totals(search: SummarySearch) -> None:
    """Decide on rows that say total, and are not the exact sum of any rows."""
    features, activity = search.features, search.activity
    totals = np.flatnonzero(features.has_word("total") & search.undecided).tolist()
    for row in totals[:_MOST_ROWS_CHECKED]:
        _check_inexact_total(search, row, activity)
    for row in totals[_MOST_ROWS_CHECKED:]:
        if features.named_total[row]:
            search.ask(row, message("row-may-be-summary.says-total"))


def _check_inexact_total(search: SummarySearch, row: int, activity: Mask) -> None:
    """Decide on one such row. It takes a second sign, beside the word, to leave it out."""
    features, amount = search.features, search.row_amounts[row]
    parts = _likely_parts(search, row, activity)
    summed = float(search.row_amounts[parts].sum())
    nearly_the_sum = abs(amount - summed) <= NEARLY * summed
    large_enough = len(parts) > 0 and amount >= search.row_amounts[parts].max()
    neighbours = parts if len(parts) else np.flatnonzero(activity)
    has_sign = nearly_the_sum or _looks_different(features, row, neighbours)
    # 'North total' can only be a total. 'Total Peaks' may be a region, unless it has a sign.
    is_total = features.says_only("total")[row] or (features.named_total[row] and has_sign)
    if features.is_a_firm(row) and not (has_sign or (is_total and large_enough)):
        return
    if is_total and not amount and activity.any():
        search.leave_out(row, parts, "An empty total", message("summary-row-left-out.empty"))
    elif is_total and large_enough and has_sign and not _has_notation_keys(search, activity):
        warning = search.disagreement(row, summed)
        search.leave_out(row, parts, "A total that disagrees with its rows", warning)
    elif (
        is_total
        or (features.named_total[row] and large_enough)
        or (nearly_the_sum and len(parts) > 1)
    ):
        summed_text = search.amounts.format(summed)
        search.ask(row, message("row-may-be-summary.wrong-total", summed=summed_text))


def _has_notation_keys(search: SummarySearch, rows: Mask) -> bool:
    """Whether any of `rows` says C or NE. Their total may then be all that is known of them."""
    block, has_no_number = search.features.block, np.isnan(search.amounts.values).all(axis=0)
    return bool((rows & has_no_number & block.any_filled(block.amount_columns())).any())


def _likely_parts(search: SummarySearch, row: int, activity: Mask) -> Ints:
    """The run of activity rows above a total, or else all; of these, those within its period."""
    summaries_above = np.flatnonzero(~activity[:row] & search.counted[:row])
    above = np.arange(summaries_above[-1] + 1 if len(summaries_above) else 0, row)
    parts = above[activity[above]] if len(above) else np.flatnonzero(activity)
    return parts[search.features.period_covers(row, parts) & (parts != row)]


def _looks_different(features: RowFeatures, row: int, parts: Ints) -> bool:
    """Whether a row is emphasised, or has no name or period where all its parts have one."""
    if not len(parts):
        return False
    unnamed = any(
        not names.codes[row] and names.codes[parts].all() for names in features.names.values()
    )
    undated = any(rows[row] and not rows[parts].any() for rows in features.undated.values())
    return unnamed or undated or features.is_emphasised(row, parts)


def summary_words(search: SummarySearch) -> None:
    """Ask about a row that is labelled 'Average', 'Last year' or 'of which ...'."""
    features = search.features
    questions = {
        "row-may-be-summary.says-statistic": features.says_only("statistic"),
        "row-may-not-count.named-as-earlier": features.says_only("earlier"),
        "row-may-repeat.part-of-row-above": features.has_word("part"),
    }
    for message_name, rows in questions.items():
        for row in np.flatnonzero(rows).tolist():
            search.ask(row, message(message_name))


def rows_below_the_total(search: SummarySearch) -> None:
    """Ask about new names below the grand total. They are commentary, or a late addition."""
    features, activity = search.features, np.flatnonzero(search.activity)
    summaries = np.flatnonzero(search.rows_with(LEAVE_OUT))
    if not len(summaries):
        return
    above, below = activity[activity < summaries[-1]], activity[activity > summaries[-1]]
    # A subtotal covers one name, and the last name may simply have no subtotal.
    columns = (labels.codes for labels in features.names.values())
    codes = next((codes for codes in columns if len(set(codes[above]) - {0}) > 1), None)
    if not len(below) or codes is None or features.are_separated(above[-1], below[0]):
        return
    for total in summaries.tolist():
        if np.isin(above, search.decisions[total].parts).all():
            same_periods = np.isin(features.months[below], features.months[above])
            new_names = ~np.isin(codes[below], codes[above])
            total_row = search.describe_rows(np.array([total]))
            for row in below[new_names & (same_periods | features.stands_out[below])].tolist():
                search.ask(row, message("row-may-not-count.below-total", rows=total_row))


def indented_rows(search: SummarySearch) -> None:
    """Ask about indented rows. They are parts of the row above, which need not be their sum."""
    features, depth, activity = search.features, search.features.depth, search.activity
    left_out, decisions = search.rows_with(LEAVE_OUT), search.decisions
    parents = np.flatnonzero(np.diff(depth) > 0).tolist()
    sums = {row for row in parents if row in decisions and (decisions[row].parts > row).all()}
    for row in parents:
        stop = next((i for i in range(row + 1, len(depth)) if depth[i] <= depth[row]), len(depth))
        children = np.arange(row + 1, stop)
        are_smaller = search.row_amounts[children].max() <= search.row_amounts[row]
        may_be_parts = are_smaller and features.period_covers(row, children).all()
        if row in sums and len(sums) > 1 and _children_name_regions(features, row, children):
            decisions[row] = RowDecision(
                ASK, message("row-may-be-summary.indented-parts"), children
            )
        elif activity[row] and may_be_parts and not left_out[stop : stop + 1].any():
            question = message(
                "row-may-repeat.indented", rows=search.describe_rows(np.array([row]))
            )
            for child in children[activity[children]]:
                search.ask(child, question)


def _children_name_regions(features: RowFeatures, row: int, children: Ints) -> bool:
    """Whether a row is not named total, and each of its children has another name under Region."""
    if features.region_column is None or features.named_total[row]:
        return False
    codes = features.names[features.region_column].codes
    return bool(codes[children].all() and (codes[children] != codes[row]).all())


def totals_of_unlisted_parts(search: SummarySearch) -> None:
    """Ask about a first or last row that exceeds all the others, if some parts may not be shown.

    That is so where a row says C, or a nation is among the regions.
    """
    features, block = search.features, search.features.block
    withheld = [block.cells[i].has_text(lambda text: text == "C") for i in block.amount_columns()]
    incomplete = np.logical_or.reduce(withheld)
    if features.region_column is not None:
        regions = block.cells[features.region_column]
        incomplete |= regions.has_text(lambda text: has_only_meaning(text, "nation"))
    for row in np.flatnonzero(incomplete & search.activity)[:1].tolist():
        same_period = (features.months == features.months[row]) & (
            features.year == features.year[row]
        )
        rows = np.flatnonzero(search.activity & same_period)
        for end in (int(rows[0]), int(rows[-1])):
            others = search.row_amounts[rows[rows != end]]
            if np.count_nonzero(others) > 1 and others.sum() <= search.row_amounts[end]:
                search.ask(end, message("row-may-be-summary.parts-not-shown"))


# The surest come first. Each rule sees what the earlier ones have decided.
RULES = (
    sum_formulas,
    parent_region_codes,
    typed_sums,
    typed_statistics,
    other_formulas,
    namesakes_of_summaries,
    inexact_totals,
    summary_words,
    rows_below_the_total,
    indented_rows,
    totals_of_unlisted_parts,
)


def find_summaries(
    features: RowFeatures, amounts: TableAmounts, counted: Mask, unanswered: Mask
) -> dict[int, RowDecision]:
    """A decision for each row that is or may be a summary.

    `counted` are the rows that are still in the table, and `unanswered` have nothing under Count.
    """
    search = SummarySearch(features, amounts, counted, unanswered)
    for rule in RULES:
        rule(search)
    return search.decisions
