"""The usual stack: an EKF for odom -> base_link, the particle filter for map -> odom, and the map.

It takes the arguments and the parameter file of Nav2's localization_launch.py, and stands in for it.
"""

from pathlib import Path

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.nodes import launching
from estimator_nodes.nodes.launching import Member, parameters_for, values_of

DEFAULTS = launching.config("localization.yaml")
EKF_NAMES = ("ekf_node", "ekf_filter_node")
MANAGER = "lifecycle_manager_localization"
UNUSED = ("", "Accepted for Nav2's sake; a C++ container cannot hold Python nodes.")


def addresses(file, name):
    return any(key.rpartition("/")[2] == name for key in file.node_keys)


def clock_of(file, namespace):
    """The other nodes are on AMCL's clock, unless their own blocks say otherwise."""
    return {key: value for key, value in values_of("amcl", file, namespace).items() if key == "use_sim_time"}


def ekf_of(file, namespace):
    """The EKF's name and parameters: the file's if it has them, or else ours, in AMCL's frames and time."""
    for name in EKF_NAMES:
        if addresses(file, name):
            return name, [clock_of(file, namespace), parameters_for(name, file, namespace)]
    amcl = values_of("amcl", file, namespace)
    frames = {key: amcl[key] for key in ("odom_frame_id", "base_frame_id", "use_sim_time") if key in amcl}
    return EKF_NAMES[0], [values_of(EKF_NAMES[0], ParameterFile.read(DEFAULTS), "") | frames]


def map_of(file, values):
    """The map's file; "" for a map server that starts empty, and None for no map server."""
    namespace = launching.namespace_of(values)
    amcl, server = (values_of(name, file, namespace) for name in ("amcl", "map_server"))
    if path := values["map"] or amcl.get("map_file") or server.get("yaml_filename"):
        return str(Path(path).expanduser())
    return "" if addresses(file, "map_server") else None


def starts_itself(file, values):
    if values["autostart"]:
        return launching.is_true(values["autostart"])
    amcl, manager = (values_of(name, file, launching.namespace_of(values)) for name in ("amcl", MANAGER))
    return manager.get("autostart", amcl.get("autostart_node", True))


def nav2s_nodes(file, values, options):
    """Its lifecycle manager, and its map server if one is wanted."""
    namespace, map_file = launching.namespace_of(values), map_of(file, values)

    def node(program, name, own):
        parameters = [clock_of(file, namespace) | own]
        return launching.any_node(f"nav2_{program}", program, values, parameters, name=name, **options)

    names = ["amcl"] if map_file is None else ["map_server", "amcl"]
    managed = {"autostart": starts_itself(file, values), "node_names": names}
    yield node("lifecycle_manager", MANAGER, values_of(MANAGER, file, namespace) | managed)
    if map_file is not None:
        amcl, given = (values_of(name, file, namespace) for name in ("amcl", "map_server"))
        frame = amcl.get("global_frame_id", amcl.get("map_frame", "map"))
        to_suit_amcl = {"topic_name": amcl.get("map_topic", "map"), "frame_id": frame}
        yield node("map_server", "map_server", to_suit_amcl | given | {"yaml_filename": map_file})


def amcl_of(file, values, has_nav2):
    """The particle filter's parameters. Without Nav2's nodes, it starts itself and serves the map."""
    given, map_file = parameters_for("amcl", file, launching.namespace_of(values)), map_of(file, values)
    if has_nav2:
        return [{"scan_topic": "scan"} if map_file else {}, given, {"autostart_node": False, "map_file": ""}]
    if map_file is None:
        return [given, {"autostart_node": starts_itself(file, values)}]
    serving = {"autostart_node": starts_itself(file, values), "map_file": map_file}
    return [{"map_server_name": "map_server"}, given, serving]


def actions(values):
    file = ParameterFile.read(launching.existing(values["params_file"]))
    has_nav2 = all(map(launching.is_installed, ("nav2_map_server", "nav2_lifecycle_manager")))
    options = {
        "remappings": [("/tf", "tf"), ("/tf_static", "tf_static")],  # each robot has its own TF, as in Nav2
        "respawn": launching.is_true(values["use_respawn"]),
        "respawn_delay": 2.0,
    }
    landmarks = {"landmarks_file": str(Path(values["landmarks"]).expanduser())} if values["landmarks"] else {}
    members = [Member("pf", "amcl", [*amcl_of(file, values, has_nav2), landmarks])]
    if launching.is_true(values["use_ekf"]):
        members.append(Member("ekf", *ekf_of(file, launching.namespace_of(values))))
    nodes = launching.together(members, values, **options)
    return [*nodes, *(nav2s_nodes(file, values, options) if has_nav2 else [])]


def generate_launch_description():
    return launching.describe(
        actions,
        DEFAULTS,
        use_ekf=("true", "Start the EKF. Say false if the robot's driver sends odom -> base_link."),
        autostart=("", "Activate the particle filter at once, as it is unless the parameter file says no."),
        use_respawn=("false", "Restart a node that dies."),
        use_composition=("false", "Run our nodes in one process, which saves most of a node's memory."),
        use_intra_process_comms=UNUSED,
        container_name=UNUSED,
    )
