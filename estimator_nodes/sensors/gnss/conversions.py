"""The services that convert between the Earth and the world frame."""

import math
from collections.abc import Callable
from typing import Any

from estimator_nodes.core.messages.engine import Service
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.geodesy import Georeference
from estimator_nodes.sensors.gnss.fixes import geodetic_of


def conversion_services(current: Callable[[], Georeference | None], is_flat: bool = False) -> list[Service]:
    """`fromLL`, `fromLLArray` and `toLL`. With no reference yet, their replies are empty."""

    def reference() -> Georeference:
        if found := current():
            return found
        raise UnusableMessage("no datum", "Coordinates cannot be converted before the first fix, or a datum.")

    def in_world(point: Any) -> dict[str, float]:
        x, y, z = reference().to_world(geodetic_of(point)[0])
        return {"x": x, "y": y, "z": 0.0 if is_flat else z}

    def on_earth(point: Any) -> dict[str, float]:
        place = reference().to_earth((point.x, point.y, point.z))
        if not math.isfinite(sum(place)):
            raise UnusableMessage("bad position", f"({point.x:g}, {point.y:g}) is not on the Earth.")
        return place._asdict()

    answers: dict[str, Callable[[Any, int], dict[str, Any]]] = {
        "fromLL": lambda request, now: {"map_point": in_world(request.ll_point)},
        "fromLLArray": lambda request, now: {"map_points": list(map(in_world, request.ll_points))},
        "toLL": lambda request, now: {"ll_point": on_earth(request.map_point)},
    }
    return [
        Service(name, f"robot_localization/srv/{name[0].upper()}{name[1:]}", answer)
        for name, answer in answers.items()
    ]
