"""From files to cells, and what a cell or a header says as it is written."""
