"""The reasons to hold a submission: the ways in which it may lose or double a current figure.

Throughout, `new` is a figure of the submission, and `replaced` are the figures that it replaces.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from asphalt_batch.common.periods import months_of, year_of
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.sources import SOURCES
from asphalt_batch.workspace.reconciliation.equal_amounts import Duplicate, is_beyond_chance
from asphalt_batch.workspace.reconciliation.figures import (
    UNDATED,
    CurrentFigures,
    FigureUpdate,
    ReportedFigure,
    RowAmounts,
    only_rows,
    refs_of,
    without_rows,
)
from asphalt_batch.workspace.reconciliation.named_periods import names_other_period
from asphalt_batch.workspace.reconciliation.row_comparison import (
    count_values,
    describe_dates,
    rows_left_out,
    rows_of_other_days,
    rows_run_differently,
)


class Proposal(NamedTuple):
    """All that the rules know of one submission."""

    update: FigureUpdate
    # The result of `row_comparison.overwritten`.
    overwritten: dict[ReportedFigure, list[ReportedFigure]]
    duplicates: Sequence[Duplicate]
    # Its figures of sources that are due each week, and the refs of the other weeks' rows.
    weekly: set[ReportedFigure]
    other_weeks: set[int]
    # Its file's name and its mail's subject.
    titles: Sequence[str]
    year_received: int
    # Whether it came in under an earlier release, which did not have all of today's rules.
    is_from_older_release: bool


class HoldReason(NamedTuple):
    """One place and period for which the compiler must decide."""

    # Its code and title name the rule, and its text gives the figures.
    message: Message
    source: str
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

    def reasons(self, proposal: Proposal) -> list[HoldReason]:
        """Every reason to hold the submission. If there is none, it can be accepted."""
        rules = (
            self._inside_longer_period,
            self._period_far_ahead,
            self._title_names_other_period,
            self._weekly_figure_undated,
            self._harmful_replacements,
            self._placeholder_zeros,
            self._same_amounts_on_another_sheet,
            self._omitted_figures,
        )
        reasons = [
            self.reason("figure-under-another-name", new, [old]) for new, old in proposal.duplicates
        ]
        # A figure that seems to be repeated under another name is asked about only once.
        duplicated = {duplicate.old for duplicate in proposal.duplicates}
        for rule in rules:
            reasons += [found for found in rule(proposal) if duplicated.isdisjoint(found.affected)]
        return reasons

    def _harmful_replacements(self, proposal: Proposal) -> Iterator[HoldReason]:
        """For each figure, the first of the rules that look at one figure alone."""
        rules = (
            self._key_replaces_numbers,
            self._loses_rows,
            self._undoes_correction,
            self._details_differ,
        )
        for new, replaced in proposal.update.replacements.items():
            reasons = (rule(proposal, new, replaced) for rule in rules)
            if new.period and (reason := next(filter(None, reasons), None)):
                yield reason

    def _inside_longer_period(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a month that comes again after its quarter or year has replaced it."""
        for new, longer in self.inside_longer_periods(proposal.update).items():
            yield self.reason("period-inside-counted.sent-again", new, [longer])

    def _period_far_ahead(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a period after next year."""
        for new in proposal.update.replacements:
            if new.period and year_of(new.period) > proposal.year_received + 1:
                yield self.reason("period-far-ahead", new, [])

    def _title_names_other_period(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a replacement such as 'South May.xlsx', whose rows still say April."""
        if proposal.is_from_older_release or not proposal.overwritten:
            return
        figures = proposal.update.replacements
        periods = {new.period for new in figures if new.period and self._amounts.has_activity(new)}
        changed_periods = {new.period for new in proposal.overwritten}
        if periods - changed_periods:  # it has the year so far, so its name may have any month
            return
        places = {name for new in figures for name in new.place.names}
        for title in proposal.titles:
            if names_other_period(title, changed_periods, places):
                for new, lost in proposal.overwritten.items():
                    yield self.reason("title-names-other-period", new, lost, text=title)
                return

    def _is_undated_week(self, proposal: Proposal, new: ReportedFigure) -> bool:
        """Whether a weekly figure meets another for its month, and dates cannot tell them apart."""
        replaced = proposal.update.replacements[new]
        return (
            new in proposal.weekly
            and self._amounts.has_activity(*replaced)
            and UNDATED in self._amounts.days(new, *replaced)
        )

    def _weekly_figure_undated(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a second figure for a weekly source's month, which may be another week."""
        amounts, replacements = self._amounts, proposal.update.replacements
        undated = [new for new in replacements if self._is_undated_week(proposal, new)]
        # If the file is another week, so is a figure in it that happens to equal the last one.
        in_doubt = {
            (new.source, new.place_key.region, new.period)
            for new in undated
            if new in proposal.overwritten
            and (
                not amounts.tonnes(new) or amounts.tonnes(new) != amounts.tonnes(*replacements[new])
            )
        }
        # Two weeks may well have the same amount, so a file with nothing new is in doubt too.
        only_repeats = all(
            UNDATED in amounts.days(new) and amounts.signatures(new) == amounts.signatures(*old)
            for new, old in replacements.items()
        )
        for new in undated:
            if only_repeats or (new.source, new.place_key.region, new.period) in in_doubt:
                dates = amounts.days(new) - {UNDATED}
                refs = {ref for ref in refs_of(replacements[new]) if amounts[ref].day not in dates}
                yield self.reason("weekly-figure-undated", new, only_rows(replacements[new], refs))

    def _details_differ(
        self, proposal: Proposal, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold another amount with another fuel or control, which may be a second activity."""
        amounts = self._amounts
        if proposal.is_from_older_release or self._is_undated_week(proposal, new):
            return None
        if new not in proposal.overwritten or amounts.tonnes(new) == amounts.tonnes(*replaced):
            return None
        old_rows = {ref: amounts[ref] for ref in refs_of(proposal.overwritten[new])}
        lost = only_rows(replaced, rows_run_differently(amounts.rows_of(new), old_rows))
        if not amounts.has_activity(*lost):
            return None

        def details_of(*figures: ReportedFigure) -> str:
            values = {value for row in amounts.rows_of(*figures) for value in row.operation}
            return ", ".join(sorted(values - {""}))

        return self.reason(
            "details-differ", new, lost, new_details=details_of(new), old_details=details_of(*lost)
        )

    def reason(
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
        return HoldReason(text, new.source, old_figures)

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
            if old.period != new.period
            and old.contains_period_of(new)
            and old not in replaced
            and self._amounts.has_numbers(old)
        }

    def _key_replaces_numbers(
        self, proposal: Proposal, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold a notation key, such as NE, that would replace an amount."""
        if self._amounts.has_numbers(new) or not self._amounts.has_activity(*replaced):
            return None
        return self.reason("key-replaces-amount", new, replaced)

    def _loses_rows(
        self, proposal: Proposal, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold a figure that seems to have only some of its period's dates or products."""
        amounts = self._amounts
        old_rows = {
            ref: amounts[ref] for old in replaced if old.period == new.period for ref in old.refs
        }
        if not old_rows or self._is_undated_week(proposal, new):
            return None
        new_rows = amounts.rows_of(new)
        name, lost_refs = "dates-differ", rows_of_other_days(new.period, new_rows, old_rows)
        if new in proposal.weekly:  # the only other dates that are left here seem to have moved
            days = amounts.days(new)
            lost_refs = {ref for ref, row in old_rows.items() if row.day not in days}
        if not lost_refs and amounts.tonnes(new) != amounts.tonnes(*replaced):
            name, lost_refs = "earlier-rows-missing", rows_left_out(new_rows, old_rows)
        lost = only_rows(replaced, lost_refs)
        if not amounts.has_activity(*lost):
            return None
        reason = self.reason(
            name,
            new,
            replaced,
            lost_amount=amounts.describe(*lost),
            new_dates=describe_dates(new.period, new_rows),
            old_dates=describe_dates(new.period, old_rows.values()),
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
        self, proposal: Proposal, new: ReportedFigure, replaced: list[ReportedFigure]
    ) -> HoldReason | None:
        """Hold a figure that was sent before and has been corrected since."""
        amounts = self._amounts
        copies = self.earlier_copies(new)
        if new in proposal.weekly and UNDATED not in amounts.days(new):
            # Another week may have the same amount, so the date must be the same too.
            fresh = amounts.entries(new) - amounts.entries(*replaced)
            copies = [
                old
                for old in self._current.replaced_at_same_place(new)
                if old.period == new.period and fresh & amounts.entries(old)
            ]
        elif replaced and amounts.tonnes(*replaced) == amounts.tonnes(new):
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
        return self.reason(name, new, replaced, first_file=self._files_of(copies[-1:]))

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

    def _placeholder_zeros(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a form for the whole year that has this month's amount and 0 in the other months."""
        amounts, update = self._amounts, proposal.update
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
                    yield self.reason("zero-replaces-amount", new, replaced)

    def _same_amounts_on_another_sheet(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold paving amounts that are sent again, because they were first on the wrong sheet."""
        amounts, update = self._amounts, proposal.update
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
                yield self.reason("figure-on-another-sheet", new, [old])

    def _omitted_figures(self, proposal: Proposal) -> Iterator[HoldReason]:
        """Hold a file that repeats figures of an earlier file, and omits others of that period."""
        omitted = list(filter(self._amounts.has_activity, self._not_sent_again(proposal)))
        # If a sheet of this file omits a row, the sheets that were not sent are not asked about.
        sent_sources = {new.source for new in proposal.update.replacements}
        on_sent_sheets = [old for old in omitted if old.source in sent_sources]
        for old in on_sent_sheets or omitted:
            text = message(
                "earlier-figure-omitted",
                old=old,
                old_amount=self._amounts.describe(old),
                old_files=self._files_of([old]),
            )
            yield HoldReason(text, old.source, [old])

    def _not_sent_again(self, proposal: Proposal) -> list[ReportedFigure]:
        """The current figures that came with those which the update repeats, but are not in it."""
        amounts, update = self._amounts, proposal.update
        repeats = [
            new
            for new, replaced in update.replacements.items()
            if amounts.has_activity(new)
            and (new not in proposal.weekly or UNDATED in amounts.days(new))
            and count_values(amounts.rows_of(new)) == count_values(amounts.rows_of(*replaced))
        ]
        # By earlier submission and period, the regions whose figures are repeated.
        repeated_regions: dict[tuple[int, str], set[str]] = defaultdict(set)
        for new in repeats:
            for old in update.replacements[new]:
                repeated_regions[old.submission, old.period].add(new.place_key.region)
        only_repeats = len(repeats) == len(update.replacements)
        sent = {(new.period, new.place_key.region) for new in update.replacements}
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
                        if figure.period == period
                    ]
        staying = proposal.other_weeks | refs_of(update.replaced)
        return without_rows(list(dict.fromkeys(omitted)), staying)
