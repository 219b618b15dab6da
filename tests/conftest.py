import gc
import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# The desktop's windows share one screen and its focus; the API's venvs share one folder of wheels.
ONE_WORKER = ("desktop", "api")

# The checkout is the package, whatever its folder is called.
_spec = importlib.util.spec_from_file_location(
    "effortmap", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["effortmap"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["effortmap"])


def pytest_configure(config):
    """With `-p no:pytest_qgis`, QGIS and Qt cannot be imported, even where they are installed."""
    if not config.pluginmanager.has_plugin("pytest_qgis"):
        sys.modules.update(dict.fromkeys(["qgis", "processing", "PyQt5", "PyQt6"]))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Say which tests must share a worker in a parallel run. A file's do, for their fixtures."""
    if not config.pluginmanager.has_plugin("xdist"):
        return
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder in ONE_WORKER else item.path.stem))


@pytest.fixture(scope="session")
def data():
    """The folder of reference data, which lies beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"the reference data is not at {folder}")
    return folder


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """What `exampledata` returns. Tests must not change its files."""
    from qgis_tools import run

    return run("exampledata", FOLDER=tmp_path_factory.mktemp("example"), LOAD=False)


@pytest.fixture(scope="session", autouse=True)
def _free_layers_before_qgis_exits(request):
    """A layer that is left in a reference cycle crashes Python if it is freed after QGIS."""
    if request.config.pluginmanager.has_plugin("pytest_qgis"):
        request.getfixturevalue("qgis_app")
        request.addfinalizer(_free_layers)


def _free_layers():
    from qgis.core import QgsMapLayer
    from qgis.PyQt import sip

    gc.collect()
    # When an algorithm raises, QGIS holds on to the callers' frames, and so to their layers.
    for item in gc.get_objects():
        if issubclass(type(item), QgsMapLayer) and not sip.isdeleted(item) and sip.ispyowned(item):
            sip.delete(item)
