"""robot_localization's three nodes for GPS: a filter for each of odom and map, and navsat_transform."""

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.nodes import launching


def names_in(file, namespace):
    """Whatever the file calls them: the filter in odom, the filter in map, and navsat_transform."""
    names = dict.fromkeys(key.rpartition("/")[2] for key in file.node_keys if not key.endswith("*"))
    blocks = {name: launching.values_of(name, file, namespace) for name in names}
    navsat = [name for name in names if "navsat" in name]
    filters = [
        name for name, block in blocks.items() if name not in navsat and {"odom0", "imu0"} & set(block)
    ]
    in_map = [
        name for name in filters if blocks[name].get("world_frame") == blocks[name].get("map_frame", "map")
    ]
    roles = [name for name in filters if name not in in_map], in_map, navsat
    if any(len(role) != 1 for role in roles):
        raise ValueError(
            f"{file.path} needs one filter with world_frame: odom, one with world_frame: map, and one "
            f"node with navsat in its name; it has {', '.join(names)}. Start from config/gps.yaml."
        )
    return [name for (name,) in roles]


def kind_of(name):
    return next((kind for kind in ("ukf", "eif") if kind in name.split("_")), "ekf")


def actions(values):
    file, namespace = (
        ParameterFile.read(launching.existing(values["params_file"])),
        launching.namespace_of(values),
    )
    in_odom, in_map, navsat = names_in(file, namespace)
    members = [
        launching.Member(program, name, [launching.parameters_for(name, file, namespace)])
        for program, name in (
            (kind_of(in_odom), in_odom),
            (kind_of(in_map), in_map),
            ("navsat_transform", navsat),
        )
    ]
    imus = {name: launching.values_of(name, file, namespace).get("imu0") for name in (in_map, in_odom)}
    imu = values["imu"] or imus[in_map] or imus[in_odom] or "imu/data"
    remappings = [
        *((f"{name}:imu", imu) for name, topic in imus.items() if topic == "imu" and values["imu"]),
        (f"{in_odom}:odometry/filtered", "odometry/local"),
        (f"{in_map}:odometry/filtered", "odometry/global"),
        (f"{navsat}:odometry/filtered", "odometry/global"),
        (f"{navsat}:gps/fix", values["fix"]),
        (f"{navsat}:imu", imu),
    ]
    return launching.together(members, values, remappings=remappings)


def generate_launch_description():
    return launching.describe(
        actions,
        launching.config("gps.yaml"),
        without=["map", "landmarks"],
        fix=("gps/fix", "The topic of the receiver's fixes."),
        imu=("", "The topic for which `imu` stands. By default navsat_transform reads the filters' imu0."),
        use_composition=("true", "Run the three in one process, which takes under half the memory."),
    )
