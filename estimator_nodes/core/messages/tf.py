"""The tree of coordinate frames, with a short history of each edge that moves."""

from bisect import bisect_left
from collections.abc import Collection
from typing import NamedTuple

from estimator_nodes.clock import FOREVER, SECOND
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Transform

WORLD_FRAMES = ("map", "odom", "earth", "world", "utm")  # by REP 105, and by custom
MAX_FRAMES = 1000
MAX_SAMPLES = 20_000  # of one edge
_MAX_PATHS = 1000
_UNUSED_INTERVAL = SECOND // 4


class _Edge:
    """Where a frame has been in its parent. A static edge has one sample, stamped FOREVER."""

    def __init__(self, parent: str, stamp: int, transform: Transform) -> None:
        self.parent = parent
        self.static = stamp == FOREVER
        self.is_used = False
        self.stamps = [stamp]
        self._transforms = [transform]
        self._straggler: tuple[int, Transform] | None = None

    def record(self, stamp: int, transform: Transform, history: int) -> None:
        if stamp < self.stamps[-1] - history:
            # One very old sample is a straggler. Two in a row mean that our newest stamp was the wrong one.
            if self._straggler is None:
                self._straggler = (stamp, transform)
                return
            self.stamps, self._transforms = [self._straggler[0]], [self._straggler[1]]
        self._straggler = None
        index = bisect_left(self.stamps, stamp)
        if index < len(self.stamps) and self.stamps[index] == stamp:
            self._transforms[index] = transform
            return
        self.stamps.insert(index, stamp)
        self._transforms.insert(index, transform)
        expired = max(bisect_left(self.stamps, self.stamps[-1] - history), len(self.stamps) - MAX_SAMPLES)
        del self.stamps[:expired], self._transforms[:expired]

    def at(self, stamp: int) -> Transform:
        """The transform at a stamp no later than the newest. Before the oldest, it is the oldest."""
        index = bisect_left(self.stamps, stamp)
        after = self.stamps[index]
        if index == 0 or after == stamp:
            return self._transforms[index]
        before = self.stamps[index - 1]
        share = (stamp - before) / (after - before)
        return self._transforms[index - 1].interpolate(self._transforms[index], share)


class _Path(NamedTuple):
    """The edges from two frames up to their common ancestor."""

    from_target: list[_Edge]
    from_source: list[_Edge]
    moving: list[_Edge]
    fixed: Transform | None  # the answer, if nothing on the way moves


class TransformTree:
    """Answers where one frame is in another. Leading slashes in names are ignored, as in tf2."""

    def __init__(self, history: int = 10 * SECOND) -> None:
        self._history = history
        self._edges: dict[str, _Edge] = {}  # by child
        self._paths: dict[tuple[str, str], _Path | None] = {}

    def add(self, parent: str, child: str, stamp: int, transform: Transform, static: bool = False) -> None:
        """Record the pose of `child` in `parent`. A new parent replaces the old one, and its history."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        edge = self._edges.get(child)
        if edge and edge.parent == parent and not (static or edge.static):
            edge.record(stamp, transform, self._history)
            return
        self._check_edge(parent, child)
        if edge is None and len(self._edges) >= MAX_FRAMES:
            self._forget_stalest(to_admit=child)
        self._edges[child] = _Edge(parent, FOREVER if static else stamp, transform)
        self._paths.clear()

    def can_do_without(self, parent: str, child: str, stamp: int) -> bool:
        """Most of a robot's TF is joints that no lookup passes through. A few samples of those are enough."""
        edge = self._edges.get(child)
        if edge is None or edge.is_used or edge.parent != parent:
            return False
        return 0 < stamp - edge.stamps[-1] < _UNUSED_INTERVAL

    def lookup(self, target: str, source: str, stamp: int | None = None) -> Transform | None:
        """The pose of `source` in `target`, by default at `latest_stamp`.

        None if the frames are not connected, or the stamp lies outside the history: it never extrapolates.
        """
        path = self._path(target, source)
        if path is None:
            return None
        if path.fixed is not None:
            return path.fixed
        if stamp is None:
            stamp = min(edge.stamps[-1] for edge in path.moving)
        elif not all(edge.stamps[0] <= stamp <= edge.stamps[-1] for edge in path.moving):
            return None
        return _between(path.from_target, path.from_source, stamp)

    def latest_stamp(self, target: str, source: str) -> int | None:
        """The newest time that every edge on the way has reached: FOREVER if all are static."""
        path = self._path(target, source)
        return None if path is None else min((edge.stamps[-1] for edge in path.moving), default=FOREVER)

    def connects(self, target: str, source: str) -> bool:
        return self._path(target, source) is not None

    def is_world(self, frame: str, base: str, names: Collection[str] = ()) -> bool:
        """Whether the frame stays behind when the robot drives: by its name, or by what it is fixed to."""
        if (frame := frame.lstrip("/")) == base:
            return False
        if frame in names or frame.rpartition("/")[2] in WORLD_FRAMES:
            return True
        return self.latest_stamp(base, frame) != FOREVER and any(
            self.latest_stamp(world, frame) == FOREVER for world in (*WORLD_FRAMES, *names)
        )

    def parent_of(self, frame: str) -> str | None:
        edge = self._edges.get(frame.lstrip("/"))
        return edge.parent if edge else None

    def root_of(self, frame: str) -> str:
        return self.lineage(frame.lstrip("/"))[-1]

    def forget_dynamic(self) -> None:
        """Keep only the static edges, as after a jump in time."""
        self._edges = {child: edge for child, edge in self._edges.items() if edge.static}
        self._paths.clear()

    def _check_edge(self, parent: str, child: str) -> None:
        if not parent or not child:
            raise UnusableMessage(
                "unnamed frame", f"the transform '{parent}' -> '{child}' lacks a frame's name; set both."
            )
        if child in self.lineage(parent):
            raise UnusableMessage(
                "TF loop",
                f"the transform {parent} -> {child} would close a loop; publish each edge one way only.",
            )

    def _forget_stalest(self, to_admit: str) -> None:
        stalest = min(self._edges, key=lambda child: self._edges[child].stamps[-1])
        if self._edges[stalest].static:
            raise UnusableMessage(
                "too many frames",
                f"there is no room for {to_admit} among {MAX_FRAMES} static frames; publish fewer.",
            )
        del self._edges[stalest]

    def lineage(self, frame: str) -> list[str]:
        """A frame, its parent, and so on up to the root."""
        frames = [frame]
        while edge := self._edges.get(frames[-1]):
            frames.append(edge.parent)
        return frames

    def _path(self, target: str, source: str) -> _Path | None:
        if (target, source) not in self._paths:
            if len(self._paths) >= _MAX_PATHS:
                self._paths.clear()
            self._paths[target, source] = self._find_path(target.lstrip("/"), source.lstrip("/"))
        return self._paths[target, source]

    def _find_path(self, target: str, source: str) -> _Path | None:
        above_target, above_source = self.lineage(target), self.lineage(source)
        shared = len(set(above_target) & set(above_source))
        if not shared:
            return None
        from_target = [self._edges[frame] for frame in above_target[:-shared]]
        from_source = [self._edges[frame] for frame in above_source[:-shared]]
        moving = [edge for edge in from_target + from_source if not edge.static]
        for edge in moving:
            edge.is_used = True
        fixed = None if moving else _between(from_target, from_source, FOREVER)
        return _Path(from_target, from_source, moving, fixed)


def _between(from_target: list[_Edge], from_source: list[_Edge], stamp: int) -> Transform:
    source = _climb(from_source, stamp)
    return _climb(from_target, stamp).inverse() @ source if from_target else source


def _climb(edges: list[_Edge], stamp: int) -> Transform:
    """The pose of the first edge's child in the last edge's parent."""
    pose = edges[0].at(stamp) if edges else IDENTITY
    for edge in edges[1:]:
        pose = edge.at(stamp) @ pose
    return pose
