"""The two stages: effort from visits, then each species' density with that effort as its offset.

This is section 2.1 of Ver Hoef et al. (2021). `likelihood` states both models with their priors,
and `numerics.mcmc` draws from their posteriors.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...findings import BAD
from ...geometry.polygons import Polygons
from ...numerics.mcmc.sampler import NODES_FOR_THREADS, Posterior, Sampling, sample_field
from ...numerics.mcmc.target import FieldRegression
from ...parallel import spread
from ...progress import Progress
from .covariates import CellCovariates, design_matrix
from .diagnostics import (
    check_counts,
    check_fit,
    check_independence,
    check_sampling,
    check_sightings,
    check_visits,
)
from .hexagons import require_whole
from .likelihood import density_regression, effort_regression, searched_cells
from .model import DENSITY, EFFORT, CountModel, Surface
from .quadrature import make_cells
from .settings import POISSON, DensitySettings, EffortSettings


def fit_effort(
    polygons: Polygons,
    visits: Array,
    settings: EffortSettings,
    progress: Progress,
    name: str = "visits",
) -> CountModel:
    """Sample effort e, where visits ~ Poisson(e) and log e is a spatial field (equation 3).

    `visits` (cells,) is NaN or 0 where none is on record, and `name` is its field's. The model has
    one surface, whose draws (draws, cells) are of log e: the log of the visits to each cell.
    """
    check_sampling(settings.sampling, len(polygons))
    before_fit = progress.part(0, 0.1).quiet()
    visits = _positive_counts(visits, name, polygons.label, before_fit)
    cells = make_cells(polygons, before_fit)
    regression = effort_regression(cells, visits, settings)
    _note_effort_data(regression, before_fit)
    check_visits(cells, regression.counts, before_fit)
    posterior = sample_field(regression, settings.sampling, progress.part(0.1, 1))
    # The sampler leaves out the offset, but a cell's effort includes its area.
    log_effort = posterior.log_rate + regression.offsets.astype(np.float32)
    model = CountModel(
        quantity=EFFORT,
        cells=cells,
        surfaces=(Surface(name, regression.counts, replace(posterior, log_rate=log_effort)),),
        distribution=POISSON,
        bound=settings.bound,
        buffer=settings.buffer,
        effort_settings=settings,
    )
    check_fit(model, before_fit, progress)
    return model


def fit_density(
    polygons: Polygons,
    counts: Mapping[str, Array],
    effort: CountModel,
    settings: DensitySettings,
    progress: Progress,
    covariates: CellCovariates | None = None,
) -> CountModel:
    """Sample each species' density μ, where its counts have the mean e μ (equations 4 and 5).

    `counts` has an array (cells,) for each species, NaN or 0 where it was not seen. `effort` holds
    the draws of e for the same cells, in any order. The model has a surface for each species, whose
    draws (draws, cells) are of log μ: the log of the animals on one visit.
    """
    effort.require(EFFORT)
    if not counts:
        raise InputError("Give at least one field of counts.")
    check_sampling(settings.sampling, len(polygons) * len(counts))
    before_fit = progress.quiet()
    sightings = {
        name: _positive_counts(column, name, polygons.label, before_fit, species=[name])
        for name, column in counts.items()
    }
    (effort_surface,) = effort.surfaces
    check_visits(effort.cells, effort_surface.counts, before_fit)
    cells, order = effort.cells.matched_to(polygons)
    log_effort = effort_surface.posterior.log_rate[:, order]
    visits = effort_surface.counts[order]
    searched = searched_cells(visits, log_effort, settings.threshold)
    with_zeros = {
        name: np.where(searched, np.nan_to_num(column), column)
        for name, column in sightings.items()
    }
    for name, column in with_zeros.items():
        check_sightings(name, column, visits, before_fit)
        if not any(f.code == "one_species" and f.level == BAD for f in progress.findings):
            check_independence(name, column, visits, before_fit)

    observed = np.asarray(np.isfinite(list(with_zeros.values())).any(axis=0))
    terms, design = design_matrix(covariates, observed, settings.terms, before_fit)
    regressions = [
        density_regression(cells, column, design, log_effort, settings)
        for column in with_zeros.values()
    ]
    posteriors = spread(
        partial(_sample, settings.sampling), regressions, progress, len(cells) >= NODES_FOR_THREADS
    )
    model = CountModel(
        quantity=DENSITY,
        cells=cells,
        surfaces=tuple(map(Surface, with_zeros, with_zeros.values(), posteriors)),
        distribution=settings.distribution,
        bound=settings.bound,
        buffer=effort.buffer,
        threshold=settings.threshold,
        terms=terms,
        effort_warnings=tuple(
            f"This rests on effort that is in doubt. {text}"
            for text in effort.convergence_warnings()
        ),
        effort_settings=effort.effort_settings,
        density_settings=settings,
    )
    check_fit(model, before_fit, progress)
    return model


def _sample(sampling: Sampling, regression: FieldRegression, progress: Progress) -> Posterior:
    return sample_field(regression, sampling, progress)


def _positive_counts(
    values: Array, name: str, label: str, progress: Progress, species: Sequence[str] = ()
) -> Array:
    """A field's checked counts (cells,), with NaN for both its zeros and its empty cells."""
    counts = np.array(values, dtype=float)
    require_whole(counts, name, label)
    check_counts(counts, name, label, progress, species)
    return np.where(counts > 0, counts, np.nan)


def _note_effort_data(regression: FieldRegression, progress: Progress) -> None:
    counts = regression.counts
    progress.note(
        f"{(counts > 0).sum():,} cells were visited. {np.isnan(counts).sum():,} within the buffer "
        f"are missing, and {(counts == 0).sum():,} beyond it are structural zeros."
    )
    if np.ptp(regression.offsets) > 0.1:
        progress.note("The cells differ in size, so visits are taken to grow in step with area.")
