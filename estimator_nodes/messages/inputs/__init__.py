"""One module for each kind of input: it subscribes, decodes, and hands readings to the estimator."""
