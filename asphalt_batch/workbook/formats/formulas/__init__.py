"""Formulas of every format: what they refer to, and whether their saved values are current."""
