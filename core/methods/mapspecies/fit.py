"""Fitting Map species: the steps from a sample to the estimates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import limits
from ...arrays import Array, chunks
from ...data.points import Places
from ...data.standing import warn_of_standing
from ...errors import DesignError
from ...parallel import spread
from ...progress import Progress
from ..joint.likelihood import Likelihood
from ..joint.surfaces import Batch, Surfaces, scaled_to_mean, typical_values, unscaled
from .basis import Basis, make_basis
from .diagnostics import note_clustering, warn_of_sample
from .estimates import MapSpeciesEstimates
from .held_out import WholeFit, held_out_skill
from .likelihood import LaplacePosterior, in_one_cell, posterior, tempered
from .prior import Prior, first_prior, learnt_prior
from .quadrature import Group, clustering, make_groups
from .sample import Sample
from .settings import MapSpeciesSettings
from .standing import species_standing

# Gives the places over which density is to have a mean of 1.
Batches = Callable[[Surfaces, Progress], Iterable[Batch]]


@dataclass(frozen=True)
class _Task:
    """One group's fit, and the earlier fit that it starts from."""

    likelihood: Likelihood
    prior: Prior
    earlier: LaplacePosterior | None


def fit_sample(
    sample: Sample,
    batches: Batches,
    settings: MapSpeciesSettings,
    compare: bool,
    progress: Progress,
    hold_out: bool = False,
) -> MapSpeciesEstimates:
    """Fit every species that has enough records.

    At a place z in the cell c, species i is recorded at the rate e_c w(z) exp(θ_i·x(z)). That is
    the model of Botella et al. (2021, section 2.1), with effort spread inside cells by the w of
    `quadrature`. A first, rough fit gives the prior of `prior` and each group's clustering φ. The
    second has that prior, and its log-likelihood is divided by φ.

    Density gets a mean of 1 over the places of `batches`. With `compare`, the estimates also hold
    the same model fitted as if effort were even. With `hold_out` they do too, and each species'
    standing rests on its skill on held-out ground as well as on its records and its interval.
    """
    testing = progress.part(0.6, 1)
    progress = progress.part(0, 0.6 if hold_out else 1)
    fitted = _fitted_species(sample, settings, progress)
    warn_of_sample(sample, fitted, progress)
    basis = make_basis(sample, settings.spatial)
    size = fitted.sum() * len(basis.part) ** 2
    remedy = "Use fewer covariates, or fewer species."
    limits.require_at_most(size, limits.FLEXIBLE_COVARIANCES, "covariances", remedy)
    groups = make_groups(sample, fitted, basis, progress)
    first, prior = _first_fit(groups, int(fitted.sum()), basis, progress.part(0.05, 0.3))
    factors = [max(clustering(group, fit.theta), 1.0) for group, fit in zip(groups, first)]
    note_clustering(max(factors), progress)
    tasks = [
        _Task(tempered(group.likelihood, factor), prior.take(group.species), fit)
        for group, factor, fit in zip(groups, factors, first)
    ]
    final = list(spread(partial(_solve, False), tasks, progress.part(0.3, 0.6)))
    surfaces = partial(_surfaces, sample, fitted, basis, groups, batches)
    corrected, log_abundance = surfaces(final, progress.part(0.6, 0.7))
    clusterings = _gathered(groups, [np.full(len(g.species), f) for g, f in zip(groups, factors)])
    naive = None
    skills = None
    if compare or hold_out:
        tasks = _without_effort(sample, basis, tasks)
        naive_fits = list(spread(partial(_solve, True), tasks, progress.part(0.7, 0.9)))
        naive = surfaces(naive_fits, progress.part(0.9, 1))[0]
    if hold_out:
        modes = [_joined(groups, fits) for fits in (first, final, naive_fits)]
        whole = WholeFit(sample, fitted, basis, clusterings, *modes)
        skills = held_out_skill(whole, testing)
    records = sample.tally.by_species()[fitted]
    standing = species_standing(corrected, sample, records, skills, progress)
    warn_of_standing(standing, progress)
    return MapSpeciesEstimates(
        **vars(corrected),
        records=records,
        groups=tuple(group for group, wanted in zip(sample.groups, fitted) if wanted),
        log_abundance=log_abundance,
        clustering=clusterings,
        settings=settings,
        naive=naive,
        standing=standing,
    )


def _first_fit(
    groups: Sequence[Group], species: int, basis: Basis, progress: Progress
) -> tuple[list[LaplacePosterior], Prior]:
    """Each group's rough fit under the standard normal prior, and the prior learnt from them."""
    prior = first_prior(species, basis.part)
    tasks = [_Task(group.likelihood, prior.take(group.species), None) for group in groups]
    fits = list(spread(partial(_solve, True), tasks, progress))
    theta = _gathered(groups, [fit.theta for fit in fits])
    variance = _gathered(groups, [np.einsum("sij,sij->si", fit.root, fit.root) for fit in fits])
    return fits, learnt_prior(theta, variance, basis.part)


def _solve(rough: bool, task: _Task, progress: Progress) -> LaplacePosterior:
    return posterior(task.likelihood, task.prior, task.earlier, progress, rough)


def _gathered(groups: Sequence[Group], parts: Sequence[Array]) -> Array:
    """Join the groups' arrays, which have a row for each species, in the order of the species."""
    return np.concatenate(parts)[np.argsort(np.concatenate([g.species for g in groups]))]


def _joined(groups: Sequence[Group], fits: Sequence[LaplacePosterior]) -> LaplacePosterior:
    theta = _gathered(groups, [fit.theta for fit in fits])
    return LaplacePosterior(theta, _gathered(groups, [fit.root for fit in fits]))


def _fitted_species(sample: Sample, settings: MapSpeciesSettings, progress: Progress) -> Array:
    """Mark (species,) those with enough records. Raises DesignError if there is nothing to fit."""
    counts = sample.tally.by_species()
    names = sample.tally.names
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


def _without_effort(sample: Sample, basis: Basis, tasks: list[_Task]) -> list[_Task]:
    """The same records against the background alone, in one cell."""
    columns = basis.columns(sample.background)
    return [
        replace(task, likelihood=in_one_cell(task.likelihood, columns, sample.weight))
        for task in tasks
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
    """The fits as surfaces with a mean of 1, and the log (species,) of each one's mean before."""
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
    """Batches for a mean in which each of these places counts the same."""

    def batches(_: Surfaces, progress: Progress) -> Iterable[Batch]:
        for part in chunks(len(places), 5000):
            progress.step(part.start / len(places))
            batch = places.take(part)
            yield batch.values, batch.km, np.ones(len(batch))

    return batches
