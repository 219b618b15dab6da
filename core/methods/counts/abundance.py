"""A known total, shared out among cells and zones by the posterior of density (equations 6, 7)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, chunks
from ...errors import InputError
from ...geometry.polygons import Polygons
from ...geometry.repair import dissolve
from ...progress import Progress
from .model import CountModel, Surface
from .overlay import Overlay
from .quadrature import Cells
from .settings import AbundanceSettings
from .summary import Summary, population_shares, summarise

_WELL_COVERED = 0.95
_MOSTLY = 0.5
# In km². The whole Earth has 510 million.
_LARGEST_ZONE = 2e8


@dataclass(frozen=True)
class Abundance:
    """A zone that no cell reaches has NaN for its figures: nothing is known of it."""

    surface: Surface
    total: float
    total_se: float
    total_area: float  # the km² that the total is spread over
    cell_draws: Array
    zone_draws: Array
    zones: Summary
    zone_share: Array  # of the total: the posterior median
    zone_area: Array
    covered: Array  # the share of each zone that lies in cells
    extrapolated: Array  # the share of each zone's animals in cells with a missing count
    total_extrapolated: float


def estimate_abundance(
    model: CountModel,
    zones: Polygons,
    settings: AbundanceSettings,
    progress: Progress,
    area: Polygons | None = None,
) -> Abundance:
    """The total is the number of animals in all the cells or, if given, their parts in `area`."""
    total = settings.total
    total_se = settings.total_se or 0.0
    surface, *others = model.densities(settings.species, progress)
    if others:
        raise InputError(f"A total is for one species. Name one of: {model.names}.")
    cells, km = _usable_cells(model.cells, area, progress), _in_frame(zones, model.cells)
    overlap = cells.shares(km, progress.part(0.3, 0.7))
    zone_area = km.areas()
    covered = _covered(overlap @ cells.areas, zone_area, zones.label)
    draws = population_shares(surface.posterior.log_rate, cells.areas)
    share = draws.mean(axis=0, dtype=float)
    unobserved = share * np.isnan(surface.counts)
    zone_shares = np.concatenate([(overlap @ draws[part].T).T for part in chunks(len(draws), 100)])
    totals = _totals(total, total_se, len(draws), settings.seed)[:, None]
    draws *= totals
    unknown = np.where(covered > 0, 1, np.nan)
    figures = summarise(zone_shares * totals, progress).columns()
    result = Abundance(
        surface,
        total,
        total_se,
        float(cells.areas.sum()),
        draws,
        zone_shares * totals * unknown,
        Summary(*(figure * unknown for figure in figures.values())),
        np.median(zone_shares, axis=0) * unknown,
        zone_area,
        covered,
        overlap @ unobserved / (overlap @ share * unknown),
        float(unobserved.sum()),
    )
    _judge(result, progress)
    return result


def _in_frame(polygons: Polygons, cells: Cells) -> Polygons:
    """One around the point opposite the cells turns inside out, and would hold every animal."""
    km = polygons.in_frame(cells.frame)
    if (inverted := km.areas() > _LARGEST_ZONE).any():
        raise InputError(
            f"Row {inverted.argmax() + 1} of {polygons.label} takes in the far side of the Earth "
            "from the model's cells. Select the polygons near the cells, or clip the layer to them."
        )
    return km


def _usable_cells(cells: Cells, area: Polygons | None, progress: Progress) -> Overlay:
    if area is None:
        progress.note(
            "With no study area, animals are spread over whole cells. If the cells overhang a "
            "coast or a border, that takes animals from the zones inside: give the study area."
        )
        return Overlay(cells.km, None, progress)
    km = dissolve(_in_frame(area, cells))
    overlay = Overlay(cells.km, km, progress.part(0, 0.3))
    if not overlay.areas.any():
        raise InputError(f"No cell lies in {area.label}. Check that the layers overlap on the map.")
    if overlay.areas.sum() < _WELL_COVERED * km.areas().sum():
        progress.warn(
            "The study area reaches beyond the model's cells, and the whole total is put in the "
            "part that they cover. The numbers are too high if animals also live in the rest."
        )
    return overlay


def _covered(in_cells: Array, zone_area: Array, label: str) -> Array:
    """The share of each zone that lies in cells. Some zone must have one."""
    covered = np.minimum(in_cells / zone_area, 1)
    if not covered.any():
        raise InputError(
            f"No zone of {label} overlaps the model's cells. Check that the layers overlap "
            "on the map, and that each has the right CRS."
        )
    return np.asarray(covered)


def _totals(total: float, error: float, count: int, seed: int) -> Array:
    """Log-normal, with that mean and standard deviation, so that none is negative."""
    variance = math.log1p((error / total) ** 2)
    return total * np.random.default_rng(seed).lognormal(-variance / 2, math.sqrt(variance), count)


def _judge(result: Abundance, progress: Progress) -> None:
    covered = result.covered
    if outside := int((covered == 0).sum()):
        progress.warn(f"Zones outside the model's cells are left empty: {outside:,} of them.")
    if partly := int(((covered > 0) & (covered < _WELL_COVERED)).sum()):
        progress.warn(
            f"Some zones reach beyond the model's cells ({partly:,} of them). Only the animals "
            "inside the cells are counted: see the field 'covered'."
        )
    if guessed := int((result.extrapolated > _MOSTLY).sum()):
        progress.warn(
            f"In some zones ({guessed:,} of them) most animals are placed in cells that nobody is "
            "known to have searched: see the field 'extrapolated'."
        )
    if result.total_extrapolated > _MOSTLY:
        progress.warn(
            f"{result.total_extrapolated:.0%} of the total is placed in cells without effort, and "
            "every zone's number depends on that. Try another bound, and compare."
        )
    if not result.total_se:
        progress.note("The total has no standard error, so the intervals take it as exact.")
