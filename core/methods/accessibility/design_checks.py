"""Before a fit: which species have records enough, and what the records cannot tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from ...arrays import Array, strided
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import InputError
from ...progress import Progress
from ...wording import capitalised, first_few
from .effort import EffortRaster
from .quadrature import Discretisation

MIN_RECORDS = 15
MIN_PLACES = 10
FEW_RECORDS = 30
RECORDS_PER_TERM = 10
ON_FEATURE_KM = 0.001
COLLINEAR = 0.8  # a correlation
WIDE_GAPS = 0.1  # of the area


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


def check_effort_gaps(
    study: Study, effort: Sequence[EffortRaster], records: Records, progress: Progress
) -> None:
    """Rasters of population often hold no data for nobody, which drops that land from the map.

    Records there show that it is land, and not a masked sea.
    """
    if not effort:
        return
    progress.checked("gaps in the bias covariates")
    land = strided(np.flatnonzero(np.isfinite(study.values).all(axis=0)), 20_000)
    land = land[study.contains(study.km(land))]
    pixels = study.grid.pixel_of(records.xy, records.crs)
    pixels = pixels[(pixels >= 0) & study.contains(study.frame.to_km(records.xy, records.crs))]
    pixels = pixels[np.isfinite(study.at(pixels)).all(axis=1)]
    for raster in effort:
        share = np.isnan(raster.image.ravel()[land]).mean()
        lost = int(np.isnan(raster.image.ravel()[pixels]).sum())
        if share > WIDE_GAPS and lost >= max(3, 0.01 * len(pixels)):
            progress.warn(
                f"'{raster.covariate.name}' has no value on {share:.0%} of the area, which holds "
                f"{lost:,} of the records, and all of that is left out of the fit and the map.",
                remedy="If no data means nobody there, fill those pixels with 0. Otherwise give a "
                "raster that covers the area, or a study area without that land.",
                code="effort_gaps",
            )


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
    _check_collinear(discretisation, progress)
    progress.checked("number of records", "habitat that follows effort")
    for access, farthest in zip(discretisation.access, distances.max(axis=0)):
        if farthest < ON_FEATURE_KM:
            progress.warn(
                f"Every record lies on '{access.name}', so nothing shows how recording falls with "
                "distance, and the map away from it is a guess.",
                remedy="If the records were snapped to it, use their own coordinates. If only it "
                "was searched, make it the study area.",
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
            f"{name}: {count} records are few for {len(terms)} habitat terms and a spatial field.",
            remedy="Expect wide intervals, and prefer few covariates with linear terms.",
            code="few_records",
            species=[name],
        )
    spots = len(np.unique(records.km, axis=0))
    if spots < count / 2:
        progress.warn(
            f"{name}: the {count:,} records lie at only {spots:,} spots. Repeats count as "
            "independent, which overstates the evidence.",
            remedy="Compare a fit with one record a spot.",
            code="stacked",
            species=[name],
        )
    for index, covariate in enumerate(terms.covariates):
        codes = terms.classes(index) if covariate.categorical else []
        empty = [covariate.label(c) for c in codes if c not in records.values[:, index]]
        if empty:
            progress.warn(
                f"{name}: no record lies in these classes of '{covariate.name}', so their "
                f"densities rest on the prior: {', '.join(empty)}.",
                remedy="Merge them with other classes.",
                code="empty_class",
                species=[name],
            )


def _check_collinear(discretisation: Discretisation, progress: Progress) -> None:
    """Warn where a measure of effort nearly repeats a habitat covariate, or another measure."""
    quadrature = discretisation.quadrature
    sample = slice(None, None, max(len(quadrature.weight) // 50_000, 1))
    pixels = quadrature.coarse.pixel[quadrature.parent[sample]]
    measures = []
    for access, column in zip(discretisation.access, quadrature.distances[sample].T):
        if np.ptp(column) == 0:
            raise InputError(
                f"The distance to '{access.name}' is the same all over the study area, so it "
                "cannot thin the records. Choose a layer that does not cover the whole of it."
            )
        measures.append((f"the distance '{access.name}'", column))
    measures += [
        (f"the bias covariate '{curve.covariate.name}'", curve.evened(column))
        for curve, column in zip(
            discretisation.effort_basis.curves, discretisation.effort_at(pixels).T
        )
        if not curve.covariate.categorical
    ]
    habitat = [
        (f"the covariate '{covariate.name}'", column)
        for covariate, column in zip(
            discretisation.terms.covariates, discretisation.study.at(pixels).T
        )
        if not covariate.categorical
    ]
    for (name, first), (other, second) in [*product(measures, habitat), *combinations(measures, 2)]:
        spread = np.cov(first, second, aweights=quadrature.weight[sample])
        if spread[0, 1] ** 2 > COLLINEAR**2 * spread[0, 0] * spread[1, 1]:
            correlation = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
            progress.warn(
                f"{capitalised(other)} follows {name} closely (correlation {correlation:.2f}), "
                "so their effects are hard to tell apart.",
                remedy="If they measure one thing, remove one.",
                code="collinear",
            )
