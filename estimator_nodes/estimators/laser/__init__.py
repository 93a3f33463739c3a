"""Localization by lidar on an occupancy map."""
