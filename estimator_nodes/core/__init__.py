"""What every estimator is made of. It names no sensor: they plug in through `sensor_kind`."""
