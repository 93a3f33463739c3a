"""From parameter names and values to checked settings, and back."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from estimator_nodes.core.settings.declare import (
    Family,
    Group,
    Input,
    Parameter,
    SettingError,
    checked,
    declared_in,
    either,
    honours,
    is_list,
)
from estimator_nodes.errors import InputError
from estimator_nodes.files.text import suggestion

Settings = TypeVar("Settings")
Origin = Callable[[str], str]

_ROS_OWN = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_TOPIC = Parameter("", "The topic to read.", type=str)


@dataclass(frozen=True)
class Loaded(Generic[Settings]):
    settings: Settings
    notices: list[str]
    idle: set[str]  # the keys that have no effect

    def __iter__(self) -> Iterator[Any]:
        return iter((self.settings, self.notices))


@dataclass(frozen=True)
class Declaration:
    """What a node tells ROS about one parameter. `type` is a scalar type or `tuple[scalar, ...]`."""

    name: str
    value: Any
    type: Any
    default: Any
    help: str
    unit: str
    range: tuple[float, float] | None  # Inclusive; an open end is infinite.
    choices: Sequence[Any]
    dynamic: bool
    usual: float | None


def load(
    settings: type[Settings], values: Mapping[str, Any], origin: Origin = lambda key: "", variant: str = ""
) -> Loaded[Settings]:
    """`origin(key)` says where a key was given, as in "robot.yaml: ekf_node."; messages start with it."""
    return _Loader(values, origin, variant).apply_to(settings())


def changed(settings: Settings, values: Mapping[str, Any], variant: str = "") -> Settings:
    """A checked copy with new values. A name that would have no effect is refused."""
    loaded = _Loader(values, lambda key: "", variant).apply_to(settings)
    if loaded.notices:
        raise InputError(loaded.notices[0])
    return loaded.settings


def declarations(settings: Any, variant: str = "", prefix: str = "") -> Iterator[Declaration]:
    """Every parameter that has an effect on this variant, with its present value."""
    for attribute, name, declared in declared_in(settings.__class__):
        value = getattr(settings, attribute)
        if not honours(variant, declared):
            continue
        if isinstance(declared, Group):
            yield from declarations(value, variant, prefix + name)
        elif isinstance(declared, Family):
            for member in value:
                yield _declaration(member.name, member.topic, _TOPIC)
                yield from declarations(member, variant, f"{member.name}_")
        elif not declared.ignored:
            yield _declaration(prefix + name, value, declared)


def _declaration(name: str, value: Any, declared: Parameter) -> Declaration:
    lowest = next((bound for bound in (declared.above, declared.at_least) if bound is not None), -math.inf)
    highest = math.inf if declared.at_most is None else declared.at_most
    bounds = None if (lowest, highest) == (-math.inf, math.inf) else (lowest, highest)
    described = (declared.type, declared.default, declared.help, declared.unit)
    return Declaration(name, value, *described, bounds, declared.choices, declared.dynamic, declared.usual)


class _Loader:
    """Takes each value as the declarations ask for it, then explains whatever is left."""

    def __init__(self, values: Mapping[str, Any], origin: Origin, variant: str) -> None:
        self._left = {k: v for k, v in values.items() if v is not None and not _ROS_OWN.fullmatch(k)}
        self._given = set(self._left)
        self._origin = origin
        self._variant = variant
        self._known: list[str] = []
        self._notices: list[str] = []
        self._idle: set[str] = set()

    def apply_to(self, settings: Settings) -> Loaded[Settings]:
        for key, value in self._left.items():
            if is_list(value) and len({type(entry) for entry in value}) > 1:
                has_bare_y = {bool, str} <= {type(entry) for entry in value}
                fix = 'write xy, or "y" in quotes' if has_bare_y else "write every entry alike (0.0, not 0)"
                self._notices.append(
                    self._sentence(key, f"mixes types, so ROS itself refuses the file; {fix}")
                )
        try:
            settings = self._updated(settings, prefix="", unused="")
        except SettingError as error:
            raise InputError(self._sentence(error.key, error.problem)) from None
        for key in self._left:
            self._notice(key, f"is not a known parameter, so it has no effect{suggestion(key, self._known)}")
        return Loaded(settings, self._notices, self._idle)

    def _updated(self, settings: Any, prefix: str, unused: str) -> Any:
        """`unused` is the reason, if there is one, why nothing in these settings has an effect."""
        updates = {}
        for attribute, name, declared in declared_in(settings.__class__):
            present, why = getattr(settings, attribute), unused
            if not why and not honours(self._variant, declared):
                why = f"it is for {either(declared.only)}, and this is {self._variant}"
            if isinstance(declared, Group):
                updates[attribute] = self._updated(present, prefix + name, why)
            elif isinstance(declared, Family):
                updates[attribute] = self._members(present, prefix + name, declared, why)
            else:
                keys = [prefix + spelling for spelling in (name, *declared.aliases)]
                updates[attribute] = self._value(present, keys, declared, why or declared.ignored)
        settings = dataclasses.replace(settings, **updates)
        if hasattr(settings, "check") and not unused:
            try:
                settings.check()
            except SettingError as error:
                raise SettingError((prefix + error.key).rstrip("_."), error.problem) from None
        if hasattr(settings, "corrections") and not unused:
            corrected = [(prefix + key, problem) for key, problem in settings.corrections()]
            self._notices += [self._sentence(*each) for each in corrected if each[0] in self._given]
        return settings

    def _value(self, present: Any, keys: list[str], declared: Parameter, unused: str) -> Any:
        self._known += keys
        given = {key: self._left.pop(key) for key in keys if key in self._left}
        if unused:
            for key in given:
                self._notice(key, f"has no effect: {unused}")
        if unused or not given:
            return present
        (key, value), *others = given.items()
        for alias in (alias for alias, other in others if other != value):
            self._notice(alias, f"has no effect: {key} is the same parameter, and wins; remove one")
        return checked(key, value, declared)

    def _members(self, present: Sequence[Input], stem: str, family: Family, unused: str) -> tuple[Input, ...]:
        known = {member.name: member for member in present}
        members = []
        for name in (f"{stem}{number}" for number in itertools.count()):
            if not known and name not in self._left:
                break
            member = known.pop(name, family.settings(name=name))
            if topic := self._value(member.topic, [name], _TOPIC, unused):
                members.append(self._updated(dataclasses.replace(member, topic=topic), f"{name}_", unused))
        self._known.append(name)
        self._explain_strays(stem, missing=name, members=members, unused=unused)
        return tuple(members)

    def _explain_strays(self, stem: str, missing: str, members: list[Input], unused: str) -> None:
        """Keys of family members that were never reached."""
        reached = {member.name for member in members}
        given = set(self._left)
        for key in list(self._left):
            match = re.fullmatch(rf"({re.escape(stem)}\d+)(_.*)?", key)
            if not match or match[1] in reached:
                continue
            del self._left[key]
            if key == match[1]:
                why = f"{missing} is missing; number them from 0 without a gap"
            elif match[1] not in given:
                why = f"{match[1]} names no topic; add `{match[1]}: TOPIC`"
            else:
                continue  # The notice about its topic covers it.
            self._notice(key, f"has no effect: {unused or why}")

    def _notice(self, key: str, problem: str) -> None:
        self._idle.add(key)
        self._notices.append(self._sentence(key, problem))

    def _sentence(self, key: str, problem: str) -> str:
        ending = "" if problem.endswith((".", "?")) else "."
        return f"{self._origin(key.partition('[')[0])}{key} {problem}{ending}"
