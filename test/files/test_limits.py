"""Past each limit comes a refusal, in a process that is killed if it takes much memory or processor time."""

import subprocess
import sys

import pytest

from estimator_nodes.files import limits

CAPPED_READER = """
import pathlib, resource, sys
from estimator_nodes.errors import InputError
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.files.maps import read_map
from estimator_nodes.files.trajectories import read_trajectory
from estimator_nodes.core.settings.parameter_files import ParameterFile

in_use = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
readers = {"landmarks": read_landmarks, "truth": read_trajectory, "robot": ParameterFile.read}
for path in map(pathlib.Path, sys.argv[1:]):
    try:
        readers.get(path.name.partition("_")[0], lambda path: read_map(path, print))(path)
    except InputError as error:
        print(path.name, error, sep="\\t")
"""
MAP = "{{image: {}, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.6, free_thresh: 0.1}}"
MESSAGES = {
    "truth_large.tum": "limit of 256 MB",
    "truth_long.tum": "limit of 2,000,000 rows",
    "landmarks_many.csv": "limit of 100,000 rows",
    "landmarks_many.yaml": "limit of 100,000 landmarks",
    "landmarks_wide.csv": "limit of 100,000 characters",
    "robot_large.yaml": "limit of 16 MB",
    "robot_deep.yaml": "limit of 32 levels",
    "robot_many.yaml": "limit of 1,000,000 values",
    "robot_aliases.yaml": "alias *a0 is not supported",
    "map_wide.yaml": "32,767 a side",
    "map_large.yaml": "limit of 64,000,000 cells",
    "map_vast.yaml": "limit of 64,000,000 cells",
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    texts = {
        "truth_long.tum": "1 0 0 0 0 0 0 1\n" * (limits.POSES + 1),
        "landmarks_many.csv": "id,x,y\n" + "1,2,3\n" * (limits.LANDMARKS + 1),
        "landmarks_many.yaml": "- {}\n" * (limits.LANDMARKS + 1),
        "landmarks_wide.csv": "id,x,y," * limits.LINE_CHARACTERS,
        "robot_deep.yaml": "a: " + "[" * 500 + "]" * 500,
        "robot_many.yaml": "- 0\n" * limits.YAML_VALUES,
        "robot_aliases.yaml": "a0: &a0 0\n"
        + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(99)),
    }
    for name, size in {"wide": "32768 1", "large": "8001 8000", "vast": "30000 30000"}.items():
        texts |= {f"map_{name}.yaml": MAP.format(f"{name}.pgm"), f"{name}.pgm": f"P5 {size} 255 "}
    for name, text in texts.items():
        (folder / name).write_text(text)
    for name, size in {"truth_large.tum": limits.TABLE_BYTES, "robot_large.yaml": limits.YAML_BYTES}.items():
        with (folder / name).open("wb") as file:
            file.truncate(size + 1)
    command = [sys.executable, "-c", CAPPED_READER, *(folder / name for name in MESSAGES)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return dict(line.split("\t") for line in result.stdout.splitlines())


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_a_file_past_a_limit_is_refused_with_that_limit(refusals):
    assert {name: message for name, message in MESSAGES.items() if message in refusals[name]} == MESSAGES
