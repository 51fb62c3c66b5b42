"""How many fish will come back in one year: the run forecast."""
