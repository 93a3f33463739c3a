"""What `estimator demo` runs: a simulated robot and three filters, live or replayed."""
