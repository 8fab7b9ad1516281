from asphalt_batch.workbook.values.periods import TableDefaults as Given  # noqa  # SHIM
