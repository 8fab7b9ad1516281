"""Rows that sum up other rows, found by evidence and so in any language."""
