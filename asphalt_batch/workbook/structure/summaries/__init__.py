"""Rows that sum up other rows, found by evidence and so in any language.

Start at `rules.RULES`. In this package a `row` is a position among one table's rows, and
`parts` are the positions of the rows that it may be a summary of.
"""
