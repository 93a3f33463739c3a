"""A short configuration for the robot that a survey describes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from estimator_nodes.errors import InputError
from estimator_nodes.messages import wire
from estimator_nodes.offline.check.clocks import history_for
from estimator_nodes.offline.check.imu import faults_of
from estimator_nodes.offline.check.streams import Stream
from estimator_nodes.offline.check.survey import BASE_FRAMES, MOVING, Survey
from estimator_nodes.settings.parameter_files import value_text


class Line(NamedTuple):
    name: str
    value: Any
    comment: str = ""


def propose(survey: Survey, given: Mapping[str, Any]) -> str:
    """The text of a parameter file. What the user has `given` goes in it, and wins."""
    if robots := survey.robots:
        raise InputError(f"The bag holds the robots {', '.join(robots)}; choose one with --namespace.")
    node, purpose, proposed = _choose(survey, given)
    lines = {line.name: line for line in (*proposed, *_frames(survey))}
    on_map = bool({"scan_topic", "landmarks0", "gps0"} & set(lines))
    lines |= {line.name: line for line in _tf_output(survey, on_map)}
    lines |= {name: Line(name, value) for name, value in given.items()}
    text = [
        f"# {purpose}",
        "# Written by `estimator check`. Next: `estimator replay`, then `estimator tune`.",
    ]
    text += [f"/**/{node}:", "  ros__parameters:"]
    for name, value, comment in lines.values():
        text.append(f"    {name}: {value_text(value)}" + (f"  # {comment}" if comment else ""))
    return "\n".join(text) + "\n"


def _choose(survey: Survey, given: Mapping[str, Any]) -> tuple[str, str, list[Line]]:
    scans, sightings = survey.of_type(wire.SCAN), [*survey.sightings, *survey.of_type(wire.MARKER_ARRAY)]
    imus = [
        imu for imu in survey.of_type(wire.IMU) if all(f.level != "error" for f in faults_of(survey, imu))
    ]
    fixes = [fix for fix in survey.of_type(wire.FIX) if fix["fixed"].any()]
    if scans and ("map_file" in given or survey.of_type(wire.GRID)):
        return _lidar(survey, scans[0], given)
    if sightings and "landmarks_file" in given:
        return _landmarks(survey, sightings[0], given)
    if (survey.odometries and (imus or fixes)) or (imus and fixes):
        return "ekf_node", "Fuses the robot's motion sensors.", list(_fusion(survey, imus[:1], fixes[:1]))
    if scans:
        return _lidar(survey, scans[0], given)
    if survey.sightings:
        return _landmarks(survey, survey.sightings[0], given)
    return "ekf_node", "Dead reckoning: there is no sensor to correct it with.", list(_motion(survey))


def _lidar(survey: Survey, scan: Stream, given: Mapping[str, Any]) -> tuple[str, str, list[Line]]:
    lines = [Line("scan_topic", scan.name, _rate(scan)), *_motion(survey)]
    if "map_file" not in given:
        grids = survey.of_type(wire.GRID)
        lines.append(Line("map_topic", grids[0].name if grids else "map", "or set map_file (--map)"))
    return "pf_node", "Localizes on a map with the lidar. With no initial pose, it searches the map.", lines


def _landmarks(survey: Survey, sightings: Stream, given: Mapping[str, Any]) -> tuple[str, str, list[Line]]:
    comment = _rate(sightings) if "landmarks_file" in given else "needs landmarks_file (--landmarks)"
    lines = [*_motion(survey), Line("landmarks0", sightings.name, comment)]
    return "ekf_node", "Localizes among known landmarks.", lines


def _motion(survey: Survey) -> Iterator[Line]:
    if survey.odometries:
        yield Line("odom0", survey.odometries[0].name, _rate(survey.odometries[0]))
    elif _odom_frame(survey):
        return  # the estimator reads it from TF unasked
    elif commands := survey.of_type(wire.TWIST_STAMPED, wire.TWIST):
        yield Line("command_topic", commands[0].name, "there is no odometry, so commands stand in")
    else:
        raise InputError(
            "Nothing in the bag tells how the robot moves; record odometry, cmd_vel, or an IMU with GPS."
        )


def _fusion(survey: Survey, imus: list[Stream], fixes: list[Stream]) -> Iterator[Line]:
    if survey.odometries:
        yield Line("two_d_mode", True, "a wheeled robot; false also tracks height, roll and pitch")
        yield Line("odom0", survey.odometries[0].name, _rate(survey.odometries[0]))
        yield Line("odom0_fuse", ["vx", "vy", "vyaw"], "speeds, since the pose of dead reckoning drifts")
    else:
        yield Line("motion_model", "inertial", "there is no odometry, so the IMU drives the estimate")
    for imu in imus:
        yield Line("imu0", imu.name, _rate(imu))
        if survey.odometries:
            yield Line("imu0_fuse", ["vroll", "vpitch", "vyaw"], "the gyro, whichever way it is mounted")
    for fix in fixes:
        yield Line("gps0", fix.name, "the first fix is the origin, unless `datum` is set")


def _frames(survey: Survey) -> Iterator[Line]:
    if (base := survey.base_of()) != "base_link":
        yield Line("base_link_frame", base)
    if (odom := _odom_frame(survey)) not in ("", "odom", "map"):
        yield Line("odom_frame", odom)
    lag = max((each.delay or 0 for each in survey.sensors), default=0)
    if history := history_for(lag):
        yield Line("smooth_lagged_data", True, f"a sensor is {lag:.2f} s late")
        yield Line("history_length", history)


def _tf_output(survey: Survey, on_map: bool) -> Iterator[Line]:
    """On a map the estimator needs the odometry's edge from another node; otherwise it is that node."""
    odom, base = _odom_frame(survey) or "odom", survey.base_of()
    recorded = survey.transforms.latest_stamp(odom, base) is not None
    if on_map and not recorded:
        yield Line("publish_tf", False, f"map -> {odom} needs {odom} -> {base}, which the bag's TF lacks")
    elif recorded and not on_map:
        yield Line("publish_tf", False, f"set it to true once the driver stops publishing {odom} -> {base}")


def _odom_frame(survey: Survey) -> str:
    if survey.odometries:
        return survey.odometries[0].parent
    moving = [
        parent for parent, child, kind in survey.edges if kind == MOVING and child.endswith(BASE_FRAMES)
    ]
    return next(iter(moving), "")


def _rate(stream: Stream) -> str:
    return f"{stream.rate:.3g} Hz" if stream.rate else ""
