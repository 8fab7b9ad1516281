"""What a cell says: numbers, units, periods and choices."""
