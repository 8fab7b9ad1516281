"""Editing an .xlsx package in place.

A library that loads and saves a workbook drops what it does not know: formulas' saved values,
links, rich text, extensions. Here every part and element that is not edited stays as it was.
"""
