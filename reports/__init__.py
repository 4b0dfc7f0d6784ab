"""A results table becomes summaries, figures and pages."""
