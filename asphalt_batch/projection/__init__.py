"""Scenarios: they change the activity table, and the ordinary calculation does the rest."""
