"""The columns of a model: what is made of each covariate.

Models are fitted on covariates that are centred and scaled to unit sd, and are reported in the
covariates' own units.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from .. import limits
from ..arrays import Array, even_sample, weighted_quantiles
from ..errors import DesignError
from .covariates import Covariate
from .settings import Choice

QUADRATIC, LINEAR, FLEXIBLE = SHAPES = ("linear and quadratic", "linear", "flexible")
TERMS = Choice(
    "Shape of the responses",
    "Linear and quadratic allows an optimum along each covariate. Linear allows only a rise or a "
    "fall. Flexible adds bends at the records' quartiles, and needs many records.",
    QUADRATIC,
    options=SHAPES,
)
# Values are stored as float32, whose rounding is a little below this.
_ROUNDING = 1e-6
_BACKGROUND = 3000


@dataclass(frozen=True)
class Term:
    """One column. `at` is a hinge's knot, in the covariate's units, or a class's code."""

    name: str
    kind: str  # linear, square, product, hinge or class
    covariate: int
    other: int = -1
    at: float = 0.0


@dataclass(frozen=True)
class Terms:
    """All the columns but the intercept, and the spread of the covariates they were made for."""

    covariates: tuple[Covariate, ...]
    terms: tuple[Term, ...]
    mean: Array  # for a map of classes, its commonest class, which has no term
    sd: Array
    low: Array
    high: Array
    # An even sample of the background's covariates, for MESS, suitability and importance.
    background: Array = field(default_factory=lambda: np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column."""
        return tuple(term.name for term in self.terms)

    def of_covariate(self, covariate: int) -> Array:
        """Marks the columns that depend on a covariate."""
        return np.array([covariate in (t.covariate, t.other) for t in self.terms], dtype=bool)

    def classes(self, covariate: int) -> list[float]:
        """The codes of a covariate's known classes, the reference class first."""
        others = [term.at for term in self.terms if term.covariate == covariate]
        return [float(self.mean[covariate]), *others]

    def take(self, keep: Array) -> Terms:
        """The columns marked by a boolean array."""
        return replace(self, terms=tuple(t for t, wanted in zip(self.terms, keep) if wanted))

    def matrix(self, values: Array, intercept: bool = False) -> Array:
        """The standardised columns for values (n, covariates). An unknown class gives NaN."""
        scaled = (values - self.mean) / self.sd
        columns = np.ones((len(self) + intercept, len(values)))
        for column, term in zip(columns[int(intercept) :], self.terms):
            column[:] = self._column(term, values, scaled)
        columns[:, self.unknown_class(values)] = np.nan
        return columns.T

    def _column(self, term: Term, values: Array, scaled: Array) -> Array:
        column = term.covariate
        if term.kind == "class":
            return np.asarray(values[:, column] == term.at)
        if term.kind == "hinge":
            return np.maximum(values[:, column] - term.at, 0) / self.sd[column]
        return (
            scaled[:, column]
            if term.kind == "linear"
            else scaled[:, column] * scaled[:, term.other]
        )

    def unknown_class(self, values: Array) -> Array:
        """Marks the rows that hold a class which the fit never saw."""
        unknown = np.zeros(len(values), bool)
        for index, covariate in enumerate(self.covariates):
            if covariate.categorical:
                unknown |= ~np.isin(values[:, index], self.classes(index))
        return unknown

    def known(self, values: Array) -> Array:
        """Values with any class that the fit never saw replaced by the commonest class."""
        for index, covariate in enumerate(self.covariates):
            if covariate.categorical:
                unknown = ~np.isin(values[:, index], self.classes(index))
                if unknown.any():
                    values = values.copy()
                    values[unknown, index] = self.mean[index]
        return values

    def beyond_range(self, values: Array) -> Array:
        """Marks the values (n, covariates) outside the range that the fit saw."""
        return (values < self.low) | (values > self.high)

    def clamp(self, values: Array) -> Array:
        """Values held inside the range that the fit saw. Classes stay as they are."""
        categorical = [covariate.categorical for covariate in self.covariates]
        return np.where(categorical, values, np.clip(values, self.low, self.high))

    def own_units(self) -> Array:
        """The matrix that turns (intercept, standardised coefficients) into uncentred units."""
        change = np.eye(len(self) + 1)
        linear = {t.covariate: k for k, t in enumerate(self.terms, 1) if t.kind == "linear"}
        for k, term in enumerate(self.terms, 1):
            a, b = term.covariate, term.other
            scale = change[k, k] = 1 / (self.sd[a] * (self.sd[b] if b >= 0 else 1))
            if term.kind == "linear":
                change[0, k] = -self.mean[a] * scale
            elif b >= 0:
                change[0, k] = self.mean[a] * self.mean[b] * scale
                change[linear[a], k] -= self.mean[b] * scale
                change[linear[b], k] -= self.mean[a] * scale
        return change


def no_terms() -> Terms:
    """The terms of a model that has no covariates."""
    return Terms((), (), *np.empty((4, 0)))


def shape_of(terms: Terms) -> str:
    """The simplest of `SHAPES` that holds every kind of term that these have."""
    kinds = {term.kind for term in terms.terms}
    return FLEXIBLE if "hinge" in kinds else QUADRATIC if "square" in kinds else LINEAR


def make_terms(
    covariates: Sequence[Covariate],
    values: Array,
    weights: Array,
    shape: str = QUADRATIC,
    products: bool = False,
    knots_from: Array | None = None,
    knots: int = 3,
    where: str = "in the study area",
    distinct: bool = True,
) -> Terms:
    """Terms for covariates whose background is `values` (n, covariates) with these weights.

    The flexible shape adds hinges to the quadratic one, at quantiles of `knots_from` (the
    records' values, as a rule) or else of the background. A model with a prior on every term
    need not have `distinct` covariates.
    """
    mean = np.average(values, axis=0, weights=weights)
    sd = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))
    low, high = values.min(axis=0), values.max(axis=0)
    sd = np.where(sd > 0, sd, high - low)  # where only rows without weight differ
    terms: list[Term] = []
    for index, covariate in enumerate(covariates):
        column = values[:, index]
        if high[index] - low[index] <= _ROUNDING * abs(mean[index]):
            raise DesignError(
                f"The covariate '{covariate.name}' is constant {where} (always {low[index]:g}), "
                "so it can explain nothing. Remove it from the covariates."
            )
        if covariate.categorical:
            mean[index], classes = _class_terms(covariate, index, column, weights)
            sd[index] = 1
            terms += classes
            continue
        sample, weight = (column, weights) if knots_from is None else (knots_from[:, index], None)
        at = _knots(column, sample, weight, knots) if shape == FLEXIBLE else []
        terms += _curve_terms(covariate.name, index, column, shape, at)
    if products:
        terms += _product_terms(covariates)
    made = Terms(
        tuple(covariates),
        tuple(terms),
        mean,
        sd,
        low,
        high,
        values[even_sample(weights, _BACKGROUND)],
    )
    if distinct:
        _require_distinct(made, values, where)
    return made


def _class_terms(
    covariate: Covariate, index: int, column: Array, weights: Array
) -> tuple[float, list[Term]]:
    codes, position = np.unique(column, return_inverse=True)
    remedy = f"Merge the classes of '{covariate.name}', or use it as a quantity."
    limits.require_at_most(len(codes), limits.CLASSES, "classes", remedy)
    reference = float(codes[np.bincount(position, weights).argmax()])
    return reference, [
        Term(f"{covariate.name}={covariate.label(code)}", "class", index, at=float(code))
        for code in codes
        if code != reference
    ]


def _knots(column: Array, sample: Array, weights: Array | None, count: int) -> list[float]:
    """Quantiles with enough different values between them to estimate each piece."""
    weights = np.ones(len(sample)) if weights is None else weights
    quantiles = weighted_quantiles(sample, weights, np.arange(1, count + 1) / (count + 1))
    levels = np.unique(column)
    knots = []
    last = 0
    for rank in np.searchsorted(levels, quantiles):
        if last + 2 <= rank < len(levels) - 2:
            knots.append(float(levels[rank]))
            last = rank
    return knots


def _curve_terms(name: str, index: int, column: Array, shape: str, at: list[float]) -> list[Term]:
    terms = [Term(name, "linear", index)]
    # The square of a two-valued covariate is only the covariate again.
    if shape != LINEAR and ((column > column.min()) & (column < column.max())).any():
        terms.append(Term(f"{name}^2", "square", index, index))
    return terms + [Term(f"{name}>{knot:.7g}", "hinge", index, at=knot) for knot in at]


def _product_terms(covariates: Sequence[Covariate]) -> list[Term]:
    quantities = [(i, c.name) for i, c in enumerate(covariates) if not c.categorical]
    return [
        Term(f"{first}*{second}", "product", a, b)
        for (a, first), (b, second) in combinations(quantities, 2)
    ]


def _require_distinct(terms: Terms, values: Array, where: str) -> None:
    """Refuse covariates of which one can be worked out from the others."""
    basic = terms.take(np.array([t.kind in ("linear", "class") for t in terms.terms]))
    if len(basic) < 2:
        return
    correlation = np.corrcoef(basic.matrix(values), rowvar=False)
    spread, directions = np.linalg.eigh(correlation)
    if spread[0] < 1e-9:
        loading = np.abs(directions[:, 0])
        guilty = {t.covariate for t, size in zip(basic.terms, loading) if size > 0.01}
        names = " and ".join(f"'{terms.covariates[index].name}'" for index in sorted(guilty))
        raise DesignError(
            f"The covariates {names} duplicate one another {where}: one can be worked out from "
            "the rest, so their effects cannot be told apart. Remove one of them."
        )
