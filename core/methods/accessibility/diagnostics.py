"""After a fit: the reasons to doubt its map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import softmax

from ...arrays import Array, even_sample, weighted_quantiles
from ...data.model import Z95, linear_se
from ...findings import BAD
from ...progress import Progress
from .design_checks import FEW_RECORDS
from .estimates import SpeciesFit
from .likelihood import Pattern
from .quadrature import Discretisation
from .thinning import NONE

CLEAR_EVIDENCE = 3.0  # a log Bayes factor: about 20 to 1
# Limits on `typical_factor`, for a caution and for a bad verdict.
VAGUE_FACTOR = 6.0
USELESS_FACTOR = 100
UNSEEN_RISE = 5.0  # times the best habitat that has a record
MUCH_MOVED = 0.08  # the limit on `moved_by_field`
SLIGHT_FIELD = 0.05  # a field that moves less has no range worth following
MUCH_CHANCE = 0.085  # the limit on `moved_by_chance`
REMOTE_EFFORT = 0.02  # remote land is the least searched, which between it has this share of effort
OUT_OF_REACH = 0.1  # of the study area's width, from the nearest land that is not remote
# The limits on remote land that is unlike the searched land, and that is unlike it or far from it.
UNLIKE_AREA = 0.15
UNTESTED_AREA = 0.25
_SAMPLE = 5000


def check_fit(
    name: str,
    fit: SpeciesFit,
    alternatives: Mapping[str, SpeciesFit],
    discretisation: Discretisation,
    pattern: Pattern,
    progress: Progress,
) -> None:
    """Warn of a field that the mesh cannot follow, and of a map that rests on too little."""
    progress.check()
    progress.checked("the mesh's size", "width of the intervals", "peaks beyond the records")
    moved = moved_by_field(discretisation, fit)
    if fit.range_km.median < 2 * discretisation.mesh_km and moved > SLIGHT_FIELD:
        progress.warn(
            f"{name}: the records cluster over {fit.range_km.median:.2g} km, which triangles of "
            f"{discretisation.mesh_km:g} km cannot follow, so intervals may be too narrow.",
            remedy="Set a smaller `mesh_size`, or keep one record for each place if many are "
            "repeat visits.",
            code="coarse_mesh",
            species=[name],
        )
    _check_precision(name, fit, discretisation, moved, progress)
    _check_peak(name, fit, discretisation, pattern, progress)
    unthinned = alternatives.get(NONE, fit)
    if unthinned.criteria.log_evidence > fit.criteria.log_evidence + CLEAR_EVIDENCE:
        progress.warn(
            f"{name}: no thinning at all fits the records better than the {fit.form}.",
            remedy="Set `form` to best of all.",
            code="needless_thinning",
            species=[name],
        )
    if fit.is_corrected:
        _check_remote_land(name, fit, discretisation, pattern, progress)
    if fit.is_corrected or len(alternatives) > 1:  # or else `uncorrected` says as much
        _check_field(name, moved, progress)


def check_correction(
    compared: Sequence[str],
    fits: Sequence[SpeciesFit],
    discretisation: Discretisation,
    progress: Progress,
) -> None:
    """Warn if no correction was tried, and if every map is too vague to be of any use."""
    if tuple(compared) == (NONE,) and not discretisation.effort_rasters:
        progress.warn(
            "No allowance was made for effort, so the map shows where people looked as well as "
            "where the species lives.",
            remedy="Unless the records come from a complete survey, give `bias_covariates`, or "
            "give `roads` or `distance` with a `form` other than none.",
            code="uncorrected",
        )
        progress.assume("Every place was searched equally.")
    else:
        progress.assume(
            "The species neither seeks nor avoids the roads, or whatever else was given to "
            "describe effort, and people do not favour its habitat for any other reason."
        )
    if all(typical_factor(discretisation, fit) > USELESS_FACTOR for fit in fits):
        progress.warn(
            f"At a typical place, density is not known to within a factor of {USELESS_FACTOR}.",
            remedy="Add records, or use fewer covariates.",
            code="vague_map",
            level=BAD,
        )


def typical_factor(discretisation: Discretisation, fit: SpeciesFit) -> float:
    """The upper end of the density's 95% interval over its median, at the median place."""
    variances = discretisation.habitat_only(discretisation.cells).variances(fit.covariance)
    typical = weighted_quantiles(variances, discretisation.cell_area, [0.5])
    return float(np.exp(min(Z95 * np.sqrt(typical[0]), 80)))


def moved_by_field(discretisation: Discretisation, fit: SpeciesFit) -> float:
    """The share of the population that the map puts elsewhere than the habitat alone would."""
    cells = discretisation.habitat_only(discretisation.cells)
    by_habitat = cells.terms @ fit.effects + np.log(discretisation.cell_area)
    mapped = by_habitat + cells.projector @ fit.field
    return float(np.abs(softmax(mapped) - softmax(by_habitat)).sum() / 2)


def moved_by_chance(discretisation: Discretisation, fit: SpeciesFit) -> float:
    """The share of the population that errors in the habitat's effects are expected to misplace.

    An error of sd σ in log density, about its mean over the population, misplaces σ / √(2π).
    """
    cells = discretisation.habitat_only(discretisation.cells)
    population = softmax(cells.values(fit.latent) + np.log(discretisation.cell_area))
    errors = linear_se(cells.terms - population @ cells.terms, fit.covariance.coefficients)
    return float(population @ errors / np.sqrt(2 * np.pi))


def share_recorded(discretisation: Discretisation, fit: SpeciesFit) -> Array:
    """q (points,) over the quadrature: the thinning, times the effect of any rasters of effort."""
    quadrature = discretisation.quadrature
    effort = fit.effort.share(discretisation.effort_at(quadrature.coarse.pixel))
    return effort[quadrature.parent] * fit.thinning.share(quadrature.distances)


def _check_precision(
    name: str, fit: SpeciesFit, discretisation: Discretisation, moved: float, progress: Progress
) -> None:
    factor = typical_factor(discretisation, fit)
    chance = moved_by_chance(discretisation, fit)
    if factor > VAGUE_FACTOR:
        doubt = (
            f"at a typical place the density could be {min(factor, 1e6):,.{int(factor < 10)}f} "
            "times higher or lower"
        )
    # A strong field makes up for errors in the effects, so their variance would overstate it.
    elif chance > MUCH_CHANCE and moved <= MUCH_MOVED:
        doubt = f"chance alone is likely to misplace about {chance:.0%} of the population"
    else:
        return
    progress.warn(
        f"{name}: the map is vague, for {doubt}.",
        remedy="Read only its broad pattern. Add records, or use fewer covariates or linear terms.",
        code="vague_map",
        species=[name],
    )


def _check_field(name: str, moved: float, progress: Progress) -> None:
    progress.checked("pattern that neither habitat nor effort explains")
    if moved > MUCH_MOVED:
        progress.warn(
            f"{name}: the spatial field moves {moved:.0%} of the population from where the habitat "
            "would put it, and one species' records cannot tell whether its peaks are good ground "
            "or places where more people look.",
            remedy="Compare the field's map with what you know of the observers. Give towns or "
            "trails as further features, rasters such as population as `bias_covariates`, or any "
            "habitat that is missing. With records of other species, use `map_species()`.",
            code="uneven_effort",
            species=[name],
        )


def _check_peak(
    name: str, fit: SpeciesFit, discretisation: Discretisation, pattern: Pattern, progress: Progress
) -> None:
    """A response that curves upwards can put high densities where the species was never seen."""
    cells = discretisation.habitat_only(discretisation.cells).terms[:, 1:]
    seen = discretisation.habitat_only(pattern.sites).terms[:, 1:]
    linear = np.array([term.kind == "linear" for term in discretisation.terms.terms], dtype=bool)
    beyond = ((cells < seen.min(axis=0)) | (cells > seen.max(axis=0))) & linear
    habitat = cells @ fit.effects[1:]
    novel = beyond.any(axis=1)
    peak = int(np.argmax(habitat))
    rise = np.exp(min(habitat[peak] - (seen @ fit.effects[1:]).max(), 80))
    if novel[peak] and rise > UNSEEN_RISE:
        share = np.average(novel[discretisation.cell], weights=discretisation.quadrature.weight)
        term = discretisation.terms.names[np.argmax(beyond[peak])]
        progress.warn(
            f"{name}: where '{term}' is more extreme than at any record ({share:.1%} of the area), "
            f"the habitat is rated up to {rise:,.0f} times as good as the best with a record.",
            remedy="See the response curve, and try linear terms if it turns upwards.",
            code="extrapolation",
            species=[name],
        )


def _check_remote_land(
    name: str, fit: SpeciesFit, discretisation: Discretisation, pattern: Pattern, progress: Progress
) -> None:
    """Land between the roads is no cause for doubt while like habitat is searched near by."""
    progress.checked("land too remote to yield records")
    quadrature = discretisation.quadrature
    points = even_sample(quadrature.weight, _SAMPLE)
    share = share_recorded(discretisation, fit)[points]
    remote = share < weighted_quantiles(share, share, [REMOTE_EFFORT])[0]
    if len(pattern.distances) * share[remote].sum() / share.sum() >= FEW_RECORDS:
        return
    coarse = quadrature.parent[points]
    km = quadrature.coarse.km[coarse]
    reach = OUT_OF_REACH * np.sqrt(discretisation.study.total_area)
    is_far = cKDTree(km[~remote]).query(km)[0] > reach
    terms = discretisation.habitat_only(discretisation.cells).terms[discretisation.cell[points]]
    low, high = np.array([weighted_quantiles(one, share, [0.01, 0.99]) for one in terms.T]).T
    is_unlike = ((terms < low) | (terms > high)).any(axis=1)
    untested = np.mean(remote & (is_far | is_unlike))
    if untested > UNTESTED_AREA or np.mean(remote & is_unlike) > UNLIKE_AREA:
        progress.warn(
            f"{name}: {untested:.0%} of the study area is so remote that it yields almost no "
            "records, and is unlike the searched land or far from it, so its density is untested.",
            remedy="Treat the map there as a guess, or leave that land out of the study area.",
            code="coverage",
            species=[name],
        )
