"""`python -m estimator_nodes.offline` is `estimator`."""

from estimator_nodes.offline.cli import main

if __name__ == "__main__":
    main()
