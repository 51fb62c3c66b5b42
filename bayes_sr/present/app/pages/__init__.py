"""A module for each page, with its ``layout`` and the ``connect`` that keeps one tab's copy up to date."""
