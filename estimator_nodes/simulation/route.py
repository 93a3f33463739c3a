"""A closed path of straight runs and rounded corners."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[float, float]


class RoutePoint(NamedTuple):
    x: float
    y: float
    heading: float  # keeps counting past a full turn
    curvature: float

    def ahead(self, distance: float) -> "RoutePoint":
        """Where one gets by holding this curvature."""
        turn = self.curvature * distance
        chord = 2 * math.sin(turn / 2) / self.curvature if self.curvature else distance
        direction = self.heading + turn / 2
        x, y = self.x + chord * math.cos(direction), self.y + chord * math.sin(direction)
        return RoutePoint(x, y, self.heading + turn, self.curvature)


class Route:
    """A loop round `corners`, which starts where the first one's curve ends."""

    def __init__(self, corners: Sequence[Point], radius: float = 1.0) -> None:
        sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        headings = [math.atan2(y1 - y0, x1 - x0) for (x0, y0), (x1, y1) in sides]
        turns = [math.remainder(heading - headings[i - 1], math.tau) for i, heading in enumerate(headings)]
        cuts = [radius * math.tan(abs(turn) / 2) for turn in turns]  # what a curve takes from each side

        self.length = 0.0
        self._starts: list[float] = []
        self._pieces: list[RoutePoint] = []
        place = RoutePoint(*corners[0], headings[0], 0.0).ahead(cuts[0])
        for index, side in enumerate(sides):
            following = (index + 1) % len(sides)
            straight, turn = math.dist(*side) - cuts[index] - cuts[following], turns[following]
            if straight < -1e-9:
                raise ValueError(f"the side {side} is too short for curves of radius {radius}")
            place = self._extend(place, 0.0, max(straight, 0.0))
            place = self._extend(place, math.copysign(1 / radius, turn), radius * abs(turn))
        self._turn_per_lap = sum(turns)

    def at(self, distance: float) -> RoutePoint:
        laps, along = divmod(distance, self.length)
        index = bisect_right(self._starts, along) - 1
        x, y, heading, curvature = self._pieces[index].ahead(along - self._starts[index])
        return RoutePoint(x, y, heading + laps * self._turn_per_lap, curvature)

    def _extend(self, place: RoutePoint, curvature: float, length: float) -> RoutePoint:
        self._starts.append(self.length)
        self._pieces.append(place._replace(curvature=curvature))
        self.length += length
        return self._pieces[-1].ahead(length)
