"""Sampling, fits, scores, comparison and batches."""
