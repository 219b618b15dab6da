"""Point patterns, real or with a known truth, for the accessibility benchmarks and tests."""

import numpy as np
from osgeo import ogr
from scipy import fft, special

from effortmap.core.data.access import Access
from effortmap.core.data.covariates import Covariate
from effortmap.core.data.records import Records
from effortmap.core.data.study import Study
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.distances import Features
from effortmap.core.geometry.grid import Grid
from effortmap.core.methods.accessibility.distances import distances_at
from effortmap.core.methods.accessibility.likelihood import Pattern
from effortmap.core.progress import Progress


def read_shapes(path, layer):
    """A GeoPackage layer's geometries as well-known binary, and its CRS."""
    source = ogr.Open(str(path))
    features = source.GetLayer(layer)
    shapes = [bytes(f.GetGeometryRef().ExportToIsoWkb(ogr.wkbNDR)) for f in features]
    return shapes, features.GetSpatialRef().ExportToWkt()


def moose(path):
    """The records of Hedmark or Setesdal."""
    points = Features.from_wkb(*read_shapes(path, "moose"), "moose")
    return Records(points.xy, points.crs, np.zeros(len(points.xy), int), ("moose",))


def valley(pixels=24, side=12.0):
    """A square with one covariate, a winding road, and a town."""
    step = side / pixels
    y, x = (np.mgrid[:pixels, :pixels] + 0.5) * step
    along = np.linspace(0, side, 400)
    road = side / 2 + side / 4 * np.sin(along * 9 / side)
    to_road = np.hypot(x[..., None] - along, y[..., None] - road).min(axis=2)
    to_town = np.hypot(x - side / 3, y - side / 4)
    habitat = np.sin(x * 14 / side) + np.cos(y * 9 / side) - to_road * 3 / side
    grid = Grid("EPSG:32633", 500_000, 6_700_000, 1000 * step, 1000 * step, pixels, pixels)
    area = np.full(grid.shape, step**2, np.float32)
    values = habitat[None].astype(np.float32)
    study = Study(grid, Frame(grid.crs, 0.001), (Covariate("habitat"),), values, area)
    return study, [Access("road", image=to_road), Access("town", image=to_town)]


class Truth:
    """A log-Gaussian Cox process on a study's pixels.

    The field has the exact Matérn covariance, by circulant embedding. It owes nothing to the
    mesh that the fit uses.
    """

    def __init__(self, study, intercept, effect, field_range, field_sd):
        self.study = study
        self.area = study.area.ravel()[study.pixels].astype(float)
        covariate = study.at(study.pixels)[:, 0]
        covariate = covariate - np.average(covariate, weights=self.area)
        covariate /= np.sqrt(np.average(covariate**2, weights=self.area))
        self.log_habitat = intercept + effect * covariate
        step = study.grid.dx / 1000
        sizes = [fft.next_fast_len(n + int(8 * field_range / step)) for n in study.grid.shape]
        lags = [np.minimum(np.arange(n), n - np.arange(n)) * step for n in sizes]
        scaled = np.maximum(np.hypot(*np.meshgrid(*lags, indexing="ij")), 1e-9)
        scaled *= np.sqrt(8) / field_range
        spectrum = fft.rfft2(field_sd**2 * scaled * special.k1(scaled)).real
        self._sizes, self._root = sizes, np.sqrt(np.maximum(spectrum, 0))

    def draw(self, generator):
        """The log density of each pixel, and the pixel and the place of each individual."""
        white = generator.standard_normal(self._sizes)
        field = fft.irfft2(self._root * fft.rfft2(white), self._sizes)
        rows, columns = self.study.grid.shape
        log_density = self.log_habitat + field[:rows, :columns].ravel()[self.study.pixels]
        pixel = np.repeat(self.study.pixels, generator.poisson(self.area * np.exp(log_density)))
        return log_density, pixel, self.study.km(pixel, generator.random((len(pixel), 2)) - 0.5)


def thinned(layout, pixel, km, chance, share):
    """The individuals whose `chance`, a uniform number, is below `share` of their distances."""
    distances = distances_at(layout.study, layout.access, pixel, km, Progress())
    kept = chance < share(distances)
    return Pattern.of(layout, pixel[kept], km[kept], distances[kept])
