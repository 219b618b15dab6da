"""A fitted model, whichever method made it."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core import limits
from ..core.assess.predict import (
    DENSITY,
    STANDARD_ERROR,
    SUITABILITY,
    ReadRows,
    Request,
    choose_species,
    predict_points,
    predict_strips,
    study_rows,
)
from ..core.data.model import Model as Fitted
from ..core.data.model import SurfaceModel
from ..core.data.study import Study
from ..core.errors import InputError
from ..core.geometry.grid import Grid
from ..core.io import model_file
from ..core.io.geotiff import create_geotiff
from ..core.io.prediction import match_rasters, raster_rows, values_at
from ..core.progress import Progress
from ..core.report.page import Report
from .inputs import as_points, crs_of, optional_polygons
from .model_tables import tables_of
from .raster import Raster, on_grid, open_rasters
from .reading import read_table
from .run import Call, calling, listed, require_choice, staged
from .table import Table, with_columns

UNCORRECTED = "uncorrected"
_KINDS = (DENSITY, STANDARD_ERROR, SUITABILITY, UNCORRECTED)


class Model:
    """What every fit and `load_model` return. It is not made directly.

    A loaded model has its tables and can predict. Maps of the study area and the report need the
    data, and so belong to the fit itself.
    """

    def __init__(
        self,
        fitted: Fitted,
        call: Call | None = None,
        report: Callable[[], Report] | None = None,
        study: Study | None = None,
        maps: Mapping[str, Callable[[Progress], Raster]] | None = None,
        tables: Mapping[str, Callable[[], Table]] | None = None,
    ) -> None:
        self._fitted, self._call, self._report, self._study = fitted, call, report, study
        self._tables = {**tables_of(fitted), **(tables or {})}
        self._maps = dict(maps or {})
        if study is not None:
            kinds = _KINDS if self._surfaces().uncorrected() else _KINDS[:-1]
            self._maps = {**{kind: partial(self._own_map, kind) for kind in kinds}, **self._maps}

    def __repr__(self) -> str:
        return f"<Model, {self.kind}: {', '.join(self.species) or 'effort'}>"

    @property
    def kind(self) -> str:
        """One of "flexible", "joint", "accessibility", "integrated" or "counts"."""
        return self._fitted.kind

    @property
    def species(self) -> tuple[str, ...]:
        """Those that were fitted, in the order of every map's bands."""
        if isinstance(self._fitted, SurfaceModel):
            return self._fitted.species
        return tuple(filter(None, dict.fromkeys(r.species for r in self._fitted.coefficients())))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The fit's reasons to trust it less."""
        return tuple(self._call.progress.warnings) if self._call else ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the fit left out, and what it chose for you."""
        log = self._call.progress if self._call else Progress()
        return (*map(str, log.left_out), *log.notes)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return tuple(self._tables)

    @property
    def maps(self) -> tuple[str, ...]:
        """The names that `map` takes."""
        return tuple(self._maps)

    def table(self, name: str = "coefficients") -> Table:
        """One of `tables`."""
        require_choice("The table of this model", name, self.tables)
        return self._tables[name]()

    def map(self, name: str = DENSITY) -> Raster:
        """One of `maps`, over the study area."""
        self._surfaces()
        if not self._maps:
            raise InputError("This model has no study area. Use predict(covariates) instead.")
        require_choice("The map of this model", name, self.maps)
        with calling("map", {}) as call:
            return self._maps[name](call.progress)

    def predict(
        self,
        covariates: Any,
        *,
        kind: str = DENSITY,
        species: str | Sequence[str] | None = None,
        study_area: Any = None,
        clamp: bool = False,
    ) -> Raster:
        """A band for each species, on any rasters that are named as the fit's were.

        `kind` is "density", "standard error", "suitability" or "uncorrected". With `clamp`,
        covariates are held inside the range that the fit saw.
        """
        with calling("predict", {}) as call:
            request = self._request(kind, species, clamp)
            return _gather(request, *_rows(request, covariates, study_area, call), call.progress)

    def predict_to_file(
        self,
        covariates: Any,
        path: str | os.PathLike[str],
        *,
        kind: str = DENSITY,
        species: str | Sequence[str] | None = None,
        study_area: Any = None,
        clamp: bool = False,
    ) -> None:
        """As `predict`, into a GeoTIFF a strip at a time, for maps that are too large to hold."""
        with calling("predict_to_file", {}) as call:
            request = self._request(kind, species, clamp)
            grid, read = _rows(request, covariates, study_area, call)
            with staged(path) as file, create_geotiff(file, grid, _names(request)) as write:
                for strip in predict_strips(request, grid, read, call.progress):
                    for band, image in enumerate(strip.maps[request.kinds[0]]):
                        write(band, strip.row, image)

    def predict_points(
        self,
        points: Any,
        covariates: Any = None,
        *,
        kind: str = DENSITY,
        species: str | Sequence[str] | None = None,
        clamp: bool = False,
    ) -> Table:
        """The points with a further column for each species, NaN where a covariate is missing.

        With no rasters, the covariates are the points' own columns of the same names.
        """
        with calling("predict_points", {}) as call:
            request, table = self._request(kind, species, clamp), read_table(points)
            found = at_points(request, table, covariates, call.progress)
            names = _names(request)
            for name in set(names) & set(table):
                call.progress.warn(f"The points' own column '{name}' is replaced in the result.")
            return with_columns(table, dict(zip(names, found)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .effortmap file, which `load_model` and the QGIS plugin both read."""
        model_file.save_model(self._fitted, os.fspath(path))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report. Its figures need matplotlib."""
        if self._call is None or self._report is None:
            raise InputError("A loaded model has no report, which needs the data. Fit it again.")
        self._call.write_report(self._report(), path)

    def _surfaces(self) -> SurfaceModel:
        if not isinstance(self._fitted, SurfaceModel):
            raise InputError("A model of counts is of its own cells only. Use table('cells').")
        return self._fitted

    def _request(self, kind: str, species: Any, clamp: bool) -> Request:
        require_choice("kind", kind, _KINDS)
        model = self._surfaces().uncorrected() if kind == UNCORRECTED else self._surfaces()
        if model is None:
            raise InputError("This model corrects for nothing, so its density is the uncorrected.")
        chosen = choose_species(model.species, listed(species))
        return Request(model, chosen, (DENSITY if kind == UNCORRECTED else kind,), clamp)

    def _own_map(self, kind: str, progress: Progress) -> Raster:
        request, study = self._request(kind, None, False), self._study
        assert study is not None  # nosec B101  # narrows a type
        return _gather(request, study.grid, study_rows(study, request.model), progress)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read an .effortmap file, from `Model.save` or from the QGIS plugin."""
    return Model(model_file.load_model(os.fspath(path)))


def at_points(request: Request, table: Table, covariates: Any, progress: Progress) -> Any:
    """Predictions (species, points)."""
    needed, frame = request.model.terms.covariates, request.model.location_frame()
    points = as_points(table, [c.name for c in needed] if covariates is None else [])
    if covariates is None:
        values = points.values(needed)
        points = replace(points, crs=points.crs or getattr(request.model, "source_crs", ""))
    else:
        rasters, crs = match_rasters(needed, open_rasters(covariates), progress), crs_of(table)
        assert points.xy is not None  # nosec B101  # narrows a type
        values = values_at(rasters, points.xy, crs, progress)
    if frame is not None and points.xy is None:
        progress.warn(f"There are no coordinates in {points.label}: the spatial term is left out.")
    elif frame is not None and frame.crs and not points.crs:
        crs_of(table)
    km = points.km(frame)
    if km is not None:
        values[~np.isfinite(km).all(axis=1)] = np.nan
    if empty := int(np.isnan(values).any(axis=1).sum()):
        progress.warn(
            f"{empty:,} points lack a covariate or a place, and their predictions are NaN."
        )
    return predict_points(request, values, km, progress)[request.kinds[0]].astype(float)


def _names(request: Request) -> list[str]:
    return [request.model.species[index] for index in request.species]


def _rows(request: Request, covariates: Any, area: Any, call: Call) -> tuple[Grid, ReadRows]:
    rasters = match_rasters(request.model.terms.covariates, open_rasters(covariates), call.progress)
    return raster_rows(rasters, optional_polygons(area), call.progress)


def _gather(request: Request, grid: Grid, read: ReadRows, progress: Progress) -> Raster:
    remedy = "Use predict_to_file(), or predict fewer species at a time."
    size = len(request.species) * grid.width * grid.height
    limits.require_at_most(size, limits.STUDY_VALUES, "values in memory", remedy)
    values = np.empty((len(request.species), *grid.shape), np.float32)
    for strip in predict_strips(request, grid, read, progress):
        maps = strip.maps[request.kinds[0]]
        values[:, strip.row : strip.row + maps.shape[1]] = maps
    return on_grid(values, grid, _names(request))
