"""Bayes filters on arrays. Nothing here knows about robots."""
