"""Finding in a bag what will go wrong, before an estimator runs on it."""

from collections.abc import Iterator

from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.check.clocks import check_clocks
from estimator_nodes.offline.check.frames import check_frames
from estimator_nodes.offline.check.imu import check_imus
from estimator_nodes.offline.check.readings import check_readings
from estimator_nodes.offline.check.survey import Survey
from estimator_nodes.offline.summary import Remark


def findings_in(bag: Bag, survey: Survey) -> Iterator[Remark]:
    yield from (Remark("warning", text) for text in bag.damage)
    yield from (Remark("info", text) for text in bag.notes)
    if not survey.sensors and not survey.edges:
        yield Remark("error", f"{bag.path} holds no sensor that an estimator reads; record odometry and TF.")
    for check in (check_clocks, check_frames, check_readings, check_imus):
        yield from check(survey)
