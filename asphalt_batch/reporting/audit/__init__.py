"""Where a number came from: `explain` and the audit workbook."""
