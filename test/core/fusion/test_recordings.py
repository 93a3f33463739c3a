import math

import numpy as np
from fusion_runs import edge, engine_for, turned

from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay import drive


def test_robot_localizations_own_bag_ends_where_it_expects(recordings):
    values = ParameterFile.read(recordings / "husky/test2.yaml").values_for("/ekf_filter_node")
    with Bag(recordings / "husky/test2.bag") as bag:
        *_, last = drive(engine_for(**values), bag.messages())
    assert math.dist(last.pose.translation, (1.0206, 3.4292, 0.7419)) < 0.1383


def test_an_accelerometer_on_rough_ground_does_not_outvote_sound_wheels(recordings):
    values = ParameterFile.read(recordings / "husky/test1.yaml").values_for("/ekf_filter_node")
    del values["print_diagnostics"]  # which draws a notice
    _, *mount = edge("imu_link", turned(-math.pi / 2, 0.0, math.pi / 2, (0.0, -0.3, 0.52)))
    with Bag(recordings / "husky/test1.bag") as bag:
        messages = list(bag.messages())
    estimates = list(drive(engine_for(**values), [(messages[0][0], *mount), *messages]))
    assert math.dist(estimates[-1].pose.translation, (-40.0454, -76.9988, -2.6974)) < 1.0452
    assert np.mean([each.status == "tracking" for each in estimates]) > 0.95


def test_wheels_and_gps_alone_follow_the_gps_track_untuned(recordings):
    with Bag(recordings / "husky/test1.bag") as bag:
        messages = [message for message in bag.messages() if message[1] != "/imu/data"]
    engine = engine_for(odom0="/husky_velocity_controller/odom", gps0="/fix", frequency=2.5)
    estimates = list(drive(engine, messages))
    fixes = [wire.decode(data, wire.FIX) for _, topic, _, data in messages if topic == "/fix"]
    places = [Geodetic(fix.latitude, fix.longitude, fix.altitude) for fix in fixes]
    track = np.array(list(map(Georeference.at_datum(places[0]).to_world, places)))
    stamps, path = [e.stamp for e in estimates], np.array([e.row[:2] for e in estimates])
    wanted = [wire.stamp_of(fix.header) for fix in fixes]
    misses = np.hypot(*(np.interp(wanted, stamps, path[:, axis]) - track[:, axis] for axis in (0, 1)))
    assert np.sqrt(np.mean(misses**2)) < 1.5
