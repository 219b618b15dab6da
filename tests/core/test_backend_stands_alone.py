"""The backend is the floor of core, and the only part of it that knows a geospatial library."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = {"osgeo", "rasterio", "pyogrio", "shapely"}


def imports(path):
    """What a file imports anywhere in it, each as a tuple of names from the root."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def test_the_backend_imports_only_arrays_and_errors_from_core():
    used = {name for path in (ROOT / "core" / "backend").rglob("*.py") for name in imports(path)}
    assert {name[1] for name in used if name[0] == "core"} == {"arrays", "backend", "errors"}


def test_each_library_is_imported_by_its_own_backend_alone():
    users = {
        (name[0], path.parent.relative_to(ROOT).as_posix())
        for top in ("core", "api")
        for path in (ROOT / top).rglob("*.py")
        for name in imports(path)
        if name[0] in LIBRARIES
    }
    wheels = {(name, "core/backend/with_wheels") for name in LIBRARIES - {"osgeo"}}
    assert users == {("osgeo", "core/backend/with_gdal"), *wheels}
