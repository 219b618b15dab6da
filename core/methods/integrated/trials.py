"""Trial fits, which show whether another model fits better, and how much its map differs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ...arrays import Array
from ...data.terms import Term
from ...errors import DesignError
from ...progress import Progress
from .design import IntegratedDesign, covariate_indices, population_shares
from .likelihood import Combined
from .pilot import pilot_fit
from .sources import Source

# A freer fit matters if it has such a p-value, and moves such a share of the population.
_MATTERS = ((0.001, 0.05), (0.01, 0.1))


@dataclass(frozen=True)
class Trial:
    """A pilot fit, and its map as each quadrature point's share of the population."""

    design: IntegratedDesign
    combined: Combined
    x: Array
    loss: float
    shares: Array

    @classmethod
    def of(cls, design: IntegratedDesign, progress: Progress) -> Trial:
        """Fit a design."""
        combined, x = pilot_fit(design, progress)
        shares = population_shares(design, x[: len(design.habitat)])
        return cls(design, combined, x, combined.slope(x)[0], shares)

    def moved(self, other: Trial) -> float:
        """The share of the population that the two maps put in different places."""
        return float(np.abs(self.shares - other.shares).sum() / 2)

    def improves_on(self, simpler: Trial, dispersion: float) -> bool:
        """By a likelihood-ratio test, for counts that vary `dispersion` times too much."""
        # Doubling every weight doubles the loss, but makes no new evidence.
        scale = dispersion * max(part.weight for part in self.combined.parts)
        freedom = len(self.x) - len(simpler.x)
        if freedom < 1:
            return False
        chance = chdtrc(freedom, max(2 * (simpler.loss - self.loss) / scale, 0))
        return any(chance < level and self.moved(simpler) > share for level, share in _MATTERS)


def with_hinges(design: IntegratedDesign, index: int, count: int) -> IntegratedDesign:
    """The design with so many bends in one response, at quantiles of the records and sites."""
    habitat = design.habitat
    name = habitat.covariates[index].name
    values = design.study.at(design.visited)[:, covariate_indices(design.study, [name])]
    knots = np.unique(np.quantile(values, np.arange(1, count + 1) / (count + 1)))
    hinges = (Term(f"{name}>{knot}", "hinge", index, at=float(knot)) for knot in knots)
    return replace(design, habitat=replace(habitat, terms=(*habitat.terms, *hinges)))


@dataclass(frozen=True)
class Disagreement:
    """A source that follows the habitat otherwise than the rest, above all in one covariate."""

    source: str
    covariate: str
    loss: float  # once it has its own slopes
    moved: float  # the share of the population that this moves


def disagreement(
    fitted: Trial, source: Source, dispersion: float, progress: Progress
) -> Disagreement | None:
    """Let one source's bias follow every covariate of the habitat too, and see if that matters."""
    design = fitted.design
    habitat = (covariate.name for covariate in design.habitat.covariates)
    own = replace(source, bias=tuple(dict.fromkeys([*source.bias, *habitat])))
    sources = tuple(own if other is source else other for other in design.sources)
    try:
        freer = Trial.of(replace(design, sources=sources), progress)
    except DesignError:  # a raster of bias is a copy of one of habitat
        return None
    if not freer.improves_on(fitted, dispersion):
        return None
    covariate = _most_differing(freer, fitted, source.name)
    return Disagreement(source.name, covariate, freer.loss, freer.moved(fitted))


def _most_differing(freer: Trial, fitted: Trial, source: str) -> str:
    """The covariate whose added slope for a source lies the most standard errors from 0."""
    part = next(part for part in freer.combined.parts if part.name == source)
    variances = np.diag(np.linalg.pinv(freer.combined.curvature(freer.x), hermitian=True))
    added = [
        (freer.x[slot] ** 2 / max(variances[slot], 1e-12), part.terms.covariates[t.covariate].name)
        for slot, t in zip(part.slots[-len(part.terms) :], part.terms.terms)
        if (source, t.name) not in fitted.combined.labels
    ]
    return max(added)[1]
