"""LibreOffice's format, .ods."""
