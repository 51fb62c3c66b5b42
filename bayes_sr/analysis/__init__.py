"""One question each, asked of fits."""
