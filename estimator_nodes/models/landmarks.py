"""Where the landmarks are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_vector


class LandmarkMap:
    """Ids, and a position (x, y, z) for each. A z of NaN means "at the sensor's height"."""

    def __init__(self, ids: Sequence[int], positions: ArrayLike) -> None:
        self.ids = tuple(int(number) for number in ids)
        self.positions = as_vector(positions).reshape(len(self.ids), 3)
        self.has_heights = not np.isnan(self.positions[:, 2]).all()
        self.rows = {number: row for row, number in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, landmark_id: int) -> bool:
        return landmark_id in self.rows

    def positions_of(self, ids: Sequence[int]) -> Array:
        return self.positions.take([self.rows[number] for number in ids], axis=0)

    def positions_for(self, landmark_id: int | None) -> Array:
        """The landmarks, one a row, that a sighting with this id may be of. With no id, all of them."""
        if landmark_id is None:
            return self.positions
        row = self.rows[landmark_id]
        return self.positions[row : row + 1]
