"""A drone with a sonar that starts 2 m above the ground."""

import math

import lockstep
import numpy as np
import pytest
from flights import ATTITUDE, Flight, distance_down
from fusion_runs import KALMAN, edge, engine_for, notice, run, turned
from simulated import at

from estimator_nodes.core.messages import wire
from estimator_nodes.filters.model import differentiate
from estimator_nodes.sensors.rangefinder.reader import Rangefinder
from estimator_nodes.simulation.drone import Drone

MOUNT = turned(pitch=math.pi / 2, xyz=(0.2, 0, -0.1))
SONAR = ATTITUDE | {"rangefinder0": "range"}
DRONE = SONAR | {
    "magnetometer0": "mag",
    "magnetometer0_hard_iron": [4.0, 7.0, 3.0],
    "barometer0": "pressure",
}
DRONE |= {"gps0": "fix", "gps_velocity0": "fix_velocity"}


def fly(engine, below=lambda flight: 0.0, mount=MOUNT):
    """`below` gives the height of what is under the drone. This gives the errors of its own."""
    flight = Flight(15, (0.4, 0.4, 1.0), (0.1, 0.1, 1.0), yaw=0.0)
    heights = (
        2 + flight.place[:, 2] + flight.attitude.apply(MOUNT.translation)[:, 2] - np.ravel(below(flight))
    )
    ranges = flight.rng.normal(heights / flight.attitude.apply((0, 0, 1))[:, 2], 0.02)
    echoes = [distance_down(*each) for each in list(zip(flight.t, ranges, strict=True))[::5]]
    flight.errors(engine, [edge("sonar", mount)], flight.imu(), echoes, after=4)
    stamps, z = np.transpose([(each.stamp - at(0), each.pose.translation[2]) for each in flight.estimates])
    return z - np.interp(stamps / 1e9, flight.t, flight.place[:, 2]), flight.estimates


@pytest.mark.parametrize("kind", KALMAN)
def test_it_gives_the_height_however_the_drone_leans(kind):
    errors, estimates = fly(engine_for(kind, **SONAR))
    assert np.abs(errors).max() < 0.15
    assert estimates[-1].calibrations["rangefinder0_ground"][0] == pytest.approx(-2, abs=0.1)


def test_a_table_does_not_make_the_drone_sink():
    errors, _ = fly(engine_for(**SONAR), lambda flight: 0.7 * flight.during(8, 10))
    assert np.abs(errors).max() < 0.3


def test_out_of_range_is_no_fault():
    errors, estimates = fly(engine_for(**SONAR), lambda flight: np.where(flight.during(8, 10), -np.inf, 0))
    assert np.abs(errors).max() < 0.3 and {each.status for each in estimates} == {"tracking"}


def test_one_that_looks_ahead_is_named():
    fly(engine := engine_for(**SONAR), mount=turned())
    assert notice(engine, "the x axis of sonar does not point down")


def test_the_jacobian():
    estimate = run(engine_for(**SONAR), Flight(5).imu())[-1]
    model, state = Rangefinder("rangefinder0_ground", 0.1), estimate.state.mean.copy()
    model.space, model.mount, state[2] = estimate.dynamics.space, MOUNT, 3.0
    assert model.jacobian(state) == pytest.approx(differentiate(model.measure, state, model.space), abs=1e-6)


def test_a_live_node_fuses_all_of_a_drones_sensors(ros):
    process, drone = ros.start("ekf", DRONE | lockstep.PARAMETERS), Drone(seconds=3)
    messages, poses = list(drone.messages(2)), ros.listen("/ekf_node/pose", wire.POSE)
    diagnostics = ros.listen("/diagnostics", wire.DIAGNOSTIC_ARRAY)
    lockstep.connect(ros, "/ekf_node", messages)
    lockstep.tick_until(ros, at(-0.1), lambda: "Status:" in process.log)
    lockstep.play(ros, "/ekf_node", messages)
    lockstep.tick_until(ros, at(2.1), lambda: poses and wire.stamp_of(poses[-1].header) >= messages[-1][0])
    assert wire.transform_of(poses[-1].pose.pose).rpy == pytest.approx((0, 0, 2), abs=0.05)

    def ground():
        values = (each for array in diagnostics for entry in array.status for each in entry.values)
        return [each.value for each in values if "rangefinder0_ground" in each.key]

    lockstep.tick_until(ros, at(3.5), lambda: ground() and "e+03" not in ground()[-1])
    assert process.stop() == 0 and "Traceback" not in process.log


@pytest.mark.parametrize("kind", KALMAN)
def test_a_drone_survives_any_numbers_in_its_messages(kind):
    engine, rng = engine_for(kind, **DRONE), np.random.default_rng(0)
    messages = []
    for now, topic, message_type, data in Drone(seconds=6).messages(5):
        if topic in ("/mag", "/range") and at(1) < now < at(3):
            data = data[:28] + rng.bytes(len(data) - 28)
        messages.append((now, topic, message_type, data))
    last = run(engine, messages)[-1]
    assert last.pose.rpy == pytest.approx((0, 0, 2), abs=0.1) and abs(last.pose.translation[2]) < 1
