"""Draw the tutorials' pictures into docs/images, by running the code and the commands on their pages."""

import base64
import re
import subprocess
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
RUNS = {"easy": "A good first guess", "vague": "A vague first guess", "sharp": "A very precise sensor"}
REPORTS = {"replace-amcl": "office/run/report.html", "gps-rover": "field/first/report.html"}
BLUE, GREY, ORANGE = "#1f6fb2", "#bbbbbb", "#e07b00"


def draw_four_filters(page):
    """`page` holds the variables that the page's code made."""
    figure = Figure(figsize=(9, 6.6), layout="constrained")
    for row, (run, title) in zip(figure.subplots(3, 4, sharex=True, sharey=True), RUNS.items(), strict=True):
        row[0].set_ylabel(title)
        for panel, (name, path) in zip(row, page[run].items(), strict=True):
            panel.plot(*page["truth"].T, color=GREY, linewidth=5, label="true path")
            panel.plot(*path.T, ".-", color=BLUE, linewidth=0.8, markersize=3, label="estimate")
            panel.plot(*page["BEACONS"].T, "^", color=ORANGE, label="beacon")
            panel.set(aspect="equal", xlim=(-1.5, 11), ylim=(-5, 6), xticks=[0, 5, 10], yticks=[-3, 0, 3])
            panel.set_title(name.replace("_", " ").capitalize() if run == "easy" else "", fontsize=11)
            panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("x and y in metres; the robot drives to the right", fontsize=10)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def blocks(tutorial, language):
    text = (DOCS / "tutorials" / f"{tutorial}.md").read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def path_in_report(tutorial, report):
    """The first picture in a report that the tutorial's commands write."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["sh", "-ec", "".join(blocks(tutorial, "sh"))], cwd=folder, check=True)
        return base64.b64decode(re.search(r'base64,([^"]+)', Path(folder, report).read_text("utf-8"))[1])


if __name__ == "__main__":
    variables = {}
    exec("\n".join(blocks("four-filters", "python")), variables)
    draw_four_filters(variables).savefig(DOCS / "images" / "four-filters.png", dpi=100)
    for tutorial, report in REPORTS.items():
        (DOCS / "images" / f"{tutorial}.svg").write_bytes(path_in_report(tutorial, report))
