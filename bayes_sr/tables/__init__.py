"""Files in: from a table as someone keeps it to a `Stock`."""
