"""The two stages: effort from visits, then each species' density with that effort as its offset.

    visits ~ Poisson(e),                 log e = log(area / usual area) + α + r
    count  ~ negative binomial(e·μ, k),  log μ = β₀ + covariates·β + z

r and z are proper CAR fields, held within ±bound (Ver Hoef et al. 2021, equations 3 to 5).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ... import limits
from ...arrays import Array
from ...errors import InputError
from ...geometry.polygons import Polygons
from ...numerics.mcmc.sampler import NODES_FOR_THREADS, Posterior, Sampling, sample_field
from ...numerics.mcmc.target import FieldRegression
from ...parallel import spread
from ...progress import Progress
from .covariates import CellCovariates, design_matrix
from .hexagons import require_whole
from .model import DENSITY, EFFORT, CountModel, Surface
from .quadrature import Cells, make_cells
from .settings import NEGATIVE_BINOMIAL, POISSON, DensitySettings, EffortSettings

FEWEST_DRAWS_PER_CHAIN = 10
# Draws times cells times species, at 4 bytes each.
MOST_VALUES = 500_000_000
_FEW_CELLS_WITH_COUNTS = 20
_PRESSED_CELLS = 0.01
# With about half the cells of the buffer's reach unvisited, simulated densities came out halved.
_SPARSE_VISITS = 0.4


def fit_effort(
    polygons: Polygons,
    visits: Array,
    settings: EffortSettings,
    progress: Progress,
    name: str = "visits",
) -> CountModel:
    """Visits per cell. `visits` is NaN or 0 where none is on record."""
    _check_sampling(settings.sampling, len(polygons))
    held = progress.part(0, 0.1).quiet()
    visits = _positive_counts(visits, name, polygons.label, held)
    cells = make_cells(polygons, held)
    counts = np.where(_beyond_buffer(cells, visits > 0, settings.buffer), 0, visits)
    held.note(
        f"{(counts > 0).sum():,} cells were visited. {np.isnan(counts).sum():,} within the buffer "
        f"are missing, and {(counts == 0).sum():,} beyond it are structural zeros."
    )
    offset = np.log(cells.areas / np.median(cells.areas))
    if np.ptp(offset) > 0.1:
        held.note("The cells differ in size, so visits are taken to grow in step with area.")
    ones = np.ones((len(cells), 1))
    regression = FieldRegression(
        cells.adjacency(True), counts, ones, offset[None], False, settings.bound
    )
    posterior = sample_field(regression, settings.sampling, progress.part(0.1, 1))
    per_cell = replace(posterior, log_rate=posterior.log_rate + offset.astype(np.float32))
    model = CountModel(
        EFFORT,
        cells,
        (Surface(name, counts, per_cell),),
        POISSON,
        settings.bound,
        settings.buffer,
        effort_settings=settings,
    )
    _announce(model, held, progress)
    return model


def fit_density(
    polygons: Polygons,
    counts: Mapping[str, Array],
    effort: CountModel,
    settings: DensitySettings,
    progress: Progress,
    covariates: CellCovariates | None = None,
) -> CountModel:
    """Animals per visit, for each species. Counts are NaN or 0 where it was not seen."""
    effort.require(EFFORT)
    if not counts:
        raise InputError("Give at least one field of counts.")
    _check_sampling(settings.sampling, len(polygons) * len(counts))
    held = progress.quiet()
    seen = {name: _positive_counts(c, name, polygons.label, held) for name, c in counts.items()}
    _check_visits(effort.surfaces[0], held)
    cells, order = effort.cells.matched_to(polygons)
    offsets = effort.surfaces[0].posterior.log_rate[:, order]
    visits = effort.surfaces[0].counts[order]
    watched = (visits > 0) | (np.exp(offsets).mean(axis=0) > settings.threshold)
    data = {name: np.where(watched, np.nan_to_num(c), c) for name, c in seen.items()}
    for name, own in data.items():
        held.note(
            f"'{name}' was seen in {(own > 0).sum():,} cells. {(own == 0).sum():,} with effort "
            f"are zeros, and {np.isnan(own).sum():,} without are missing."
        )
        if unexplained := int(((own > 0) & (visits == 0)).sum()):
            held.warn(
                f"'{name}' was seen in {unexplained:,} cells that the effort model takes as never "
                "visited, so its density there may be far too high. Count the visits from records "
                "that include these sightings."
            )
    observed = np.asarray(np.isfinite(list(data.values())).any(axis=0))
    terms, design = design_matrix(covariates, observed, settings.terms, held)
    graph, overdispersed = cells.adjacency(True), settings.distribution == NEGATIVE_BINOMIAL
    jobs = [
        FieldRegression(graph, c, design, offsets, overdispersed, settings.bound)
        for c in data.values()
    ]
    posteriors = spread(
        partial(_sample, settings.sampling), jobs, progress, len(cells) >= NODES_FOR_THREADS
    )
    surfaces = tuple(Surface(*item, posterior) for item, posterior in zip(data.items(), posteriors))
    doubts = tuple(f"This rests on effort that is in doubt. {text}" for text in effort.doubts())
    model = CountModel(
        DENSITY,
        cells,
        surfaces,
        settings.distribution,
        settings.bound,
        effort.buffer,
        settings.threshold,
        terms,
        doubts,
        effort.effort_settings,
        settings,
    )
    _announce(model, held, progress)
    return model


def _sample(sampling: Sampling, regression: FieldRegression, progress: Progress) -> Posterior:
    return sample_field(regression, sampling, progress)


def _check_sampling(sampling: Sampling, values: int) -> None:
    if sampling.draws < FEWEST_DRAWS_PER_CHAIN * sampling.chains:
        raise InputError(
            f"Convergence cannot be judged from {sampling.draws} draws in {sampling.chains} "
            f"chains. Use at least 2 chains, and {FEWEST_DRAWS_PER_CHAIN} draws for each."
        )
    remedy = "Fit fewer species in one run, keep fewer draws, or use larger cells."
    limits.require_at_most(values * sampling.draws, MOST_VALUES, "sampled values", remedy)


def _positive_counts(values: Array, name: str, label: str, progress: Progress) -> Array:
    """With NaN for nothing, however the layer writes it."""
    counts = np.array(values, dtype=float)
    require_whole(counts, name, label)
    if not (counts > 0).any():
        raise InputError(
            f"The field '{name}' of {label} has no sightings: it is empty or zero in every cell. "
            "Choose another field."
        )
    if (counts == 0).any():
        progress.note(
            f"The {(counts == 0).sum():,} zeros of '{name}' are read as nothing on record, "
            "like empty cells. Effort decides which of them are true zeros."
        )
    if (counts > 0).sum() < _FEW_CELLS_WITH_COUNTS:
        progress.warn(
            f"'{name}' has a count in only {(counts > 0).sum()} cells, so its map owes much to "
            "the priors. Read the intervals, and not the median alone."
        )
    return np.where(counts > 0, counts, np.nan)


def _check_visits(effort: Surface, progress: Progress) -> None:
    """Unvisited cells in the buffer are missing, not zeros, which makes effort too high."""
    visited, _, missing = np.bincount(effort.status, minlength=3)
    if missing > _SPARSE_VISITS * (visited + missing):
        progress.warn(
            "Visits are sparse, so effort is overstated and animals per visit come out too low, "
            "more so than the intervals show. Comparisons between places suffer less. "
            "Use larger cells."
        )


def _beyond_buffer(cells: Cells, visited: Array, rings: int) -> Array:
    sources = np.flatnonzero(visited)
    return dijkstra(cells.adjacency(False), indices=sources, min_only=True) > rings


def _announce(model: CountModel, held: Progress, progress: Progress) -> None:
    """The other messages were held back, so that a failure to converge comes first."""
    model.warn_of_doubts(model.surfaces, progress)
    progress.add_findings(held.findings)
    for surface in model.surfaces:
        posterior = surface.posterior
        pressed = (posterior.near_bound > 0.5) & (surface.counts > 0)
        if pressed.sum() > _PRESSED_CELLS * (surface.counts > 0).sum():
            progress.warn(
                f"The field of '{surface.name}' presses on its bound of ±{model.bound:g} in "
                f"{pressed.sum():,} cells with counts, so its peaks may be cut short. "
                "Fit again with a wider bound, and compare."
            )
        if posterior.converged:
            longer = f", after a run {2**posterior.extensions} times the usual length"
            progress.note(
                f"'{surface.name}' converged{longer if posterior.extensions else ''}: effective "
                f"sample size at least {posterior.min_ess:.0f}, R-hat at most "
                f"{posterior.max_rhat:.3f}."
            )
    for text in held.notes:
        progress.note(text)
