"""Trial fits, which show whether another model fits better, and how much its map differs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ...arrays import Array
from ...data.terms import Term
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
        freedom = max(len(self.x) - len(simpler.x), 1)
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


def with_own_slopes(design: IntegratedDesign, source: Source) -> IntegratedDesign:
    """The design in which one source's bias may follow every covariate of the habitat too."""
    habitat = (covariate.name for covariate in design.habitat.covariates)
    own = replace(source, bias=tuple(dict.fromkeys([*source.bias, *habitat])))
    return replace(design, sources=tuple(own if s is source else s for s in design.sources))


def most_differing(freer: Trial, fitted: Trial, source: str) -> str:
    """The covariate whose added slope for a source lies the most standard errors from 0."""
    part = next(part for part in freer.combined.parts if part.name == source)
    variances = np.diag(np.linalg.pinv(freer.combined.curvature(freer.x), hermitian=True))
    added = [
        (freer.x[slot] ** 2 / max(variances[slot], 1e-12), part.terms.covariates[t.covariate].name)
        for slot, t in zip(part.slots[-len(part.terms) :], part.terms.terms)
        if (source, t.name) not in fitted.combined.labels
    ]
    return max(added)[1]
