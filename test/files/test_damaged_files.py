"""Seeded damage to good files. A reader gives a sound result or a one-line InputError, and nothing else."""

import io
import random

import numpy as np
import pytest
from PIL import Image

from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.files.maps import read_map
from estimator_nodes.files.trajectories import read_trajectory
from estimator_nodes.simulation.parameters import SimulatorSettings

ROUNDS = 300
DEBRIS = [
    *(bytes([byte]) for byte in b" \t\r\n\0\xff,;|.:-#\"'[]{}()*&!?%\\/09e"),
    *(
        text.encode()
        for text in ("nan", "1e999", "9" * 70, "\ufeff", "\u2028", "²", "---\n", '"\\0"', '"\\n"')
    ),
]
MAP = b"""image: map.img
resolution: 0.05
origin: [1, 2.5, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
mode: scale
"""


def picture(image_format, mode):
    image = Image.fromarray(np.arange(0, 240, 10, dtype=np.uint8).reshape(4, 6)).convert(mode)
    image.save(buffer := io.BytesIO(), image_format)
    return buffer.getvalue()


def landmarks_are_sound(path):
    landmarks = read_landmarks(path)
    return np.isfinite(landmarks.positions[:, :2]).all() and len(set(landmarks.ids)) == len(landmarks) > 0


def trajectory_is_sound(path):
    trajectory = read_trajectory(path)
    is_unit = np.allclose(np.linalg.norm(trajectory.quaternions, axis=1), 1)
    return is_unit and np.isfinite(trajectory.positions).all() and (np.diff(trajectory.stamps) > 0).all()


def map_is_sound(path):
    grid = read_map(path.with_name("map.yaml"), warn=lambda text: None)
    return grid.resolution > 0 and np.isfinite(grid.origin).all() and -1 <= grid.cells.min() <= 100


def parameters_are_sound(path):
    return "nan" not in repr(load(SimulatorSettings, ParameterFile.read(path).values_for("/a/b")).settings)


SAMPLES = {
    "landmarks.csv": (b'Hall\nid,x [mm],y,z,name\n1,2.5,3,,"a, b"\n2,-4,5e1,1,c\n', landmarks_are_sound),
    "landmarks.txt": (b"id;x;y\n-;m;m\n1;2,5;3\n2;-4;5,125\n", landmarks_are_sound),
    "landmarks.yaml": (
        b"landmarks:\n- {id: 1, x: 2.5, y: 3}\n- id: 2\n  x: 4\n  y: 5\n",
        landmarks_are_sound,
    ),
    "truth.tum": (b"# t x y z qx qy qz qw\n1.5 1 2 3 0 0 0 1\n2 1 2 3 0 0.6 0 0.8\n", trajectory_is_sound),
    "truth.csv": (b"stamp [ms],x,y,roll,yaw\n1.5,1,2,0,3\n2.5,1,2,0.1,-3\n", trajectory_is_sound),
    "robot.yaml": (
        b"/**:\n  b:\n    ros__parameters:\n      speed_up: 1\n      c: {d: [0x1, 2]}\n",
        parameters_are_sound,
    ),
    "map.yaml": (MAP, map_is_sound),
    "map.img, PGM": (picture("PPM", "L"), map_is_sound),
    "map.img, PNG": (picture("PNG", "LA"), map_is_sound),
    "map.img, BMP": (picture("BMP", "P"), map_is_sound),
}


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        filling = chance.choice([b"", chance.choice(DEBRIS), chance.choice(DEBRIS), data[start // 2 : start]])
        data = data[:start] + filling + data[start + chance.choice([0, 0, 1, 1, 3, 20, len(data)]) :]
    return data


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_damaged_file_is_read_soundly_or_refused_in_one_line(saved, sample):
    name, (data, is_sound) = sample.partition(",")[0], SAMPLES[sample]
    saved("map.yaml", MAP)
    saved("map.img", picture("PPM", "L"))
    assert is_sound(saved(name, data))
    chance, refusals = random.Random(0), []
    for _ in range(ROUNDS):
        try:
            assert is_sound(saved(name, damaged(data, chance)))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [text for text in refusals if len(text.splitlines()) != 1] == []
