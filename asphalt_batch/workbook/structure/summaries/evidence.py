"""The evidence that one row is the sum of others. `sum_rules` gives the verdict on it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.workbook.structure.summaries.arithmetic import (
    SumCandidate,
    agrees,
    chance_of_sum,
)
from asphalt_batch.workbook.structure.summaries.features import RowFeatures


class RowVerdict(IntEnum):
    """A higher verdict replaces a lower one."""

    COUNT = 0
    ASK = 1
    LEAVE_OUT = 2


@dataclass
class SumEvidence:
    """All that speaks for or against `row` being the total of the rows `parts`."""

    row: int
    parts: Ints
    stated: float
    summed: float
    # Arithmetic. `addends` counts the parts that are not zero, and `chance` allows for all the
    # places where we looked.
    addends: int
    adds_up: bool
    whole_group: bool
    chance: float
    # Position and period. `at_an_end` means before or after all its parts.
    heads_or_ends_the_table: bool
    at_an_end: bool
    covers_their_periods: bool
    longer_period: bool
    # Labels. `distinct_names` has the column and code of each place that its parts do not share.
    distinct_names: tuple[tuple[int, int], ...]
    same_labels: bool
    no_region_or_period: bool
    other_label_blank: bool
    extends_their_name: bool
    # Font and words.
    emphasised: bool
    named_total: bool
    may_be_a_firm: bool
    has_total_word: bool
    # Set when all rows have been looked at.
    name_is_ordinary: bool = False
    like_other_summaries: bool = False

    @property
    def strong_signs(self) -> tuple[bool, ...]:
        """The features, apart from words and arithmetic, that an ordinary row seldom has."""
        longer_period = self.longer_period and not self.distinct_names
        return self.emphasised, self.no_region_or_period, longer_period

    @property
    def signs(self) -> tuple[bool, ...]:
        """The strong signs, and two weaker ones."""
        return *self.strong_signs, self.other_label_blank, self.extends_their_name

    @property
    def stands_out(self) -> bool:
        """Whether its look alone sets it apart from its parts."""
        return any(self.strong_signs) or (self.other_label_blank and not self.distinct_names)

    @property
    def sums_a_group(self) -> bool:
        """Whether it is the sum of a whole group of at least two amounts."""
        return self.adds_up and self.whole_group and self.addends > 1

    @property
    def is_out_of_place(self) -> bool:
        """Whether its period or its name is not what a total of these parts would have."""
        return not self.covers_their_periods or self.name_is_ordinary


def gather_evidence(
    candidate: SumCandidate, amounts: Floats, features: RowFeatures, usable: Mask
) -> SumEvidence:
    """`amounts` is indexed [amount column, row], and `usable` are the rows that may be parts."""
    row, parts, whole_group = candidate
    part_amounts = np.nan_to_num(amounts[:, parts])
    addends = int(np.count_nonzero(part_amounts.any(axis=0)))
    has_number = ~np.isnan(amounts[:, row])
    stated, part_amounts = amounts[has_number, row], part_amounts[has_number]
    summed = part_amounts.sum(axis=1)
    chances = set(map(chance_of_sum, stated, part_amounts))
    adds_up = bool(agrees(stated, summed, addends).all())
    blank_columns, distinct_names, same_labels = set(), [], True
    for index, labels in features.names.items():
        code, part_codes = labels.codes[row], labels.codes[parts]
        same_labels &= bool((part_codes == code).all())
        if code == 0 and np.count_nonzero(part_codes) > len(parts) / 2:
            blank_columns.add(index)
        elif (
            code
            and index in features.place_columns
            and ((part_codes != code) & (part_codes > 0)).any()
        ):
            distinct_names.append((index, int(code)))
    undated = any(rows[row] and rows[parts].mean() < 0.5 for rows in features.undated.values())
    has_name = any(labels.codes[row] for labels in features.names.values())
    unlabelled = not has_name and not features.undated
    no_region = features.region_column in blank_columns or (unlabelled and bool(blank_columns))
    same_year = features.year[parts] == features.year[row]
    same_period = same_year & (features.months[parts] == features.months[row])
    covers = bool(features.period_covers(row, parts).all())
    at_an_end = row < parts[0] or row > parts[-1]
    return SumEvidence(
        row=row,
        parts=parts,
        stated=float(stated.sum()),
        summed=float(summed.sum()),
        addends=addends,
        adds_up=adds_up,
        whole_group=whole_group,
        chance=float(np.prod(list(chances))) if adds_up else max(chances),
        heads_or_ends_the_table=at_an_end and len(parts) + usable[row] == usable.sum(),
        at_an_end=at_an_end,
        covers_their_periods=covers,
        longer_period=covers and not undated and not same_period.any(),
        distinct_names=tuple(distinct_names),
        same_labels=same_labels and bool(same_period.all()),
        no_region_or_period=undated or no_region,
        other_label_blank=bool(blank_columns - {features.region_column}) and not unlabelled,
        extends_their_name=features.extends_name_of(row, parts),
        emphasised=features.is_emphasised(row, parts),
        named_total=bool(features.named_total[row]),
        may_be_a_firm=features.is_a_firm(row),
        has_total_word=bool(features.mentions_total[row]),
    )


def adjust_chances(sums: list[SumEvidence], places_searched: float, usable: Mask) -> None:
    """Correct the `chance` of the sums that one way of grouping the rows has given.

    One sum among many places is likelier to be chance. Sums that cover the table are less so.
    """
    exact = [s for s in sums if s.sums_a_group and s.covers_their_periods]
    covered = np.zeros(len(usable), bool)
    for evidence in exact:
        covered[evidence.parts] = covered[evidence.row] = True
    is_regular = len(exact) > 1 and covered[usable].mean() >= 2 / 3
    joint_chance = float(np.prod([min(3 * chance, 1) for chance in {s.chance for s in exact}]))
    for evidence in sums:
        if is_regular and evidence.adds_up:
            evidence.chance = min(evidence.chance, joint_chance)
        elif not evidence.heads_or_ends_the_table:
            evidence.chance *= places_searched * (1 if evidence.at_an_end else len(evidence.parts))
