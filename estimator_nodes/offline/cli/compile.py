"""`estimator compile`."""


def compile_kernels() -> None:
    """Compile the kernels now, so that no node's first start has to. Run it again after an upgrade."""
    from estimator_nodes.offline.cli.console import progress_bar, say
    from estimator_nodes.simulation.rehearsal import every_rehearsal

    rehearsals = list(every_rehearsal())
    with progress_bar("Compiling") as progress:
        for done, rehearsal in enumerate(rehearsals, 1):
            rehearsal()
            progress(done / len(rehearsals))
    say("The kernels are compiled.")
