"""A whole `estimator replay` process, against one that only reads and decodes the bag with rosbags."""

import sys
import tempfile
from pathlib import Path

from rounds import children_cpu, interleaved, process, show

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = ROOT.parent / "shared" / "data"
BARE = """
import sys, pathlib, rosbags.highlevel
with rosbags.highlevel.AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""


def options(name):
    folder = RECORDINGS / name
    chosen = ["--params", ROOT / "config" / "examples" / f"{'laser' if name == 'intel' else name}.yaml"]
    for flag, file in (("--landmarks", "landmarks.csv"), ("--map", "map.yaml")):
        chosen += [flag, folder / file] if (folder / file).exists() else []
    start = folder / "start.txt"
    return chosen + (["--initial-pose", *start.read_text().split()] if start.exists() else [])


def main():
    if not RECORDINGS.is_dir():
        return print(f"  skipped: there are no recordings in {RECORDINGS}")
    for name in sys.argv[1:] or ("woods", "kitti", "intel"):
        with tempfile.TemporaryDirectory() as out:
            bag, replay = (
                RECORDINGS / name / "bag",
                (sys.executable, "-m", "estimator_nodes.offline", "replay"),
            )
            contenders = {
                "bare": process(sys.executable, "-c", BARE, bag),
                "ours": process(*replay, bag, "--out", out, "--overwrite", "--no-report", *options(name)),
            }
            cpu = interleaved(contenders, rounds=3, clock=children_cpu)
        show(
            f"{name}: replay's CPU over rosbags'",
            cpu["ours"] / cpu["bare"],
            f"{cpu['ours']:.1f} s, {cpu['bare']:.1f} s",
        )
    return None


if __name__ == "__main__":
    main()
