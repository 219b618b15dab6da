"""Work past a limit is refused, with a remedy, inside a cap on memory that the work would break."""

import contextlib
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis_tools import run
from small_world import FITS, LEFT, TOP, World, write_raster

from effortmap.core import limits

resource = pytest.importorskip("resource")
HEADROOM = 400_000_000


@contextlib.contextmanager
def capped():
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + HEADROOM, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def refused(what, remedy, algorithm, **parameters):
    with pytest.raises(QgsProcessingException, match=what) as error, capped():
        run(algorithm, **parameters)
    assert remedy in str(error.value)
    assert "Traceback" not in str(error.value)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world = World.make(tmp_path_factory.mktemp("limits"))
    # Libraries take their buffers on first use, and this must not fall under the cap.
    run("fitjoint", **world.inputs("fitjoint"), MODEL=world.folder / "a.effortmap")
    return world


def vast(path, side, bands=1):
    """A raster over the world's 30 km that takes no room on disk."""
    size = 30_000 / side
    path.write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>EPSG:32633</SRS>'
        f"<GeoTransform>{LEFT},{size},0,{TOP},0,{-size}</GeoTransform>"
        + "".join(f'<VRTRasterBand dataType="Float32" band="{n + 1}"/>' for n in range(bands))
        + "</VRTDataset>"
    )
    return path


def test_the_cap_bites():
    with pytest.raises(MemoryError), capped():
        np.empty(2 * HEADROOM, "uint8")


@pytest.mark.parametrize("algorithm", [*FITS, "simulate"])
def test_pixels(world, tmp_path, algorithm):
    given = {} if algorithm == "simulate" else world.inputs(algorithm)
    given["COVARIATES"] = [vast(tmp_path / "a.vrt", 100_000)]
    refused("10,000,000,000 pixels", "smaller study area", algorithm, **given)


def test_pixels_times_rasters(world, tmp_path):
    given = {**world.inputs("fitjoint"), "COVARIATES": [vast(tmp_path / "a.vrt", 10_000, 8)]}
    refused("800,000,000 raster values", "smaller study area", "fitjoint", **given)


def test_predicted_pixels(world, tmp_path):
    rasters = [vast(tmp_path / f"{name}.vrt", 10**6) for name in ("height", "rain")]
    given = {"MODEL": world.folder / "a.effortmap", "COVARIATES": rasters}
    refused("predicted values", "smaller area", "predict", **given)


def test_pixels_of_a_distance_map(world):
    given = {"INPUT": world.roads(), "STUDY_AREA": world.outline(), "PIXEL_SIZE": 0.0002}
    refused("pixels", "larger pixel size", "distance", **given)


@pytest.mark.parametrize("algorithm", ["fitjoint", "checkdesign", "designmesh", "counthexagons"])
def test_cells(world, algorithm):
    given = {**world.inputs("fitjoint"), "CELL_SIZE": 0.002}
    refused(r"cells, and the limit is", "choose more than", algorithm, **given)


def test_triangles(world):
    given = {**world.inputs("fitaccessibility"), "MESH_SIZE": 0.002}
    refused("limit", "esh", "fitaccessibility", **given)


@pytest.mark.parametrize("algorithm", ["fitjoint", "mapspecies", "counthexagons"])
def test_species(world, algorithm):
    count = limits.SPECIES + 1
    many = world.but(xy=np.resize(world.xy, (count, 2)), species=np.arange(count).astype(str))
    refused("5,001 species", "not an id", algorithm, **many.inputs(algorithm))


def test_fields_of_a_geopackage(world, tmp_path):
    many = world.but(xy=np.resize(world.xy, (2100, 2)), species=np.arange(2100).astype(str))
    given = {**many.inputs("counthexagons"), "CELL_SIZE": 10, "OUTPUT": tmp_path / "a.gpkg"}
    refused("fields, and the limit is", "temporary layer", "counthexagons", **given)


@pytest.mark.parametrize("algorithm", FITS)
def test_classes(world, tmp_path, algorithm):
    codes = write_raster(tmp_path / "a.tif", np.arange(900.0).reshape(30, 30))
    given = {**world.inputs(algorithm), "CATEGORICAL": [codes]}
    refused("classes, and the limit is", "Merge the classes", algorithm, **given)


def claiming(path, member, size):
    """A small zip whose directory gives this size for its one file."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, "species,lon,lat\n")
        archive.filelist[0].file_size = size
    return path


def test_unpacked_archives(world, tmp_path):
    path = claiming(tmp_path / "a.zip", "a.csv", 2 * 10**11)
    refused("more than the limit of 100 GB", "Export fewer", "importrecords", INPUT=path)
    for size, what in ((10**10, "bytes of memory"), (10**9, "bytes of JSON")):
        path = claiming(tmp_path / "a.effortmap", "model.json", size)
        refused(what, "fit it again", "predict", MODEL=path, COVARIATES=world.covariates)


def test_an_archive_that_unpacks_to_one_endless_line(tmp_path):
    archive = zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("a.csv", "w") as file:
        file.write(b"species,lon,lat\n")
        for _ in range(HEADROOM // 10**7 + 1):
            file.write(b"a" * 10**7)
    refused("Line 2 .* is longer", "a line for each", "importrecords", INPUT=tmp_path / "a.zip")
