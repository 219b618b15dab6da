"""Virtual species and biased records on a user's own rasters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array, as_list
from ..data.quadrature import pixel_quadrature
from ..data.records import Records
from ..data.study import Study
from ..data.terms import LINEAR, make_terms
from ..errors import InputError
from ..progress import Progress
from .noise import random_surface
from .species import VirtualSpecies, relative, scatter


@dataclass(frozen=True)
class Simulation:
    """The records, and the truth behind them."""

    species: tuple[VirtualSpecies, ...]
    effort: Array  # (pixels,), with a mean of 1
    records: Records


def simulate(
    study: Study, species: int, records: int, effort: Array, seed: int, progress: Progress
) -> Simulation:
    """Invent so many `species`, and draw so many `records` of them in all.

    The species' shares of the records are log-normal, commonest first. Each one's records fall at
    a rate of its density × `effort`, which is (pixels,) at the study's pixels.
    """
    limits.require_at_most(records, limits.SIMULATED_RECORDS, "records", "Ask for fewer.")
    limits.require_at_most(species, limits.SPECIES, "species", "Ask for fewer.")
    if not (effort >= 0).all() or not effort.any():
        raise InputError("Effort must be zero or more everywhere, and above zero somewhere.")
    rng = np.random.default_rng([seed, 1])
    points = pixel_quadrature(study, 100_000)
    values = study.at(points.pixel)
    make_terms(study.covariates, values, points.weight, LINEAR)  # refuses constants and copies
    names = [f"species {number:0{len(str(species))}}" for number in range(1, species + 1)]
    invented = tuple(_random_species(name, study, values, rng) for name in names)
    abundance = np.sort(rng.lognormal(0, 0.8, species))[::-1]
    counts = rng.multinomial(records, abundance / abundance.sum())
    places = []
    for index, (virtual, count) in enumerate(zip(invented, counts)):
        progress.step(index / species)
        places.append(scatter(study, virtual.density(study) * effort + 1e-300, count, rng)[0])
    codes = np.repeat(np.arange(species), counts)
    drawn = Records(np.concatenate(places), study.grid.crs, codes, tuple(names))
    return Simulation(invented, relative(study, effort), drawn)


def patchy_effort(study: Study, bias: float, seed: int) -> Array:
    """Effort (pixels,) in random patches:  log effort = a smooth random surface − bias × z.

    z is the first covariate that is not categorical, standardised and clipped to ±3.
    """
    # The surface is drawn on at most 1000 pixels a side. −(−a // b) divides and rounds up.
    step = -(-max(study.grid.shape) // 1000)
    coarse = (-(-study.grid.height // step), -(-study.grid.width // step))
    patches = random_surface(coarse, max(coarse) / 6, np.random.default_rng([seed, 2]), 2.5)
    rows, columns = np.divmod(study.pixels, study.grid.width)
    log_effort = patches[rows // step, columns // step]
    quantities = [i for i, covariate in enumerate(study.covariates) if not covariate.categorical]
    if quantities:
        first = study.values[quantities[0]].ravel()[study.pixels].astype(float)
        log_effort -= bias * np.clip((first - first.mean()) / (first.std() or 1), -3, 3)
    return np.asarray(np.exp(log_effort))


def _random_species(
    name: str, study: Study, values: Array, rng: np.random.Generator
) -> VirtualSpecies:
    """A species that responds to one, two or three of the covariates `values` (n, covariates)."""
    bells = {}
    classes = {}
    for index in sorted(as_list(rng.permutation(values.shape[1])[: rng.integers(1, 4)])):
        column = values[:, index]
        if study.covariates[index].categorical:
            classes[index] = {int(code): float(rng.normal(0, 0.8)) for code in np.unique(column)}
        else:
            optimum = np.quantile(column, rng.uniform(0.05, 0.95))
            bells[index] = float(optimum), float(column.std() * rng.uniform(0.6, 1.8))
    return VirtualSpecies(name, bells, classes)
