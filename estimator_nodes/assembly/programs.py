"""What sets one kind of node apart from another. Each loads only its own engine, and only when asked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimator_nodes.core.messages.engine import Engine

NAVSAT = "navsat_transform"
# The nodes that ours replace, so that their files work unchanged.
_OTHER_NAMES = {
    "ekf": ("ekf_filter_node",),
    "eif": ("ekf_filter_node", "ukf_filter_node"),
    "ukf": ("ukf_filter_node", "ekf_filter_node"),
    "pf": ("amcl",),
    NAVSAT: (NAVSAT,),
}


@dataclass(frozen=True)
class Program:
    # The first is the node's name, unless a parameter file addresses one of the others.
    names: tuple[str, ...]
    settings: type
    # Takes the settings and the node's full name.
    build: Callable[[Any, str], Engine]
    variant: str = ""
    # Takes the settings, and loads the kernels that they will need.
    warm_up: Callable[[Any], object] = lambda settings: None
    has_lifecycle: bool = False


def program_of(kind: str) -> Program:
    """For a kind of filter, or for NAVSAT."""
    names = (f"{kind}_node", *_OTHER_NAMES.get(kind, ()))
    if kind == NAVSAT:
        from estimator_nodes.sensors.gnss.navsat.engine import NavsatEngine
        from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

        return Program(names, NavsatSettings, NavsatEngine)

    from estimator_nodes.assembly.engine import build_engine
    from estimator_nodes.assembly.settings import EstimatorSettings
    from estimator_nodes.assembly.warm_up import warm_up

    build = partial(build_engine, kind)
    return Program(names, EstimatorSettings, build, kind, partial(warm_up, kind), has_lifecycle=kind == "pf")
