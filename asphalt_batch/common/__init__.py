"""Small tools that every other package uses: text, periods, tables, files and processes."""
