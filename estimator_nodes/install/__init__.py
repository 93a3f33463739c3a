"""The libraries that we need, and the command that gets them."""
