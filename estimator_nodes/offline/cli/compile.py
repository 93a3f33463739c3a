"""`estimator compile`."""


def compile_kernels() -> None:
    """Compile the kernels now, so that no node's first start has to. Run it again after an upgrade."""
    from estimator_nodes.assembly.warm_up import every_warm_up
    from estimator_nodes.offline.cli.console import progress_bar, say

    warm_ups = list(every_warm_up())
    with progress_bar("Compiling") as progress:
        for done, warm_up in enumerate(warm_ups, 1):
            warm_up()
            progress(done / len(warm_ups))
    say("The kernels are compiled.")
