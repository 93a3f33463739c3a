"""A simulated team with no initial poses, in which only some robots can see the landmarks."""

from estimator_nodes.nodes import launching

FIRST_ID = 101  # as the simulator numbers its robots


def actions(values):
    robots = [f"robot{index + 1}" for index in range(int(values["robots"]))]
    roster = {"team_members": robots, "team_ids": list(range(FIRST_ID, FIRST_ID + len(robots)))}
    landmarks = launching.config("gazebo/landmarks.csv")  # both simulators have the same hall
    simulated = {"robots": len(robots), "robots_seeing_landmarks": int(values["sighted"])}
    return [
        launching.node("simulator", values | {"namespace": "", "use_sim_time": "false"}, [simulated]),
        *(
            launching.node(
                "eif",
                values | {"namespace": robot, "landmarks": landmarks, "use_sim_time": "true"},
                [
                    launching.existing(values["params_file"]),
                    roster | {"odom_frame": f"{robot}/odom", "base_link_frame": f"{robot}/base_link"},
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
