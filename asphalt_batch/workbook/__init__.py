"""Bytes to cells to typed, validated tables. This package knows no asphalt."""
