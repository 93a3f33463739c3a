"""Updates from poses and velocities, whichever sensor measured them."""
