"""Excel, HTML and CSV reports, the official formats and the mail message."""
