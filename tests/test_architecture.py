"""Imports point one way, and the package's lists match its tree."""

import ast
import configparser
import re
from pathlib import Path

import effortmap

ROOT = Path(__file__).resolve().parents[1]
SOURCES = [p for top in ("core", "plugin", "ui", "api") for p in sorted((ROOT / top).rglob("*.py"))]
MODELS = tuple(f"core.methods.{n}" for n in ("joint", "accessibility", "integrated", "counts"))
BASE = ("core.data", "core.geometry", "core.numerics")
ABOVE_MODELS = ("core.assess", "core.report")
FORBIDDEN = {
    "core": ("plugin", "ui", "api", "qgis", "PyQt5", "PyQt6", "processing", "sklearn"),
    "api": ("plugin", "ui", "qgis", "processing"),
    "plugin": ("ui", "api", "PyQt5", "rasterio", "sklearn", "scipy.sparse", "scipy.linalg"),
    "ui": ("api", "PyQt5", "rasterio", "sklearn", "scipy"),
    "core.numerics": ("core.data", "core.geometry", "core.io"),
    **{name: (*(m for m in MODELS if m != name), *ABOVE_MODELS) for name in MODELS},
}


def imports(path):
    """Every module that a file imports, named from the root."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield from (".".join(filter(None, [*base, node.module, a.name])) for a in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_imports_point_one_way():
    rules = [*FORBIDDEN.items(), *((name, (*MODELS, *ABOVE_MODELS)) for name in BASE)]
    rules += [(top, ("effortmap", "multiprocessing", "subprocess", "pickle")) for top in FORBIDDEN]
    wrong = {
        (path.relative_to(ROOT).as_posix(), name)
        for path in SOURCES
        for name in imports(path)
        for package, forbidden in rules
        if within(".".join(path.relative_to(ROOT).parent.parts), [package])
        and within(name, forbidden)
    }
    # QGIS loads one object, which must reach the panel.
    assert {path for path, _ in wrong} <= {"plugin/main.py"}, sorted(wrong)
    assert all(name.startswith("ui.") for _, name in wrong)


def test_pyproject_lists_every_package():
    listed = set(
        re.findall(r'^    "(effortmap[\w.]*)",$', (ROOT / "pyproject.toml").read_text(), re.M)
    )
    folders = {".".join(("effortmap", *path.relative_to(ROOT).parent.parts)) for path in SOURCES}
    assert listed == {"effortmap", *folders}
    assert all((path.parent / "__init__.py").exists() for path in SOURCES)


def test_the_source_is_python_3_9():
    for path in SOURCES:
        tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))
        calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
        used = {(ast.unparse(call.func), word.arg) for call in calls for word in call.keywords}
        assert not used & {("dataclass", "slots"), ("dataclass", "kw_only"), ("zip", "strict")}, (
            path
        )


def test_the_plugin_s_version_is_the_package_s():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == effortmap.__version__
