"""One HTML file that tells how a run went, and needs neither a network nor a script."""

from estimator_nodes.offline.report.page import write_report
from estimator_nodes.offline.summary import Run

__all__ = ["Run", "write_report"]
