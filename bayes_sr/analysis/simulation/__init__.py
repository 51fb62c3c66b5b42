"""Simulated stocks, managers on trial, and the value of information."""
