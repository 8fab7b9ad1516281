""".xlsb: a pass over the binary records ([MS-XLSB]) for what calamine hides."""

import struct
from itertools import islice

from asphalt_batch.workbook.cells import ERROR_CODES, Broken, Merge, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.excel.xlsb_book import Book
from asphalt_batch.workbook.formats.excel.xlsb_records import code_at, records, text_at
from asphalt_batch.workbook.formats.formulas.binary_formulas import SHARED, spell
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.package import Package, read_surveyed
from asphalt_batch.workbook.formats.styles import Place
from asphalt_batch.workbook.formats.survey import Survey, finish

_ROW, _ERROR, _SHARED_STRING, _FORMULA_TEXT, _FORMULA_ERROR, _RICH_STRING = 0, 3, 7, 8, 11, 62
_DIMENSION, _MERGE, _ARRAY, _SHARED_FORMULA = 148, 176, 426, 427
_VALUES = {*range(2, 12), _RICH_STRING}
# The size of the saved value in each kind of formula cell. A text gives its own.
_FORMULAS = {_FORMULA_TEXT: 0, 9: 8, 10: 1, _FORMULA_ERROR: 1}
_ROW_HIDDEN, _ROW_LEVEL = 0x10, 0x07
# How a short number, a long one and a shared string begin: their kind and size.
_CELL_STARTS = (b"\x02\x0c", b"\x05\x10", b"\x07\x0c")
_LEAST_CELL_BYTES = 14


def read(package: Package, data: bytes) -> list[Sheet]:
    book = Book(package)

    def survey_sheet(survey: Survey) -> None:
        part = book.parts[survey.sheet.name]
        _refuse_if_huge(package, part)
        _survey(package, part, survey, book)

    return finish(read_surveyed(data, survey_sheet), book.scope(), book.mode)


def _refuse_if_huge(package: Package, name: str) -> None:
    """By the rows that it declares and a count of its cells, many times sooner than by a survey."""
    rows = cells = 0
    for kind, record in islice(records(package, name), 5):
        if kind == _DIMENSION:
            _, bottom, _, right = struct.unpack_from("<4i", record)
            rows, cells = bottom + 1, (bottom + 1) * (right + 1)
    limits.check_counts(rows, 0)
    if package.size(name) <= limits.CELLS * _LEAST_CELL_BYTES:
        return
    # A declared size may take in empty cells, but a part this large is not made of those.
    limits.check_counts(rows, cells)
    cells = 0
    with package.open(name) as part:
        while chunk := part.read(limits.MEGABYTE):
            cells += sum(map(chunk.count, _CELL_STARTS))
            limits.check_counts(0, cells)


def _survey(package: Package, name: str, survey: Survey, book: Book) -> None:
    row, place, extent, start = 0, (0, 0), survey.extent, struct.Struct("<II").unpack_from
    shared: dict[Place, Written] = {}
    for kind, record in records(package, name):
        if kind in _VALUES:
            column, number = start(record)
            place = (row, column)
            if row >= extent.rows or column >= extent.columns:
                extent.include(row, column)
            extent.filled += 1
            if style := book.styles.get(number & 0xFFFFFF):
                survey.styled[style].append(place)
            if kind in _FORMULAS:
                survey.formulas[place] = _formula(kind, record, place, book, shared)
            if kind in (_ERROR, _FORMULA_ERROR):
                survey.replaced[place] = Broken(ERROR_CODES.get(record[8], "#N/A"))
            elif kind == _RICH_STRING:
                survey.replaced[place] = text_at(record, 9)[0]
                survey.runs[place] = book.runs(record[8:])
            elif kind == _SHARED_STRING and (runs := book.rich.get(_index(record, 8))):
                survey.runs[place] = runs
        elif kind == _ROW:
            row = start(record)[0]
            if record[11] & _ROW_HIDDEN:
                survey.sheet.hidden_rows.add(row)
            if level := record[11] & _ROW_LEVEL:
                survey.sheet.outline[row] = level
        elif kind == _SHARED_FORMULA:  # it follows the first of its cells
            text = spell(code_at(record, 16)[0], book.links, place)
            survey.formulas[place] = shared[place] = Written(text, *place)
        elif kind == _ARRAY:
            survey.formulas[place] = Written(spell(code_at(record, 17)[0], book.links), *place)
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            survey.sheet.merges.append(Merge(top, left, bottom, right))


def _formula(
    kind: int, record: bytes, place: Place, book: Book, shared: dict[Place, Written]
) -> Written:
    value_end = text_at(record, 8)[1] if kind == _FORMULA_TEXT else 8 + _FORMULAS[kind]
    code, end = code_at(record, value_end + 2)
    first = code.startswith(SHARED) and shared.get((_index(code, 1), _index(record, end + 4)))
    return first or Written(spell(code, book.links), *place)


def _index(record: bytes, offset: int) -> int:
    return int.from_bytes(record[offset : offset + 4], "little")
