"""A filter, its models, time order, gating and health: readings in, estimates out."""
