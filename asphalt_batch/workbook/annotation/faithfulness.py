from asphalt_batch.workbook.annotation.copies import is_faithful  # noqa  # SHIM
