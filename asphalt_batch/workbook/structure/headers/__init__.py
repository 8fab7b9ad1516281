"""Finding the headers, and what each column is."""
