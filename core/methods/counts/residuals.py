"""The counts that a fit expects, against those that were seen in the cells that have one."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, chunks
from ...audit.residuals import Bins, Counts, Residuals, residuals
from ...data.covariates import Covariate
from ...data.points import Places
from ...progress import Progress
from .covariates import CellCovariates
from .model import DENSITY, CountModel, Surface

_LOG_EFFORT = Covariate("log of effort")


def effort_residuals(model: CountModel, progress: Progress) -> list[Residuals]:
    """Of the visits, over space. A misfit becomes a finding."""
    (surface,) = model.surfaces
    no_offset = np.zeros((1, len(model.cells)))
    nothing = CellCovariates((), np.empty((len(model.cells), 0)))
    fit = _residuals(model, surface, no_offset, nothing)
    progress.checked("the fit against the visits")
    _check(model, fit, progress)
    return [fit]


def density_residuals(
    model: CountModel, effort: CountModel, covariates: CellCovariates | None, progress: Progress
) -> list[Residuals]:
    """Of each species, over space, along effort and along each covariate, with any findings."""
    order = effort.cells.matched_to(model.cells.polygons)[1]
    log_effort = effort.surfaces[0].posterior.log_rate[:, order]
    along = CellCovariates((_LOG_EFFORT,), log_effort.mean(axis=0, dtype=float)[:, None])
    along = covariates.joined(along) if covariates else along
    progress.checked("the fit against the counts")
    fits = []
    for surface in model.surfaces:
        progress.check()
        fits.append(_residuals(model, surface, log_effort, along))
        _check(model, fits[-1], progress)
    return fits


def _residuals(
    model: CountModel, surface: Surface, offsets: Array, along: CellCovariates
) -> Residuals:
    counted = np.isfinite(surface.counts)
    seen, expected = weighted_counts(surface, offsets)
    places = Places(along.values[counted], model.cells.centres[counted])
    counts = Counts(places, seen[counted], expected[counted])
    return residuals(surface.name, counts, along.covariates)


def weighted_counts(surface: Surface, offsets: Array) -> tuple[Array, Array]:
    """The posterior means (cells,) of w y and w m, for a count y of mean m and w = 1 / (1 + m/k).

    The weight gives each count Poisson's variance, or one large herd would decide a whole block.
    """
    log_rate = surface.posterior.log_rate
    draws = len(log_rate)
    dispersion = surface.posterior.hyperparameters.get("dispersion", np.full(draws, np.inf))
    # Each draw goes with the draw of effort that the sampler conditioned it on.
    rows = np.arange(draws) * len(offsets) // draws
    seen, expected = np.zeros((2, log_rate.shape[1]))
    for part in chunks(draws, 100):
        mean = np.exp(log_rate[part] + offsets[rows[part]], dtype=float)
        weight = 1 / (1 + mean / dispersion[part, None])
        seen += (weight * surface.counts).sum(axis=0) / draws
        expected += (weight * mean).sum(axis=0) / draws
    return seen, expected


def _check(model: CountModel, fit: Residuals, progress: Progress) -> None:
    species = [fit.name] if model.quantity == DENSITY else []

    def warn_of_misfit(bins: Bins | None, where: str, remedy: str) -> None:
        if bins is not None and bins.is_misfit():
            cause = (
                f"{where}, about {bins.misfit:.0%} of the counts of '{fit.name}' lie elsewhere "
                "than the fit expects."
            )
            progress.warn(cause, remedy=remedy, code="misfit", species=species)

    remedy = "Look at the report's residuals, and try a larger `bound` or smaller cells."
    warn_of_misfit(fit.blocks, "Over space", remedy)
    for covariate, bins in zip(fit.covariates, fit.along):
        remedy = "Let `terms` curve, or give the covariate's logarithm or classes of it."
        if covariate is _LOG_EFFORT:
            remedy = "Check that a visit means as much searching in busy cells as in quiet ones."
        warn_of_misfit(bins, f"Along '{covariate.name}'", remedy)
