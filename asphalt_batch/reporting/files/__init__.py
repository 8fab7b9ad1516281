"""The files of an output folder, and how they get there."""
