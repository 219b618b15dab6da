"""The provider loads and unloads, here and in qgis_process, and explains itself."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import make_reference
import pytest
from qgis.core import QgsApplication
from qgis_tools import bands, start

from effortmap.plugin import provider

ROOT = Path(__file__).resolve().parents[2]


def test_every_file_of_algorithms_is_offered_with_help():
    offered = make_reference.algorithms()
    files = {path.stem for path in (ROOT / "plugin" / "algorithms").glob("[a-z]*.py")}
    assert {algorithm.name() for algorithm in offered} == files
    for algorithm in offered:
        assert algorithm.tags() and "Use " in algorithm.shortHelpString(), algorithm.name()
        assert all(p.help() for p in algorithm.parameterDefinitions()), algorithm.name()


def test_the_reference_page_is_current():
    current = make_reference.PAGE.read_text(encoding="utf-8")
    assert make_reference.page() == current, "run scripts/make_reference.py"


def test_without_scipy_it_loads_empty_and_says_how_to_get_it(monkeypatch):
    start()
    monkeypatch.setattr(provider.importlib.util, "find_spec", lambda name: None)
    bare = provider.Provider()
    bare.refreshAlgorithms()
    assert not bare.algorithms() and "python3-scipy" in bare.warningMessage()
    assert QgsApplication.processingRegistry().algorithmById("effortmap:fitjoint")


@pytest.fixture
def qgis_process(tmp_path):
    """The real command, with the checkout as the only plugin of a clean profile."""
    profile = tmp_path / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "effortmap").symlink_to(ROOT)
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    environment = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS")}
    environment.update(HOME=str(tmp_path), PATH="/usr/bin:/bin", LC_ALL="C.UTF-8")
    environment.update(QGIS_CUSTOM_CONFIG_PATH=str(tmp_path), QT_QPA_PLATFORM="offscreen")

    def call(*words):
        return subprocess.run(
            [program, *map(str, words)], env=environment, capture_output=True, text=True
        )

    assert call("plugins", "enable", "effortmap").returncode == 0
    return call


def test_qgis_process_fits_gotaland_and_reports_bad_input_plainly(qgis_process, data, tmp_path):
    folder = data / "gotaland"
    inputs = [f"RECORDS={folder / 'bumblebees.csv'}", f"STUDY_AREA={folder / 'boundary.gpkg'}"]
    inputs += [f"COVARIATES={path}" for path in sorted(folder.glob("*.tif"))]
    inputs += [f"DENSITY={tmp_path / 'density.tif'}", f"EFFORT={tmp_path / 'effort.gpkg'}"]
    done = qgis_process(
        "run", "effortmap:fitjoint", "--json", "--", *inputs, "SPECIES_FIELD=species"
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    results = json.loads(done.stdout[done.stdout.index("{") :])["results"]
    assert results["CONDITION_NUMBER"] < 1e6 and len(bands(results["DENSITY"])) == 23

    failed = qgis_process("run", "effortmap:fitjoint", "--", *inputs, "SPECIES_FIELD=kind")
    assert failed.returncode != 0
    assert "has no field 'kind'" in failed.stderr and "Traceback" not in failed.stderr
