"""Excel's own formats: .xlsx, .xlsb and .xls."""
