"""Odometry, IMUs and GPS, fused in the plane or in 3-D."""
