"""What the user must be told: before the fit about the design, and after it about the result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ...arrays import Array, weighted_quantiles
from ...data.model import Z95
from ...data.records import Located
from ...errors import InputError
from ...findings import BAD
from ...progress import Progress
from ...wording import first_few
from .distances import DistanceQuadrature
from .estimates import SpeciesFit
from .likelihood import Pattern
from .quadrature import Discretisation
from .thinning import NONE

MIN_RECORDS = 15
MIN_PLACES = 10
FEW_RECORDS = 30
RECORDS_PER_TERM = 10
CLEAR_EVIDENCE = 3.0  # a log Bayes factor: about 20 to 1
# Limits on `typical_factor`, for a caution and for a bad verdict.
VAGUE_FACTOR = 10.0
USELESS_FACTOR = 100
UNSEEN_RISE = 5.0  # times the best habitat that has a record
ON_FEATURE_KM = 0.001
UNSEEN_SHARE = 0.05  # of the records that a roadside place would give


def enough_records(records: Located, progress: Progress) -> Located:
    """The species that can be fitted. The rest are counted as left out."""
    counts = records.counts()
    spots = np.unique(np.column_stack([records.species, records.km]), axis=0)[:, 0]
    places = np.bincount(spots.astype(int), minlength=len(counts))
    enough = (counts >= MIN_RECORDS) & (places >= MIN_PLACES)
    needed = f"{MIN_RECORDS} records, at {MIN_PLACES} different places"
    if not enough.any():
        most = int(np.argmax(counts))
        raise InputError(
            f"Too few records: a fit needs at least {needed}, and "
            f"'{records.species_names[most]}' has {counts[most]:,} in the study area, at "
            f"{places[most]:,}. Add records, or fit it beside other species with `fit_joint()`."
        )
    rare = [name for name, kept in zip(records.species_names, enough) if not kept]
    names = first_few(rare, 20)
    progress.leave_out("species", len(rare), f"fewer than {needed} ({names})")
    progress.leave_out("records", counts[~enough].sum(), "their species has too few")
    return records.of_species(enough)


def check_design(
    discretisation: Discretisation, records: Located, distances: Array, progress: Progress
) -> None:
    """State the mesh and the priors, and warn of what the records cannot tell apart."""
    prior = discretisation.prior
    progress.note(
        f"The mesh has {len(discretisation.mesh.nodes):,} nodes, {discretisation.mesh_km:g} km "
        f"apart in the study area. The priors are P(range < {prior.range:g} km) = "
        f"P(sd > {prior.sd:g}) = {prior.probability:g}."
    )
    for species, name in enumerate(records.species_names):
        _check_records(name, discretisation, records.take(records.species == species), progress)
    _check_distances(discretisation, progress)
    for access, farthest in zip(discretisation.access, distances.max(axis=0)):
        if farthest < ON_FEATURE_KM:
            progress.warn(
                f"Every record lies on '{access.name}', so nothing shows how recording falls with "
                "distance, and the map away from it is a guess. If the records were snapped to "
                "it, use their own coordinates. If only it was searched, make it the study area.",
                code="snapped_records",
            )
    for access, typical in zip(discretisation.access, np.median(distances, axis=0)):
        if access.features is None and typical < discretisation.study.pixel_km / 2:
            progress.note(
                f"Half of the records are within {typical:.2g} km by '{access.name}', but pixels "
                f"are {discretisation.study.pixel_km:.2g} km wide. The features themselves, "
                "given as `roads`, would show the first few hundred metres more sharply."
            )


def _check_records(
    name: str, discretisation: Discretisation, records: Located, progress: Progress
) -> None:
    terms = discretisation.terms
    count = len(records)
    if count < max(FEW_RECORDS, RECORDS_PER_TERM * len(terms)):
        progress.warn(
            f"{name}: {count} records are few for {len(terms)} habitat terms and a spatial field. "
            "Expect wide intervals, and prefer few covariates with linear terms.",
            code="few_records",
            species=[name],
        )
    stacks = np.unique(records.km, axis=0, return_counts=True)[1]
    stacked = stacks.max()
    if stacked > max(0.1 * count, 5):
        progress.warn(
            f"{name}: {stacked:,} of the {count:,} records share one spot, which the map will show "
            "as a peak. If that is a garden, a camera or a default location, keep only one.",
            code="stacked",
            species=[name],
        )
    elif len(stacks) < count / 2:
        progress.warn(
            f"{name}: the {count:,} records lie at only {len(stacks):,} spots. Repeats count as "
            "independent, which overstates the evidence. Compare a fit with one record a spot.",
            code="stacked",
            species=[name],
        )
    for index, covariate in enumerate(terms.covariates):
        codes = terms.classes(index) if covariate.categorical else []
        empty = [covariate.label(c) for c in codes if c not in records.values[:, index]]
        if empty:
            progress.warn(
                f"{name}: no record lies in these classes of '{covariate.name}': "
                f"{', '.join(empty)}. Their densities rest on the prior. Merge them with others.",
                code="empty_class",
                species=[name],
            )


def _check_distances(discretisation: Discretisation, progress: Progress) -> None:
    quadrature = discretisation.quadrature
    sample = slice(None, None, max(len(quadrature.weight) // 50_000, 1))
    distances = dict(
        zip((access.name for access in discretisation.access), quadrature.distances[sample].T)
    )
    values = discretisation.study.at(quadrature.coarse.pixel[quadrature.parent[sample]])
    habitat = [
        (c.name, v) for c, v in zip(discretisation.terms.covariates, values.T) if not c.categorical
    ]
    for name, column in distances.items():
        if np.ptp(column) == 0:
            raise InputError(
                f"The distance to '{name}' is the same all over the study area, so it cannot "
                "thin the records. Choose a layer that does not cover the whole of it."
            )
    pairs = [(one, other) for one in distances.items() for other in habitat]
    for (name, first), (other, second) in [*pairs, *combinations(distances.items(), 2)]:
        spread = np.cov(first, second, aweights=quadrature.weight[sample])
        if spread[0, 1] ** 2 > 0.8**2 * spread[0, 0] * spread[1, 1]:
            correlation = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
            progress.warn(
                f"'{other}' follows the distance '{name}' closely (correlation {correlation:.2f}), "
                "so their effects are hard to tell apart. If they measure one thing, remove one.",
                code="collinear",
            )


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
    if fit.range_km.median < 2 * discretisation.mesh_km:
        progress.warn(
            f"{name}: the records cluster over {fit.range_km.median:.2g} km, which triangles of "
            f"{discretisation.mesh_km:g} km cannot follow. Intervals may be too narrow. Set a "
            "smaller `mesh_size`, or keep one record for each place if many are repeat visits.",
            code="coarse_mesh",
            species=[name],
        )
    factor = typical_factor(discretisation, fit)
    if factor > VAGUE_FACTOR:
        progress.warn(
            f"{name}: the map is vague. At a typical place the density could be "
            f"{min(factor, 1e6):,.0f} times higher or lower, so read only its broad pattern.",
            code="vague_map",
            species=[name],
        )
    _check_peak(name, fit, discretisation, pattern, progress)
    if fit.form != NONE:
        _check_thinning(
            name, fit, alternatives.get(NONE), discretisation.quadrature, pattern, progress
        )


def check_correction(
    compared: Sequence[str],
    fits: Sequence[SpeciesFit],
    discretisation: Discretisation,
    progress: Progress,
) -> None:
    """Warn if no thinning was tried, and if every species' map is too vague to be of any use."""
    if tuple(compared) == (NONE,):
        progress.warn(
            "The map is not corrected for access. Unless the records come from a complete survey, "
            "give `roads` or `distance`, and a `form` other than none.",
            code="uncorrected",
        )
    if all(typical_factor(discretisation, fit) > USELESS_FACTOR for fit in fits):
        progress.warn(
            f"At a typical place, density is not known to within a factor of {USELESS_FACTOR}. "
            "Add records, or use fewer covariates.",
            code="vague_map",
            level=BAD,
        )


def typical_factor(discretisation: Discretisation, fit: SpeciesFit) -> float:
    """The upper end of the density's 95% interval over its median, at the median place."""
    variances = discretisation.cells.variances(fit.covariance)
    typical = weighted_quantiles(
        variances, np.bincount(discretisation.cell, discretisation.quadrature.weight), [0.5]
    )
    return float(np.exp(min(Z95 * np.sqrt(typical[0]), 80)))


def _check_peak(
    name: str, fit: SpeciesFit, discretisation: Discretisation, pattern: Pattern, progress: Progress
) -> None:
    """A response that curves upwards can put high densities where the species was never seen."""
    cells = discretisation.cells.terms[:, 1:]
    seen = pattern.sites.terms[:, 1:]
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
            f"{name}: where '{term}' is more extreme than "
            f"at any record, the habitat is rated up to {rise:,.0f} times as good as the best with "
            f"a record. Such places ({share:.1%} of the area) are extrapolated: see the response "
            "curve, and try linear terms if it turns upwards.",
            code="extrapolation",
            species=[name],
        )


def _check_thinning(
    name: str,
    fit: SpeciesFit,
    plain: SpeciesFit | None,
    quadrature: DistanceQuadrature,
    pattern: Pattern,
    progress: Progress,
) -> None:
    if plain and plain.criteria.log_evidence > fit.criteria.log_evidence + CLEAR_EVIDENCE:
        progress.warn(
            f"{name}: no thinning at all fits the records better than the {fit.form}.",
            code="needless_thinning",
            species=[name],
        )
    unseen = (quadrature.distances > pattern.distances.max(axis=0)).any(axis=1)
    if np.sum(fit.thinning.share(pattern.distances) < UNSEEN_SHARE) < FEW_RECORDS:
        unseen |= fit.thinning.share(quadrature.distances) < UNSEEN_SHARE
    share = np.average(unseen, weights=quadrature.weight)
    if share > 0.25:
        progress.warn(
            f"{name}: {share:.0%} of the study area is so remote that it yields almost no records. "
            "The density there is carried over from similar habitat within reach, and is untested.",
            code="coverage",
            species=[name],
        )
