"""Seeded workbooks with known totals and the habits of real senders, and a judge of the reader.

Nothing here knows how the reader works. A habit may only produce what a careful person would read
rightly, or would at least doubt.
"""
