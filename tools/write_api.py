"""Write docs/api.md from the docstrings: `python tools/write_api.py`.

It lists the names in each package's `__all__`. Of a module's functions and a class's methods, it lists the
public ones, which are those that the library's pages use.
"""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from types import ModuleType

from estimator_nodes import filters, models
from estimator_nodes.files.atomic import atomic_write

DOCS = Path(__file__).resolve().parents[1] / "docs"
GUIDES = "\n".join((DOCS / name).read_text("utf-8") for name in ("library.md", "extending.md"))
USED = {"predict", "update", *re.findall(r"(?:\.|`|def )([a-z]\w*)", GUIDES)}

INTRODUCTION = """\
# API reference

<!-- Written by `python tools/write_api.py`. Edit the docstrings, not this page. -->

[The library](library.md) shows these in use. An `Array` is a NumPy array of floats, and an `ArrayLike`
is anything that converts to one. ⊞ and ⊟ add and subtract through a `Space`, so that angles wrap.

The filters share their arguments:

| Argument | Meaning |
|---|---|
| `belief` | What is known of the state. It is never changed: a new one is returned |
| `control`, `dt` | What drives the motion model, in whatever form that takes, and for how many seconds |
| `z` | The measurement |
| `gate` | A measurement this many standard deviations from the expected one is left out |
| `rng` | A NumPy generator, so that a run can be repeated |
"""


def page() -> str:
    return "\n".join([INTRODUCTION, *(part for package in (filters, models) for part in chapter(package))])


def chapter(package: ModuleType) -> Iterator[str]:
    yield f"## {package.__name__}\n"
    names = sorted(package.__all__, key=lambda name: (not name.islower(), name))
    yield ", ".join(f"[`{name}`](#{anchor(package, name)})" for name in names) + "\n"
    for name in names:
        thing = getattr(package, name)
        if inspect.ismodule(thing):
            yield from module_entry(name, thing)
        elif inspect.isclass(thing):
            yield from class_entry(thing)
        else:
            yield from constant_entry(
                name, importlib.import_module(f"{package.__name__}.{package._HOMES[name]}")
            )


def anchor(package: ModuleType, name: str) -> str:
    thing = getattr(package, name)
    kind = "module" if inspect.ismodule(thing) else "class" if inspect.isclass(thing) else "constant"
    return f"{kind}-{name.lower()}"


def module_entry(name: str, module: ModuleType) -> Iterator[str]:
    tree = ast.parse(inspect.getsource(module))
    yield f"### module `{name}`\n\n{ast.get_docstring(tree)}\n"
    for member in tree.body:
        is_public = isinstance(member, ast.FunctionDef | ast.ClassDef) and (
            member.name in ("predict", "update") or f"{name}.{member.name}" in GUIDES
        )
        if is_public:
            is_class = isinstance(member, ast.ClassDef)
            use = construction(getattr(module, member.name)) if is_class else signature(member)
            yield described(f"{name}.{use}", member)


def class_entry(kind: type) -> Iterator[str]:
    (definition,) = ast.parse(inspect.getsource(kind)).body
    yield f"### class `{definition.name}`\n"
    yield described(construction(kind), definition)
    parents = [base.__name__ for base in kind.__mro__[1:]]
    if public := [name for name in parents if name in (*filters.__all__, *models.__all__)]:
        yield f"It is a kind of [`{public[0]}`](#class-{public[0].lower()}).\n"
    for member in definition.body:
        if isinstance(member, ast.FunctionDef) and member.name in USED and says_something_new(member, kind):
            yield described(f"{definition.name}.{signature(member)}", member)


def construction(kind: type) -> str:
    """How one is made. An interface is not made, but has a class of yours written against it."""
    if inspect.isabstract(kind) or kind is filters.Density:
        return f"class Yours({kind.__name__}): ..."
    for ancestor in (each for each in kind.__mro__ if each.__module__.startswith("estimator_nodes")):
        lines = inspect.getsource(ancestor).splitlines()
        members = ast.parse("\n".join(lines)).body[0].body
        if constructors := [each for each in members if getattr(each, "name", "") == "__init__"]:
            return call(kind.__name__, arguments(constructors[0]))
        if hasattr(ancestor, "_fields") or is_dataclass(ancestor):
            fields = [lines[each.lineno - 1] for each in members if isinstance(each, ast.AnnAssign)]
            commented = (re.sub(r"(  #.*)?$", r",\1", field, count=1) for field in fields)
            return "\n".join([f"{kind.__name__}(", *commented, ")"]) if fields else f"{kind.__name__}()"
    return f"{kind.__name__}()"


def says_something_new(method: ast.FunctionDef, kind: type) -> bool:
    """One that only implements an interface is described there."""
    interfaces = (*kind.__bases__, filters.Density)
    return bool(ast.get_docstring(method)) or not any(hasattr(each, method.name) for each in interfaces)


def constant_entry(name: str, module: ModuleType) -> Iterator[str]:
    line = next(line for line in inspect.getsource(module).splitlines() if line.startswith(f"{name} ="))
    yield f"### constant `{name}`\n\n```python\n{line}\n```\n"


def described(heading: str, definition: ast.FunctionDef | ast.ClassDef) -> str:
    if not (docstring := ast.get_docstring(definition)):
        raise SystemExit(f"{definition.name} is public; give it a docstring.")
    return f"```python\n{heading}\n```\n\n{docstring}\n"


def signature(definition: ast.FunctionDef) -> str:
    result = ast.unparse(definition.returns).strip("'")
    if "property" in map(ast.unparse, definition.decorator_list):
        return f"{definition.name}: {result}"
    return f"{call(definition.name, arguments(definition))} -> {result}"


def arguments(function: ast.FunctionDef) -> list[str]:
    each = re.split(r", (?![^\[(]*[\])])", ast.unparse(function.args).replace("=", " = "))
    return [argument for argument in each if argument not in ("self", "cls")]


def call(name: str, arguments: list[str]) -> str:
    if len(line := f"{name}({', '.join(arguments)})") < 60:
        return line
    return "\n".join([f"{name}(", *(f"    {argument}," for argument in arguments), ")"])


if __name__ == "__main__":
    text = page()
    with atomic_write(DOCS / "api.md", overwrite=True) as file:
        file.write(text)
