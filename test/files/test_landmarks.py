import math

import numpy as np
import pytest

from estimator_nodes.errors import InputError
from estimator_nodes.files.landmarks import read_landmarks, write_landmarks
from estimator_nodes.models.landmarks import LandmarkMap

CLEAN = "id,x,y\n1,2.5,-3.0\n10,4.0,0.125\n"
TABLES = {
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons and decimal commas": "sep=;\nid;x;y\n1;2,5;-3\n10;4;0,125\n",
    "quoted decimal commas": '"id","x","y"\n"1","2,5","-3"\n"10","4","0,125"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": "id   x [m]  y [m]\n 1   2.5    -3\n10   4      .125\n",
    "padded": " id , x , y \n 1 , 2.5 , -3 \n 10 , 4 , 0.125 \n",
    "a title and export details": "Hall 3, survey\nExported,2024-01-02\n\n" + CLEAN,
    "a title that names the columns": "The id x y of each pole\n" + CLEAN,
    "blank rows and empty columns": ",id,x,y,,\n\n,1,2.5,-3,,\n,,,,,\n,10,4,0.125,,\n\n",
    "comments": "# poles\nid,x,y\n1,2.5,-3\n#2,0,0\n10,4,0.125\n",
    "a commented header": "# id y x\n1 -3 2.5\n10 0.125 4\n",
    "other case and order": "Y,Tag ID,X\n-3,1,2.5\n0.125,10,4\n",
    "other columns": 'name,id,x,x_std,y\n"door,\nleft",1,2.5,9,-3\nTür,10,4,9,0.125\n',
    "units in the headings": "id,x_mm,Y (cm)\n1,2500,-300\n10,4000,12.5\n",
    "a row of units": "id,x,y\n-,mm,[m]\n1,2500,-3\n10,4000,0.125\n",
    "other spellings of numbers": "id,x,y\n1.0,+25E-1,\N{MINUS SIGN}3.\n010,4,.125\n",
    "no heights": "id,x,y,z\n1,2.5,-3\n10,4,0.125,NaN\n",
    "two files joined": "id,x,y\n1,2.5,-3\nid,x,y\n10,4,0.125\n",
}
YAMLS = {
    "under a key": "landmarks:\n  - {id: 1, x: 2.5, y: -3}\n  - {id: 010, x: 4, y: 0.125, z: null}\n",
    "a bare list": "- ID: 1\n  Y: -3\n  X: 2,5\n  name: door\n- {id: '10', x_cm: 400, y: '0,125'}\n",
}


def assert_is_clean(landmarks):
    assert landmarks.ids == (1, 10)
    np.testing.assert_array_equal(landmarks.positions, [[2.5, -3, math.nan], [4, 0.125, math.nan]])


@pytest.mark.parametrize("form", TABLES)
def test_a_table_reads_the_same_however_it_is_laid_out(saved, form):
    assert_is_clean(read_landmarks(saved("poles.csv", TABLES[form])))


@pytest.mark.parametrize("form", YAMLS)
def test_yaml_reads_like_a_table(saved, form):
    assert_is_clean(read_landmarks(saved("poles.YML", YAMLS[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_table_reads_the_same_in_any_encoding(saved, encoding):
    assert_is_clean(read_landmarks(saved("poles.csv", TABLES["other columns"], encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n,,\n", " is empty"),
        ("id,x,y\n", " holds no landmarks"),
        pytest.param(("nothing of use " * 700 + "\n") * 11 + CLEAN, " has no header", id="prose"),
        ("1,2.5,3\n", ", line 1: 3 values and no header"),
        ("1,2,3\nid,x,y\n4,5,6\n", ", line 1: 3 values and no header"),
        ("id,east,north\n1,2,3\n", ", line 1: x is not among"),
        ("id,x,X [mm],y\n1,2,3,4\n", ", line 1: both 'x' and .* give x"),
        ("id,x [px],y [px]\n1,2,3\n", ", line 1: .* has an unknown unit"),
        ("id,x,y\n\n1,2,5,3,5\n", ", line 3: 5 values for 3 columns; .* no decimal commas"),
        ("id x y size\n1 2 3 4\n2 3 4\n", ", line 3: 3 values for 4 columns"),
        ("id,x,y\n1,2\n", ", line 2: y is missing"),
        ("id,x,y\n1,nan,3\n", ", line 2: x is 'nan'"),
        ("id,x,y\n1,1_0,3\n", ", line 2: x is '1_0'"),
        ("id,x,y\n1,1e999,3\n", ", line 2: x is inf, over the limit"),
        ("id,x,y\n1,2,3\n#REF!,4,5\n", ", line 3: id is '#REF!'"),
        ("id;x;y\n1;1.234,5;3\n", ", line 2: x is '1.234,5'"),
        ("id;x;y\n1;2,5;3\n2;1.234;3\n", ", line 3: '1.234' and '2,5' on line 2 use different decimal marks"),
        ('id,x,y\n1,"1,234",3\n', ", line 2: '1,234' may mean 1.234 or 1234"),
        ("id,x,y\n1.5,2,3\n", ", line 2: id is '1.5'; it needs a whole number"),
        ("id,x,y\n-1,2,3\n", ", line 2: id is '-1'"),
        ("id,x,y\n1,2,3\n1,4,5\n", ", line 3: id 1 is also on line 2"),
        ('id,x,y,name\n1,2,3,"door\n2,4,5,window\n', ", line 2: a quote is misplaced or never closed"),
        ("name,id,x,y\n#1 door,1,2,3\n", ", line 2: this may be a row or a comment"),
        (b"PK\x03\x04\x14\x00\x00", " is not a text file"),
    ],
)
def test_a_wrong_or_ambiguous_table_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=f"poles.csv{message}"):
        read_landmarks(saved("poles.csv", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- {id: 1, x: 2,5, y: 3}\n", "line 1: a comma splits a number in two"),
        ("- {id: 1, x: 2}\n", "line 1: y is not among"),
        ("- {id: 1, x: 2, y: 3, x: 4}\n", "line 1: both 'x' and 'x'"),
        ("- {id: 1, x: [2], y: 3}\n", "line 1: x is"),
        ("- [1, 2, 3]\n", "line 1: this is not a landmark"),
        ("landmarks:\n- {id: 1, x: 2, y: 3}\nunits: mm\n", "line 3: 'units' is not a list of landmarks"),
        (CLEAN, "line 1: this is not a list of landmarks"),
    ],
)
def test_wrong_yaml_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=f"poles.yaml, {message}"):
        read_landmarks(saved("poles.yaml", text))


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_a_path_that_is_no_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=f"{tmp_path}.* cannot be read"):
        read_landmarks(tmp_path / name)


@pytest.mark.parametrize("name", ["poles.csv", "poles.yaml"])
@pytest.mark.parametrize("height", [math.nan, 1.5])
def test_written_landmarks_read_back_exactly(tmp_path, name, height):
    written = LandmarkMap([7, 0], [[1 / 3, -1e-7, height], [4e5, 2, math.nan]])
    write_landmarks(tmp_path / name, written)
    read = read_landmarks(tmp_path / name)
    assert read.ids == written.ids
    np.testing.assert_array_equal(read.positions, written.positions)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{title}\nid,x,y\n1,200,300\n" for title in ("Tags (mm)", "# TAGS (MM)", "Tags in millimetres")),
        "id x y unit\n1 200 300 mm\n",
    ],
)
def test_a_unit_named_outside_the_headings_is_not_passed_over(saved, text):
    with pytest.raises(InputError, match=r"line \d: x may be in (mm|millimetres)"):
        read_landmarks(saved("tags.csv", text))
    headed = text.replace("x", "x[mm]").replace("y", "y[mm]")
    assert read_landmarks(saved("tags.csv", headed)).positions[0, :2].tolist() == [0.2, 0.3]


def test_a_unit_that_changes_further_down_is_not_passed_over(saved):
    with pytest.raises(InputError, match="line 3: x may be in mm"):
        read_landmarks(saved("tags.csv", "id,x,y,unit\n1,2,3,m\n2,2000,3000,mm\n"))
