"""Where the tables are, and what each cell is."""
