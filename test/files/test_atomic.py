import resource
import stat
from contextlib import contextmanager

import numpy as np
import pytest

from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_directory, atomic_write
from estimator_nodes.files.maps import write_map
from estimator_nodes.models.grid import OccupancyGrid


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


@contextmanager
def room_for(size):
    """As on a full disk, the system refuses to write a file past this size."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_file_appears_only_when_whole_and_with_ordinary_permissions(tmp_path, saved):
    path = tmp_path / "new" / "a.txt"
    with atomic_write(path) as file:
        file.write("tür\n")
        assert not path.exists()
    assert path.read_bytes() == "tür\n".encode()
    assert stat.filemode(path.stat().st_mode) == stat.filemode(saved("plain", "").stat().st_mode)


def test_a_file_is_overwritten_only_when_asked(tmp_path, saved):
    path = saved("a", "old")
    with pytest.raises(InputError, match="already exists"), atomic_write(path) as file:
        file.write("new")
    assert contents(tmp_path) == {"a": "old"}
    with atomic_write(path, overwrite=True) as file:
        file.write("new")
    assert contents(tmp_path) == {"a": "new"}


def test_ctrl_c_leaves_the_old_file_and_no_draft(tmp_path, saved):
    with pytest.raises(KeyboardInterrupt), atomic_write(saved("a", "old"), overwrite=True) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": "old"}


def test_a_full_disk_leaves_the_old_map_whole(tmp_path, saved):
    path, _ = saved("map.yaml", "old"), saved("map.pgm", "old")
    grid = OccupancyGrid(np.zeros((100, 100), dtype=np.int8), 0.05)
    with pytest.raises(InputError, match=r"map\.pgm cannot be written"), room_for(1000):
        write_map(path, grid, overwrite=True)
    assert contents(tmp_path) == {"map.yaml": "old", "map.pgm": "old"}


def test_a_directory_is_replaced_whole_and_only_when_asked(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    with atomic_directory(out) as draft:
        (draft / "a").write_text("old")
    with pytest.raises(InputError, match="already holds files"), atomic_directory(out):
        pass
    with pytest.raises(KeyboardInterrupt), atomic_directory(out, overwrite=True) as draft:
        (draft / "b").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"out": False, "out/a": "old"}
    with atomic_directory(out, overwrite=True) as draft:
        (draft / "b").write_text("new")
    assert contents(tmp_path) == {"out": False, "out/b": "new"}


@pytest.mark.parametrize(
    ("name", "message"),
    [(".", "holds the working directory"), ("a", "is a file"), ("a/b", "cannot be written")],
)
def test_a_place_that_cannot_be_a_new_directory_is_refused(tmp_path, saved, monkeypatch, name, message):
    saved("a", "old")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message), atomic_directory(name, overwrite=True):
        pass
    assert contents(tmp_path) == {"a": "old"}


def test_a_full_disk_is_blamed_on_the_name_that_the_user_gave(tmp_path):
    with (
        pytest.raises(InputError, match=f"^{tmp_path}/out/a cannot be written"),
        room_for(10),
        atomic_directory(tmp_path / "out") as draft,
        atomic_write(draft / "a") as file,
    ):
        file.write("more than there is room for")
    assert contents(tmp_path) == {}
