"""Where a workbook's tables are, and what each cell is. The steps, in order:

1. `workbook_sheets` decides what each sheet is, by its name (`sheet_names`) or by a layout
   in the settings (`layout_choice`, `layouts`).
2. `header_rows` finds each sheet's tables, and `headings` says what each header cell means.
3. `tables` runs the steps for one sheet: its columns (`column_conflicts`, `period_columns`,
   `unread_columns`), the words around it (`captions`, `statements`, `stated_values`,
   `stated_units`) and its rows (`row_selection`, `summaries`, `row_questions`, `row_labels`).
4. What is left over is marked (`unexplained_words`). With a layout in the settings, it is compared
   with the first delivery instead (`sheet_form`, `form_memory`, `title_doubts`).
5. `cross_check` compares the sheets with one another.

Rows and columns count from 0. A `row` is a row of the sheet, and a `position` is an index into the
rows of one table. `summaries` works within one table, so there a `row` is a position too.
"""
