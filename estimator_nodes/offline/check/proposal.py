"""A short configuration for the robot that a survey describes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION
from estimator_nodes.core.settings.parameter_files import value_text
from estimator_nodes.core.survey.streams import Line, Offer, Remark, Role
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.errors import InputError
from estimator_nodes.offline.check.clocks import history_for, to_restamp
from estimator_nodes.sensors import SENSORS


def propose(survey: Survey, given: Mapping[str, Any]) -> str:
    """The text of a parameter file. What the user has `given` goes in it, and wins."""
    if robots := survey.robots:
        raise InputError(f"The bag holds the robots {', '.join(robots)}; choose one with --namespace.")
    chosen = _choose(_offers(survey, given))
    lines = {line.name: line for line in (*chosen.lines, *_frames(survey), *_timing(survey, chosen))}
    if chosen.role is Role.FUSES and (slips := survey.cross_check.slips_sideways) is not None:
        why = "it was seen to move sideways" if slips else "it goes where it points"
        lines["no_sideslip"] = Line("no_sideslip", not slips, why)
    for line in _tf_output(survey, chosen.is_on_map):
        lines.setdefault(line.name, line)
    lines |= {name: Line(name, value) for name, value in given.items()}
    text = [
        f"# {chosen.purpose}",
        "# Written by `estimator check`. Next: `estimator replay`, then `estimator tune`.",
    ]
    text += [f"/**/{chosen.node}:", "  ros__parameters:"]
    for name, value, comment in lines.values():
        text.append(f"    {name}: {value_text(value)}" + (f"  # {comment}" if comment else ""))
    text += [f"    # {remark.text}" for remark in omissions(survey, given)]
    return "\n".join(text) + "\n"


def omissions(survey: Survey, given: Mapping[str, Any]) -> Iterator[Remark]:
    """Each sensor's topic that the proposal leaves out, and why."""
    offers = _offers(survey, given)
    chosen = _choose(offers)
    reasons = {
        line.value: line.comment for each in offers if each.role is Role.LEFT_OUT for line in each.lines
    }
    rival = f"it does not go into one {chosen.node} with the inputs above; try it in a file of its own"
    usable = (line.value for each in offers if each.role is not Role.LEFT_OUT for line in each.lines)
    reasons |= {value: rival for value in usable if isinstance(value, str) and value in survey.topics}
    used = [*(line.value for line in chosen.lines), *given.values()]
    for topic in sorted(topic for topic in reasons if topic not in used):
        yield Remark("info", f"{' '.join(topic.split())} is left out: {reasons[topic]}.")


def _offers(survey: Survey, given: Mapping[str, Any]) -> list[Offer]:
    return [offer for sensor in SENSORS for offer in sensor.propose(survey, given)]


def _choose(offers: Sequence[Offer]) -> Offer:
    """One offer made of those that go together. Of two sensors in one role, the later is preferred."""
    by_role = {role: [offer for offer in offers if offer.role is role] for role in Role}
    drives, fusing = by_role[Role.DRIVES], by_role[Role.FUSES]
    is_enough = any(offer.stands_alone for offer in fusing) and all(offer.is_faulty for offer in drives)
    is_preferred = by_role[Role.MATCHES] or (is_enough and not drives)
    if is_preferred or ((is_enough or len(fusing) > 1) and not by_role[Role.LOCALIZES]):
        fused = fusing + by_role[Role.JOINS] + by_role[Role.MATCHES]
        lines = [line for offer in fused for line in offer.lines]
        if len(fusing) == 1 and fusing[0].is_on_map:
            lines.append(Line("motion_model", CONSTANT_ACCELERATION, "nothing else tells the motion"))
        is_on_map = any(offer.is_on_map for offer in fused)
        return Offer(Role.FUSES, lines, is_on_map, purpose="Fuses the robot's motion sensors.")
    if not drives:
        raise InputError(
            "Nothing in the bag tells how the robot moves; record odometry, cmd_vel, a lidar, or GPS."
        )
    drive = drives[-1]
    if localizers := by_role[Role.LOCALIZES] or by_role[Role.LACKS_MAP]:
        return localizers[-1]._replace(lines=[*drive.lines, *localizers[-1].lines], is_on_map=True)
    return drive._replace(purpose="Dead reckoning: no built-in sensor corrects it.")


def _frames(survey: Survey) -> Iterator[Line]:
    if (base := survey.base_of()) != "base_link":
        yield Line("base_link_frame", base)
    if (odom := survey.odom_frame) not in ("", "odom", "map"):
        yield Line("odom_frame", odom)


def _timing(survey: Survey, chosen: Offer) -> Iterator[Line]:
    if topics := to_restamp(survey):
        yield Line("restamp_topics", topics, "their stamps are zero, or on another clock")
    lag = max((each.delay or 0 for each in survey.sensors if each.name not in topics), default=0)
    lag += max((line.value for line in chosen.lines if line.name.endswith("_delay")), default=0)
    if history := history_for(lag):
        yield Line("smooth_lagged_data", True, f"a sensor is {lag:.2f} s late")
        yield Line("history_length", history)


def _tf_output(survey: Survey, on_map: bool) -> Iterator[Line]:
    """On a map the estimator needs the odometry's edge from another node; otherwise it is that node."""
    odom, base = survey.odom_frame or "odom", survey.base_of()
    recorded = survey.transforms.latest_stamp(odom, base) is not None
    if on_map and not recorded:
        yield Line("publish_tf", False, f"map -> {odom} needs {odom} -> {base}, which the bag's TF lacks")
    elif recorded and not on_map:
        yield Line("publish_tf", False, f"set it to true once the driver stops publishing {odom} -> {base}")
