"""Summaries and comparisons of results, with their Monte Carlo error."""
