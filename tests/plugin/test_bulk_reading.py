"""GeoPackages are read in bulk only where that gives what QGIS itself would."""

import numpy as np
import pytest
from qgis import core
from qgis_tools import column, run

from effortmap.core.io import geopackage_points
from effortmap.core.io.vectors import VectorTable, write_vectors
from effortmap.core.progress import Progress

XY = np.random.default_rng(0).uniform(5e5, 6e5, (25, 2))
DAYS = np.array(["2021-05-14", "NaT", "1902-12-31", "2020-02-29", "2000-01-01"] * 5, "M8[D]")
NAMES = np.ma.array([f'é "{i}" \\' for i in range(25)], mask=np.arange(25) == 3)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("effortmap.core.backend.with_gdal.geopackage_points._ROWS", 10)
    columns = {'the "name"': NAMES, "n": np.arange(25) * 2**40, "x": XY[:, 0]}
    columns.update(day=DAYS, odd=np.arange(25) % 2 == 1)
    write_vectors(tmp_path / "seen.gpkg", VectorTable(columns, XY, "EPSG:32633"), pytest.fail)
    return str(tmp_path / "seen.gpkg")


def test_values_come_back_exactly_or_not_at_all(path):
    xy, columns = geopackage_points.read_points(path, "", ['the "name"', "n"], Progress())
    np.testing.assert_array_equal(xy, XY)
    assert columns['the "name"'].tolist() == NAMES.tolist() and columns["n"][-1] == 24 * 2**40
    columns = geopackage_points.read_points(path, "", ["x", "day"], Progress())[1]
    assert columns["x"].tolist() == XY[:, 0].tolist()
    assert columns["day"].tolist() == DAYS.tolist()
    assert geopackage_points.read_points(path, "", ["odd"], Progress()) is None
    layer = core.QgsVectorLayer(path)
    layer.dataProvider().changeGeometryValues({7: core.QgsGeometry()})
    assert geopackage_points.read_points(path, "", [], Progress()) is None


def test_selections_filters_and_unsaved_edits_count(path):
    def records(source):
        return column(run("designmesh", RECORDS=source, CELL_SIZE=50)["OUTPUT"], "records").sum()

    layer = core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(path, "seen"))
    layer.selectByIds([1, 2, 3])
    assert records(layer) == 25
    assert records(core.QgsProcessingFeatureSourceDefinition(layer.id(), True)) == 3
    assert records(core.QgsProcessingFeatureSourceDefinition(layer.id(), False, 9)) == 9
    assert records(f"{path}|subset=fid < 6") == 5
    layer.startEditing()
    layer.deleteFeature(1)
    assert records(layer) == 24
    layer.rollBack()
