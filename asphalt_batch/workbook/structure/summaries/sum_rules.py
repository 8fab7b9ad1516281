"""The verdict on a row that is about the sum of others: the first of `SUM_RULES` that applies."""

from asphalt_batch.workbook.structure.summaries.arithmetic import NEARLY
from asphalt_batch.workbook.structure.summaries.evidence import RowVerdict, SumEvidence

# How often a sum may be chance, for it to be worth a question, and for it to settle the matter.
UNLIKELY, BEYOND_CHANCE = 0.01, 1e-6


def named_total_adds_up(row: SumEvidence) -> bool:
    """'North total' is the sum of North's rows. That it equals just one row is weaker evidence."""
    has_clear_name = row.covers_their_periods and not row.may_be_a_firm
    return row.named_total and row.adds_up and (row.addends > 1 or any(row.signs) or has_clear_name)


def other_named_total(row: SumEvidence) -> bool:
    """It says total, but these are not clearly its parts. `rules.inexact_totals` looks again."""
    return row.named_total


def out_of_place_but_exact(row: SumEvidence) -> bool:
    """April is the sum of January to March, down to the last decimal."""
    is_exact = row.adds_up and row.addends > 2 and row.chance < BEYOND_CHANCE
    return row.is_out_of_place and is_exact and row.at_an_end


def out_of_place(row: SumEvidence) -> bool:
    """March's 300 t is January's 100 t plus February's 200 t, as often happens."""
    return row.is_out_of_place


def outdated_total(row: SumEvidence) -> bool:
    """It looks like a total that was typed before the last row was added or changed."""
    if row.adds_up or row.addends <= 1 or not row.whole_group:
        return False
    is_near = abs(row.stated - row.summed) <= NEARLY * row.stated
    has_hint = row.has_total_word or any(row.signs) or row.chance < UNLIKELY / 4
    return row.stands_out or (is_near and has_hint and row.at_an_end and not row.same_labels)


def does_not_add_up(row: SumEvidence) -> bool:
    """Every rule after this one is about an exact sum."""
    return not row.adds_up


def looks_like_the_other_totals(row: SumEvidence) -> bool:
    """It is bold and has no period, for example, as this table's certain totals do."""
    signs_needed = 1 if row.whole_group else 2
    return row.like_other_summaries and sum(row.signs) >= signs_needed


def group_sum_with_signs(row: SumEvidence) -> bool:
    """It sums a group, and has a strong sign such as bold type, or two weak ones."""
    return row.sums_a_group and (any(row.strong_signs) or sum(row.signs) > 1)


def unlikely_group_sum_with_hint(row: SumEvidence) -> bool:
    """It sums a group, which is hardly chance, and has a weak sign or a word such as 'all'."""
    by_sign = any(row.signs) and row.chance < UNLIKELY
    by_word = row.has_total_word and row.chance < UNLIKELY / 100
    return row.sums_a_group and (by_sign or by_word)


def group_sum_beyond_chance(row: SumEvidence) -> bool:
    """It sums three or more rows too exactly for chance, and is not labelled as they are."""
    is_exact = row.addends > 2 and row.chance < BEYOND_CHANCE
    return row.sums_a_group and is_exact and not row.same_labels


def marked_copy_of_one_row(row: SumEvidence) -> bool:
    """It looks like the subtotal of a group that has only one row."""
    like_a_pivot_table = row.extends_their_name and row.other_label_blank
    return row.addends == 1 and (row.stands_out or like_a_pivot_table)


def equals_one_row(row: SumEvidence) -> bool:
    """Two rows often have the same amount."""
    return row.addends == 1


def sum_with_hint(row: SumEvidence) -> bool:
    """It adds up and has a sign or a word, but not enough of them to be sure."""
    has_hint = any(row.signs) or row.has_total_word
    return any(row.strong_signs) or (has_hint and row.whole_group)


def unlikely_sum(row: SumEvidence) -> bool:
    """Only the arithmetic speaks for it. A sum of two rows must also be placed like a total."""
    if row.addends > 2:
        return row.chance < UNLIKELY or row.heads_or_ends_the_table
    return row.chance < UNLIKELY and row.at_an_end and not row.same_labels


SUM_RULES = (
    (named_total_adds_up, RowVerdict.LEAVE_OUT),
    (other_named_total, RowVerdict.COUNT),
    (out_of_place_but_exact, RowVerdict.ASK),
    (out_of_place, RowVerdict.COUNT),
    (outdated_total, RowVerdict.ASK),
    (does_not_add_up, RowVerdict.COUNT),
    (looks_like_the_other_totals, RowVerdict.LEAVE_OUT),
    (group_sum_with_signs, RowVerdict.LEAVE_OUT),
    (unlikely_group_sum_with_hint, RowVerdict.LEAVE_OUT),
    (group_sum_beyond_chance, RowVerdict.LEAVE_OUT),
    (marked_copy_of_one_row, RowVerdict.ASK),
    (equals_one_row, RowVerdict.COUNT),
    (sum_with_hint, RowVerdict.ASK),
    (unlikely_sum, RowVerdict.ASK),
)


def verdict_on(row: SumEvidence) -> RowVerdict:
    """The verdict of the first rule that applies. If none does, the sum is taken as chance."""
    return next((verdict for applies, verdict in SUM_RULES if applies(row)), RowVerdict.COUNT)
