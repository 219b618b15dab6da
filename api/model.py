"""A fitted model, whichever method made it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.assess.predict import DENSITY, UNCORRECTED
from ..core.assess.settings import PointSettings, PredictSettings
from ..core.data import result as core
from ..core.data.model import Model as Fitted
from ..core.data.settings import require_choice
from ..core.errors import InputError
from ..core.findings import Verdict
from ..core.io import model_file
from ..core.io.geotiff import create_geotiff
from ..core.io.map_tags import write_tag
from ..core.progress import Progress
from ..core.workflows.predict import PREDICT
from ..core.workflows.predict_points import PREDICT_POINTS, uncorrected_twin
from ..core.workflows.shared.models import loaded_result
from .arguments import core_values
from .docstrings import documented
from .layers import TableLike, as_table
from .raster import Raster, RastersLike
from .result import PredictedRaster, PredictedTable, Result, gather, map_set, tag_of
from .run import PathLike, messages, staged
from .table import Table

_OWN_CELLS_ONLY = "A model of counts is of its own cells only. Use table('cells')."


class Model(Result):
    """A fitted model. The fits and `load_model` return it; it is not made directly.

    A loaded model has its verdict and its own tables, and can predict. Maps of the study area and
    the report need the data, and so belong to the fit itself.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
    >>> model.kind, len(model.species)
    ('joint', 12)
    >>> print(model.verdict)  # doctest: +SKIP
    >>> problems = [(finding.code, finding.species) for finding in model.verdict.findings]
    """

    def __repr__(self) -> str:
        return f"<Model, {self.kind}: {', '.join(self.species) or 'effort'}>"

    @property
    def _fitted(self) -> Fitted:
        assert self._result.model is not None  # nosec B101  # narrows a type
        return self._result.model

    @property
    def kind(self) -> str:
        """One of "flexible" (`map_species`), "joint", "accessibility", "integrated" or "counts"."""
        return self._fitted.kind

    @property
    def species(self) -> tuple[str, ...]:
        """Those that were fitted, in the order of every map's bands."""
        return self._fitted.species

    @property
    def verdict(self) -> Verdict | None:
        """How far to trust it: `level` is "good", "caution" or "bad", and `findings` say why.

        It is None for a file of format 1, which holds no verdict.
        """
        return None if self._fitted.verdict is None else super().verdict

    @property
    def maps(self) -> tuple[str, ...]:
        """The names that `map` takes. A model that corrects nothing has no "uncorrected"."""
        names = super().maps
        if names and self._fitted.as_surface().uncorrected() is None:
            return tuple(name for name in names if name != UNCORRECTED)
        return names

    def table(self, name: str = "coefficients") -> Table:
        """Make one of its tables.

        Parameters
        ----------
        name : str, default 'coefficients'
            One of `tables`. Each fit's docstring says what they hold.

        Returns
        -------
        Table
            With geometry, if its rows are cells.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
        >>> model.table("effort").save("effort.gpkg")
        """
        return super().table(name)

    def map(self, name: str = DENSITY) -> Raster:
        """Make one of its maps of the study area, in memory.

        Parameters
        ----------
        name : str, default 'density'
            One of `maps`. Each fit's docstring says what they show.

        Returns
        -------
        Raster
            A band for each of `species` or, for "bias" and "occupancy", for each source or survey.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
        >>> model.map("standard error").save("error.tif")
        """
        self._require_covariates()
        if not self.maps:
            raise InputError("This model has no study area. Use predict(covariates) instead.")
        return super().map(name)

    @documented(PREDICT.declarations)
    def predict(
        self,
        covariates: RastersLike,
        *,
        kind: str = DENSITY,
        species: str | Sequence[str] | None = None,
        study_area: TableLike = None,
        clamp: bool = PredictSettings.clamp,
    ) -> Raster:
        """Map the species on other rasters, such as another region's or a future climate's.

        Parameters
        ----------
        kind : {'density', 'standard error', 'suitability', 'uncorrected', 'similarity'}
            By default the density, on the scale of the fit. Suitability runs from 0 to 1, as
            Maxent's cloglog does. Similarity is MESS: below zero, the fit never saw such
            conditions.

        Returns
        -------
        Raster
            A band for each species or, for similarity, that and the least similar covariate.
            Its `verdict` says how far to trust it.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
        >>> model.predict(files["elevation"], kind="suitability", species="Island deer").names
        ('Island deer',)
        """
        arguments = dict(locals())
        with messages() as progress:
            return PredictedRaster(gather(self._prediction(arguments, progress), kind, progress))

    @documented(PREDICT.declarations)
    def predict_to_file(
        self,
        covariates: RastersLike,
        path: PathLike,
        *,
        kind: str = DENSITY,
        species: str | Sequence[str] | None = None,
        study_area: TableLike = None,
        clamp: bool = PredictSettings.clamp,
        return_verdict: bool = False,
    ) -> Verdict | None:
        """As `predict`, into a GeoTIFF a strip at a time, for maps that are too large to hold.

        Parameters
        ----------
        path : path
            The GeoTIFF to write. An earlier one stays whole until the new one is.
        kind : {'density', 'standard error', 'suitability', 'uncorrected', 'similarity'}
            As for `predict`.
        return_verdict : bool, default False
            Whether to return the verdict. The file's metadata holds it either way.

        Returns
        -------
        Verdict or None
            How far to trust the map, if `return_verdict` is set.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
        >>> model.predict_to_file(files["elevation"], "density.tif")
        >>> verdict = model.predict_to_file(files["elevation"], "again.tif", return_verdict=True)
        """
        arguments = dict(locals())
        with messages() as progress:
            result = self._prediction(arguments, progress)
            maps = map_set(result, kind)
            with staged(path) as file:
                with create_geotiff(file, maps.grid, maps.bands[kind]) as write:
                    for block in maps.draw([kind], progress):
                        write(block.band, block.row, block.values)
                write_tag(file, tag_of(result, kind, progress))
            return Result(result).verdict if return_verdict else None

    @documented(PREDICT_POINTS.declarations)
    def predict_points(
        self,
        points: TableLike,
        covariates: RastersLike = None,
        *,
        kind: str = PointSettings.kind,
        species: str | Sequence[str] | None = None,
        clamp: bool = PointSettings.clamp,
        crs: Any = None,
    ) -> Table:
        """Predict at points, such as survey sites.

        Parameters
        ----------

        Returns
        -------
        Table
            The points with a further column for each species, NaN where a covariate is missing.
            Its `verdict` says how far to trust it.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
        >>> sites = model.predict_points(files["deer_surveys"], files["elevation"])
        >>> bool((sites["Island deer"] > 0).all())
        True
        """
        arguments = dict(locals())
        with messages() as progress:
            return PredictedTable(self._at_points(arguments, progress), progress)

    def save(self, path: PathLike) -> None:
        """Write an .effortmap file, which `load_model` and the QGIS plugin both read.

        Parameters
        ----------
        path : path
            The file to write. An earlier one stays whole until the new one is.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> em.fit_joint(files["records"], files["elevation"], cell_size=20).save("a.effortmap")
        """
        model_file.save_model(self._fitted, os.fspath(path))

    def _require_covariates(self) -> None:
        if not self._fitted.covariates():
            raise InputError(_OWN_CELLS_ONLY)

    def _prediction(self, arguments: Mapping[str, Any], progress: Progress) -> core.Result:
        self._require_covariates()
        result = PREDICT.run(core_values(PREDICT, arguments, model=self._fitted), progress)
        if arguments["kind"] == UNCORRECTED:
            uncorrected_twin(self._fitted.as_surface())  # says why, if there is none
        require_choice("kind", arguments["kind"], Result(result).maps)
        return result

    def _at_points(self, arguments: Mapping[str, Any], progress: Progress) -> Table:
        self._require_covariates()
        values = core_values(
            PREDICT_POINTS, arguments, model=self._fitted, guess_crs=False, replace_fields=True
        )
        result = PREDICT_POINTS.run(values, progress)
        return as_table(result.tables["predictions"](progress), "predictions")


def load_model(path: PathLike) -> Model:
    """Read a model that `Model.save` or the QGIS plugin wrote, in this release or an earlier one.

    Parameters
    ----------
    path : path
        An .effortmap file. Opening one runs no code.

    Returns
    -------
    Model
        It can predict, and has its verdict and its own tables, but no `map` and no `report`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.fit_joint(files["records"], files["elevation"], cell_size=20).save("a.effortmap")
    >>> em.load_model("a.effortmap").kind
    'joint'
    """
    return Model(loaded_result(model_file.load_model(os.fspath(path))))
