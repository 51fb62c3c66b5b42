"""How many fish should spawn, and how sure that is."""
