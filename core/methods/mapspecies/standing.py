"""The standing of each species of a fit: its records, its interval and its skill."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, even_sample
from ...data.model import Z95
from ...data.standing import Standing, judged
from ...progress import Progress
from ..joint.surfaces import Surfaces
from .held_out import Skill
from .sample import Sample

# A species' interval is taken at so many places, drawn by its density.
_INTERVAL_PLACES = 100


def species_standing(
    surfaces: Surfaces,
    sample: Sample,
    records: Array,
    skills: Sequence[Skill | None] | None,
    progress: Progress,
) -> tuple[Standing, ...]:
    """`records` and `skills` are of each fitted species. With no `skills`, none was tested."""
    background = sample.background
    area = sample.weight / sample.weight.sum()
    everyone = range(len(surfaces.species))
    log_densities = surfaces.log_density(background.values, background.km, everyone).T
    standing = []
    for index, log_density in enumerate(log_densities):
        progress.check()
        population = area * np.exp(log_density - log_density.max())
        population /= population.sum()
        homes = background.take(even_sample(population, _INTERVAL_PLACES))
        error = float(np.median(surfaces.log_density_se(homes.values, homes.km, [index])))
        figures = Standing(
            surfaces.species[index],
            int(records[index]),
            interval=float(np.exp(min(Z95 * error, 50))),
            contrast=float(np.abs(population - area).sum() / 2),
        )
        if skills is not None and (skill := skills[index]) is not None:
            figures = replace(figures, **vars(skill))
        standing.append(judged(figures, skills is not None))
    return tuple(standing)
