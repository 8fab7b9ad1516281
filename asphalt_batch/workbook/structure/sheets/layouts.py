from asphalt_batch.workbook.structure.layouts import check_layouts as check_layouts  # noqa  # fmt: skip  # SHIM
