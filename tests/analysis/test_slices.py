"""A workbook's report is a slice of its batch's tables, and must equal a run of it alone."""

import openpyxl
import pytest

import asphalt_batch
from tests.support.workbooks import SAMPLES, values_of, write


@pytest.mark.parametrize("name", ["north", "lake-county"])
def test_a_report_is_the_same_in_a_batch_as_alone(sample_reports, tmp_path, name):
    assert asphalt_batch.run(SAMPLES / f"{name}.xlsx", tmp_path).ok
    for sheet in ("Results", "Assumptions", "Months", "Typical days", "Uncertainty"):
        sliced, alone = (
            values_of(folder / f"{name}.report.xlsx", sheet)
            for folder in (sample_reports, tmp_path)
        )
        assert len(alone) > 1
        assert sliced == [pytest.approx(row) for row in alone]


def test_typical_days_are_marked_only_where_their_own_total_leaves_something_out(tmp_path):
    header = ["Region", "Period", "Amount", "Unit"]
    for region, june in (("North", "NE"), ("South", 700)):
        rows = [[region, "2026-05", 500, "t"], [region, "2026-06", june, "t"]]
        sheets = {"Hot mix": [header, *rows], "Cutback": [header, rows[0]]}
        write(tmp_path / "in" / f"{region}.xlsx", sheets)
    assert asphalt_batch.run(tmp_path / "in", tmp_path / "out").ok

    def marked(name):
        days = openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx")["Typical days"]
        rows = [row for row in days.iter_rows(min_row=2) if row[2].value == "NMVOC"]
        return {row[1].value: "†" in row[3].number_format for row in rows}

    assert marked("North.report") == marked("summary") == {"Hot mix": True, "Cutback": False}
    assert marked("South.report") == {"Hot mix": False, "Cutback": False}
