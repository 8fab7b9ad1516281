import struct

import pytest

from asphalt_batch.workbook.cells import StaleFormula
from asphalt_batch.workbook.formats import limits, read_sheets
from tests.support.workbooks import Shown, parts_of, write_parts
from tests.support.xlsb import Calculated, Rich, cell_record, row_record, sheet_part, write_xlsb

RELATIVE, SUM = 0xC000, b"\x19\x10\0\0"


def sheet_of(path):
    return read_sheets(path.read_bytes(), path.name)[0]


def test_fonts_indents_groups_and_rich_text(tmp_path):
    rows = [
        [Shown("Total", "bold"), Shown(5, "struck")],
        [Shown("North", "indented"), Rich("25001", {4: "raised"})],
    ]
    sheet = sheet_of(write_xlsb(tmp_path / "a.xlsb", "Data", rows, grouped_rows=[2]))
    assert sheet.rows == [["Total", 5], ["North", "2500"]]
    assert (sheet.bold, sheet.struck, sheet.dropped) == ({(0, 0)}, {(0, 1)}, {(1, 1): "1"})
    assert (sheet.indents, sheet.outline) == ({(1, 0): 2}, {1: 1})


def test_a_shared_sum_under_manual_calculation(tmp_path):
    two_rows_above = struct.pack("<BiiHH", 0x2D, -2, -1, RELATIVE, RELATIVE)
    as_a3 = Calculated(30, struct.pack("<BI", 1, 2), struct.pack("<I", 0))
    rows = [[10, 1], [20, 2], [as_a3._replace(shared=two_rows_above + SUM), as_a3]]
    sheet = sheet_of(write_xlsb(tmp_path / "a.xlsb", "Data", rows, manual=True))
    assert sheet.formulas[2, 1] == ({"SUM"}, set(), (("", 0, 1, 1, 1),))
    assert sheet.rows[2] == [30, StaleFormula(30, 3)]


@pytest.mark.parametrize(
    ("declared", "cause"), [((1_048_577, 1), "rows"), ((100, 20), "cells"), ((1, 1), "cells")]
)
def test_a_huge_sheet_is_refused_whatever_size_it_declares(tmp_path, monkeypatch, declared, cause):
    monkeypatch.setattr(limits, "CELLS", 1000)
    cells = b"".join(cell_record(column, 1.5) for column in range(20))
    part = sheet_part(*declared, b"".join(row_record(row) + cells for row in range(100)))
    path = write_xlsb(tmp_path / "a.xlsb", "Data", [[1]])
    write_parts(path, parts_of(path) | {"xl/worksheets/sheet1.bin": part})
    refusal = sheet_of(path).refusal
    assert refusal.code == "sheet-too-large" and cause in refusal.found
