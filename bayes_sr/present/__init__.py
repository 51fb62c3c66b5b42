"""Plots, the report, the command and the app. They hold no analysis."""
