"""Advice from arrays of posterior draws, whatever produced them."""
