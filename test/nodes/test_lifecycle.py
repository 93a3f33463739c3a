"""A lifecycle node, driven as Nav2's manager drives it."""

import mmap
from pathlib import Path

import pytest
from live import wait_until
from manager import ACTIVE, FINALIZED, INACTIVE, UNCONFIGURED, Manager

from estimator_nodes.core.messages import encode, wire

TWIST = encode.twist([0] * 6)


@pytest.fixture
def manager(ros):
    pytest.importorskip("bond")
    return Manager(ros, "probe")


def test_a_node_that_waits_for_its_manager_goes_through_every_state(ros, start_probe, manager):
    times = ros.listen("/probe/time", wire.CLOCK)
    probe = start_probe("-p", "autostart_node:=false", managed=True)
    assert manager.state() == UNCONFIGURED
    assert manager.change("activate") is None

    assert manager.change("configure") == INACTIVE
    ros.publish("/reliable", wire.TWIST, TWIST)
    assert manager.state() == INACTIVE
    assert not times
    assert not manager.heartbeats

    assert manager.change("activate") == ACTIVE
    probe.wait_for_log("Heard reliable.")
    first = manager.wait_for_heartbeats(2)

    assert manager.change("deactivate") == INACTIVE
    wait_until(lambda: not manager.heartbeats[-1].active, "the bond to break")
    assert manager.change("cleanup") == UNCONFIGURED
    probe.wait_for_log("Closed.")
    wait_until(lambda: not ros.node.count_publishers("/probe/time"), "its topics to go")

    times.clear()
    manager.bring_up()
    wait_until(lambda: times, "a tick of the new engine")
    assert manager.wait_for_heartbeats(2).instance_id != first.instance_id

    manager.break_bond()
    wait_until(lambda: not manager.heartbeats[-1].active, "the answer to a broken bond")
    assert manager.change("shutdown") == FINALIZED
    assert probe.stop() == 0


def test_the_heartbeat_and_the_services_go_on_while_the_engine_is_busy(ros, start_probe, manager, tmp_path):
    probe = start_probe(managed=True)
    assert manager.state() == ACTIVE  # it has started by itself
    manager.bring_up()
    assert "Closed." not in probe.log  # and the manager has taken it over as it was

    ros.publish("/stall", wire.TWIST, TWIST)
    wait_until((tmp_path / "stalled").exists, "the engine to be busy")
    manager.wait_for_heartbeats(3)
    assert manager.state() == ACTIVE
    ros.call("/poke", "std_srvs/srv/Empty")
    assert not ros.call("/ask", "std_srvs/srv/Trigger").success

    (tmp_path / "stalled").unlink()
    probe.wait_for_log("Heard poke.")
    assert probe.stop() == 0
    wait_until(lambda: not manager.heartbeats[-1].active, "its goodbye")


def test_introspection_mode_gives_each_service_a_topic_of_its_calls(ros, start_probe):
    pytest.importorskip("rclpy.service_introspection")
    start_probe("-p", "introspection_mode:=contents", managed=True)
    wait_until(lambda: ros.node.count_publishers("/ask/_service_event"), "the topic of calls")


def test_a_first_start_says_that_it_compiles_and_obeys_a_manager_meanwhile(
    ros, start_probe, manager, tmp_path
):
    (tmp_path / "compiling").touch()
    times = ros.listen("/probe/time", wire.CLOCK)
    words = ["-p", "compiles:=true", "-p", "autostart_node:=false"]
    probe = start_probe(*words, managed=True, NUMBA_CACHE_DIR=str(tmp_path / "empty"))
    probe.wait_for_log("Compiling")
    assert manager.state() == UNCONFIGURED
    manager.bring_up()
    assert "Started." not in probe.log

    (tmp_path / "compiling").unlink()
    wait_until(lambda: times, "a tick")
    manager.wait_for_heartbeats(2)
    assert manager.change("deactivate") == INACTIVE


def test_a_cleanup_gives_the_engines_memory_back(start_probe, manager):
    ballast = 30_000_000
    probe = start_probe("-p", f"ballast:={ballast}", "-p", "autostart_node:=false", managed=True)

    def resident_after(*transitions):
        assert all(manager.change(each) for each in transitions)
        return int(Path(f"/proc/{probe.popen.pid}/statm").read_text().split()[1]) * mmap.PAGESIZE

    first = resident_after("configure")
    last = resident_after(*["activate", "deactivate", "cleanup", "configure"] * 4)
    assert last < first + ballast / 2
