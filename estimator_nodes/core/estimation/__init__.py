"""The state, time order, gating and health: readings in, estimates out."""
