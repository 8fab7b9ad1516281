from asphalt_batch.workbook.structure.amounts import loose_numbers as loose_numbers  # noqa  # fmt: skip  # SHIM
