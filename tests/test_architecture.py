"""Imports point one way, the methods are laid out alike, and the lists match the tree."""

import ast
import configparser
import graphlib
import re

import pytest
from source_tree import ROOT, SOURCES, imports, module_of, nodes, within

import effortmap

METHODS = ("mapspecies", "joint", "accessibility", "integrated", "counts")
METHOD_FILES = ("settings", "quadrature", "likelihood", "fit", "model", "diagnostics")
# The folders of core, from the bottom. Each may import only from its own level and those below.
LEVELS = (
    ("backend", "numerics"),
    ("geometry",),
    ("data",),
    ("audit",),
    ("methods", "simulation"),
    ("assess", "io"),
    ("report",),
    ("workflows",),
)
LIBRARIES_OF_BACKENDS = ("osgeo", "rasterio", "pyogrio", "shapely")
NEVER = ("effortmap", "multiprocessing", "subprocess", "pickle", "PyQt5", "PyQt6")
FORBIDDEN = {
    "core": (*NEVER, "plugin", "ui", "api", "qgis", "processing", "sklearn"),
    "api": (*NEVER, "plugin", "ui", "qgis", "processing", *LIBRARIES_OF_BACKENDS),
    "plugin": (*NEVER, "ui", "api", "sklearn", "scipy.sparse", "scipy.linalg"),
    "ui": (*NEVER, "api", "sklearn", "scipy"),
}
MODULES = {module_of(path): path for path in SOURCES}


def importers(package, forbidden):
    """Each module of a package that imports something forbidden, with what it imports."""
    return sorted(
        (module, name)
        for module, path in MODULES.items()
        if within(module, [package])
        for name in imports(path)
        if within(name, forbidden)
    )


def home_of(name):
    """The module of ours that an imported name is, or is in. "" for a library's."""
    while name and name not in MODULES:
        name = name.rpartition(".")[0]
    return name


@pytest.mark.parametrize("package", FORBIDDEN)
def test_the_front_ends_and_core_import_one_way(package):
    wrong = importers(package, FORBIDDEN[package])
    # QGIS loads one object, which must reach the panel.
    allowed = [pair for pair in wrong if pair[0] == "plugin.main" and within(pair[1], ["ui"])]
    assert wrong == allowed


def test_no_folder_of_core_imports_one_above_it():
    folders = {path.parent.name for path in ROOT.glob("core/*/__init__.py")}
    assert folders == {folder for level in LEVELS for folder in level}
    for height, level in enumerate(LEVELS):
        above = [f"core.{folder}" for higher in LEVELS[height + 1 :] for folder in higher]
        assert [pair for folder in level for pair in importers(f"core.{folder}", above)] == []


def test_no_imports_run_in_a_circle():
    files = {name: set(map(home_of, imports(path))) - {name, ""} for name, path in MODULES.items()}
    graphlib.TopologicalSorter(files).prepare()  # raises CycleError, which names the circle
    assert any(files.values())


def test_no_two_folders_of_core_import_each_other():
    folders = [f"core.{folder}" for level in LEVELS for folder in level]
    needs = {a: {b for b in folders if a != b and importers(a, [b])} for a in folders}
    graphlib.TopologicalSorter(needs).prepare()
    assert any(needs.values())


@pytest.mark.parametrize("method", METHODS)
def test_a_method_stands_alone_and_has_the_usual_files(method):
    builds_on = {"mapspecies": "joint"}.get(method)
    others = [f"core.methods.{other}" for other in METHODS if other not in (method, builds_on)]
    assert importers(f"core.methods.{method}", others) == []
    assert [n for n in METHOD_FILES if f"core.methods.{method}.{n}" not in MODULES] == []


def test_every_method_is_listed_here():
    assert {path.parent.name for path in ROOT.glob("core/methods/*/__init__.py")} == set(METHODS)


def test_only_the_backends_of_core_import_a_library_of_files():
    wrong = importers("core", LIBRARIES_OF_BACKENDS)
    assert [pair for pair in wrong if not within(pair[0], ["core.backend"])] == []
    wheels = ("rasterio", "pyogrio", "shapely")
    assert [*importers("plugin", wheels), *importers("ui", wheels)] == []


def test_the_shared_tools_import_no_methods_model_or_fit():
    models = [f"core.methods.{m}.{file}" for m in METHODS for file in ("model", "estimates", "fit")]
    shared = ("evaluate", "predict", "predict_points", "threshold", "richness", "survey_priorities")
    for package in ("core.assess", *(f"core.workflows.{tool}" for tool in shared)):
        assert package in MODULES
        assert importers(package, models) == []


def test_nothing_asks_for_a_models_class():
    classes = [node.name for path in SOURCES for node in nodes(path, ast.ClassDef)]
    models = "|".join(name for name in classes if re.fullmatch(r"\w+(Model|Estimates)", name))
    switch = re.compile(rf"is(instance|subclass)\(.*\b({models})\b|model\.kind (==|!=|in|not in) ")
    assert switch.search("isinstance(model, JointModel)")
    assert [path for path in SOURCES if switch.search(path.read_text(encoding="utf-8"))] == []


def test_pyproject_lists_every_package():
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    listed = set(re.findall(r'^    "(effortmap[\w.]*)",$', project, re.M))
    folders = {".".join(("effortmap", *path.relative_to(ROOT).parent.parts)) for path in SOURCES}
    assert listed == {"effortmap", *folders}
    assert all((path.parent / "__init__.py").exists() for path in SOURCES)


def test_the_source_is_python_3_9():
    later = {("dataclass", "slots"), ("dataclass", "kw_only"), ("zip", "strict")}
    for path in SOURCES:
        calls = nodes(path, ast.Call)
        used = {(ast.unparse(call.func), word.arg) for call in calls for word in call.keywords}
        assert not used & later, path


def test_the_plugin_s_version_is_the_package_s():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == effortmap.__version__
