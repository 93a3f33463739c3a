"""What `estimator check` gathers from a recording, and what the sensors' checks share."""
