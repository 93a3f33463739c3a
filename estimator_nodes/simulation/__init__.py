"""A small simulated robot and world, for the demo and for tests."""
