"""The two helper nodes that touch bags. They are joined here, so that no estimator's node loads bag code."""

from estimator_nodes.nodes.executables import executable


@executable
def player() -> None:
    from estimator_nodes.nodes.process import run
    from estimator_nodes.nodes.program import Program
    from estimator_nodes.offline.player import PlayerEngine, PlayerSettings

    run(Program(("player",), PlayerSettings, lambda settings, name: PlayerEngine(settings)))


@executable
def recorder() -> None:
    from estimator_nodes.nodes.process import run
    from estimator_nodes.nodes.program import Program
    from estimator_nodes.offline.demo_recorder import RecorderEngine, RecorderSettings

    run(Program(("recorder",), RecorderSettings, lambda settings, name: RecorderEngine(settings)))
