from asphalt_batch.workbook.structure.workbook_sheets import WorkbookSheets as Book  # noqa  # fmt: skip  # SHIM
