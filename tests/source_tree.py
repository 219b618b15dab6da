"""The shipped source as syntax trees, for the tests that hold it to its rules."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = [p for top in ("core", "plugin", "ui", "api") for p in sorted((ROOT / top).rglob("*.py"))]


@cache
def tree_of(path):
    return ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))


def nodes(path, kind):
    return [node for node in ast.walk(tree_of(path)) if isinstance(node, kind)]


def module_of(path):
    """Its dotted name from the root. A package's `__init__` has the package's."""
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(path):
    """All that a file imports, inside functions and for typing too, named from the root."""
    package = path.relative_to(ROOT).parent.parts
    for node in nodes(path, ast.Import):
        yield from (alias.name for alias in node.names)
    for node in nodes(path, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else ()
        yield from (".".join(filter(None, [*base, node.module, a.name])) for a in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)
