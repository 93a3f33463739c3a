import re
import shlex
import shutil
from pathlib import Path

import pytest

from estimator_nodes.simulation import Odometry, Robot, Sightings, Simulation

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["replay.md", "tuning.md"])
def test_the_pages_commands_run(estimator, record, tmp_path, monkeypatch, page):
    recording = record(Simulation(Robot([Odometry(rate=5), Sightings(rate=2)])), 4)
    for name in ("my_bag", "monday", "tuesday"):
        shutil.copytree(recording.bag, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting processes would take most of the time
    commands = re.findall(r"^estimator (.*)", (DOCS / page).read_text(), re.MULTILINE)
    assert len(commands) >= 2
    for command in commands:
        outcome = estimator(*shlex.split(command))
        assert outcome.status == 0, (command, outcome)
