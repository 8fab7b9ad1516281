"""Every filled cell gets one role, as the coloured copy shows it."""

import openpyxl
import pytest

from tests.support.workbooks import HEAD, write

ROWS = [["North", "2026-03", 1211], ["South", "2026-03", 347], ["East", "2026-03", 95]]


@pytest.mark.parametrize(
    ("rows", "initials"),
    [
        pytest.param(
            [["Production in 2026"], [], HEAD, *ROWS, ["Total", None, 1653], [], ["* Provisional"]],
            "C.. ... HHH LLA LLA LLA S.S ... N..",
            id="title, total and footnote",
        ),
        pytest.param(
            [[*HEAD, "Foreman"], [*ROWS[0], "Ann"], ROWS[1]], "HHHH LLAU LLA.", id="unread column"
        ),
        pytest.param(
            [
                ["Region", "Year", "Unit", "Jan", "Feb", "Total"],
                ["North", 2026, "t", 1211, 347, 1558],
                ["South", 2026, "t", None, 95, 95],
            ],
            "HHHHHH LLLAAS LLL.AS",
            id="months across",
        ),
    ],
)
def test_every_filled_cell_has_one_role_and_no_other_has(cli, tmp_path, rows, initials):
    write(tmp_path / "a.xlsx", {"Hot mix": rows})
    assert cli("check", "a.xlsx", "--out", "out").status == 0
    front, sheet = openpyxl.load_workbook(tmp_path / "out" / "a.reading.xlsx")
    legend = {cell.fill.fgColor.rgb: cell.value[0] for cell in front["A"][4:11]}
    shown = ["".join(legend.get(cell.fill.fgColor.rgb, ".") for cell in row) for row in sheet]
    assert shown == initials.split()
