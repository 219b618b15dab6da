"""Whatever goes wrong, earlier outputs stay whole and the cause is named."""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from qgis_tools import Log, bands, rows, run
from small_world import FITS, World

from effortmap.core.backend.with_gdal import package_layers
from effortmap.core.io import staging

resource = pytest.importorskip("resource")
FILES = {"DENSITY": "d.tif", "COEFFICIENTS": "c.gpkg", "MODEL": "m.effortmap"}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World.make(tmp_path_factory.mktemp("world"))


def targets(folder):
    return {name: folder / file for name, file in FILES.items()}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path, world):
    """The files of an earlier run, with other numbers than any later one gives."""
    given = {**world.inputs("fitjoint"), "COVARIATES": world.covariates[:1]}
    run("fitjoint", **given, **targets(tmp_path))
    (tmp_path / "d.tif.aux.xml").write_text("<PAMDataset/>")
    return contents(tmp_path)


def records_file(folder, count):
    lines = (f"Lutra lutra,{n / 1000},50,{n}\n" for n in range(count))
    (folder / "records.txt").write_text("species,lon,lat,gbifID\n" + "".join(lines))
    return folder / "records.txt"


@contextlib.contextmanager
def room_for(size):
    """A write past this size fails, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("algorithm", FITS)
@pytest.mark.parametrize("percent", [30, 100])
def test_a_cancelled_run(tmp_path, world, earlier, algorithm, percent):
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(algorithm, Log(cancel_at=percent), **world.inputs(algorithm), **targets(tmp_path))
    assert contents(tmp_path) == earlier


def test_a_failed_run(tmp_path, world, earlier):
    given = {**world.inputs("fitjoint"), "SPECIES_FIELD": "none"}
    with pytest.raises(QgsProcessingException, match="none"):
        run("fitjoint", **given, **targets(tmp_path))
    assert contents(tmp_path) == earlier


KILLED = """
import os, sys
from pathlib import Path
import conftest, qgis_tools, small_world
log = qgis_tools.Log()
log.progressChanged.connect(lambda done: done >= 100 and os.kill(os.getpid(), 9))
world = small_world.World.make(Path(sys.argv[1]))
targets = dict(word.split("=", 1) for word in sys.argv[2:])
qgis_tools.run("fitjoint", log, **world.inputs("fitjoint"), **targets)
"""


def test_a_killed_run(tmp_path, tmp_path_factory, earlier):
    words = [tmp_path_factory.mktemp("inputs"), *(f"{k}={v}" for k, v in targets(tmp_path).items())]
    here = Path(__file__).parent
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [here.parents[1], here]))}
    child = subprocess.run([sys.executable, "-c", KILLED, *words], env=environment, check=False)
    assert child.returncode == -signal.SIGKILL
    assert len(list(tmp_path.glob(".effortmap-*/*"))) == len(FILES)
    assert {name: data for name, data in contents(tmp_path).items() if data} == earlier


@pytest.mark.parametrize("name", [*FILES, "REPORT"])
def test_a_full_disk(tmp_path, world, earlier, name):
    target, given = tmp_path / FILES.get(name, "r.html"), world.inputs("fitjoint")
    with pytest.raises(QgsProcessingException, match=target.name) as error, room_for(3000):
        run("fitjoint", **given, **{name: target})
    assert ".effortmap-" not in str(error.value)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv", "geojson", "xlsx"])
@pytest.mark.parametrize("missing", [3, 5000])
def test_a_disk_that_fills_at_a_layers_last_bytes(tmp_path, world, ending, missing):
    count = {"shp": 100, "geojson": 500, "gpkg": 500}.get(ending, 3000)
    given = {"INPUT": records_file(world.folder, count), "OUTPUT": tmp_path / f"a.{ending}"}
    run("importrecords", **given)
    before = contents(tmp_path)
    room = max(map(len, before.values())) - missing
    with pytest.raises(QgsProcessingException, match="cannot be written"), room_for(room):
        run("importrecords", **given)
    assert contents(tmp_path) == before


def test_a_read_only_folder_is_refused_before_the_work(world):
    given, log, is_root = world.inputs("fitjoint"), Log(), os.geteuid() == 0
    given["COVARIATES"] = list(map(QgsRasterLayer, world.covariates))
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o555)
        if is_root:  # whom no folder refuses
            os.seteuid(65534)
        try:
            with pytest.raises(QgsProcessingException, match="Permission denied"):
                run("fitjoint", log, **given, **targets(Path(folder)))
        finally:
            if is_root:
                os.seteuid(0)
    assert log.progress() == 0


@pytest.mark.parametrize("when", ["from the start", "at the last moment"])
@pytest.mark.parametrize("links", [True, False])
def test_a_file_locked_as_on_windows(tmp_path, world, earlier, monkeypatch, when, links):
    def replace(source, target, real=os.replace):
        if Path(target) == tmp_path / "m.effortmap" and (
            when == "from the start" or source != target
        ):
            raise PermissionError(errno.EACCES, "used by another process")
        real(source, target)

    def no_link(*_):
        raise OSError(errno.EPERM, "no links here")

    monkeypatch.setattr(staging.os, "replace", replace)
    monkeypatch.setattr(staging.os, "link", os.link if links else no_link)
    with pytest.raises(QgsProcessingException, match=r"m\.effortmap.*open in QGIS"):
        run("fitjoint", **world.inputs("fitjoint"), **targets(tmp_path), NICHES=tmp_path / "n.csv")
    assert contents(tmp_path) == earlier


def test_a_file_open_in_qgis_is_replaced_where_the_system_allows(tmp_path, world, earlier):
    shown = QgsVectorLayer(str(tmp_path / "c.gpkg"))
    count = len(rows(shown))
    shown.startEditing()
    run("fitjoint", **world.inputs("fitjoint"), **targets(tmp_path))
    shown.rollBack()
    del shown
    assert len(rows(tmp_path / "c.gpkg")) == count + 3
    assert not (tmp_path / "d.tif.aux.xml").exists()


def test_paths_with_spaces_and_accents(tmp_path):
    folder = tmp_path / "Données d'été 2.0 & 地図"
    folder.mkdir()
    world = World.make(folder)
    result = run("fitjoint", **world.inputs("fitjoint"), **targets(folder / "så här"))
    again = run("predict", MODEL=result["MODEL"], COVARIATES=world.covariates, DENSITY=folder / "ü")
    assert list(bands(again["DENSITY"])) == list(bands(result["DENSITY"])) != []
    assert rows(result["COEFFICIENTS"])


def test_an_output_may_not_replace_an_input_or_another_output(tmp_path, world):
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("fitjoint", **world.inputs("fitjoint"), DENSITY=world.covariates[0])
    source = records_file(tmp_path, 3).rename(tmp_path / "a.csv")
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("importrecords", INPUT=source, OUTPUT=source)
    with pytest.raises(QgsProcessingException, match="Two outputs"):
        run("importrecords", INPUT=source, OUTPUT=tmp_path / "b.csv", DROPPED=tmp_path / "B.csv")


def test_layers_of_a_geopackage_are_replaced_together_or_not_at_all(tmp_path, monkeypatch):
    package = tmp_path / "my project.gpkg"

    def save(count, *names, log=None):
        layers = [f"ogr:dbname='{package}' table=\"{name}\" (geom)" for name in names]
        given = dict(zip(("OUTPUT", "DROPPED"), layers))
        return run("importrecords", log, INPUT=records_file(tmp_path, count), **given)

    def counts():
        names = package_layers.layer_names(package)
        return {name: len(rows(f"{package}|layername={name}")) for name in names}

    def fail_second(source, store, name, copy=package_layers._copy):
        copy(source, store, name)
        if name == "dropped":
            gdal.Error(gdal.CE_Failure, 1, "disk full")
            raise RuntimeError

    save(2, "mine")
    assert len(rows(save(3, "kept", "dropped")["OUTPUT"])) == 3
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        save(4, "kept", "dropped", log=Log(cancel_at=100))
    with monkeypatch.context() as patch:
        patch.setattr(package_layers, "_copy", fail_second)
        with pytest.raises(QgsProcessingException, match="disk full"):
            save(5, "kept", "dropped")
    with pytest.raises(QgsProcessingException, match="holds 3 layers"):
        run("importrecords", INPUT=records_file(tmp_path, 6), OUTPUT=package)
    assert counts() == {"mine": 2, "kept": 3, "dropped": 0}
    shown = QgsVectorLayer(f"{package}|layername=mine")
    save(7, "kept")
    assert counts() == {"mine": shown.featureCount(), "kept": 7, "dropped": 0}
