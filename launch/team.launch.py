"""A simulated team with no initial poses, in which only some robots can see the landmarks."""

import tempfile
from pathlib import Path

from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.nodes import launching
from estimator_nodes.simulation import hall, team

_FOLDER = tempfile.TemporaryDirectory()  # lasts as long as the launch


def actions(values):
    robots = team(int(values["robots"]), sensors=())
    landmarks = Path(_FOLDER.name, "landmarks.csv")
    write_landmarks(landmarks, hall().landmark_map(), overwrite=True)
    roster = {
        "team_members": [robot.namespace for robot in robots],
        "team_ids": [robot.id for robot in robots],
    }
    simulated = {"robots": len(robots), "robots_seeing_landmarks": int(values["sighted"])}
    return [
        launching.node("simulator", values | {"namespace": "", "use_sim_time": "false"}, [simulated]),
        *(
            launching.node(
                "eif",
                values | {"namespace": robot.namespace, "landmarks": str(landmarks), "use_sim_time": "true"},
                [
                    launching.existing(values["params_file"]),
                    roster
                    | {
                        "odom_frame": f"{robot.namespace}/odom",
                        "base_link_frame": f"{robot.namespace}/base_link",
                    },
                ],
            )
            for robot in robots
        ),
    ]


def generate_launch_description():
    return launching.describe(
        actions,
        launching.config("team.yaml"),
        without=["namespace", "use_sim_time", "map", "landmarks"],
        robots=("3", "How many robots there are, from 2 to 20."),
        sighted=("1", "How many of them can see landmarks. The rest see only each other."),
    )
