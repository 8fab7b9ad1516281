"""Reading a sender's own form by a layout that the compiler has described in Excel.

To teach a form, `teaching` takes the compiler's marks (`description`), and `learning` turns them
into rules (`model`). To read a delivery, `choosing` picks the layout and `reading` runs these:

1. `headers` finds the tables, and `rows` gives a `Figure` for each amount, with its `values`.
2. `periods` and `records` turn the figures into the typed rows that a template would give.
3. `features` and `totals` ask about what differs from the confirmed form or the sender's totals,
   and `checks` about what is doubtful in the delivery itself.

What the rules do not cover is a question, and never a guess.
"""
