"""Exact messages for the fusion tests, and engines to give them to. Times are seconds from START."""

import math

import numpy as np
from simulated import at, cycles, engine_from, latest

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.models.transform import IDENTITY, Transform

G = 9.80665
KALMAN = ("ekf", "eif", "ukf")
DATUM = (48.1, 11.6, 0.0)
EARTH = Georeference.at_datum(Geodetic(*DATUM))


def engine_for(kind="ekf", **values):
    return engine_from(kind, values, "/filter")


def times(start, end, rate=10):
    return [start + index / rate for index in range(round((end - start) * rate))]


def turned(roll=0.0, pitch=0.0, yaw=0.0, xyz=(0, 0, 0)):
    return Transform.from_rpy(xyz, (roll, pitch, yaw))


def diagonal(variances, size=6):
    return np.diag(np.broadcast_to(np.asarray(variances, float), size))


def odometry(time, vx=0.0, vyaw=0.0, pose=IDENTITY, variance=0.01, **other):
    frames = other.get("frame", "odom"), other.get("child", "base_link")
    twist, covariance = (vx, other.get("vy", 0.0), 0, 0, 0, vyaw), diagonal(variance)
    data = encode.odometry(at(time), *frames, pose, covariance, twist, covariance)
    return at(time), other.get("topic", "/odom"), wire.ODOMETRY, data


def pose(time, transform, variance=0.01, frame="odom", topic="/pose"):
    return at(time), topic, wire.POSE, encode.pose(at(time), frame, transform, diagonal(variance))


def twist(time, velocity, variance=0.01, frame="base_link"):
    data = encode.twist_with_covariance(at(time), frame, velocity, diagonal(variance))
    return at(time), "/twist", wire.TWIST_WITH_COVARIANCE, data


def imu(time, rate=(0, 0, 0), force=(0, 0, G), orientation=None, variance=1e-4, frame="base_link"):
    rotation = orientation and orientation.rotation
    return (
        at(time),
        "/imu",
        wire.IMU,
        encode.imu(at(time), frame, rotation, rate, force, [diagonal(variance, 3)] * 3),
    )


def fix(time, x=0.0, y=0.0, sigma=0.5, status=0, place=None, frame="base_link", topic="/fix"):
    place = place or EARTH.to_earth((x, y, 0.0))
    return at(time), topic, wire.FIX, encode.fix(at(time), frame, place, diagonal(sigma**2, 3), status)


def edge(child, transform, parent="base_link", time=None):
    data = encode.transforms([(at(time or 0), parent, child, transform)])
    return at(time or 0), "/tf_static" if time is None else "/tf", wire.TF, data


def late(message, delay):
    return message[0] + nanoseconds(delay), *message[1:]


def silence(until):
    return [(at(until), "/nothing", wire.TWIST, b"")]


def rolling(end, speed=1.0, start=0.0):
    """Odometry of a straight drive, which both the planar model and the others can read."""
    return [odometry(t, speed, pose=Transform.from_planar(speed * t, 0, 0)) for t in times(start, end)]


def play(engine, *streams):
    merged = sorted((message for stream in streams for message in stream), key=lambda message: message[0])
    return list(cycles(engine, merged))


def run(engine, *streams):
    return [latest(cycle) for cycle in play(engine, *streams) if latest(cycle)]


def published(engine, played, topic):
    message_type = engine.publications[topic].types[0]
    sent = (message for cycle in played for message in cycle.messages if message.topic == topic)
    return [wire.decode(message.encode(), message_type) for message in sent]


def call(engine, name, request=None, time=0.0):
    (service,) = (service for service in engine.services if service.name == name)
    return service.answer(request, at(time))


def warnings(engine):
    return [notice.text for notice in engine.monitor.notices.values() if notice.level != "info"]


def notice(engine, *words):
    """The one notice that holds all the words."""
    notices = engine.monitor.notices.values()
    found = [notice for notice in notices if all(word in notice.text for word in words)]
    assert len(found) == 1, [notice.text for notice in notices]
    return found[0]


def angle_between(a, b):
    return 2 * math.acos(min(1.0, abs((a.inverse() @ b).rotation[3])))


def distance(estimate, x, y):
    return math.dist(estimate.pose.translation[:2], (x, y))
