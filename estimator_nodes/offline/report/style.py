"""How all plots look, and how they stay small however long the run."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from estimator_nodes.offline.trail import Floats

INK, MUTED, RED = "#1c2530", "#667180", "#c8372d"
SERIES = ("#1668b8", "#e07b00", "#13946a", "#a24fb0", "#c8372d", "#3aa6c9", "#8a6d1d", "#667180")
BLUE, ORANGE = SERIES[:2]
STATUSES = {
    "waiting": "#b9c0c9",
    "searching": "#4a90d9",
    "tracking": "#2e9e6b",
    "degraded": "#e8a317",
    "lost": RED,
    "doubted": "#a24fb0",
}
WIDTH = 10.0  # inches

_SPARE_DIGITS = re.compile(rb"(\nL -?\d+\.\d\d)\d* (-?\d+\.\d\d)\d* ")  # in a line's coordinates
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.size": 9,
    "text.parse_math": False,  # a topic's name may hold a $
    "svg.fonttype": "none",
    "svg.hashsalt": "",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#b9c0c9",
    "axes.labelcolor": MUTED,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titlecolor": INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0,
    "grid.color": "#e9ecf0",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


def picture(draw: Callable[..., Figure], *arguments: Any) -> str:
    """Draw a figure, and give it as an address for <img>, in which no text can act on the page."""
    svg = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        draw(*arguments).savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    compact = _SPARE_DIGITS.sub(rb"\1 \2", svg.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(compact).decode()


def panels(count: int, height: float, duration: float) -> tuple[Figure, list[Axes]]:
    """Plots one above another, on one axis of time."""
    figure = Figure(figsize=(WIDTH, 0.7 + count * height))
    axes = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    axes[-1].set(xlabel="seconds from the first estimate", xlim=(0, max(duration, 1e-3)))
    return figure, axes


def legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper right", ncols=min(len(labels), 5 if len(labels) > 6 else 6)
    )


def pens(count: int, finest: float) -> list[tuple[str, float]]:
    """Colours and widths. Earlier lines are wider, so that they show from under later ones."""
    widths = np.linspace(finest, finest * min(count, 2.4), count)[::-1]
    return [(SERIES[index % len(SERIES)], float(width)) for index, width in enumerate(widths)]


def label(text: str, most: int = 60) -> str:
    """Short, and free of the control characters that SVG cannot hold."""
    text = "".join(each if each.isprintable() else "?" for each in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 :]}"


def spread(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices, evenly over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def broken(times: Floats, values: Floats, at: NDArray[np.intp]) -> Floats:
    """The values at those indices, with NaN wherever time leaps, so that no line is drawn across a gap."""
    steps = np.diff(times)
    leap = max(5 * float(np.median(steps)), 0.01 * float(steps.sum())) if len(steps) else 0.0
    stretch = np.r_[0, np.cumsum(steps > leap)][at]
    return np.insert(values[at], np.flatnonzero(np.diff(stretch)) + 1, np.nan, axis=0)


def extremes(values: Floats, bins: int = 700) -> NDArray[np.intp]:
    """The indices of each stretch's lowest and highest value, so that thinning hides no spike."""
    stretches = np.array_split(np.arange(len(values)), min(bins, len(values)))
    return np.unique([each[pick(values[each])] for each in stretches for pick in (np.argmin, np.argmax)])
