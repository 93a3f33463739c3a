"""What the sensors' readers share, and the inputs that are no sensor: services and commands."""
