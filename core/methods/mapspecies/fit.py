"""The flexible model, from a sample to a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import limits
from ...arrays import Array, chunks
from ...data.points import Places
from ...errors import DesignError
from ...parallel import spread
from ...progress import Progress
from ..joint.likelihood import Likelihood
from ..joint.surfaces import Batch, Surfaces, scaled_to_mean, typical_values, unscaled
from .basis import Basis, make_basis
from .diagnostics import note_clustering, warn_of_sample
from .estimates import MapSpeciesEstimates
from .likelihood import LaplacePosterior, posterior
from .prior import Prior, first_prior, learnt_prior
from .quadrature import Group, clustering, make_groups
from .sample import Sample
from .settings import MapSpeciesSettings

# Gives the places over which density is to have a mean of 1.
Batches = Callable[[Surfaces, Progress], Iterable[Batch]]


@dataclass(frozen=True)
class _Task:
    likelihood: Likelihood
    prior: Prior
    earlier: LaplacePosterior | None


def fit_sample(
    sample: Sample,
    batches: Batches,
    settings: MapSpeciesSettings,
    compare: bool,
    progress: Progress,
) -> MapSpeciesEstimates:
    """Fit twice: once to learn the prior and the clustering, and once with them.

    With `compare`, the model also holds its uncorrected twin.
    """
    fitted = _fitted_species(sample, settings, progress)
    warn_of_sample(sample, fitted, progress)
    basis = make_basis(sample, settings.spatial)
    size, remedy = fitted.sum() * len(basis.part) ** 2, "Use fewer covariates, or fewer species."
    limits.require_at_most(size, limits.FLEXIBLE_COVARIANCES, "covariances", remedy)
    groups = make_groups(sample, fitted, basis, progress)
    prior = first_prior(int(fitted.sum()), basis.part)
    tasks = [_Task(group.likelihood, prior.take(group.species), None) for group in groups]
    first = list(spread(partial(_solve, True), tasks, progress.part(0.05, 0.3)))
    factors = [max(clustering(group, fit.theta), 1.0) for group, fit in zip(groups, first)]
    note_clustering(max(factors), progress)
    theta = _gathered(groups, [found.theta for found in first])
    variance = _gathered(groups, [np.einsum("sij,sij->si", f.root, f.root) for f in first])
    prior = learnt_prior(theta, variance, basis.part)
    tasks = [
        _Task(_tempered(group.likelihood, factor), prior.take(group.species), found)
        for group, factor, found in zip(groups, factors, first)
    ]
    final = list(spread(partial(_solve, False), tasks, progress.part(0.3, 0.6)))
    surfaces = partial(_surfaces, sample, fitted, basis, groups, batches)
    corrected, log_abundance = surfaces(final, progress.part(0.6, 0.7))
    naive = None
    if compare:
        tasks = _without_effort(sample, basis, tasks)
        found = list(spread(partial(_solve, True), tasks, progress.part(0.7, 0.9)))
        naive = surfaces(found, progress.part(0.9, 1))[0]
    return MapSpeciesEstimates(
        **vars(corrected),
        records=sample.tally.by_species()[fitted],
        groups=tuple(group for group, wanted in zip(sample.groups, fitted) if wanted),
        log_abundance=log_abundance,
        clustering=_gathered(groups, [np.full(len(g.species), f) for g, f in zip(groups, factors)]),
        settings=settings,
        naive=naive,
    )


def _solve(rough: bool, task: _Task, progress: Progress) -> LaplacePosterior:
    return posterior(task.likelihood, task.prior, task.earlier, progress, rough)


def _gathered(groups: Sequence[Group], parts: Sequence[Array]) -> Array:
    """Rows that come group by group, in the order of the species."""
    return np.concatenate(parts)[np.argsort(np.concatenate([g.species for g in groups]))]


def _fitted_species(sample: Sample, settings: MapSpeciesSettings, progress: Progress) -> Array:
    counts, names = sample.tally.by_species(), sample.tally.names
    if np.count_nonzero(counts) < 2:
        raise DesignError(
            f"The records are all of one species, '{names[int(np.argmax(counts))]}', and effort "
            "cannot be estimated from one species alone. Add records of other species that the "
            "same people report, or use `fit_accessibility()`, which corrects "
            "one species for distance to roads."
        )
    least = max(settings.min_species_records, 1)
    fitted = counts >= least
    if not fitted.any():
        raise DesignError(f"No species has {least} records. Check the species field.")
    rare = ", ".join(f"{names[i]} ({counts[i]})" for i in np.flatnonzero(~fitted))
    reason = f"fewer than {least} records, which still count as visits: {rare}"
    progress.leave_out("species", int((~fitted).sum()), reason)
    return np.asarray(fitted)


def _tempered(likelihood: Likelihood, factor: float) -> Likelihood:
    return replace(likelihood, sums=likelihood.sums / factor, records=likelihood.records / factor)


def _without_effort(sample: Sample, basis: Basis, tasks: list[_Task]) -> list[_Task]:
    """The same records against the background alone, in one cell."""
    columns = basis.columns(sample.background)
    ground = columns, sample.weight, np.zeros(len(columns), int)
    sums = [task.likelihood.sums for task in tasks]
    return [
        _Task(Likelihood(*ground, own, own[:, :1].sum(axis=0)), task.prior, task.earlier)
        for own, task in zip(sums, tasks)
    ]


def _surfaces(
    sample: Sample,
    fitted: Array,
    basis: Basis,
    groups: list[Group],
    batches: Batches,
    fits: list[LaplacePosterior],
    progress: Progress,
) -> tuple[Surfaces, Array]:
    """With the intercepts that give a mean of 1, and the log of what that took out."""
    tally = sample.tally.of_species(fitted)
    estimate: Array = _gathered(groups, [fit.theta for fit in fits]) @ basis.root.T
    root = basis.root.astype(np.float32) @ _gathered(groups, [fit.root for fit in fits])
    values = sample.sites.values[tally.pixel]
    typical = typical_values(basis.terms, tally.species, values, tally.count)
    raw = unscaled(tally.names, basis.terms, basis.smooths, estimate, root, typical)
    scaled = scaled_to_mean(raw, batches(raw, progress))
    estimate[:, 0] -= scaled.log_mean
    root[:, 0] = -np.einsum("sk,skj->sj", scaled.centre[:, 1:], root[:, 1:])
    return replace(scaled, log_mean=raw.log_mean), scaled.log_mean


def batches_of(places: Places) -> Batches:
    """For a mean over points that each count the same."""

    def batches(_: Surfaces, progress: Progress) -> Iterable[Batch]:
        for part in chunks(len(places), 5000):
            progress.step(part.start / len(places))
            own = places.take(part)
            yield own.values, own.km, np.ones(len(own))

    return batches
