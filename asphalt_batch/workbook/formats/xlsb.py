""".xlsb: a pass over the binary records ([MS-XLSB]) for what calamine hides."""

import struct
from collections.abc import Iterator
from typing import IO

from asphalt_batch.workbook.cells import (
    ERROR_CODES,
    Broken,
    Merge,
    Sheet,
)
from asphalt_batch.workbook.formats.formulas import Scope
from asphalt_batch.workbook.formats.number_formats import BUILT_IN_FORMATS, Meaning, format_meaning
from asphalt_batch.workbook.formats.package import Package, read_surveyed
from asphalt_batch.workbook.formats.styles import Style
from asphalt_batch.workbook.formats.survey import CalculationMode, Survey, finish

_ROW, _ERROR, _FORMULA_ERROR, _VALUES = 0, 3, 11, (*range(2, 12), 62)
_FORMAT, _STYLE, _SHEET, _MERGE, _BEGIN_CELL_STYLES = 44, 47, 156, 176, 617
_ROW_HIDDEN = 0x10


def read(package: Package, data: bytes) -> list[Sheet]:
    package.verify("xl/sharedStrings.bin")
    parts, meanings = _sheet_parts(package), _style_meanings(package)

    def survey_sheet(survey: Survey) -> None:
        with package.open(parts[survey.sheet.name]) as part:
            _survey(part, survey, meanings)

    return finish(read_surveyed(data, survey_sheet), Scope(), CalculationMode())


def _records(part: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    while (kind := _variable_int(part)) is not None:
        yield kind, part.read(_variable_int(part) or 0)


def _variable_int(part: IO[bytes]) -> int | None:
    number = 0
    for shift in (0, 7, 14, 21):
        if not (byte := part.read(1)):
            return None
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return number


def _text(record: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + 2 * max(struct.unpack_from("<i", record, offset)[0], 0)
    return record[offset + 4 : end].decode("utf-16-le"), end


def _sheet_parts(package: Package) -> dict[str, str]:
    targets, parts = package.targets("xl/workbook.bin"), {}
    with package.open("xl/workbook.bin") as part:
        for kind, record in _records(part):
            if kind == _SHEET:
                link, offset = _text(record, 8)
                parts[_text(record, offset)[0]] = targets.get(link, "")
    return parts


def _style_meanings(package: Package) -> dict[int, Meaning | None]:
    codes = dict(BUILT_IN_FORMATS)
    meanings: dict[int, Meaning | None] = {}
    if not package.has("xl/styles.bin"):
        return meanings
    with package.open("xl/styles.bin") as part:
        for kind, record in _records(part):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", record)[0]] = _text(record, 2)[0]
            elif kind == _BEGIN_CELL_STYLES:  # the styles before it are the named ones
                meanings.clear()
            elif kind == _STYLE:
                code = codes.get(struct.unpack_from("<H", record, 2)[0], "")
                meanings[len(meanings)] = format_meaning(code)
    return meanings


def _survey(part: IO[bytes], survey: Survey, meanings: dict[int, Meaning | None]) -> None:
    row = 0
    for kind, record in _records(part):
        if kind == _ROW:
            row = struct.unpack_from("<I", record)[0]
            if record[11] & _ROW_HIDDEN:
                survey.sheet.hidden_rows.add(row)
        elif kind in _VALUES:
            column, style = struct.unpack_from("<II", record)
            survey.extent.include(row, column)
            survey.extent.filled += 1
            if kind in (_ERROR, _FORMULA_ERROR):
                survey.replaced[row, column] = Broken(ERROR_CODES.get(record[8], "#N/A"))
            elif meaning := meanings.get(style & 0xFFFFFF):
                survey.styled[Style(meaning=meaning)].append((row, column))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            survey.sheet.merges.append(Merge(top, left, bottom, right))
