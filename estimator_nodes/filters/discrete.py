"""The Bayes filter over a finite set of states. A belief is an array of probabilities."""

from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_matrix, as_vector


def predict(belief: ArrayLike, transition: ArrayLike) -> Array:
    """The belief one step later.

    `transition[i, j]` is the probability of going from state j to state i, so each column sums to 1.
    """
    transition = as_matrix(transition)
    if abs(transition.sum(axis=0) - 1).max() > 1e-6:
        raise ValueError("Each column of a transition matrix must sum to 1; is this one transposed?")
    return transition @ as_vector(belief)


def update(belief: ArrayLike, likelihoods: ArrayLike) -> Array:
    """Fuse a measurement. `likelihoods[i]` is its probability in state i."""
    joint = as_vector(belief) * as_vector(likelihoods)
    if not joint.sum() > 0:
        raise ValueError("The measurement is impossible in every state that the belief allows.")
    return as_vector(joint / joint.sum())
