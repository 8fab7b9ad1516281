from asphalt_batch.workbook.structure.cross_check import cross_check as cross_check  # noqa  # fmt: skip  # SHIM
