"""The built zip, installed in a clean profile of the real QGIS. It holds the last commit."""

import subprocess
import zipfile

import pytest
from real_qgis import ROOT, build_zip, launch


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    if subprocess.run(["git", "-C", ROOT, "rev-parse", "HEAD"], capture_output=True).returncode:
        pytest.skip("the zip is built from a git checkout")
    return build_zip(tmp_path_factory.mktemp("dist"))


def test_the_zip_holds_the_plugin_and_nothing_else(archive):
    names = zipfile.ZipFile(archive).namelist()
    assert all(name.startswith("effortmap/") for name in names)
    inside = {name.split("/")[1] for name in names}
    assert inside >= {"__init__.py", "metadata.txt", "LICENSE", "core", "plugin", "ui", "resources"}
    assert "effortmap/resources/importer/portals.ini" in names
    assert not inside & {"tests", "benchmarks", "scripts", ".ci", ".gitignore"}
    # A new file at the top is either shipped on purpose, or left out in .gitattributes.
    files = {name.split("/")[1] for name in names if name.count("/") == 1} - {""}
    assert files == {"__init__.py", "metadata.txt", "LICENSE", "README.md"}


def test_three_clicks_lead_from_the_toolbar_to_the_examples_map(archive, tmp_path):
    from three_clicks import three_clicks

    outcome = launch(three_clicks, tmp_path, archive)
    assert outcome["errors"] == []
    assert not [line for line in outcome["log"] if "Python" in line or "Traceback" in line]
    assert "Traceback" not in outcome["stderr"] and outcome["exit_code"] == 0
    seen = outcome["answer"]
    assert seen["installed"].startswith(str(tmp_path))
    assert seen["top"] == "Density: Mist thrush" and seen["species"] == 12
    assert seen["verdict"] == "good"
    assert seen["colours"] >= 5 and seen["fits"] and seen["unloaded"]
