"""Compile, cache and sample any PyMC model. Nothing here knows what the model is of."""
