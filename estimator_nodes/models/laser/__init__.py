"""Planar lidars on occupancy maps: scans, their likelihood, and searches for where they fit."""
