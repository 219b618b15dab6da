"""A fitted count model: posterior draws of effort, or of each species' density, in every cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...data.model import Coefficient, Model
from ...data.terms import Terms
from ...errors import InputError
from ...numerics.mcmc.sampler import ENOUGH_ESS, HIGHEST_RHAT, Posterior
from ...progress import Progress
from .quadrature import Cells

EFFORT, DENSITY = "effort", "density"
NEGATIVE_BINOMIAL, POISSON = DISTRIBUTIONS = ("negative binomial", "Poisson")
_MAKERS = {EFFORT: "Fit effort", DENSITY: "Fit density"}


@dataclass(frozen=True)
class Surface:
    """One field of counts, as it was fitted: 0 where a zero was assumed, NaN where missing."""

    name: str
    counts: Array
    posterior: Posterior

    @property
    def status(self) -> Array:
        """For each cell, 0 if it has a count, 1 if it is a zero and 2 if it is missing."""
        return (self.counts == 0) + 2 * np.isnan(self.counts)

    def doubt(self) -> str:
        """Why its draws cannot be trusted, or "" if they can."""
        posterior = self.posterior
        if posterior.converged:
            return ""
        return (
            f"The fit of '{self.name}' has not converged: its effective sample size is "
            f"{posterior.min_ess:.0f} (at least {ENOUGH_ESS} is needed) and its R-hat "
            f"{posterior.max_rhat:.3f} (at most {HIGHEST_RHAT}). Do not use its maps. Fit it "
            "again with more draws, or with larger cells."
        )


@dataclass(frozen=True)
class CountModel(Model):
    """Effort's draws are of log visits per cell; density's, of log animals per visit."""

    kind: ClassVar[str] = "counts"

    quantity: str  # EFFORT or DENSITY
    cells: Cells
    surfaces: tuple[Surface, ...]
    distribution: str
    bound: float
    buffer: int
    threshold: float | None = None
    terms: Terms | None = None
    inherited_doubts: tuple[str, ...] = ()  # about the effort that a density rests on

    @property
    def statuses(self) -> tuple[str, str, str]:
        """What each `Surface.status` is called."""
        if self.quantity == EFFORT:
            return "visited", "structural zero", "missing"
        return "seen", "zero", "missing"

    @property
    def min_ess(self) -> float:
        """The worst of its surfaces'."""
        return min(surface.posterior.min_ess for surface in self.surfaces)

    @property
    def max_rhat(self) -> float:
        """The worst of its surfaces'."""
        return max(surface.posterior.max_rhat for surface in self.surfaces)

    def doubts(self, surfaces: tuple[Surface, ...] = ()) -> list[str]:
        """A sentence for each fit that has not converged, behind some surfaces or all."""
        own = [surface.doubt() for surface in surfaces or self.surfaces]
        return [*filter(None, own), *self.inherited_doubts]

    def require(self, quantity: str) -> None:
        """Refuse effort where density is needed, and the reverse."""
        if self.quantity != quantity:
            raise InputError(
                f"This is a model of {self.quantity}, and one of {quantity} is needed. "
                f"Choose the model that {_MAKERS[quantity]} saved."
            )

    def densities(self, species: str, progress: Progress) -> tuple[Surface, ...]:
        """One species' surface, or with no name all of them. Any doubt about them is repeated."""
        self.require(DENSITY)
        wanted = species.strip().casefold()
        chosen = tuple(s for s in self.surfaces if wanted in ("", s.name.casefold()))
        if not chosen:
            raise InputError(f"The model has no species '{species}'. Choose one of: {self.names}.")
        for doubt in self.doubts(chosen):
            progress.warn(doubt)
        return chosen

    @property
    def names(self) -> str:
        """Its surfaces, listed for a message."""
        return ", ".join(surface.name for surface in self.surfaces)

    def parameter_names(self, surface: Surface) -> list[str]:
        """In the order of the posterior's checks."""
        terms = self.terms.names if self.terms else ()
        return [*surface.posterior.hyperparameters, "intercept", *terms]

    def coefficients(self) -> list[Coefficient]:
        """Posterior means, standard deviations and central 95% intervals."""
        return [row for surface in self.surfaces for row in self.coefficients_of(surface)]

    def coefficients_of(self, surface: Surface) -> list[Coefficient]:
        """The rows of one surface, in the order of `parameter_names`."""
        posterior = surface.posterior
        own = posterior.coefficients
        if self.terms:
            own = own @ self.terms.own_units().T
        draws = np.column_stack([*posterior.hyperparameters.values(), own])
        standardised = np.full(draws.shape[1], np.nan)
        standardised[len(posterior.hyperparameters) + 1 :] = posterior.coefficients[:, 1:].mean(0)
        interval = np.quantile(draws, [0.025, 0.975], axis=0)
        table = np.column_stack([draws.mean(0), draws.std(0, ddof=1), *interval, standardised])
        species = surface.name if self.quantity == DENSITY else ""
        names = self.parameter_names(surface)
        return [Coefficient(species, "", name, *row) for name, row in zip(names, table.tolist())]
