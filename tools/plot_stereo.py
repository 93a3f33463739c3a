"""Draw docs/images/stereo.png, by running the code on docs/choosing-a-filter.md."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from estimator_nodes.filters import histogram
from estimator_nodes.filters.density import GaussianDensity
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.histogram import Histogram
from estimator_nodes.filters.lattice import Lattice
from estimator_nodes.filters.particle import Particles

DOCS = Path(__file__).resolve().parents[1] / "docs"
DEPTHS = np.linspace(15, 34, 761)
BLUE, GREY = "#1f6fb2", "#555555"


def density_of(belief):
    if isinstance(belief, Gaussian):
        belief = GaussianDensity(belief)
    elif isinstance(belief, Particles):
        belief = Histogram.of(belief, Lattice([0.5]))
    return np.exp(belief.log_density(DEPTHS))


def mean_of(belief):
    return (belief if isinstance(belief, Gaussian) else belief.moments()).mean[0]


def draw(page):
    """`page` holds the variables that the page's code made."""
    fine = Histogram.from_moments(page["prior"], Lattice([0.01]), reach=6)
    exact, _ = histogram.update(fine, page["Stereo"](), page["y"])
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for panel, (name, belief) in zip(panels.T.flat, page["beliefs"].items(), strict=True):
        panel.plot(DEPTHS, density_of(page["prior"]), ":", color=GREY, linewidth=1, label="prior")
        panel.fill_between(DEPTHS, density_of(exact), color="#dddddd", label="exact posterior")
        panel.axvline(mean_of(exact), color=GREY, linewidth=0.8, label="exact mean")
        panel.plot(DEPTHS, density_of(belief), color=BLUE, label="the filter's belief")
        panel.axvline(mean_of(belief), color=BLUE, linewidth=1, linestyle="--", label="its mean")
        panel.set(xlim=DEPTHS[[0, -1]], ylim=(0, 0.22), xticks=[15, 20, 25, 30], yticks=[0, 0.1, 0.2])
        panel.set_title(f"{name}: {mean_of(belief):.2f} m", loc="left", fontsize=11)
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("depth (m)", fontsize=10)
    figure.supylabel("probability density (1/m)", fontsize=10)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    return figure


if __name__ == "__main__":
    variables = {}
    text = (DOCS / "choosing-a-filter.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], variables)
    draw(variables).savefig(DOCS / "images" / "stereo.png", dpi=100)
