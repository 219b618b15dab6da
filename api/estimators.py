"""The point-process models as scikit-learn estimators. A row of X is a record.

Every parameter means what it does in the function that the estimator wraps, and `settings` holds
any others of that function. After `fit`, `model_` is that function's `Model`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..core.arrays import Array
from ..core.assess.log_scores import place_gain, species_gain
from ..core.data.records import as_text
from ..core.data.settings import Crs, Declaration
from ..core.errors import InputError
from ..core.methods.accessibility.settings import AccessibilitySettings
from ..core.methods.integrated.settings import IntegratedSettings
from ..core.methods.joint.settings import JointSettings
from ..core.methods.mapspecies.settings import FromFieldsSettings, MapSpeciesSettings
from ..core.progress import Progress
from ..core.workflows.fit_accessibility import FIT_ACCESSIBILITY
from ..core.workflows.fit_from_fields import FIT_FROM_FIELDS
from ..core.workflows.fit_integrated import FIT_INTEGRATED
from ..core.workflows.fit_joint import FIT_JOINT
from ..core.workflows.map_species import MAP_SPECIES
from ..core.workflows.shared.integrated_inputs import IntegratedInputs
from .accessibility import fit_accessibility
from .docstrings import documented
from .integrated import fit_integrated
from .joint import fit_joint
from .mapspecies import fit_from_fields, map_species
from .model import Model
from .run import messages
from .table import Table, with_columns

# For __init__ alone: scikit-learn has its own repr, and needs estimators to be hashable.
_parameters = dataclass(eq=False, repr=False)
_CRS: dict[str, Declaration] = {"crs": Crs("CRS", "That of the x and y in X.")}


class _Estimator(BaseEstimator):
    """X holds x and y, in `crs`; y holds each record's label."""

    covariates: Any
    crs: Any
    _function: ClassVar[Callable[..., Model]]

    def fit(self, X: Any, y: Any = None) -> _Estimator:
        """Fit the model, which is then `model_`.

        Parameters
        ----------
        X : array or data frame
            A row for each record. The class's docstring says what the columns are.
        y : array of str, optional
            Each row's label. The class's docstring says of what.

        Returns
        -------
        self
            The fitted estimator.
        """
        options = self.get_params(deep=False)
        options.update(options.pop("settings") or {})
        self.model_ = self._fit(self._points(X), y, options)
        self.species_ = np.array(self.model_.species, object)
        self.n_features_in_ = np.shape(X)[1]
        return self

    def predict(self, X: Any) -> Array:
        """Predict density, corrected for effort.

        Parameters
        ----------
        X : array or data frame
            With the columns that `fit` took.

        Returns
        -------
        array of shape (rows, species)
            In the order of `species_`, with NaN where a covariate is missing.
        """
        with messages() as progress:
            return self._density(X, progress)

    def _fit(self, points: Table, y: Any, options: dict[str, Any]) -> Model:
        del options["crs"]
        return type(self)._function(_labelled(points, "species", y), **options)

    def _points(self, X: Any) -> Table:
        if np.ndim(X) != 2 or np.shape(X)[1] != 2:
            raise InputError("X must have two columns: x or longitude, then y or latitude.")
        return Table({}, np.asarray(X), self.crs, "species")

    def _density(self, X: Any, progress: Progress) -> Array:
        check_is_fitted(self)
        arguments = {"points": self._points(X), "covariates": self.covariates}
        table = self.model_._at_points(arguments, progress)
        return np.column_stack([table[name] for name in self.model_.species])


class _ManySpecies(_Estimator):
    def score(self, X: Any, y: Any) -> float:
        """How much better than by their overall shares the place tells which species was seen.

        Parameters
        ----------
        X : array or data frame
            With the columns that `fit` took.
        y : array of str
            Each record's species. Those that were not fitted are not scored.

        Returns
        -------
        float
            The gain in mean log probability, from which effort cancels. 0 is no skill.
        """
        density = self._density(X, Progress())
        fitted: Any = self.model_._fitted
        return species_gain(fitted, density.T, _positions(y, self.model_.species, len(density)))


class _OneSpecies(_Estimator):
    _effort_map: ClassVar[str]

    def score(self, X: Any, y: Any = None) -> float:
        """How much better than an even scatter the model, effort included, places the records.

        Parameters
        ----------
        X : array or data frame
            x and y in `crs`. Records outside the study area are not scored.
        y : array of str, optional
            Each record's label, if `fit` was given labels.

        Returns
        -------
        float
            The gain in mean log density. 0 is no skill.
        """
        check_is_fitted(self)
        study = self.model_._result.study
        points = self._points(X)
        assert study is not None and points.geometry is not None  # nosec B101  # narrows a type
        effort = self.model_.map(self._effort_map)
        if y is None and len(effort.names) > 1:
            raise InputError("The model was fitted with y, so it needs y to score.")
        pixel = study.grid.pixel_of(points.geometry, points.crs)
        band = np.zeros_like(pixel) if y is None else _positions(y, effort.names, len(pixel))
        return place_gain(study, self.model_.map().values, effort.values, pixel, band)


@documented(MAP_SPECIES.declarations, _CRS)
@_parameters
class SpeciesEstimator(_ManySpecies):
    """`map_species` for scikit-learn. X holds x and y in `crs`, and y the species.

    Parameters
    ----------
    settings : dict, optional
        Any other keywords of `map_species`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> records = em.read_table(files["records"])[::10]
    >>> estimator = em.SpeciesEstimator(files["elevation"], crs=records.crs, spatial=False)
    >>> estimator.fit(records.geometry, records["species"]).predict(records.geometry).shape[1]
    12
    """

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    min_species_records: int = MapSpeciesSettings.min_species_records
    spatial: bool = MapSpeciesSettings.spatial
    settings: Any = None
    _function = map_species


@documented(FIT_JOINT.declarations, _CRS)
@_parameters
class JointEstimator(_ManySpecies):
    """`fit_joint` for scikit-learn. X holds x and y in `crs`, and y the species.

    Parameters
    ----------
    settings : dict, optional
        Any other keywords of `fit_joint`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> records = em.read_table(files["records"])[::10]
    >>> X, y = records.geometry, records["species"]
    >>> em.JointEstimator(files["elevation"], records.crs, cell_size=20).fit(X, y).score(X, y) > 0
    True
    """

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    cell_size: float | None = None
    cell_shape: str | None = None
    min_records: int = JointSettings.min_records
    terms: str = JointSettings.terms
    penalty: str = JointSettings.penalty
    penalty_strength: float | None = None
    settings: Any = None
    _function = fit_joint


@documented(FIT_ACCESSIBILITY.declarations, _CRS)
@_parameters
class AccessibilityEstimator(_OneSpecies):
    """`fit_accessibility` for scikit-learn. X holds x and y in `crs`, and y, if given, the species.

    Parameters
    ----------
    settings : dict, optional
        Any other keywords of `fit_accessibility`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> deer = em.read_table(files["deer_records"])
    >>> estimator = em.AccessibilityEstimator(
    ...     files["elevation"], deer.crs, distance=files["road_distance"], form="half-normal"
    ... )
    >>> estimator.fit(deer.geometry).score(deer.geometry)  # doctest: +SKIP
    """

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    roads: Any = None
    distance: Any = None
    form: str = AccessibilitySettings.form
    terms: str = AccessibilitySettings.terms
    mesh_size: float | None = None
    settings: Any = None
    _function = fit_accessibility
    _effort_map = "thinning"


@documented(FIT_INTEGRATED.declarations, _CRS)
@_parameters
class IntegratedEstimator(_OneSpecies):
    """`fit_integrated` for scikit-learn. X holds x and y in `crs`, and y, if given, the source.

    Parameters
    ----------
    settings : dict, optional
        Any other keywords of `fit_integrated`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> deer = em.read_table(files["deer_records"])
    >>> estimator = em.IntegratedEstimator(
    ...     files["elevation"], deer.crs, bias_covariates=files["road_distance"], penalty="none"
    ... )
    >>> estimator.fit(deer.geometry, deer["source"]).score(deer.geometry, deer["source"]) > 0
    True
    """

    covariates: Any = None
    crs: Any = 4326
    study_area: Any = None
    bias_covariates: Any = None
    interaction_radius: float | str = IntegratedInputs.interaction_radius
    terms: str = IntegratedSettings.terms
    penalty: str = IntegratedSettings.penalty
    settings: Any = None
    _effort_map = "bias"

    def _fit(self, points: Table, y: Any, options: dict[str, Any]) -> Model:
        del options["crs"]
        field = "" if y is None else "source"
        return fit_integrated(_labelled(points, field, y), source_field=field, **options)


@documented(FIT_FROM_FIELDS.declarations, _CRS)
@_parameters
class FieldsEstimator(_ManySpecies):
    """`fit_from_fields` for scikit-learn, with no spatial term. X holds covariates, y the species.

    Parameters
    ----------
    background : str, default 'background'
        The label in y of the rows that are background points.
    categorical_fields : str or list of str, optional
        The columns of X that hold classes: a data frame's names, or else x0, x1 and so on.
    settings : dict, optional
        Any other keywords of `fit_from_fields`.

    Examples
    --------
    >>> import effortmap as em
    >>> import numpy as np
    >>> y = np.repeat(["a", "b", "background"], 200)
    >>> X = np.random.default_rng(1).normal(np.repeat([-1, 1, 0], 200))[:, None]
    >>> em.FieldsEstimator().fit(X, y).species_.tolist()
    ['a', 'b']
    """

    background: Any = "background"
    categorical_fields: Any = ()
    min_species_records: int = FromFieldsSettings.min_species_records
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
    """The position of each label among the names, or -1."""
    if np.shape(y) != (rows,):
        raise InputError("y must have one label for each row of X.")
    index = {name.casefold(): position for position, name in enumerate(names)}
    return np.array([index.get(as_text(label).casefold(), -1) for label in Table({"y": y})["y"]])
