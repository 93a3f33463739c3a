"""Localization from sightings of known landmarks."""
