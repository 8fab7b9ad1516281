"""Reading a file into cells, and cells into typed, validated tables. No emissions are here."""
