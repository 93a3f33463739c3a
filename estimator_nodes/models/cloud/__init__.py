"""Matching a lidar's points to surfaces, in the plane or in 3-D. In the plane, every z is zero."""
