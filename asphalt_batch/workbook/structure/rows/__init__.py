"""Which rows count, and the labels that a person reads into them."""
