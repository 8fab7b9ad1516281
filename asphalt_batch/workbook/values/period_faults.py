from asphalt_batch.workbook.values.periods import period_problem as period_problem  # SHIM
from asphalt_batch.workbook.values.periods import spans_years as spans_years  # SHIM

period_fault = lambda cell: period_problem(cell)[3:5]  # noqa  # SHIM
