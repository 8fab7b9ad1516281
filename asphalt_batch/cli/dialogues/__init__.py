"""The questions that the launchers ask, with a file for each subject."""
