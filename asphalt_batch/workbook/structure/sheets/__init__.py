"""Which sheets are read, as what, and whether one repeats another."""
