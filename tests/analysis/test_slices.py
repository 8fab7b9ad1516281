"""A workbook's report is a slice of its batch's tables, and must equal a run of it alone."""

import pytest

import asphalt_batch
from tests.support.workbooks import SAMPLES, values_of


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
