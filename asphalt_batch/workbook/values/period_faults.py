from asphalt_batch.workbook.values.periods import period_problem as period_fault  # noqa  # SHIM
