"""A fitted count model: posterior draws of effort, or of each species' density, in every cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...data.model import Coefficient, Model, SurfaceModel
from ...data.tables import MakeTable, ResultTable, polygon_table, stacked, texts, whole_or_empty
from ...data.terms import Terms
from ...errors import InputError
from ...findings import BAD, Verdict
from ...numerics.mcmc.sampler import ENOUGH_ESS, HIGHEST_RHAT, Posterior
from ...progress import Progress
from .cell_surface import CellSurface
from .quadrature import Cells
from .settings import DensitySettings, EffortSettings
from .summary import summarise

EFFORT = "effort"
DENSITY = "density"
_FIT_AGAIN = "Do not use its maps. Fit it again with more draws, or with larger cells."
_MAKERS = {EFFORT: "`fit_effort()`", DENSITY: "`fit_density()`"}


@dataclass(frozen=True)
class Surface:
    """One field of counts, as it was fitted: 0 where a zero was assumed, NaN where missing."""

    name: str
    counts: Array  # (cells,)
    posterior: Posterior

    @property
    def status(self) -> Array:
        """For each cell, 0 if it has a count, 1 if it is a zero and 2 if it is missing."""
        return (self.counts == 0) + 2 * np.isnan(self.counts)

    def convergence_warning(self) -> str:
        """Why its draws cannot be trusted, or "" if they can."""
        posterior = self.posterior
        if posterior.converged:
            return ""
        return (
            f"The fit of '{self.name}' has not converged: its effective sample size is "
            f"{posterior.min_ess:.0f} (at least {ENOUGH_ESS} is needed) and its R-hat "
            f"{posterior.max_rhat:.3f} (at most {HIGHEST_RHAT}). {_FIT_AGAIN}"
        )


@dataclass(frozen=True)
class CountModel(Model):
    """Draws (draws, cells) of log visits to each cell, or of log animals per visit."""

    kind: ClassVar[str] = "counts"
    unit: ClassVar[str] = "per visit"

    quantity: str  # EFFORT or DENSITY
    cells: Cells
    surfaces: tuple[Surface, ...]
    distribution: str
    bound: float
    buffer: int
    threshold: float | None = None
    terms: Terms | None = None
    effort_warnings: tuple[str, ...] = ()  # if the effort behind a density had not converged
    # Files of format 1 hold none of these.
    effort_settings: EffortSettings | None = None
    density_settings: DensitySettings | None = None
    verdict: Verdict | None = None
    ground_km2: float | None = None  # of the area that the records were counted in, if known

    @property
    def species(self) -> tuple[str, ...]:  # type: ignore[override]
        """The names of the count fields. A model of effort has no species."""
        return tuple(s.name for s in self.surfaces) if self.quantity == DENSITY else ()

    @property
    def statuses(self) -> tuple[str, str, str]:
        """What each `Surface.status` is called."""
        if self.quantity == EFFORT:
            return "visited", "structural zero", "missing"
        return "seen", "zero", "missing"

    @property
    def min_ess(self) -> float:
        """The least effective sample size of any surface."""
        return min(surface.posterior.min_ess for surface in self.surfaces)

    @property
    def max_rhat(self) -> float:
        """The highest R-hat of any surface."""
        return max(surface.posterior.max_rhat for surface in self.surfaces)

    def convergence_warnings(self) -> list[str]:
        """A sentence for each fit that has not converged, that of the effort included."""
        warnings = [surface.convergence_warning() for surface in self.surfaces]
        return [*filter(None, warnings), *self.effort_warnings]

    def warn_if_not_converged(self, surfaces: tuple[Surface, ...], progress: Progress) -> None:
        """Make a finding of each fit behind these surfaces that has not converged."""
        for surface in surfaces:
            if warning := surface.convergence_warning():
                species = [surface.name] if self.quantity == DENSITY else []
                _warn_not_converged(warning, species, progress)
        for warning in self.effort_warnings:
            _warn_not_converged(warning, [], progress)

    def require(self, quantity: str) -> None:
        """Refuse effort where density is needed, and the reverse."""
        if self.quantity != quantity:
            raise InputError(
                f"This is a model of {self.quantity}, and one of {quantity} is needed. "
                f"Choose the model that {_MAKERS[quantity]} saved."
            )

    def densities(self, species: str) -> tuple[Surface, ...]:
        """One species' surface, or with no name all."""
        self.require(DENSITY)
        wanted = species.strip().casefold()
        chosen = tuple(s for s in self.surfaces if wanted in ("", s.name.casefold()))
        if not chosen:
            raise InputError(f"The model has no species '{species}'. Choose one of: {self.names}.")
        return chosen

    @property
    def names(self) -> str:
        """Its surfaces, listed for a message."""
        return ", ".join(surface.name for surface in self.surfaces)

    def parameter_names(self, surface: Surface) -> list[str]:
        """The hyperparameters, the intercept and the terms, as the posterior orders them."""
        terms = self.terms.names if self.terms else ()
        return [*surface.posterior.hyperparameters, "intercept", *terms]

    def tables(self) -> dict[str, MakeTable]:
        return {**super().tables(), "cells": self._cell_table}

    def _cell_table(self, progress: Progress) -> ResultTable:
        """Every cell once for each surface, with its posterior and its convergence."""
        parts = []
        for surface in self.surfaces:
            summary = summarise(surface.posterior.log_rate, progress, logged=True)
            species = {"species": texts([surface.name] * len(self.cells))} if self.species else {}
            columns = {
                **species,
                "cell": np.arange(len(self.cells)) + 1,
                "count": whole_or_empty(surface.counts),
                "status": np.array(self.statuses)[surface.status],
                **summary.columns(),
                **vars(surface.posterior.node_checks),
            }
            parts.append(polygon_table(columns, self.cells.polygons))
        return stacked(parts)

    def as_surface(self) -> SurfaceModel:
        """The median of each place's cell. Uncorrected, it is the cell's raw count."""
        self.require(DENSITY)
        medians = [np.median(surface.posterior.log_rate, axis=0) for surface in self.surfaces]
        raw = [np.log(np.nan_to_num(surface.counts) + 0.5) for surface in self.surfaces]
        return CellSurface(self.species, self.cells, np.array(medians), np.array(raw))

    def coefficients(self) -> list[Coefficient]:
        """Posterior means, standard deviations and central 95% intervals."""
        return [row for surface in self.surfaces for row in self.coefficients_of(surface)]

    def coefficients_of(self, surface: Surface) -> list[Coefficient]:
        """The rows of one surface, in the order of `parameter_names`."""
        posterior = surface.posterior
        effects = posterior.coefficients
        if self.terms:
            effects = effects @ self.terms.own_units().T
        draws = np.column_stack([*posterior.hyperparameters.values(), effects])
        standardised = np.full(draws.shape[1], np.nan)
        standardised[len(posterior.hyperparameters) + 1 :] = posterior.coefficients[:, 1:].mean(0)
        interval = np.quantile(draws, [0.025, 0.975], axis=0)
        table = np.column_stack([draws.mean(0), draws.std(0, ddof=1), *interval, standardised])
        species = surface.name if self.quantity == DENSITY else ""
        names = self.parameter_names(surface)
        return [Coefficient(species, "", name, *row) for name, row in zip(names, table.tolist())]


def _warn_not_converged(warning: str, species: list[str], progress: Progress) -> None:
    cause = warning.removesuffix(_FIT_AGAIN).rstrip()
    progress.warn(cause, remedy=_FIT_AGAIN, code="not_converged", level=BAD, species=species)
