"""What the report of a projection says."""
