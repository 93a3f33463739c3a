"""The command, ended from outside."""

import signal
import subprocess
import sys

import pytest
from live import wait_until

SLOW = ("-p", "frequency:=2000", "-p", "predict_to_current_time:=true")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_replay_leaves_nothing(drive_past_landmarks, tmp_path, stop):
    recording = drive_past_landmarks
    words = "replay", recording.bag, *recording.options, *SLOW, "--out", tmp_path / "out"
    with subprocess.Popen(
        [sys.executable, "-m", "estimator_nodes.offline", *map(str, words)],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs ignore it
    ) as replay:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.rglob("*.csv")), "an estimate")
        replay.send_signal(stop)
        assert replay.communicate()[1] == b""
    assert (replay.returncode, list(tmp_path.iterdir())) == (130, [])


INTERRUPTED_WHILE_LOADING = """
import signal, sys
from estimator_nodes.offline.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, given: (event, *given[:1]) == ("import", "typer") and signal.raise_signal(2))
main()
"""


def test_ctrl_c_while_the_command_loads_gives_no_traceback():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_WHILE_LOADING, "--help"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


INTERRUPTED_IN_A_KERNEL = """
import signal, sys
from estimator_nodes.offline.cli import main

def interrupt(frame, event, argument):
    if frame.f_code.co_name == "_numba_unpickle" and frame.f_back.f_code.co_name == "linearize":
        sys.settrace(None)
        signal.raise_signal(signal.SIGINT)

sys.settrace(interrupt)
main()
"""


def test_ctrl_c_while_a_kernel_returns_gives_no_traceback(drive_past_landmarks, tmp_path):
    recording = drive_past_landmarks
    words = "replay", recording.bag, *recording.options, *SLOW, "--out", tmp_path / "out"
    command = [sys.executable, "-c", INTERRUPTED_IN_A_KERNEL, *map(str, words)]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (130, b"", [])
