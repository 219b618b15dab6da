"""Using the plugin as a user does: algorithms by id, layers in, layers and pictures out."""

import sys
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QSize

from effortmap.core.geometry.grid import Grid
from effortmap.core.io.geotiff import write_geotiff
from effortmap.plugin import compat
from effortmap.plugin.layers import sinks
from effortmap.plugin.main import EffortmapPlugin

_kept = []


def start():
    """Start QGIS if nothing has, then Processing and the provider. Scripts may call this too."""
    if core.QgsApplication.instance() is None:
        _kept.append(core.QgsApplication([], False))
        core.QgsApplication.initQgis()
    if core.QgsApplication.processingRegistry().providerById("effortmap") is None:
        sys.path.append(str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins"))
        from processing.core.Processing import Processing

        Processing.initialize()
        _kept.append(EffortmapPlugin(None))
        _kept[-1].initProcessing()


class Log(core.QgsProcessingFeedback):
    """Keeps what an algorithm says. With `cancel_at`, cancels at that percentage."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.notes, self.warnings = [], []
        if cancel_at is not None:
            self.progressChanged.connect(lambda done: done >= cancel_at and self.cancel())

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        pass

    @property
    def text(self):
        return "\n".join(self.notes + self.warnings)


def run(algorithm, log=None, load=False, **parameters):
    """Run `effortmap:<algorithm>`. With `load`, the outputs arrive styled in the project."""
    start()
    import processing

    def as_qgis(value):
        if isinstance(value, list):
            return [as_qgis(item) for item in value]
        return str(value) if isinstance(value, Path) else value

    call = processing.runAndLoadResults if load else processing.run
    values = {name: as_qgis(value) for name, value in parameters.items()}
    return call(f"effortmap:{algorithm}", values, feedback=log or Log())


def vector(layer):
    """A result as a layer, whether it is one already or a path."""
    return layer if isinstance(layer, core.QgsVectorLayer) else core.QgsVectorLayer(str(layer))


def rows(layer):
    """The attributes of each feature, as a dictionary."""
    layer = vector(layer)
    names = layer.fields().names()
    return [dict(zip(names, map(compat.plain, f.attributes()))) for f in layer.getFeatures()]


def column(layer, name):
    """A numeric field, with NaN where it is empty."""
    return np.array([row[name] for row in rows(layer)], dtype=float)


def bands(path):
    """A raster's bands by their descriptions, with NaN for no data."""
    dataset = gdal.Open(str(path))
    found = [dataset.GetRasterBand(i + 1) for i in range(dataset.RasterCount)]
    return {
        b.GetDescription(): np.where(b.GetMaskBand().ReadAsArray(), b.ReadAsArray(), np.nan)
        for b in found
    }


def make_raster(path, values, crs="EPSG:32633", left=500_000, top=6_000_000, size=1000):
    """Write a one-band GeoTIFF, and give its path."""
    grid = Grid(crs, left, top, size, size, values.shape[1], values.shape[0])
    write_geotiff(Path(path), grid, {"": values.astype(float)})
    return str(path)


def make_layer(kind, geometries, crs="EPSG:32633", name="layer", **columns):
    """A memory layer from WKT texts, or from an array of points."""
    layer = core.QgsVectorLayer(kind, name, "memory")
    layer.setCrs(core.QgsCoordinateReferenceSystem(crs))
    arrays = {field: np.asanyarray(values) for field, values in columns.items()}
    kinds = [compat.make_field(field, sinks.column_kind(v)) for field, v in arrays.items()]
    layer.dataProvider().addAttributes(kinds)
    layer.updateFields()
    is_points = isinstance(geometries, np.ndarray)
    shapes = sinks.points(geometries) if is_points else map(core.QgsGeometry.fromWkt, geometries)
    features = []
    for shape, *values in zip(shapes, *map(sinks.column_values, arrays.values())):
        features.append(core.QgsFeature(layer.fields()))
        features[-1].setGeometry(shape)
        features[-1].setAttributes(values)
    layer.dataProvider().addFeatures(features)
    return layer


def project_layer(name):
    """The layer of that name which `run(..., load=True)` added last."""
    return core.QgsProject.instance().mapLayersByName(name)[-1]


def render(layers, path, size=(900, 700)):
    """Save a picture of layers."""
    image = picture(layers, size)
    image.save(str(path))
    return image


def picture(layers, size, extent=None):
    """Draw layers, topmost first, as the canvas would."""
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(extent or settings.fullExtent())
    settings.setOutputSize(QSize(*size))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()
