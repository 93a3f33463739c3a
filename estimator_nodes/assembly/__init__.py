"""Where the core, the sensors and the outputs are put together."""
