"""One module for each kind of output: it advertises, and encodes estimates for whoever listens."""
