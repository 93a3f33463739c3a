"""Finding in a bag what will go wrong, before an estimator runs on it."""

from collections.abc import Iterator, Sequence

from estimator_nodes.core.messages import wire
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.check.clocks import check_clocks
from estimator_nodes.offline.check.disagreements import check_agreement
from estimator_nodes.offline.check.frames import check_frames
from estimator_nodes.offline.replay.job import Progress
from estimator_nodes.offline.replay.playback import playback
from estimator_nodes.offline.replay.selection import Mount, Window
from estimator_nodes.sensors import SENSORS


def survey_of(bag: Bag, window: Window, mounts: Sequence[Mount], progress: Progress) -> Survey:
    readers = {name: read for sensor in SENSORS for name, read in sensor.surveyed.items()}
    survey, (start, stop) = Survey(readers, [sensor.measure for sensor in SENSORS]), window.within(bag)
    static = {name for name in bag.topics if name.endswith("/tf_static")}
    usable = {name for name, topic in bag.topics.items() if topic.type in (*readers, wire.TF)}
    total = (stop - start) / (bag.end + 1 - bag.start) * sum(bag.topics[name].messages for name in usable)
    for index, message in enumerate(playback(bag, usable, static, start, stop)):
        survey.add(*message)
        if index % 1000 == 0:
            progress(index / max(total, 1))
    for mount in mounts:
        survey.mount(start, *mount)
    return survey


def findings_in(bag: Bag, survey: Survey) -> Iterator[Remark]:
    yield from (Remark("warning", text) for text in bag.damage)
    yield from (Remark("info", text) for text in bag.notes)
    if not survey.sensors and not survey.edges:
        yield Remark("error", f"{bag.path} holds no sensor that an estimator reads; record odometry and TF.")
    for check in (check_clocks, check_frames, _check_types, *(sensor.check for sensor in SENSORS)):
        yield from check(survey)
    yield from check_agreement(survey)


def _check_types(survey: Survey) -> Iterator[Remark]:
    for stream in survey.topics.values():
        if stream.malformed:
            yield Remark(
                "warning" if stream.malformed < stream.count else "error",
                f"{stream.malformed:,} messages on {stream.name} are not a valid {stream.type}; "
                "check the publisher's values and its ROS version.",
            )
