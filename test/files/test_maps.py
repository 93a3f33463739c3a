import numpy as np
import pytest
from PIL import Image

from estimator_nodes.errors import InputError
from estimator_nodes.files.maps import read_map, write_map
from estimator_nodes.models.grid import OccupancyGrid

GREYS = np.array([[0, 205, 254], [50, 128, 255]], dtype=np.uint8)
TRINARY = [[100, -1, 0], [100, -1, 0]]
KEYS = {
    "image": "map.png",
    "resolution": "0.05",
    "origin": "[-1.5, 2, 0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}


@pytest.fixture
def read(saved, tmp_path):
    """Reads a map whose keys differ from KEYS as given. Unless `warn` is given, a warning fails the test."""
    Image.fromarray(GREYS).save(tmp_path / "map.png")

    def read(warn=pytest.fail, **changes):
        lines = (f"{key}: {text}\r\n" for key, text in (KEYS | changes).items() if text is not None)
        return read_map(saved("map.yaml", "".join(lines), "utf-8-sig"), warn)

    return read


@pytest.mark.parametrize(
    ("changes", "bottom_row", "top_row"),
    [
        ({}, [100, -1, 0], [100, -1, 0]),
        ({"negate": "true"}, [-1, -1, 100], [0, 100, 100]),
        ({"mode": "Scale"}, [100, 67, 0], [100, 0, 0]),
        ({"mode": "raw", "negate": "1"}, [50, -1, -1], [0, -1, -1]),
        ({"free_thresh": "0", "occupied_thresh": "1"}, [-1, -1, 0], [100, -1, -1]),
    ],
)
def test_grey_levels_become_cells_as_in_map_server(read, changes, bottom_row, top_row):
    cells = read(**changes).cells
    assert (cells.dtype, cells.tolist()) == (np.int8, [bottom_row, top_row])


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.pgm", "L"), ("a.ppm", "RGB"), ("a.bmp", "RGB"), ("a.tif", "L"), ("a.png", "RGBA"), ("a.png", "P")],
)
def test_any_image_format_gives_the_same_cells(read, tmp_path, name, mode):
    Image.fromarray(GREYS).convert(mode).save(tmp_path / name)
    assert read(image=tmp_path / name).cells.tolist() == TRINARY


@pytest.mark.parametrize("name", ["deep.png", "deep.pgm"])
def test_sixteen_bits_are_scaled_and_not_clipped(read, tmp_path, name):
    Image.fromarray(GREYS.astype(np.int32 if "pgm" in name else np.uint16) * 257).save(tmp_path / name)
    assert read(image=name).cells.tolist() == TRINARY


def test_a_plain_text_pgm_is_scaled_by_its_own_maximum(read, saved):
    saved("plain.pgm", "P2\r\n# drawn by hand\r\n3 1\r\n10\r\n0 5 10\r\n")
    assert read(image="plain.pgm").cells.tolist() == [[100, -1, 0]]


@pytest.mark.parametrize(("mode", "cells"), [("trinary", [100, -1]), ("scale", [100, -1]), ("raw", [0, 0])])
def test_a_see_through_pixel_is_unknown_except_in_raw_mode(read, tmp_path, mode, cells):
    Image.fromarray(np.array([[[0, 255], [0, 254]]], dtype=np.uint8)).save(tmp_path / "alpha.png")
    assert read(image="alpha.png", mode=mode).cells.tolist() == [cells]


def test_a_transparent_colour_is_unknown(read, tmp_path):
    Image.fromarray(GREYS).save(tmp_path / "map.png", transparency=254)
    assert read().cells.tolist() == [[100, -1, 0], [100, -1, -1]]


def test_a_threshold_that_frees_unknown_space_is_obeyed_with_a_warning(read):
    warnings = []
    assert read(warnings.append, free_thresh="0.25").cells[1].tolist() == [100, 0, 0]
    (warning,) = warnings
    assert "free_thresh 0.25 makes 1 grey cells free" in warning
    assert "0.196 keeps them unknown" in warning


def test_a_misspelt_key_is_named(read):
    warnings = []
    read(warnings.append, mod="raw")
    assert warnings[0].endswith("line 7: 'mod' is not a map's key, so it has no effect; did you mean mode?")


def test_a_pgm_whose_line_ends_were_converted_gives_a_warning(read, saved):
    warnings = []
    read(warnings.append, image=saved("text.pgm", b"P5\r\n3 2\r\n255\r\n" + GREYS.tobytes()))
    assert "may be shifted" in warnings[0]


def test_decimal_commas_and_other_letter_case_are_read(read):
    grid = read(resolution=None, Resolution="0,05", origin="[1, 2, 0]", occupied_thresh="1", free_thresh="0")
    assert (grid.resolution, grid.origin) == (0.05, (1, 2, 0))


def test_a_rotated_origin_turns_the_grid_and_not_the_pixels(read):
    grid = read(origin="[2.0, 1.0, 1.5708]")
    assert grid.cells.tolist() == TRINARY
    np.testing.assert_allclose(grid.centres_of([20, 0]), [1.975, 2.025], atol=1e-5)
    assert grid.cells_at([[1.975, 2.025], [2.01, 0.99]]).tolist() == [[20, 0], [-1, -1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"negate": None, "origin": None}, "map.yaml lacks origin, negate"),
        ({"image": "gone.pgm"}, "line 1: the image 'gone.pgm' does not exist"),
        ({"image": "map.yaml"}, "map.yaml is not an image"),
        ({"resolution": "0"}, "line 2: resolution is 0; it must be from"),
        ({"resolution": ".nan"}, "line 2: resolution is '.nan'"),
        ({"origin": "[-1,5, 2,0, 0]"}, "line 3: origin needs three numbers"),
        ({"negate": "2"}, "line 4: negate is '2'; it needs 0 or 1"),
        ({"occupied_thresh": "65"}, "line 5: occupied_thresh is 65; it must be from 0 to 1"),
        ({"free_thresh": "0.7"}, "line 6: free_thresh is above occupied_thresh"),
        ({"mode": "binary"}, "line 7: mode is 'binary'; it needs trinary, scale or raw"),
        ({"NEGATE": "1"}, "line 7: negate is also on line 4"),
    ],
)
def test_a_wrong_description_is_refused_with_its_line(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


@pytest.mark.parametrize("name", ["cut.pgm", "cut.png"])
def test_a_cut_off_image_is_refused(read, saved, tmp_path, name):
    Image.fromarray(np.random.default_rng(0).integers(256, size=(40, 40), dtype=np.uint8)).save(
        tmp_path / name
    )
    with pytest.raises(InputError, match=f"{name} cannot be decoded"):
        read(image=saved(name, (tmp_path / name).read_bytes()[:-100]))


def test_an_image_given_for_its_description_says_so(tmp_path):
    with pytest.raises(InputError, match=r"give the \.yaml file"):
        read_map(tmp_path / "map.pgm", pytest.fail)


def test_a_written_map_reads_back_as_trinary(tmp_path):
    cells = np.array([[-1, 0, 100], [25, 50, 65]], dtype=np.int8)
    write_map(tmp_path / "büro: 1.yaml", OccupancyGrid(cells, 0.1, (1e-7, -2.0, 0.5)))
    grid = read_map(tmp_path / "büro: 1.yaml", pytest.fail)
    assert (grid.resolution, grid.origin) == (0.1, (1e-7, -2.0, 0.5))
    assert grid.cells.tolist() == [[-1, 0, 100], [0, -1, 100]]
    assert np.asarray(Image.open(tmp_path / "büro: 1.pgm")).tolist() == [[254, 205, 0], [205, 254, 0]]


@pytest.mark.parametrize(
    ("name", "message"), [("map.yaml", "already exists"), ("map.pgm", "end it in .yaml")]
)
def test_writing_a_map_spares_an_existing_image(saved, tmp_path, name, message):
    image = saved("map.pgm", "precious")
    with pytest.raises(InputError, match=message):
        write_map(tmp_path / name, OccupancyGrid(np.zeros((1, 1), dtype=np.int8), 0.1))
    assert (list(tmp_path.iterdir()), image.read_text()) == ([image], "precious")
