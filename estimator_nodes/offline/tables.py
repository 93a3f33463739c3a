"""Results as rows of text, for the terminal and the report alike."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from estimator_nodes.offline.summary import InputSummary, Stretch, Summary

Row = dict[str, str]

_TIMES_LISTED = 3


def length(metres: float) -> str:
    return f"{metres:.3f} m" if abs(metres) < 10 else f"{metres:,.1f} m"


def share(fraction: float) -> str:
    """Never rounds a few to none, or most to all."""
    return f"{min(max(fraction, 0.001), 0.999):.1%}" if 0 < fraction < 1 else f"{fraction:.0%}"


def error_cells(figures: Mapping[str, float]) -> Row:
    if not figures:
        return {}
    cells = {"RMSE": length(figures["rmse"]), "worst": length(figures["max"])}
    if "yaw_rmse" in figures:
        cells["yaw RMSE"] = f"{math.degrees(figures['yaw_rmse']):.2f}°"
    nees = f"{figures['nees']:.3g}" if "nees" in figures else "–"
    return cells | {f"NEES ({figures['nees_expected']} is honest)": nees}


def result_row(label: str, summary: Summary) -> Row:
    row = {"run": label, "estimates": f"{summary.estimates:,}"}
    if summary.estimates:
        row["tracking"] = share(summary.statuses.get("tracking", 0) / summary.estimates)
    row |= error_cells(summary.errors)
    if summary.final_pose and not summary.errors:
        row["ends at (x, y, yaw)"] = ", ".join(
            f"{summary.final_pose[axis]:.2f}" for axis in ("x", "y", "yaw")
        )
    if summary.link:
        row["sends"] = f"{summary.link['bytes_per_second']:,.0f} B/s"
    if summary.timing:
        row["CPU"] = f"{summary.timing['cpu_seconds']:.1f} s"
    return row


def other_rows(summary: Summary) -> list[Row]:
    return [{"run": label} | error_cells(figures) for label, figures in summary.other_errors.items()]


def input_rows(summary: Summary) -> list[Row]:
    return [
        {
            "input": topic,
            "messages": f"{record.received:,}",
            "readings used": _readings_used(record),
            "rejected": ", ".join(f"{n:,} {reason}" for reason, n in Counter(record.rejected).most_common()),
        }
        for topic, record in summary.inputs.items()
    ]


def _readings_used(record: InputSummary) -> str:
    """A message may hold several sightings or transforms, or speeds and rates that are judged apart."""
    return f"{record.used:,}" + " (a message may hold several)" * (record.used > record.received)


def stretch_rows(summary: Summary) -> list[Row]:
    """Why the status was not `tracking`, and which sensors were doubted."""
    return [
        {
            "status": longest.status,
            "for": f"{sum(each.duration for each in group):,.2f} s",
            "when": _times_of(group),
            "why": longest.reason,
        }
        for longest, group in summary.by_cause()
    ]


def _times_of(stretches: Sequence[Stretch]) -> str:
    listed = ", ".join(f"{each.start:.1f}-{each.end:.1f} s" for each in stretches[:_TIMES_LISTED])
    return listed + f" and {len(stretches) - _TIMES_LISTED:,} more" * (len(stretches) > _TIMES_LISTED)
