"""Finding in a bag what will go wrong, before an estimator runs on it."""
