"""The manual's links lead somewhere, and the messages that it quotes exist."""

import ast
import re

import pytest
from pages import ROOT, page

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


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
        assert target.is_relative_to(ROOT / "docs") or path.parent == ROOT, "the web site has only docs/"
        assert not anchor or anchor in anchors(target)


def test_the_index_and_the_sites_menu_lead_to_every_page():
    index = ROOT / "docs" / "index.md"
    menu = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert {index.parent / name for name in menu} == set(PAGES[2:])
    assert set(PAGES[2:]) <= {index, *(target for target, _ in links(index))}
    assert {index, PAGES[1]} <= {target for target, _ in links(PAGES[0])}


def test_every_message_under_troubleshooting_is_in_the_source():
    trees = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "estimator_nodes").rglob("*.py"))
    source = "\n".join(
        str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)
    )
    quoted = re.findall(r"^\| `(.+?)` \|", page("troubleshooting"), re.MULTILINE)
    assert quoted
    assert [text for text in quoted if text not in source] == []
