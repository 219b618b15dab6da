"""What Map species is fitted to, whether it came from rasters or from attribute fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, even_sample
from ...data.covariates import Covariate, extreme_rows
from ...data.points import Places
from ...data.quadrature import pixel_quadrature
from ...data.records import Located, code_species
from ...data.study import Study
from ...geometry.crs import Frame
from ...progress import Progress
from ...wording import quoted
from ..joint.tally import Tally

BACKGROUND_POINTS = 3000


@dataclass(frozen=True)
class Sample:
    """The places with records, each species' count at each, and a background for the area."""

    covariates: tuple[Covariate, ...]
    frame: Frame | None
    sites: Places
    tally: Tally  # its `pixel` is a position among `sites`, and its cells are not used
    background: Places
    weight: Array  # the area that each background point stands for
    groups: tuple[str, ...]  # of each species
    extremes: Array  # covariates that the background is too small a sample to be sure to hold


def sample_of_study(study: Study, records: Located, groups: tuple[str, ...]) -> Sample:
    """The sample of a fit on rasters, where a site is a pixel with a record."""
    pixels, site = np.unique(records.pixel, return_inverse=True)
    tally = Tally.of(records.species_names, records.species, np.zeros_like(site), site)
    points = pixel_quadrature(study, BACKGROUND_POINTS)
    sites = Places(study.at(pixels), study.km(pixels))
    background = Places(study.at(points.pixel), points.km)
    return Sample(
        study.covariates,
        study.frame,
        sites,
        tally,
        background,
        points.weight,
        groups,
        study.extremes(),
    )


def sample_of_points(
    covariates: Sequence[Covariate],
    frame: Frame | None,
    records: Places,
    species: tuple[Array, tuple[str, ...]],
    background: Places,
    groups: tuple[str, ...],
) -> Sample:
    """The sample of a fit on fields, where a site is a distinct position and set of covariates.

    `species` holds each record's code, and the names. The order of the rows changes nothing.
    """
    _, first, site = np.unique(_key(records), axis=0, return_index=True, return_inverse=True)
    site = site.ravel()
    tally = Tally.of(species[1], species[0], np.zeros_like(site), site)
    order = np.lexsort(_key(background).T[::-1])
    count = min(len(order), BACKGROUND_POINTS)
    picked = background.take(order[even_sample(np.ones(len(order)), count)])
    extremes = background.values[extreme_rows(covariates, background.values.T)]
    return Sample(
        tuple(covariates),
        frame,
        records.take(first),
        tally,
        picked,
        np.ones(count),
        groups,
        extremes,
    )


def _key(places: Places) -> Array:
    """A row for each place, equal for places that are the same site."""
    return places.values if places.km is None else np.hstack([places.values, places.km.round(4)])


def species_groups(
    species: Array, names: tuple[str, ...], labels: Array | None, progress: Progress
) -> tuple[str, ...]:
    """The group of each species: the one that most of its records are in."""
    if labels is None:
        return ("",) * len(names)
    code, named = code_species(labels.tolist(), progress)
    code = code + 1
    groups = ("", *named)
    pairs, counts = np.unique(species * len(groups) + code, return_counts=True)
    chosen = [""] * len(names)
    split = set()
    for index in np.argsort(counts, kind="stable"):
        owner, group = divmod(int(pairs[index]), len(groups))
        if chosen[owner] and groups[group]:
            split.add(names[owner])
        chosen[owner] = groups[group] or chosen[owner]
    if split:
        progress.warn(
            f"The records of {quoted(sorted(split))} are in several groups, so each species is "
            "put in the group that holds most of its records.",
            remedy="Check `group_field` for those species.",
            code="split_species",
            species=sorted(split),
        )
    return tuple(chosen)
