from asphalt_batch.reporting.annotated_copies import write_problems_workbook  # noqa # SHIM
