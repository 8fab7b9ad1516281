"""The features of a delivery's form, each with the question to ask if it is new.

A layout stores the features of the workbook that it was described on. See `workbook/forms.py`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from asphalt_batch.common.addresses import address, column_letters
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Cell
from asphalt_batch.workbook.layouts.headers import FormSheet, FoundHeader
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    NOT_COUNTED,
    PERIOD,
    REGION,
    UNIT,
    YEAR,
    FormLayout,
    TableLayout,
)
from asphalt_batch.workbook.layouts.rows import Figure, ScannedSheet
from asphalt_batch.workbook.layouts.texts import (
    number_in,
    readable,
    text_of,
    without_periods,
    years_in,
)
from asphalt_batch.workbook.layouts.values import DeliveredFile, extract
from asphalt_batch.workbook.unexplained import mask_figure
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import tokens

_TITLE = "Title: "
_MOST_WATCHED_WORDS = 3
# Such a number above a table may be the scale of its amounts, so it has to stay the same.
_SCALES = (1e1, 1e2, 1e3, 1e6)


def lasting_text(text: str, table: TableLayout) -> str:
    """The text without the periods that may change from one delivery to the next.

    A period that the layout supplies may not change, since the layout would then be wrong.
    """
    fixed = table.fixed_values()
    if PERIOD in fixed and not fixed[PERIOD].isdecimal():
        return text
    return without_periods(text, keep_years=PERIOD in fixed or YEAR in fixed)


def sheet_not_counted(sheet: FormSheet, layout: FormLayout) -> Iterator[Message]:
    """The feature of a sheet that has numbers and is not read."""
    numbers = (number_in(cell, ".") for row in sheet.sheet.rows for cell in row)
    if not any(numbers):
        return
    name = without_periods(sheet.name)
    counted = (without_periods(other) for table in layout.tables for other in table.sheets)
    if name in counted:
        # December may have been left out only because it was empty, so its figures matter too.
        total = sum(number_in(cell, ".") or 0 for row in sheet.sheet.rows for cell in row)
        name = f"{sheet.name}, whose numbers add up to {total:.12g}"
    problem = message("form-changed.sheet-not-counted").at(sheet.name)
    yield problem.confirmable(f"Sheet not counted: {name}")


def form_features(scanned: ScannedSheet, delivery: DeliveredFile) -> Iterator[Message]:
    """The features of a sheet that is read: its name, words, columns, headings and choices."""
    sheet, table, layout = scanned.sheet, scanned.headers[0].table, delivery.layout
    if not sheet.sheet.delimited:
        # Where the sheets for some years are not counted, a new year's could be either kind.
        masked = without_periods(sheet.name)
        is_doubtful = masked in map(without_periods, layout.sheets_not_counted)
        name = sheet.name if is_doubtful else lasting_text(sheet.name, table)
        yield message("form-changed.sheet").at(sheet.name).confirmable(f"Sheet: {name}")
    yield _title(scanned, layout)
    yield from _names(scanned, delivery)
    yield from _other_words(scanned)
    yield from _words_above_amounts(scanned)
    yield from _words_in_unread_columns(scanned, layout)
    yield from _headings(scanned, delivery)
    yield from _periods_left_out(scanned)
    for header in scanned.headers:
        yield from _columns(scanned, header)
    for (header_key, value, counts), at in scanned.choices.items():
        name = "form-changed.value-counted" if counts else "form-changed.value-not-counted"
        problem = message(name, header=header_key, value=value or "blank")
        outcome = "Counted" if counts else NOT_COUNTED
        feature = f"{outcome}: {header_key} is {without_periods(value) or 'blank'}"
        yield problem.at(sheet.name, address(*at)).confirmable(feature)


def _names(scanned: ScannedSheet, delivery: DeliveredFile) -> Iterator[Message]:
    """A question if a name in a title is not simply the next region or facility.

    'North (forecast)' is North with more words, and those may change what the amounts are.
    """
    roster = delivery.options.known_regions
    for rule, label in scanned.table_values.items():
        if rule.means not in (REGION, FACILITY) or rule.source in ("layout", "sender"):
            continue
        known = [rule.value, *((*delivery.layout.regions, *roster) if rule.means == REGION else ())]
        value = delivery.meaning_of(label.value) or text_of(label.value)
        if not value or name_key(value) in map(name_key, known):
            continue
        words = set(tokens(value))
        if like := next((name for name in known if set() < set(tokens(name)) < words), ""):
            problem = message("form-changed.name", what=rule.means.lower(), value=value, like=like)
        elif rule.means == REGION and roster:
            problem = message("form-changed.name-not-in-roster", value=value)
        else:
            continue
        yield problem.at(scanned.sheet.name, rule.cell).confirmable(f"{rule.means}: {value}")


def _headings(scanned: ScannedSheet, delivery: DeliveredFile) -> Iterator[Message]:
    """A feature for each heading, unless it only names a region of the roster."""
    sheet, table = scanned.sheet, scanned.headers[0].table
    roster = set(map(name_key, delivery.options.known_regions))
    for row, headings in scanned.headings.items():
        rule, label = headings[0]
        assert label.at is not None
        text = text_of(sheet.rows[row][label.at[1]])
        if rule.means == REGION and name_key(text) in roster:
            continue
        names = {"text": text, "what": rule.means.lower(), "value": label.value}
        problem = message("form-changed.heading", **names).at(sheet.name, address(*label.at))
        yield problem.confirmable(f"Heading: {lasting_text(text, table)}")


def _periods_left_out(scanned: ScannedSheet) -> Iterator[Message]:
    """A feature for each period whose rows are left out, with the sum of their amounts.

    July may have been only a plan when it was marked, so the mark holds only for those figures.
    """
    left_out: dict[str, list[Figure]] = defaultdict(list)
    for figure in scanned.figures:
        header, cells = figure.header, scanned.sheet.rows[figure.row]
        for column in () if figure.product else header.columns(PERIOD, YEAR):
            period = text_of(cells[column])
            is_period = period.isdecimal() or read_period(cells[column])
            if is_period and period in header.table.skip.get(header.keys[column], ()):
                left_out[period].append(figure)
    for period, figures in left_out.items():
        total = sum(number_in(figure.amount, ".") or 0 for figure in figures)
        problem = message("form-changed.period-not-counted", period=period, total=total)
        place = scanned.sheet.name, address(figures[0].row, figures[0].column)
        yield problem.at(*place).confirmable(f"Not counted: {total:.12g} for {period}")


def title_feature(scanned: ScannedSheet) -> str:
    """The words above the sheet's first table, as they should be in the next delivery too."""
    sheet, first = scanned.sheet, scanned.headers[0]
    texts = [_lasting_row(sheet, row, first.table) for row in scanned.title_rows]
    supplies_year = first.table.fixed_values().keys() & {PERIOD, YEAR}
    if supplies_year and not {PERIOD, YEAR} & set(first.table.header_rows):
        # A header such as 'Tonnes 2025' may be all that shows the year.
        header_texts = (text_of(cell) for row in first.rows for cell in sheet.rows[row])
        texts += years_in(" ; ".join(header_texts))
    return _TITLE + " | ".join(texts)


def _title(scanned: ScannedSheet, layout: FormLayout) -> Message:
    """The question or mark for a title that is new."""
    sheet, table = scanned.sheet, scanned.headers[0].table
    title, fixed = title_feature(scanned).removeprefix(_TITLE), table.fixed_values()
    known = [text.removeprefix(_TITLE) for text in layout.form if text.startswith(_TITLE)]
    place = sheet.name, _first_cell(sheet, scanned.title_rows[0]) if scanned.title_rows else ""
    as_written = (text_of(cell) for row in scanned.title_rows for cell in sheet.rows[row])
    before = re.sub(r"\{[\w ]+\}", "...", next(iter(known), ""))
    wording = {
        "now": " | ".join(filter(None, as_written)) or title or "nothing",
        "before": before or "nothing",
    }
    for means in (REGION, FACILITY, PERIOD, YEAR):
        value = name_key(fixed.get(means, ""))
        was_in_title = value and known and all(value in name_key(text) for text in known)
        if was_in_title and value not in name_key(title):
            # A yes would count these figures for the old region or year.
            names = {"what": means.lower(), "value": fixed[means]}
            return message("form-changed.title-contradicts", **names, **wording).at(*place)
    if supplied := _supplied(table):
        problem = message("form-changed.title", supplied=supplied, **wording)
    else:
        problem = message("unconfirmed.title", **wording)
    return problem.at(*place).confirmable(_TITLE + title)


def _other_words(scanned: ScannedSheet) -> Iterator[Message]:
    """A feature for each row of words between the tables' rows or below them."""
    sheet, table = scanned.sheet, scanned.headers[0].table
    last_row = max(scanned.table_rows, default=0)
    for row in scanned.text_rows[len(scanned.title_rows) :]:
        text = " | ".join(text_of(cell) for cell in sheet.rows[row] if cell != "")
        # Words between the rows may be a heading that changes what the rows under it are.
        name = "form-changed.words-among-rows" if row < last_row else "unconfirmed.words"
        problem = message(name, text=text).at(sheet.name, _first_cell(sheet, row))
        lasting = _lasting_row(sheet, row, table)
        if row > last_row:  # A footer such as '24 records' has a new number each time.
            lasting = re.sub(r"\d+(?:[.,]\d+)*", lambda figure: mask_figure(figure[0]), lasting)
        yield problem.confirmable(f"Words: {lasting}")


def _words_above_amounts(scanned: ScannedSheet) -> Iterator[Message]:
    """A feature for words in a column of amounts above its first figure, such as a row of units."""
    started: set[tuple[int, int]] = set()
    for figure in scanned.figures:
        column, text = (figure.header.top, figure.column), text_of(figure.amount)
        if figure.product or not any(map(str.isalpha, text)):
            started.add(column)
        elif column not in started and figure.header.rows:
            problem = message("form-changed.words-among-rows", text=text)
            feature = f"Words above amounts: {lasting_text(text, figure.header.table)}"
            yield problem.at(scanned.sheet.name, address(figure.row, figure.column)).confirmable(
                feature
            )


def _words_in_unread_columns(scanned: ScannedSheet, layout: FormLayout) -> Iterator[Message]:
    """A feature for each word of a column that is not read, if it keeps repeating a few words.

    Such a column may be a unit or a status, and a new word in it may change what a row is.
    """
    first_cells: dict[str, dict[str, str]] = defaultdict(dict)
    counted = {figure.row: figure.header for figure in scanned.figures if figure.product}
    for row, header in counted.items():
        for column in header.columns(NOT_COUNTED):
            cell = scanned.sheet.rows[row][column]
            if isinstance(cell, str) and any(map(str.isalpha, cell)):
                first_cells[header.keys[column]].setdefault(
                    without_periods(cell), address(row, column)
                )
    for key, cells in first_cells.items():
        start = f"Column {key} says "
        if layout.form:
            is_watched = any(feature.startswith(start) for feature in layout.form)
        else:  # It is being described now.
            is_watched = len(cells) <= min(_MOST_WATCHED_WORDS, len(counted) / 2)
        for word, cell in cells.items() if is_watched else ():
            problem = message("unconfirmed.new-word", header=readable(key), word=readable(word))
            yield problem.at(scanned.sheet.name, cell).confirmable(start + word)


def _supplied(table: TableLayout) -> str:
    """What the layout supplies by itself, as 'region (North) and unit (t)'; or ''."""
    values = [f"{means.lower()} ({value})" for means, value in table.fixed_values().items()]
    units = [f"unit ({rule.unit})" for rule in table.columns if rule.unit]
    product = [f"product ({table.product})"] if table.product and (values or units) else []
    return join_words(dict.fromkeys([*product, *values, *units]))


def _first_cell(sheet: FormSheet, row: int) -> str:
    return address(row, next(column for column, cell in enumerate(sheet.rows[row]) if cell != ""))


def _lasting_row(sheet: FormSheet, row: int, table: TableLayout) -> str:
    """A row of words, with a name in place of each value that the layout reads from it."""
    filled = [(column, cell) for column, cell in enumerate(sheet.rows[row]) if cell != ""]
    return " ".join(_lasting_cell(cell, address(row, column), table) for column, cell in filled)


def _lasting_cell(cell: Cell, cell_address: str, table: TableLayout) -> str:
    text = text_of(cell)
    for rule in table.values:
        if rule.source == "cell" and rule.cell == cell_address and rule.means not in (PERIOD, YEAR):
            value = text_of(extract(rule, cell, fiscal=False))
            text = text.replace(value, f"{{{rule.means.lower()}}}") if value else text
    lasting = lasting_text(text, table)
    # A figure beside a title, such as a total to date, is new in every delivery.
    is_figure = isinstance(cell, float) and lasting == text and not years_in(text)
    return "{number}" if is_figure and cell not in _SCALES else lasting


def _columns(scanned: ScannedSheet, header: FoundHeader) -> Iterator[Message]:
    """A feature for each column that is not read, and for a number of like columns that are."""
    sheet, table = scanned.sheet, header.table
    rows = [row for row, row_header in scanned.table_rows.items() if row_header is header]
    is_across = any(table.header_rows)
    read = (rule for rule in table.columns if rule.means == AMOUNT)
    gone = join_words(f"'{rule.header}'" for rule in read if rule not in header.rules.values())
    for column, key in enumerate(header.keys):
        rule = header.rules.get(column)
        if rule and rule.means != NOT_COUNTED:
            continue
        cells = [cell for row in rows if (cell := sheet.rows[row][column]) != ""]
        numbers = [number for cell in cells if (number := number_in(cell, "."))]
        place = sheet.name, address(max(header.rows.stop - 1, 0), column)
        names = {"header": readable(key), "letter": column_letters(column), "total": sum(numbers)}
        if numbers and gone and not rule:
            yield message("form-changed.column-replaced", gone=gone, **names).at(*place)
        elif numbers and is_across and not rule:
            # It may be a new region or a new subtotal, so a plain yes would not say enough.
            yield message("form-changed.column-across", **names).at(*place)
        elif numbers and (not rule or len(numbers) * 2 > len(cells)):
            # A column that was empty when it was left out may be a plant that was idle then.
            problem = message(
                "form-changed.column-filled" if rule else "form-changed.column", **names
            )
            yield problem.at(*place).confirmable(f"Numbers not counted: {key}")
        elif cells and not rule and table.fixed_values().keys() & {REGION, PERIOD, YEAR, UNIT}:
            problem = message("form-changed.text-column", supplied=_supplied(table), **names)
            yield problem.at(*place).confirmable(f"Text: {key}")
        elif cells and not rule:
            yield message("unconfirmed.new-column", **names).at(*place).confirmable(f"Text: {key}")
    amounts = Counter(header.keys[column] for column in header.columns(AMOUNT))
    for key, count in amounts.items():
        if count > 1 and not is_across:
            problem = message("form-changed.column-repeated", header=key, count=count)
            yield problem.at(sheet.name).confirmable(f"{count} columns: {key}")
