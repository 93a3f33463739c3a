"""`python -m estimator_nodes.reference` writes docs/parameters.md."""

from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.reference.parameters import PAGE, page

with atomic_write(PAGE, overwrite=True) as file:
    file.write(page())
