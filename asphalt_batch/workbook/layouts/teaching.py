"""Teaching a form: from the compiler's marks to a layout, and from a layout back to marks."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.forms import FORM_CHANGED, UNCONFIRMED
from asphalt_batch.workbook.layouts.choosing import best_reading
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    HEADING_MARKS,
    ONLY_MARKED,
    Description,
    SheetDescription,
    StatedValue,
)
from asphalt_batch.workbook.layouts.features import title_feature
from asphalt_batch.workbook.layouts.headers import FormSheet, FoundHeader, row_matches
from asphalt_batch.workbook.layouts.learning import learn
from asphalt_batch.workbook.layouts.model import (
    FACILITY,
    NOT_COUNTED,
    PERIOD,
    REGION,
    TOTAL,
    FormLayout,
)
from asphalt_batch.workbook.layouts.reading import LayoutReading, read_by_layout
from asphalt_batch.workbook.layouts.rows import ScannedSheet
from asphalt_batch.workbook.layouts.texts import text_of
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_as_template
from asphalt_batch.workbook.results import Reading

# For these, the compiler can answer by giving the cell's word a meaning.
_WORD_CODES = (
    "choice-unknown", "choice-other-product", "unit-unknown", "unit-ambiguous", "unit-wrong-kind",
    "period-unreadable", "number-unreadable", "layout-scale-unreadable", "layout-product-unclear",
)  # fmt: skip
_MOST_WORDS_ASKED = 60


class Lesson(NamedTuple):
    """What came of a layout workbook."""

    # None if there are errors that a plain yes cannot settle.
    layout: FormLayout | None
    # On the sender's cells. With a layout, these are the questions and warnings that remain.
    problems: list[Message]
    # The compiler's marks, and a blank meaning for each word that we now ask about.
    description: Description


def teach(
    description: Description,
    sheets: list[Sheet],
    file_name: str,
    name: str,
    specs: Sequence[TableSpec],
    options: Options,
) -> Lesson:
    """Learn a layout from the marks on a workbook's `sheets`, and try it on them.

    It is called `name`, unless it corrects a saved layout. It then takes that one's name.
    """
    form_sheets = [FormSheet(sheet) for sheet in sheets]
    layout, problems = learn(description, form_sheets, file_name, name)
    if problems:
        return Lesson(None, problems, description)
    # The compiler has just said which region sent this example.
    senders = {
        rule.value
        for table in layout.tables
        for rule in table.values
        if rule.means == REGION and rule.source == "sender"
    }
    options = replace(options, sender_regions=tuple(sorted(senders)))
    result = read_by_layout(form_sheets, file_name, layout, specs, options)
    assert result is not None, "a layout fits the workbook that it was learnt from"
    # The compiler has just seen the form. Whether its figures contradict it is another question.
    form, remaining = [], []
    for problem in dict.fromkeys(result.reading.problems):
        if problem.form_feature and problem.code in (FORM_CHANGED, UNCONFIRMED):
            form.append(problem.form_feature)
        else:
            remaining.append(problem)
    if any(problem.severity == "error" and not problem.form_feature for problem in remaining):
        words = dict.fromkeys(_unknown_words(remaining, form_sheets), "") | description.words
        return Lesson(None, remaining, replace(description, words=words))
    as_template = read_as_template(sheets, specs, options)
    layout = replace(
        layout,
        # A later delivery may have too few rows to show these.
        decimal=result.delivery.options.decimal or "",  # type: ignore[arg-type]
        date_order=result.delivery.options.date_order or "",  # type: ignore[arg-type]
        regions=tuple(dict.fromkeys((*result.reading.regions, *as_template.regions))),
        is_like_template=not as_template.is_unreadable,
        confirmed=dt.datetime.now().astimezone().isoformat(timespec="seconds"),
        form=tuple(dict.fromkeys(form)),
    )
    if corrected := _layout_corrected_by(layout, sheets, specs, options, as_template):
        confirmed = (form for form in options.confirmed_forms if form.layout == corrected.name)
        known = (
            *layout.form,
            *corrected.form,
            *(text for form in confirmed for text in form.features),
        )
        regions = tuple(dict.fromkeys((*layout.regions, *corrected.regions)))
        layout = replace(
            layout, name=corrected.name, regions=regions, form=tuple(dict.fromkeys(known))
        )
    return Lesson(layout, remaining, description)


def _layout_corrected_by(
    layout: FormLayout,
    sheets: list[Sheet],
    specs: Sequence[TableSpec],
    options: Options,
    as_template: Reading,
) -> FormLayout | None:
    """The saved layout for the same sender's same form, which the new one is to replace."""
    earlier = best_reading(sheets, layout.example, specs, options, as_template)
    if earlier is None:
        return None
    old = earlier.layout
    if layout.name != old.name and layout.name in (saved.name for saved in options.form_layouts):
        return None  # It already replaces the layout that was described on this very workbook.
    has_same_title = all(title_feature(sheet) in old.form for sheet in earlier.scanned)
    has_same_region = not set(map(name_key, old.regions)).isdisjoint(map(name_key, layout.regions))
    has_same_names = _fixed_names(old) == _fixed_names(layout)
    return old if has_same_title and has_same_region and has_same_names else None


def _fixed_names(layout: FormLayout) -> set[str]:
    """The regions, facilities and products that the layout supplies by itself."""
    names = (
        table.fixed_values().get(means, "")
        for table in layout.tables
        for means in (REGION, FACILITY)
    )
    return {*map(name_key, names), *(table.product for table in layout.tables)}


def _unknown_words(problems: list[Message], sheets: list[FormSheet]) -> list[str]:
    """The words in the cells of those problems that a meaning could settle."""
    by_name = {sheet.name: sheet for sheet in sheets}
    words = []
    for problem in problems:
        if problem.code in _WORD_CODES and problem.cell:
            row, column = split_address(problem.cell)
            cell = by_name[problem.sheet].label_at(row - 1, column - 1).value
            if isinstance(cell, str) and cell:
                words.append(cell)
    return list(dict.fromkeys(words))[:_MOST_WORDS_ASKED]


def describe(
    sheets: list[Sheet], file_name: str, specs: Sequence[TableSpec], options: Options
) -> Description | None:
    """The marks by which the best saved layout reads this workbook, or None if none fits."""
    as_template = read_as_template(sheets, specs, options)
    result = best_reading(sheets, file_name, specs, options, as_template)
    is_whole = result is not None
    result = result or _reading_in_part(sheets, file_name, specs, options)
    if result is None:
        return None
    layout, scanned = result.layout, {sheet.sheet.name: sheet for sheet in result.scanned}
    described: list[SheetDescription] = []
    for sheet in sheets:
        if sheet.name not in scanned:
            is_known = sheet.name in layout.sheets_not_counted
            described.append(SheetDescription(sheet.name, NOT_COUNTED if is_known else ""))
            continue
        by_table: dict[int, list[FoundHeader]] = {}
        for header in scanned[sheet.name].headers:
            by_table.setdefault(id(header.table), []).append(header)
        described += [_marks_of(scanned[sheet.name], headers) for headers in by_table.values()]
    # With another title or header it may be another sender's form, or have another unit.
    titles = (title_feature(sheet) for sheet in result.scanned)
    if not is_whole or any(title not in layout.form for title in titles):
        for marks in described:
            marks.values = [value for value in marks.values if value.written_in]
            marks.column_units = {}
    return Description(
        described,
        dict(layout.words),
        layout.missing,
        layout.flags,
        layout.ton,
        layout.decimal,
        layout.date_order,
    )


def _reading_in_part(
    sheets: list[Sheet], file_name: str, specs: Sequence[TableSpec], options: Options
) -> LayoutReading | None:
    """The reading by a layout that has the same sheet and title, though a header has changed."""
    form_sheets = [FormSheet(sheet) for sheet in sheets]
    for layout in options.form_layouts:
        result = read_by_layout(form_sheets, file_name, layout, specs, options, in_part=True)
        for scanned in result.scanned if result else ():
            has_name = scanned.sheet.name in scanned.headers[0].table.sheets
            if has_name and title_feature(scanned) in layout.form:
                return result
    return None


def _marks_of(scanned: ScannedSheet, headers: list[FoundHeader]) -> SheetDescription:
    """The marks for one table, all of whose `headers` are on the scanned sheet."""
    table, rules, cells = headers[0].table, headers[0].rules, scanned.sheet.rows
    header_marks = {means: mark for mark, means in HEADER_MARKS.items()}
    heading_marks = {means: mark for mark, means in HEADING_MARKS.items()}
    rows: dict[int, str] = {}
    for header in headers:
        rows |= dict(
            zip(header.rows, map(header_marks.__getitem__, table.header_rows), strict=True)
        )
    rows |= {row: TOTAL for row, header in scanned.total_rows.items() if header.table is table}
    for row, header in scanned.table_rows.items():
        products = (table.products.get(text_of(cell), "") for cell in cells[row])
        is_skipped = row_matches(header, cells[row], table.skip)
        if header.table is table and (mark := NOT_COUNTED if is_skipped else max(products)):
            rows[row] = mark
    values = {
        rule: StatedValue(rule.means, rule.value, "" if rule.source == "layout" else rule.source)
        for rule in table.values
        if rule.source != "heading"
    }
    for rule, label in scanned.table_values.items():
        if rule in values and rule.source != "layout":
            values[rule] = StatedValue(rule.means, text_of(label.value), rule.cell or rule.source)
    for row, headings in scanned.headings.items():
        mark = heading_marks.get(headings[0].rule.means, heading_marks[PERIOD])
        rows[row] = table.products.get(text_of(headings[0].label.value), mark)
        for rule, label in headings:
            if label.at and (rule.pattern or len(headings) > 1 or rule.means not in heading_marks):
                stated = StatedValue(rule.means, text_of(label.value), address(*label.at))
                values.setdefault(rule, stated)
    return SheetDescription(
        scanned.sheet.name,
        table.product or ONLY_MARKED,
        rows=rows,
        columns={column: rule.means for column, rule in rules.items()},
        column_products={column: rule.product for column, rule in rules.items() if rule.product},
        column_units={column: rule.unit for column, rule in rules.items() if rule.unit},
        values=list(values.values()),
        fill_down=table.fill_down,
        per_day=table.per_day,
        year_starts=table.year_starts,
        year_named_by=table.year_named_by,
        negatives=table.negatives,
    )
