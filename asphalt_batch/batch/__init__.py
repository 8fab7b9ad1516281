"""A batch of files: finding them, taking them in, and running them to reports."""
