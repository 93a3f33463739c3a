import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import read_trajectory, stamp_text

FIRST, SECOND = "1700000000.000000001", "1700000000.1"
TUM = f"{FIRST} 1 2 0 0 0 0 1\n{SECOND} 3.5 4 0 0 0 0.7071068 0.7071068\n"
FORMS = {
    "TUM": TUM,
    "TUM with its usual comments": "# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + TUM,
    "a comment as wide as the rows": "# x and y are in metres, z up\n" + TUM,
    "a comment with units in passing": "# t x y z qx qy qz qw each 10 ms, to 2 mm. Ask us.\n" + TUM,
    "a title": "Run 7\n" + TUM,
    "tabs and decimal commas": TUM.replace(" ", "\t").replace(".", ","),
    "commas": TUM.replace(" ", ", "),
    "out of order": "\n".join(reversed(TUM.splitlines())),
    "a repeated row": TUM + TUM.splitlines()[0],
    "w first, said in a comment": f"# format: t x y z qw qx qy qz\n{FIRST} 1 2 0 1 0 0 0\n"
    f"{SECOND} 3.5 4 0 0.71 0 0 0.71\n",
    "our own estimates": "stamp,x,y,z,roll,pitch,yaw,status,cov_x_x\n"
    f"{FIRST},1,2,0,0,0,0,searching,inf\n{SECOND},3.5,4,0,0,0,1.5707963,tracking,1e-05\n",
    "nanoseconds and degrees": "Time [ns];Pos X;Pos Y;Yaw [°]\n"
    "1700000000000000001;1;2;0\n1700000000100000000;3,5;4;90\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_poses_and_exact_stamps(saved, form):
    trajectory = read_trajectory(saved("truth.txt", FORMS[form]))
    assert trajectory.stamps.tolist() == [1_700_000_000_000_000_001, 1_700_000_000_100_000_000]
    assert trajectory.positions.tolist() == [[1, 2, 0], [3.5, 4, 0]]
    np.testing.assert_allclose(trajectory.quaternions, [[0, 0, 0, 1], [0, 0, 0.5**0.5, 0.5**0.5]], atol=1e-7)


def test_angles_turn_about_the_fixed_axes(saved):
    trajectory = read_trajectory(saved("truth.csv", "t,x,y,yaw,pitch,roll\n0,0,0,0.3,0.2,0.1\n"))
    np.testing.assert_allclose(
        trajectory.quaternions[0], Rotation.from_euler("xyz", [0.1, 0.2, 0.3]).as_quat()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,yaw\n", " holds no poses"),
        ("0 1 2 0.5\n", ", line 1: 4 values and no header"),
        (TUM[:-12], ", line 2: 7 values for 8 columns"),
        (TUM.replace(FIRST, "#N/A"), ", line 1: stamp is '#N/A'"),
        ("when east north up qw qx qy qz\n" + TUM, ", line 1: stamp is not among"),
        ("# when east north up qw qx qy qz\n" + TUM, ", line 1: stamp is not among"),
        ("# columns are t x y z qw qx qy qz\n" + TUM, ", line 1: the order is not `stamp x y z qx"),
        (
            "#time,p_R_x,p_R_y,p_R_z,q_w,q_R_x,q_R_y,q_R_z\n" + TUM.replace(" ", ","),
            ", line 1: x is not among",
        ),
        ("# t x y z qx qy qz qw\n# s mm mm mm\n" + TUM, ", line 2: x may be in mm"),
        ("t,x,y,yaw\n# yaw in degrees\n0,0,0,1\n", r", line 2: yaw may be in degrees; .* `yaw \[rad\]`"),
        ("0 1 2 0 0.1 0.2 1.5 0\n", ", line 1: the quaternion's length is 1.52"),
        ("1700000000000000001 1 2 0 0 0 0 1\n", r", line 1: stamp .* `stamp \[ns\]`"),
        (
            "t,x,y,yaw\n1.7E+09,0,0,0\n1.7E+09,1,0,0\n",
            ", line 3: line 2 has the same stamp .* all their digits",
        ),
        ("t,x,y,yaw\n0,0,0,1\n1,0,0,90\n", ", line 3: yaw 90 may be in degrees"),
        ("t,x,y\n0,0,0\n", ", line 2: there is no orientation"),
    ],
)
def test_a_wrong_or_ambiguous_file_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=f"truth.txt{message}"):
        read_trajectory(saved("truth.txt", text))


def test_written_stamps_read_back_exactly(saved):
    stamps = [-1_500_000_000, -1, 0, 1_700_000_000_123_456_789]
    text = "".join(f"{stamp_text(stamp)} 0 0 0 0 0 0 1\n" for stamp in stamps)
    assert read_trajectory(saved("path.tum", text)).stamps.tolist() == stamps


def test_a_recorded_truth_reads_as_numpy_reads_it(recordings):
    path = recordings / "intel" / "truth.tum"
    np.testing.assert_array_equal(read_trajectory(path).positions, np.loadtxt(path)[:, 1:4])


@pytest.mark.parametrize(
    "comment",
    [
        "cm-level accuracy",
        "ns: robot1",
        "a 2.5-km loop",
        "x forward, y left, z up; time from GPS",
        "at HH:MM",
    ],
)
def test_prose_above_the_poses_is_passed_over(saved, comment):
    commented, plain = (read_trajectory(saved("truth.txt", text)) for text in (f"# {comment}\n{TUM}", TUM))
    np.testing.assert_array_equal(commented.positions, plain.positions)
