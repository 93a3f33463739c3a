"""What loads the kernels for sightings."""

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import KINDS

_SEEN: dict[str, list[float]] = {"id": [1, 2, 3], "x": [3.0, 0.0, -2.0], "y": [0.0, 4.0, -1.0]}
_FILE = "id,x,y\n" + "".join(f"{id},{x},{y}\n" for id, x, y in zip(*_SEEN.values(), strict=True))

SAMPLES = {wire.POINT_CLOUD: lambda stamp: encode.point_cloud(stamp, "base_link", _SEEN)}
WARM_UPS = (
    WarmUp(
        KINDS,
        lambda settings: settings.landmarks,
        {"odom0": "odom", "landmarks0": "landmarks"},
        [{"max_iterations": 2}, {"max_hypotheses": 2}],
        {"landmarks_file": _FILE},
    ),
)
