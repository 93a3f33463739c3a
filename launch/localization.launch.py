"""The usual stack: an EKF for odom -> base_link, under the particle filter for map -> odom.

It takes the arguments and the parameter file of Nav2's localization_launch.py, and stands in for it.
"""

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.nodes import launching

DEFAULTS = launching.config("localization.yaml")
EKF_NAMES = ("ekf_node", "ekf_filter_node")
UNUSED = ("", "Accepted for Nav2's sake; Python nodes cannot be composed.")


def parameters_for(name, file, namespace):
    """Nav2's files leave the namespace out of their keys, so under one the values are passed instead."""
    if file.keys_matching(f"{namespace}/{name}"):
        return str(file.path)
    return file.values_for(f"/{name}")


def ekf_of(file, namespace):
    """The EKF's name and parameters: the file's if it has them, or else ours, in AMCL's frames."""
    addressed = {key.rpartition("/")[2] for key in file.node_keys}
    for name in EKF_NAMES:
        if name in addressed:
            return name, [parameters_for(name, file, namespace)]
    amcl = file.values_for("/amcl") | file.values_for(f"{namespace}/amcl")
    frames = {key: amcl[key] for key in ("odom_frame_id", "base_frame_id") if key in amcl}
    return EKF_NAMES[0], [DEFAULTS, frames]


def actions(values):
    file = ParameterFile.read(launching.existing(values["params_file"]))
    namespace = launching.namespace_of(values)
    options = {
        "remappings": [("/tf", "tf"), ("/tf_static", "tf_static")],  # each robot has its own TF, as in Nav2
        "respawn": launching.is_true(values["use_respawn"]),
        "respawn_delay": 2.0,
    }
    amcl = [
        parameters_for("amcl", file, namespace),
        {"autostart_node": launching.is_true(values["autostart"])},
    ]
    map_file = values["map"] or file.values_for("/map_server").get("yaml_filename", "")
    nodes = [launching.node("pf", values | {"map": map_file}, amcl, name="amcl", **options)]
    if launching.is_true(values["use_ekf"]):
        name, parameters = ekf_of(file, namespace)
        nodes.append(
            launching.node("ekf", values | {"map": "", "landmarks": ""}, parameters, name=name, **options)
        )
    return nodes


def generate_launch_description():
    return launching.describe(
        actions,
        DEFAULTS,
        use_ekf=("true", "Start the EKF. Say false if the robot's driver sends odom -> base_link."),
        autostart=("true", "Activate the particle filter without waiting for a lifecycle manager."),
        use_respawn=("false", "Restart a node that dies."),
        use_composition=UNUSED,
        container_name=UNUSED,
    )
