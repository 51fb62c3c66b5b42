"""The report: one page that a review panel can read."""
