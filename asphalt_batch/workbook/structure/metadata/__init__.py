"""The words around a table, and what they state about it."""
