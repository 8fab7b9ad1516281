"""What follows from the emissions: totals, species, months, subregions, intervals and checks."""
