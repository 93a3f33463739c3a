"""The fields of a PointCloud2, as columns."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np

from estimator_nodes.errors import UnusableMessage
from estimator_nodes.messages.wire import POINT_FIELD_TYPES


def read_columns(cloud: Any, wanted: Collection[str]) -> dict[str, list[float]]:
    """Those of the wanted fields that the cloud has."""
    fields = tuple(
        (field.name, field.datatype, field.offset) for field in cloud.fields if field.name in wanted
    )
    try:
        layout = _layout(fields, cloud.point_step, cloud.is_bigendian)
        strides = (max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step)
        points = np.ndarray((cloud.height, cloud.width), layout, cloud.data, strides=strides).ravel()
    except (KeyError, TypeError, ValueError) as error:
        raise UnusableMessage(
            "malformed", "a point cloud's fields and sizes do not match its data; fix its publisher."
        ) from error
    return {name: points[name].tolist() for name, _, _ in fields}


@lru_cache(maxsize=16)
def _layout(fields: tuple[tuple[str, int, int], ...], size: int, big_endian: bool) -> np.dtype[Any]:
    order = ">" if big_endian else "<"
    return np.dtype(
        {
            "names": [name for name, _, _ in fields],
            "formats": [order + POINT_FIELD_TYPES[datatype] for _, datatype, _ in fields],
            "offsets": [offset for _, _, offset in fields],
            "itemsize": size,
        }
    )
