"""The reports in Excel, HTML, CSV and mail, the audit workbook, and the output folder."""
