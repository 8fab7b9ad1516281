"""The reasons to hold a submission: the ways in which it may lose or double a current figure.

Throughout, `new` is a figure of the submission, and `replaced` are the figures that it replaces.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from asphalt_batch.common.periods import days_in, month_title, months_of, year_of
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.sources import SOURCES
from asphalt_batch.workspace.reconciliation.duplicates import Duplicate, is_beyond_chance
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    ReportedFigure,
    RowAmount,
    RowAmounts,
    only_rows,
)

_UNDATED = 0


class HoldReason(NamedTuple):
    """One place and period for which the compiler must decide."""

    # Its title names the rule, and its text gives the figures.
    message: Message
    # The current figures that the choice `replace` removes and the choice `add` keeps.
    affected: list[ReportedFigure]


class HoldRules:
    """Checks a submission against the current figures."""

    def __init__(
        self,
        current: CurrentFigures,
        amounts: RowAmounts,
        figures_by_submission: Mapping[int, list[ReportedFigure]],
        file_names: Mapping[int, str],
    ) -> None:
        """The two mappings have the figures and the file name of each accepted submission."""
        self._current = current
        self._amounts = amounts
        self._figures_by_submission = figures_by_submission
        self._file_names = file_names

    def reasons(
        self, update: FigureUpdate, duplicates: Sequence[Duplicate], this_year: int
    ) -> list[HoldReason]:
        """Every reason to hold the submission. If there is none, it can be accepted."""
        reasons = [self._reason("figure-under-another-name", new, [old]) for new, old in duplicates]
        for new, longer in self.inside_longer_periods(update).items():
            reasons.append(self._reason("period-inside-counted.sent-again", new, [longer]))
        # A figure that seems to be repeated under another name is asked about only once.
        duplicated = {duplicate.old for duplicate in duplicates}
        for reason in self._other_reasons(update, this_year):
            if not duplicated.intersection(reason.affected):
                reasons.append(reason)
        return reasons

    def _other_reasons(self, update: FigureUpdate, this_year: int) -> Iterator[HoldReason]:
        """The reasons that concern each figure alone, then those that concern the whole file."""
        for new, replaced in update.replacements.items():
            if not new.period:
                continue
            if year_of(new.period) > this_year + 1:
                yield self._reason("period-far-ahead", new, [])
            reason = (
                self._key_replaces_numbers(new, replaced)
                or self._loses_rows(new, replaced)
                or self._undoes_correction(new, replaced)
            )
            if reason:
                yield reason
        yield from self._placeholder_zeros(update)
        yield from self._same_amounts_on_another_sheet(update)
        yield from self._omitted_figures(update)

    def _reason(
        self,
        name: str,
        new: ReportedFigure,
        old_figures: list[ReportedFigure],
        **values: object,
    ) -> HoldReason:
        """A reason with the catalogue's message `name`, which compares `new` with `old_figures`."""
        text = message(
            name,
            new=new,
            new_amount=self._amounts.describe(new),
            old=old_figures[0] if old_figures else "",
            old_amount=self._amounts.describe(*old_figures),
            old_files=self._files_of(old_figures),
            **values,
        )
        return HoldReason(text, old_figures)

    def _files_of(self, figures: Iterable[ReportedFigure]) -> str:
        """The files that the figures came from, such as '"a.xlsx" (submission 1)'."""
        numbers = sorted({figure.submission for figure in figures})
        return join_words(
            f'"{self._file_names[number]}" (submission {number})' for number in numbers
        )

    def inside_longer_periods(self, update: FigureUpdate) -> dict[ReportedFigure, ReportedFigure]:
        """Each new figure that is inside a longer period with numbers, with that longer figure."""
        replaced = set(update.replaced)
        return {
            new: old
            for new in update.replacements
            for old in self._current.at_same_place(new)
            if old.contains_period_of(new)
            and old not in replaced
            and self._amounts.has_numbers(old)
        }

    def _key_replaces_numbers(
        self, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold a notation key, such as NE, that would replace an amount."""
        if self._amounts.has_numbers(new) or not self._amounts.has_activity(*replaced):
            return None
        return self._reason("key-replaces-amount", new, replaced)

    def _loses_rows(self, new: ReportedFigure, replaced: list[ReportedFigure]) -> HoldReason | None:
        """Hold a figure that seems to have only some of its period's dates or products."""
        amounts = self._amounts
        old_rows = {
            ref: amounts[ref] for old in replaced if old.period == new.period for ref in old.refs
        }
        if not old_rows:
            return None
        new_rows = amounts.rows_of(new)
        name, lost_refs = "dates-differ", _rows_of_other_days(new.period, new_rows, old_rows)
        if not lost_refs and amounts.tonnes(new) != amounts.tonnes(*replaced):
            name, lost_refs = "earlier-rows-missing", _rows_left_out(new_rows, old_rows)
        lost = only_rows(replaced, lost_refs)
        if not amounts.has_activity(*lost):
            return None
        reason = self._reason(
            name,
            new,
            replaced,
            lost_amount=amounts.describe(*lost),
            new_dates=_describe_dates(new.period, new_rows),
            old_dates=_describe_dates(new.period, old_rows.values()),
        )
        return reason._replace(affected=lost)

    def earlier_copies(self, new: ReportedFigure) -> list[ReportedFigure]:
        """The figures with the same place, period and amount that were later replaced."""
        amounts = self._amounts
        return [
            old
            for old in self._current.replaced_at_same_place(new)
            if old.period == new.period
            and (
                amounts.signatures(old) == amounts.signatures(new)
                or amounts.tonnes(old) == amounts.tonnes(new) > 0
            )
        ]

    def _undoes_correction(
        self, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold a figure that was sent before and has been corrected since."""
        amounts = self._amounts
        copies = self.earlier_copies(new)
        if replaced and amounts.tonnes(*replaced) == amounts.tonnes(new):
            # The amount stays, so only a return to earlier details can undo a correction.
            details = amounts.signatures(new)
            changes_details = details != amounts.signatures(*replaced)
            copies = [
                copy for copy in copies if changes_details and amounts.signatures(copy) == details
            ]
        copies = copies or self._outdated_months_in_sum(new, replaced)
        if not copies or not amounts.has_numbers(new):
            return None
        name = "correction-undone" if replaced else "correction-undone.removed"
        return self._reason(name, new, replaced, first_file=self._files_of(copies[-1:]))

    def _outdated_months_in_sum(
        self, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> list[ReportedFigure]:
        """For a quarter or year that adds up its months as they were before a correction, find
        those earlier versions of the months. Otherwise the list is empty."""
        amounts = self._amounts
        months = {old.period for old in replaced} - {new.period}
        outdated = [
            old for old in self._current.replaced_at_same_place(new) if old.period in months
        ]
        if not outdated or amounts.tonnes(new) == amounts.tonnes(*replaced):
            return []
        # Try the first version of all the months together, and then each old version alone.
        first_versions = {old.period: old for old in reversed(outdated)}
        for versions in (first_versions, *({old.period: old} for old in outdated)):
            other_months = [old for old in replaced if old.period not in versions]
            if amounts.tonnes(*other_months, *versions.values()) == amounts.tonnes(new) > 0:
                return list(versions.values())
        return []

    def _placeholder_zeros(self, update: FigureUpdate) -> Iterator[HoldReason]:
        """Hold a form for the whole year that has this month's amount and 0 in the other months."""
        amounts = self._amounts
        # By source and place, the first month of each period with an amount, or a harmless 0.
        months_with_amount = defaultdict(list)
        months_with_zero = defaultdict(list)
        erasing_zeros = []
        for new, replaced in update.replacements.items():
            if not new.period or not amounts.has_numbers(new):
                continue
            if amounts.has_activity(new):
                months_with_amount[new.source, new.place_key].append(months_of(new.period)[0])
            elif amounts.has_activity(*replaced):
                erasing_zeros.append((new, replaced))
            else:
                months_with_zero[new.source, new.place_key].append(months_of(new.period)[0])
        for new, replaced in erasing_zeros:
            if active := months_with_amount[new.source, new.place_key]:
                months = months_of(new.period)
                last_zero = max(months_with_zero[new.source, new.place_key], default="")
                is_before_first_amount = months[-1] < min(active)
                is_in_final_zeros = max(active) < months[0] < last_zero
                if is_before_first_amount or is_in_final_zeros:
                    yield self._reason("zero-replaces-amount", new, replaced)

    def _same_amounts_on_another_sheet(self, update: FigureUpdate) -> Iterator[HoldReason]:
        """Hold paving amounts that are sent again, because they were first on the wrong sheet."""
        amounts = self._amounts
        paving = [key for key, source in SOURCES.items() if source.kind == "paving"]
        sent_sources = {new.source for new in update.replacements}
        other_sources = [key for key in paving if key not in sent_sources]
        matches = [
            Duplicate(new, old)
            for new, replaced in update.replacements.items()
            if new.period and not replaced and new.source in paving
            for source in other_sources
            for old in self._current.at_same_place(new._replace(source=source))
            if old.period == new.period and amounts.tonnes(old) == amounts.tonnes(new) > 0
        ]
        if matches and is_beyond_chance({amounts.tonnes(match.new) for match in matches}):
            for new, old in matches:
                yield self._reason("figure-on-another-sheet", new, [old])

    def _omitted_figures(self, update: FigureUpdate) -> Iterator[HoldReason]:
        """Hold a file that repeats figures of an earlier file, and omits others of that period."""
        omitted = list(filter(self._amounts.has_activity, self._not_sent_again(update)))
        # If a sheet of this file omits a row, the sheets that were not sent are not asked about.
        sent_sources = {new.source for new in update.replacements}
        on_sent_sheets = [old for old in omitted if old.source in sent_sources]
        for old in on_sent_sheets or omitted:
            text = message(
                "earlier-figure-omitted",
                old=old,
                old_amount=self._amounts.describe(old),
                old_files=self._files_of([old]),
            )
            yield HoldReason(text, [old])

    def _not_sent_again(self, update: FigureUpdate) -> list[ReportedFigure]:
        """The current figures that came with those which the update repeats, but are not in it."""
        amounts = self._amounts
        repeats = [
            new
            for new, replaced in update.replacements.items()
            if amounts.has_activity(new)
            and _count_values(amounts.rows_of(new)) == _count_values(amounts.rows_of(*replaced))
        ]
        # By earlier submission and period, the regions whose figures are repeated.
        repeated_regions: dict[tuple[int, str], set[str]] = defaultdict(set)
        for new in repeats:
            for old in update.replacements[new]:
                repeated_regions[old.submission, old.period].add(new.place_key.region)
        only_repeats = len(repeats) == len(update.replacements)
        sent = {(new.period, new.place_key.region) for new in update.replacements}
        replaced_figures = set(update.replaced)
        omitted = []
        for (number, period), regions in repeated_regions.items():
            earlier = [old for old in self._figures_by_submission[number] if old.period == period]
            # One region's file is not a new version of a workbook that had many regions.
            earlier_regions = {old.place_key.region for old in earlier}
            sent_regions = [region for region in earlier_regions if (period, region) in sent]
            is_new_version = only_repeats or len(sent_regions) > len(earlier_regions) / 2
            for old in earlier:
                if is_new_version or old.place_key.region in regions:
                    omitted += [
                        figure
                        for figure in self._current.at_same_place(old)
                        if figure.period == period and figure not in replaced_figures
                    ]
        return list(dict.fromkeys(omitted))


def _count_values(rows: Iterable[RowAmount]) -> Counter[float | str]:
    """How often each amount or notation key occurs in the rows."""
    return Counter(row.value for row in rows)


def _describe_dates(period: str, rows: Iterable[RowAmount]) -> str:
    """Such as '8 to 14 January 2026', or 'January 2026' if some row has no date."""
    if len(months_of(period)) > 1:
        return period
    days = sorted({row.day for row in rows})
    if _UNDATED in days:
        return month_title(period)
    day_range = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    return f"{day_range} {month_title(period)}"


def _rows_of_other_days(
    period: str, new_rows: list[RowAmount], old_rows: dict[int, RowAmount]
) -> set[int]:
    """The refs of the old rows whose dates the new rows do not have, and which would be lost."""
    new_days = {row.day for row in new_rows}
    old_days = {row.day for row in old_rows.values()}
    # People often write the first or the last day of a month to mean the whole month.
    whole_month = {_UNDATED, 1, days_in(period)}
    if new_days == {_UNDATED} or (new_days | old_days) <= whole_month:
        return set()
    if len(new_days) == 1 and new_days <= whole_month and _UNDATED in old_days:
        return set()
    lost = {ref: row for ref, row in old_rows.items() if row.day not in new_days}
    # If a whole list comes again and has every lost amount, only its dates were corrected.
    keeps_some_dates = len(lost) < len(old_rows) or _UNDATED in old_days
    is_whole_list = len(new_rows) >= len(old_rows) and keeps_some_dates
    old_entries = {(row.day, row.value) for row in old_rows.values()}
    changed_rows = [row for row in new_rows if (row.day, row.value) not in old_entries]
    if is_whole_list and _count_values(lost.values()) <= _count_values(changed_rows):
        return set()
    return set(lost)


def _rows_left_out(new_rows: list[RowAmount], old_rows: dict[int, RowAmount]) -> set[int]:
    """The refs of the old rows with a product that the new rows do not have.

    If there are none, but the new rows are a shorter list that repeats some old amounts, it gives
    the old rows that were not repeated. Rows with notation keys are ignored.
    """
    new_rows = [row for row in new_rows if not row.notation]
    old_rows = {ref: row for ref, row in old_rows.items() if not row.notation}
    unused_values = _count_values(new_rows)
    not_repeated = {}
    for ref, row in old_rows.items():
        if unused_values[row.value]:
            unused_values[row.value] -= 1
        else:
            not_repeated[ref] = row
    new_products = {row.product for row in new_rows}
    of_other_products = {
        ref
        for ref, row in not_repeated.items()
        if all(_are_different_products(row.product, product) for product in new_products)
    }
    if of_other_products:
        return of_other_products
    repeats_some = len(not_repeated) < len(old_rows)
    return set(not_repeated) if repeats_some and len(new_rows) < len(old_rows) else set()


def _are_different_products(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Whether some product column is filled in on both rows, with different values."""
    return any(left and right and left != right for left, right in zip(one, other, strict=True))
