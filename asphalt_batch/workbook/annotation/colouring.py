from asphalt_batch.workbook.annotation.markup import colour_by_role  # noqa  # SHIM
