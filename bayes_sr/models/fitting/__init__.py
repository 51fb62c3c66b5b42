"""Fit one model, and carry its posterior to predictions and to ArviZ."""
