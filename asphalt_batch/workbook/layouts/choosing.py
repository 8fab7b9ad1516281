"""Choosing the saved layout that a workbook is read by."""

from collections.abc import Sequence
from pathlib import PurePath

from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.forms import new_problems
from asphalt_batch.workbook.layouts.headers import FormSheet
from asphalt_batch.workbook.layouts.model import (
    REGION,
    FormLayout,
)
from asphalt_batch.workbook.layouts.reading import LayoutReading, read_by_layout
from asphalt_batch.workbook.layouts.texts import without_periods
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Reading


def best_reading(
    sheets: Sequence[Sheet],
    file_name: str,
    specs: Sequence[TableSpec],
    options: Options,
    as_template: Reading,
) -> LayoutReading | None:
    """The reading by the saved layout whose form is most like this workbook's, if any fits.

    Of two that fit equally well, one that was described on a file of the same name wins, and
    then the newer. If they would give different figures, that is a question.
    """
    form_sheets = [FormSheet(sheet) for sheet in sheets]
    candidates = [
        candidate
        for layout in sorted(
            options.form_layouts, key=lambda layout: layout.confirmed, reverse=True
        )
        if _may_apply(layout, as_template)
        and (candidate := read_by_layout(form_sheets, file_name, layout, specs, options))
        and _agrees_on_regions(candidate.reading, as_template, layout)
    ]

    for candidate in candidates:
        _check_sender(candidate, options)

    def distance(candidate: LayoutReading) -> tuple[int, int, bool]:
        problems = new_problems(candidate.reading, options)
        errors = sum(problem.severity == "error" for problem in problems)
        marks = sum(bool(problem.form_feature) for problem in problems)
        return errors, marks, _name_stem(candidate.layout.example) != _name_stem(file_name)

    if not candidates:
        return None
    best = min(candidates, key=distance)
    rivals = [
        candidate.layout.name
        for candidate in candidates
        if distance(candidate) == distance(best) and _places(candidate) != _places(best)
    ]
    if rivals and distance(best)[0] == 0:
        names = join_words([best.layout.name, *rivals])
        best.reading.problems.append(message("layouts-ambiguous", names=names))
    return best


def _check_sender(candidate: LayoutReading, options: Options) -> None:
    """Add an error if the layout supplies its own region, and another region mailed the file."""
    layout, regions = candidate.layout, candidate.reading.regions
    supplies_region = any(REGION in table.fixed_values() for table in layout.tables)
    is_comparable = supplies_region and regions and options.sender_regions
    if is_comparable and not any(map(options.is_senders_region, regions)):
        named, senders = join_words(regions), join_words(options.sender_regions)
        problem = message(
            "sender-conflict.layout", layout=layout.name, named=named, regions=senders
        )
        candidate.reading.problems.append(problem)


def _may_apply(layout: FormLayout, as_template: Reading) -> bool:
    """False if the workbook is another region's template, whatever headers it shares."""
    if _share_a_name(layout.regions, as_template.regions):
        return True
    return as_template.is_unreadable and not layout.is_like_template


def _agrees_on_regions(by_layout: Reading, as_template: Reading, layout: FormLayout) -> bool:
    """False if the workbook names its regions as the template does, and the layout has others."""
    names = (*by_layout.regions, *layout.regions)
    return not as_template.regions or _share_a_name(names, as_template.regions)


def _share_a_name(first: Sequence[str], second: Sequence[str]) -> bool:
    return not set(map(name_key, first)).isdisjoint(map(name_key, second))


def _name_stem(file_name: str) -> str:
    """What stays the same in the names of one sender's files."""
    return name_key(without_periods(PurePath(file_name).stem))


def _places(candidate: LayoutReading) -> set[tuple[str, str]]:
    """The regions and facilities for which a reading has rows."""
    return {
        place
        for records in candidate.reading.tables
        for place in zip(
            records.text("region").tolist(), records.text("facility").tolist(), strict=True
        )
    }
