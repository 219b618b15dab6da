"""The package as pip installs it: in clean venvs outside the checkout, with no QGIS or osgeo."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from qgis_tools import run

import effortmap as em
from effortmap.api.raster import grid_of
from effortmap.core.io.rasters import open_raster

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
MANUAL = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
BOTH_BACKENDS = sorted(path.name for path in HERE.glob("test_backend*.py"))
# The job that most users come for, with none of the optional packages to be had.
MAIN_JOB = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "sklearn", "distributed"]))
from effortmap import *
import effortmap
assert effortmap.__file__.startswith(sys.prefix)
records, area, *covariates = sys.argv[1:]
model = map_species(read_table(records)[::10], covariates, study_area=area)
model.map().save("density.tif")
model.table("effort").save("effort.gpkg")
model.report("report.html")
model.save("model.effortmap")
"""


def call(*words, cwd=None):
    environment = {
        k: v for k, v in os.environ.items() if not re.match("PYTHON|GDAL_|PROJ_|GIT_", k)
    }
    environment["OPENBLAS_NUM_THREADS"] = "1"
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(python, *words):
    """The test venv's pip, at work in another."""
    return call(sys.executable, "-m", "pip", "--python", python, "--quiet", *words)


def clean_venv(folder, shared=None):
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    if shared:
        Path(paths["purelib"], "shared.pth").write_text(str(shared))
    return Path(paths["scripts"], "python")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """The dependencies, installed once and kept with the test tools."""
    folder, wanted = Path(sys.prefix, "api-dependencies"), HERE / "requirements.txt"
    stamp, state = folder / "done", wanted.read_text() + sys.version
    if not stamp.exists() or stamp.read_text() != state:
        shutil.rmtree(folder, ignore_errors=True)
        python = clean_venv(tmp_path_factory.mktemp("installer"))
        pip(python, "install", "--no-compile", "--target", folder, "-r", wanted)
        stamp.write_text(state)
    return folder


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it stands, committed. Building in the checkout itself would litter it."""
    folder = tmp_path_factory.mktemp("source") / "any name"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "demo")
    )
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        call(*git, *words)
    return folder


@pytest.fixture(scope="module")
def installed(tmp_path_factory, shared, repository):
    """The Python of a venv that got the wheel from its file, and that file."""
    folder = tmp_path_factory.mktemp("from_file")
    python = clean_venv(folder / "venv", shared)
    pip(
        python, "wheel", "--no-index", "--no-deps", "--no-build-isolation", "-w", folder, repository
    )
    (wheel,) = folder.glob("*.whl")
    pip(python, "install", "--no-index", "--no-compile", wheel)
    return python, wheel


def test_the_wheel_holds_the_package_alone_and_needs_five_others(installed):
    with zipfile.ZipFile(installed[1]) as wheel:
        names, info = wheel.namelist(), f"effortmap-{em.__version__}.dist-info"
        metadata = wheel.read(f"{info}/METADATA").decode()
    assert {name.split("/")[0] for name in names} == {"effortmap", info}
    assert not [name for name in names if re.search("tests/|benchmarks/|scripts/", name)]
    assert "effortmap/resources/importer/portals.ini" in names
    at_the_top = {name for name in names if re.fullmatch("effortmap/[^/]+", name)}
    assert at_the_top == {"effortmap/__init__.py", "effortmap/metadata.txt"}
    assert re.findall(r"^Requires-Dist: (\w+)[^;\n]*$", metadata, re.M) == [
        "numpy",
        "scipy",
        "rasterio",
        "pyogrio",
        "shapely",
    ]


def test_from_a_git_url_the_main_job_gives_what_qgis_does(tmp_path, shared, repository, example):
    python = clean_venv(tmp_path / "venv", shared)
    url = f"git+{repository.as_uri()}"
    pip(python, "install", "--no-index", "--no-compile", "--no-build-isolation", url)
    area, covariates = example["STUDY_AREA"], example["COVARIATES"]
    call(python, "-c", MAIN_JOB, example["RECORDS"], area, *covariates, cwd=tmp_path)
    assert "Install matplotlib" in (tmp_path / "report.html").read_text(encoding="utf-8")

    records, model = str(tmp_path / "tenth.gpkg"), str(tmp_path / "model.effortmap")
    em.read_table(example["RECORDS"])[::10].save(records)
    given = {"COVARIATES": covariates, "STUDY_AREA": area}
    maps = tmp_path / "fitted.tif", tmp_path / "predicted.tif"
    run("mapspecies", RECORDS=records, SPECIES_FIELD="species", **given, DENSITY=maps[0])
    run("predict", MODEL=model, **given, DENSITY=maps[1])
    theirs = em.read_raster(tmp_path / "density.tif")
    for ours in map(em.read_raster, maps):
        assert (ours.names, ours.bounds) == (theirs.names, theirs.bounds)
        np.testing.assert_allclose(ours.values, theirs.values, rtol=2e-3, atol=1e-5)
    effort = QgsVectorLayer(str(tmp_path / "effort.gpkg"))
    assert effort.crs().isValid() and effort.featureCount() > 25
    assert all(cell.geometry().isGeosValid() for cell in effort.getFeatures())


def test_from_a_file_the_manual_runs(installed, tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL))
    call(installed[0], "-c", code, cwd=tmp_path)
    maps = em.read_raster(tmp_path / "density.tif")
    truths = open_raster(str(tmp_path / "island" / "true_density.tif"), "true")
    agreement = []
    for truth in truths:
        pair = np.array([maps[truth.dataset.description(truth.band)], truth.read(grid_of(maps))])
        agreement.append(np.corrcoef(pair[:, np.isfinite(pair).all(axis=0)])[0, 1])
    assert np.median(agreement) > 0.8
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "suite", [*BOTH_BACKENDS, *sorted(p.name for p in HERE.glob("without_qgis/check_*.py"))]
)
def test_without_qgis(installed, tmp_path, suite):
    for path in [*map(HERE.joinpath, BOTH_BACKENDS), *(HERE / "without_qgis").glob("*.py")]:
        shutil.copy(path, tmp_path / path.name.replace("fixtures", "conftest"))
    options = ["-q", "--tb=short", "--basetemp=scratch", "-W", "error::RuntimeWarning"]
    call(installed[0], "-m", "pytest", *options, suite, cwd=tmp_path)


def test_the_plugin_imports_neither_the_api_nor_a_second_gdal(repository, tmp_path):
    shutil.copytree(repository, tmp_path / "effortmap", ignore=shutil.ignore_patterns(".*"))
    for name in ("rasterio", "pyogrio", "shapely"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('{name} was imported')")
    code = """
import pkgutil, sys, effortmap
from effortmap.plugin import algorithms, main
for module in pkgutil.iter_modules(algorithms.__path__, "effortmap.plugin.algorithms."):
    __import__(module.name)
assert not hasattr(effortmap, "serverClassFactory") and "effortmap.api" not in sys.modules
assert effortmap.Table(crs=3006).crs == "EPSG:3006"
"""
    call(sys.executable, "-c", code, cwd=tmp_path)


def test_the_manual_lists_exactly_what_is_public():
    table = MANUAL.split("## All that is public")[1].split("##")[0].split("|---|---|")[1]
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(em._HOMES)
    assert all(getattr(em, name).__doc__ for name in em._HOMES)
