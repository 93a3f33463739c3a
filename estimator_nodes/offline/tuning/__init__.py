"""Fitting noise parameters to recorded runs."""
