"""Tables in: files, DataFrames and named data sets."""
