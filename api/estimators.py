"""The point-process models as scikit-learn estimators. A row of X is a record.

Every parameter means what it does in the function that the estimator wraps, and `settings` holds
any others of that function. After `fit`, `model_` is that function's `Model`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import logsumexp
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..core.arrays import Array
from ..core.data.records import as_text
from ..core.data.terms import QUADRATIC
from ..core.errors import InputError
from ..core.methods.accessibility.thinning import BEST
from ..core.methods.joint.settings import MIN_RECORDS
from ..core.numerics.penalties import LASSO, NO_PENALTY
from ..core.progress import Progress
from .accessibility import fit_accessibility
from .integrated import fit_integrated
from .joint import fit_from_fields, fit_joint, map_species
from .model import Model, at_points
from .run import calling
from .table import Table, with_columns

# For __init__ alone: scikit-learn has its own repr, and needs estimators to be hashable.
_parameters = dataclass(eq=False, repr=False)


class _Estimator(BaseEstimator):
    """X holds x and y, in `crs`; y holds each record's label."""

    covariates: Any
    crs: Any
    _function: ClassVar[Callable[..., Model]]

    def fit(self, X: Any, y: Any = None) -> _Estimator:
        """Fit the model."""
        options = self.get_params(deep=False)
        options.update(options.pop("settings") or {})
        self.model_ = self._fit(self._points(X), y, options)
        self.species_ = np.array(self.model_.species, object)
        self.n_features_in_ = np.shape(X)[1]
        return self

    def predict(self, X: Any) -> Array:
        """Density (rows, species) in the order of `species_`, with NaN where it is unknown."""
        with calling("predict", {}) as call:
            return self._density(X, call.progress)

    def _fit(self, points: Table, y: Any, options: dict[str, Any]) -> Model:
        del options["crs"]
        return type(self)._function(_labelled(points, "species", y), **options)

    def _points(self, X: Any) -> Table:
        if np.ndim(X) != 2 or np.shape(X)[1] != 2:
            raise InputError("X must have two columns: x or longitude, then y or latitude.")
        return Table({}, np.asarray(X), self.crs, "species")

    def _density(self, X: Any, progress: Progress) -> Array:
        check_is_fitted(self)
        request = self.model_._request("density", None, False)
        return np.asarray(at_points(request, self._points(X), self.covariates, progress).T)


class _ManySpecies(_Estimator):
    def score(self, X: Any, y: Any) -> float:
        """How much better than by their overall shares the place tells which species was seen.

        It is the gain in mean log probability, from which effort cancels. Records of species
        that were not fitted, and those with no covariates, are not scored.
        """
        rates = np.log(np.maximum(self._density(X, Progress()), 1e-300))
        fitted: Any = self.model_._fitted
        rates += getattr(fitted, "log_abundance", fitted.log_mean)
        rates -= logsumexp(rates, axis=1, keepdims=True) + np.log(
            fitted.records / fitted.records.sum()
        )
        own = _positions(y, self.model_.species, len(rates))
        return _mean(np.where(own >= 0, rates[np.arange(len(own)), own], np.nan))


class _OneSpecies(_Estimator):
    _effort_map: ClassVar[str]

    def score(self, X: Any, y: Any = None) -> float:
        """How much better than an even scatter the model, effort included, places the records.

        It is the gain in mean log density. Records outside the study area are not scored.
        """
        check_is_fitted(self)
        study, points, effort = (
            self.model_._study,
            self._points(X),
            self.model_.map(self._effort_map),
        )
        assert study is not None and points.geometry is not None  # nosec B101  # narrows a type
        rates = (self.model_.map().values * effort.values).reshape(len(effort.names), -1)
        means = np.nansum(rates * study.area.ravel(), axis=1, dtype=float) / study.total_area
        pixel = study.grid.pixel_of(points.geometry, points.crs)
        if y is None and len(means) > 1:
            raise InputError("The model was fitted with y, so it needs y to score.")
        own = np.zeros_like(pixel) if y is None else _positions(y, effort.names, len(pixel))
        gains = np.log(np.maximum(rates[own, pixel] / means[own], 1e-300))
        return _mean(gains[(pixel >= 0) & (own >= 0)])


@_parameters
class SpeciesEstimator(_ManySpecies):
    """`map_species`. X holds x and y in `crs`, and y the species."""

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    min_species_records: int = 5
    spatial: bool = True
    settings: Any = None
    _function = map_species


@_parameters
class JointEstimator(_ManySpecies):
    """`fit_joint`. X holds x and y in `crs`, and y the species."""

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    cell_size: float | None = None
    cell_shape: str | None = None
    min_records: int = MIN_RECORDS
    terms: str = QUADRATIC
    penalty: str = NO_PENALTY
    penalty_strength: float | None = None
    settings: Any = None
    _function = fit_joint


@_parameters
class AccessibilityEstimator(_OneSpecies):
    """`fit_accessibility`. X holds x and y in `crs`, and y, if given, the species."""

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    roads: Any = None
    distance: Any = None
    form: str = BEST
    terms: str = QUADRATIC
    mesh_size: float | None = None
    settings: Any = None
    _function = fit_accessibility
    _effort_map = "thinning"


@_parameters
class IntegratedEstimator(_OneSpecies):
    """`fit_integrated`. X holds x and y in `crs`, and y, if given, the source."""

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    bias_covariates: Any = None
    interaction_radius: float | str = 0.0
    terms: str = QUADRATIC
    penalty: str = LASSO
    settings: Any = None
    _effort_map = "bias"

    def _fit(self, points: Table, y: Any, options: dict[str, Any]) -> Model:
        del options["crs"]
        field = "" if y is None else "source"
        return fit_integrated(_labelled(points, field, y), source_field=field, **options)


@_parameters
class FieldsEstimator(_ManySpecies):
    """`fit_from_fields`, with no spatial term. X holds covariates, and y the species.

    Rows whose y is `background` are the background points. `categorical_fields` are names of a
    data frame's columns, or else x0, x1 and so on.
    """

    background: Any = "background"
    categorical_fields: Any = ()
    min_species_records: int = 2
    settings: Any = None
    covariates = None  # they are the columns of X

    def _points(self, X: Any) -> Table:
        if np.ndim(X) != 2:
            raise InputError("X must have a row for each point, and a column for each covariate.")
        columns = X.items() if hasattr(X, "columns") else enumerate(np.asarray(X).T)
        return Table({n if isinstance(n, str) else f"x{n}": c for n, c in columns}, name="X")

    def _fit(self, points: Table, y: Any, options: dict[str, Any]) -> Model:
        ground = _positions(y, [as_text(options.pop("background"))], len(points)) == 0
        if not ground.any():
            raise InputError(
                f"No row of y is {self.background!r}. Add background points so marked."
            )
        table = _labelled(points, "species", y)
        options["spatial"] = False
        return fit_from_fields(table[~ground], table[ground], list(points), **options)


def _labelled(points: Table, field: str, y: Any) -> Table:
    return points if y is None else with_columns(points, {field: y})


def _positions(y: Any, names: Any, rows: int) -> Array:
    """Of each label among the names, or -1."""
    if np.shape(y) != (rows,):
        raise InputError("y must have one label for each row of X.")
    index = {name.casefold(): position for position, name in enumerate(names)}
    return np.array([index.get(as_text(label).casefold(), -1) for label in Table({"y": y})["y"]])


def _mean(gains: Array) -> float:
    if np.isnan(gains).all():
        raise InputError("No record can be scored: check the CRS, and that y has fitted names.")
    return float(np.nanmean(gains))
