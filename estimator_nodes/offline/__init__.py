"""Bags, replay, evaluation and reports: the `estimator` command."""
