"""Reading a sender's own form by a layout that the compiler has described in Excel.

    layout_workbook  the Excel file in which the compiler marks rows and columns: a `Description`
    learning         turns those marks into rules, a `FormLayout`, which is saved as TOML
    headers, rows    apply the rules to a sheet, and give a `Figure` for each amount
    periods, records turn the figures into the same typed rows that the template gives
    totals           compares the figures with the sender's own totals
    reading          chooses the layout that fits a workbook, and does all of the above

Nothing here guesses what a word means. What the rules do not cover is a question.
"""
