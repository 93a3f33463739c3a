"""The two helper nodes that touch bags. They stand here, so that no estimator's node loads bag code."""

from estimator_nodes.assembly.programs import Program
from estimator_nodes.nodes.executables import executable


@executable
def player() -> Program:
    from estimator_nodes.offline.player import PlayerEngine, PlayerSettings

    return Program(("player",), PlayerSettings, lambda settings, _: PlayerEngine(settings))


@executable
def recorder() -> Program:
    from estimator_nodes.offline.player import RecorderEngine, RecorderSettings

    return Program(("recorder",), RecorderSettings, lambda settings, _: RecorderEngine(settings))
