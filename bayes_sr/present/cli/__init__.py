"""The ``bayes-sr`` command: a module for each of its commands."""
