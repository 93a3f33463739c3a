"""The manual's links lead somewhere, and the messages that it quotes exist."""

import ast
import re

import pytest
from pages import ROOT, page

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(path)):
        name, _, anchor = link.partition("#")
        yield (path.parent / name if name else path).resolve(), anchor


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_relative_link_and_anchor_resolves(path):
    for target, anchor in links(path):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


def test_every_message_under_troubleshooting_is_in_the_source():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "estimator_nodes").rglob("*.py"))
    source = "\n".join(
        str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)
    )
    quoted = re.findall(r"^\| `(.+?)` \|", page("troubleshooting"), re.MULTILINE)
    assert quoted
    assert [text for text in quoted if text not in source] == []
