"""Plain values and formulas, and how results and messages are worded."""
