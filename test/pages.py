"""The documentation's pages, for the tests that run their code."""

import re
import shlex
from pathlib import Path

import pytest

from estimator_nodes.offline.cli import main

ROOT = Path(__file__).resolve().parents[1]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def run_python(name):
    """Run the page's code from top to bottom, and give its variables."""
    variables = {}
    for code in blocks(name, "python"):
        exec(compile(code, f"{name}.md", "exec"), variables)
    return variables


def commands(name, program):
    """The words after `program`, for each line of the page that starts with it."""
    return [shlex.split(rest) for rest in re.findall(rf"^{program} (.*)", page(name), re.MULTILINE)]


def run_shell(name, change_folder):
    """Run the page's `sh` blocks, which need no ROS. A tuning stops after its first round."""
    for line in "".join(blocks(name, "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "cd":
            change_folder(*words)
            continue
        with pytest.raises(SystemExit) as stop:
            main([*words, "--rounds", "1", "--jobs", "1"] if words[0] == "tune" else words)
        assert (program, stop.value.code) == ("estimator", 0), line
