"""The closed forms and regressions of the source papers. Nothing here imports PyMC."""
