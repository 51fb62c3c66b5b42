"""Safe writing, the formats of saved results, and their migrations."""
