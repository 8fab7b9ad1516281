from asphalt_batch.workbook.structure.statements import Statement as Statement  # noqa  # fmt: skip  # SHIM
