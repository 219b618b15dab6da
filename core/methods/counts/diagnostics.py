"""What the user must be told: before a fit about the counts, and after it about the draws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import limits
from ...arrays import Array
from ...errors import InputError
from ...findings import BAD
from ...numerics.mcmc.sampler import Sampling
from ...progress import Progress
from .ground import check_remote_cells
from .lone_species import ADD_SPECIES
from .model import DENSITY, EFFORT, CountModel, Surface
from .quadrature import Cells

FEWEST_DRAWS_PER_CHAIN = 10
# Draws times cells times species, at 4 bytes each.
MOST_VALUES = 500_000_000
_FEW_CELLS_WITH_COUNTS = 20
# More than this share of the cells with counts should not press on the field's bound.
_PRESSED_CELLS = 0.01
# With about half the cells of the buffer's reach unvisited, simulated densities came out halved.
_SPARSE_VISITS = 0.4
_TIED = 0.02
EQUAL_VISITS = "Everywhere, a visit means as much searching, and is as likely to leave a record."
_ASSUMPTIONS = {
    EFFORT: (EQUAL_VISITS,),
    DENSITY: (
        EQUAL_VISITS,
        "People do not seek this species out, and it is as easy to see everywhere.",
    ),
}


def check_sampling(sampling: Sampling, values_per_draw: int) -> None:
    """Refuse too few draws to judge convergence by, and more than memory holds."""
    if sampling.draws < FEWEST_DRAWS_PER_CHAIN * sampling.chains:
        raise InputError(
            f"Convergence cannot be judged from {sampling.draws} draws in {sampling.chains} "
            f"chains. Use at least 2 chains, and {FEWEST_DRAWS_PER_CHAIN} draws for each."
        )
    remedy = "Fit fewer species in one run, keep fewer draws, or use larger cells."
    limits.require_at_most(values_per_draw * sampling.draws, MOST_VALUES, "sampled values", remedy)


def check_counts(
    counts: Array, name: str, label: str, progress: Progress, species: Sequence[str] = ()
) -> None:
    """Refuse the field `name` of the layer `label` if it has no count, and warn if it has few."""
    cells_with_counts = int((counts > 0).sum())
    if not cells_with_counts:
        raise InputError(
            f"The field '{name}' of {label} has no sightings: it is empty or zero in every cell. "
            "Choose another field."
        )
    if zeros := int((counts == 0).sum()):
        progress.note(
            f"The {zeros:,} zeros of '{name}' are read as nothing on record, "
            "like empty cells. Effort decides which of them are true zeros."
        )
    if cells_with_counts < _FEW_CELLS_WITH_COUNTS:
        progress.warn(
            f"'{name}' has a count in only {cells_with_counts} cells, so its map owes much to "
            "the priors.",
            remedy="Read the intervals, and not the median alone.",
            code="few_records",
            species=species,
        )


def check_visits(cells: Cells, counts: Array, progress: Progress) -> None:
    """Warn of unvisited cells. Those in the buffer are NaN in `counts`, and inflate effort."""
    progress.checked("sparse visits")
    visited = (counts > 0).sum()
    missing = np.isnan(counts).sum()
    if missing > _SPARSE_VISITS * (visited + missing):
        progress.warn(
            f"Visits are sparse, with none in {missing / (visited + missing):.0%} of the cells "
            "within the buffer, so effort is overstated and animals per visit come out too low, "
            "more so than the intervals show.",
            remedy="Use larger cells, or only compare one place with another.",
            code="sparse_visits",
        )
    check_remote_cells(cells.adjacency(bridged=False), counts, cells.areas, progress)


def check_independence(name: str, counts: Array, visits: Array, progress: Progress) -> None:
    """Warn if the visits seem to have been counted from this species' own records.

    Every such visit has an animal. This serves cells from elsewhere, which bring no verdict.
    """
    visited = visits > 0
    animals = np.nan_to_num(counts[visited])
    # A species so common that no visit misses it has no cells with one animal to a visit.
    is_tied = (animals >= visits[visited]).all() and (animals == visits[visited]).mean() > _TIED
    if is_tied and visited.sum() >= _FEW_CELLS_WITH_COUNTS:
        progress.warn(
            f"No cell has fewer animals of '{name}' than visits, so the visits seem to come from "
            "its own records, and its pattern is taken for effort.",
            remedy=ADD_SPECIES,
            code="one_species",
            level=BAD,
            species=[name],
        )


def check_sightings(name: str, counts: Array, visits: Array, progress: Progress) -> None:
    """State a species' zeros and missing cells, and warn of sightings where effort is zero."""
    progress.note(
        f"'{name}' was seen in {(counts > 0).sum():,} cells. {(counts == 0).sum():,} with effort "
        f"are zeros, and {np.isnan(counts).sum():,} without are missing."
    )
    if unexplained := int(((counts > 0) & (visits == 0)).sum()):
        progress.warn(
            f"'{name}' was seen in {unexplained:,} cells that the effort model takes as never "
            "visited, so its density there may be far too high.",
            remedy="Count the visits from records that include these sightings.",
            code="unvisited_sightings",
            species=[name],
        )


def check_fit(model: CountModel, before_fit: Progress, progress: Progress) -> None:
    """Judge the draws, and pass on the messages held in `before_fit`.

    Those were held back so that a failure to converge is the first thing that the user reads.
    """
    model.warn_if_not_converged(model.surfaces, progress)
    progress.add_findings(before_fit.findings)
    progress.checked(*before_fit.checks, "convergence", "the bound on the field")
    for sentence in _ASSUMPTIONS[model.quantity]:
        progress.assume(sentence)
    for surface in model.surfaces:
        _check_bound(model, surface, progress)
        _note_convergence(surface, progress)
    for text in before_fit.notes:
        progress.note(text)


def _check_bound(model: CountModel, surface: Surface, progress: Progress) -> None:
    has_count = surface.counts > 0
    pressed = (surface.posterior.near_bound > 0.5) & has_count
    if pressed.sum() > _PRESSED_CELLS * has_count.sum():
        progress.warn(
            f"The field of '{surface.name}' presses on its bound of ±{model.bound:g} in "
            f"{pressed.sum():,} cells with counts, so its peaks may be cut short.",
            remedy="Fit again with a larger `bound`, and compare.",
            code="bound_reached",
            species=[surface.name] if model.quantity == DENSITY else [],
        )


def _note_convergence(surface: Surface, progress: Progress) -> None:
    posterior = surface.posterior
    if posterior.converged:
        longer = f", after a run {2**posterior.extensions} times the usual length"
        progress.note(
            f"'{surface.name}' converged{longer if posterior.extensions else ''}: effective "
            f"sample size at least {posterior.min_ess:.0f}, R-hat at most "
            f"{posterior.max_rhat:.3f}."
        )
