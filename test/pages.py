"""The documentation's pages, for the tests that run their code."""

import re
from pathlib import Path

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
