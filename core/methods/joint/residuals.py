"""Holding a fit of several species against its records, whatever the effort was.

Given where a group's records lie, each is of species i with the chance λ_i / Σ λ. Effort cancels,
so a misfit is the species' own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, chunks, even_sample
from ...audit.residuals import Counts, Residuals, residuals
from ...data.points import Places
from ...data.records import Records
from ...progress import Progress
from ...wording import quoted
from .design import JointDesign
from .surfaces import SharedEffortSurfaces

EXPECTATION = (
    "Each species is held against its share of the records of its group, wherever those were made. "
    "The commonest species are shown."
)
_MOST_SPECIES = 24
_FEWEST_RECORDS = 30
_MOST_ROWS = 30_000
_MISFIT = 0.15
# Species with so much of the records speak for the run. The report shows the others.
_MUCH = 0.2


@dataclass(frozen=True)
class Seen:
    """The records of a fit: their places and species, and how many each row stands for."""

    places: Places
    species: Array
    names: tuple[str, ...]
    count: Array


def seen_at(records: Records, places: Places) -> Seen:
    """Single records, whose covariates and km are `places`."""
    return Seen(places, records.species, records.species_names, np.ones(len(records)))


def seen_in(design: JointDesign) -> Seen:
    """The records in the kept cells of a joint fit, each at the centre of its pixel."""
    tally = design.tally
    study = design.binned.study
    places = Places(study.at(tally.pixel), study.km(tally.pixel))
    return Seen(places, tally.species, tally.names, tally.count)


def check_residuals(
    model: SharedEffortSurfaces, seen: Seen, progress: Progress
) -> tuple[Residuals, ...]:
    """The residuals of the commonest species. Warns if much of the fit does not match."""
    position = {name: index for index, name in enumerate(model.species)}
    species = np.array([position.get(name, -1) for name in seen.names])[seen.species]
    groups = np.array(model.effort_groups())
    commonest = np.argsort(-model.records, kind="stable")[:_MOST_SPECIES]
    commonest = commonest[model.records[commonest] >= _FEWEST_RECORDS]
    fits: list[Residuals] = []
    for group in dict.fromkeys(groups[commonest]):
        members = np.flatnonzero(groups == group)
        rows = np.flatnonzero(np.isin(species, members))
        if len(rows) > _MOST_ROWS:
            rows = rows[even_sample(np.ones(len(rows)), _MOST_ROWS)]
        if len(members) > 1:
            sample = Seen(seen.places.take(rows), species[rows], model.species, seen.count[rows])
            fits += _of_group(model, members, np.intersect1d(commonest, members), sample, progress)
    if fits:
        progress.checked("the fit against the records, over space and along each covariate")
        _warn_of_misfit(fits, model, progress)
    return tuple(fits)


def _of_group(
    model: SharedEffortSurfaces, members: Array, wanted: Array, seen: Seen, progress: Progress
) -> list[Residuals]:
    expected = _expected(model, members, seen, progress)
    fits = []
    for index in wanted:
        progress.check()
        column = expected[:, np.searchsorted(members, index)].astype(float)
        counts = Counts(seen.places, (seen.species == index) * seen.count, column)
        dispersion = max(float(model.clustering[index]), 1.0)
        fits.append(residuals(model.species[index], counts, model.terms.covariates, dispersion))
    return fits


def _expected(model: SharedEffortSurfaces, members: Array, seen: Seen, progress: Progress) -> Array:
    """How many of each row's records (rows, members) the fit expects to be of each member."""
    places = seen.places
    shares = np.empty((len(places), len(members)), np.float32)
    for part in chunks(len(places), 5000):
        progress.check()
        batch = places.take(part)
        log_rate = model.log_density(model.terms.known(batch.values), batch.km, list(members))
        log_rate += model.log_levels()[members]
        shares[part] = np.exp(np.maximum(log_rate - log_rate.max(axis=1, keepdims=True), -60))
    totals = np.bincount(np.searchsorted(members, seen.species), seen.count, len(members)) + 1e-3
    # The fit spreads some effort off the visited sites, so its levels are made to match here.
    for _ in range(10):
        shares *= (seen.count / shares.sum(axis=1)).astype(np.float32)[:, None]
        shares *= (totals / shares.sum(axis=0, dtype=float)).astype(np.float32)
    return shares


def _warn_of_misfit(
    fits: Sequence[Residuals], model: SharedEffortSurfaces, progress: Progress
) -> None:
    records = dict(zip(model.species, model.records))
    poor = [fit for fit in fits if _largest(fit)[0] > _MISFIT]
    if sum(records[fit.name] for fit in poor) < _MUCH * model.records.sum():
        return
    names = [fit.name for fit in poor]
    share, where = max(map(_largest, poor))
    progress.warn(
        f"The fit does not match the records of {quoted(names, 4)}: up to {share:.0%} of them lie "
        f"elsewhere than it expects, {where}.",
        remedy="Look at the residuals in the report. Add the covariate that is missing, or use "
        "`map_species()` with its spatial term, which follows any shape.",
        code="misfit",
        species=names,
    )


def _largest(fit: Residuals) -> tuple[float, str]:
    """The largest misfit that is beyond doubt, and where it shows."""
    named = [(fit.blocks, "on the map")]
    named += [(bins, f"along '{c.name}'") for c, bins in zip(fit.covariates, fit.along)]
    beyond_doubt = [(b.misfit, where) for b, where in named if b is not None and b.is_misfit(0)]
    return max(beyond_doubt, default=(0.0, ""))
