"""Propose a recipe for a table, or ask. Every choice that the reader makes is made here."""
