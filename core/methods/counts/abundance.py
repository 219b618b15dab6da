"""A known total, shared out among cells and zones by the posterior of density.

From Ver Hoef et al. (2021), section 2.2. In each posterior draw of density μ and of the total T,

    animals in cell i = T μᵢ aᵢ / Σⱼ μⱼ aⱼ              (equation 6)
    animals in a zone = Σᵢ wᵢ · animals in cell i       (equation 7)

The paper's cells are equal, and lie wholly in a zone or out of it. Here aᵢ is a cell's area within
the study area, and wᵢ the share of that which lies in the zone.
"""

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
_MUCH_OVERHANG = 0.2
# In km². The whole Earth has 510 million.
_LARGEST_ZONE = 2e8


@dataclass(frozen=True)
class Abundance:
    """Animals in each cell and zone. A zone that no cell reaches has NaN for its figures."""

    surface: Surface
    total: float
    total_se: float
    total_area: float  # the km² that the total is spread over
    cell_draws: Array  # (draws, cells)
    zone_draws: Array  # (draws, zones)
    zones: Summary
    zone_share: Array  # (zones,): the posterior median of the share of the total
    zone_area: Array  # (zones,), in km²
    covered: Array  # (zones,): the share of each zone that lies in cells
    extrapolated: Array  # (zones,): the share of its animals in cells with a missing count
    total_extrapolated: float  # the same share, of all animals


def estimate_abundance(
    model: CountModel,
    zones: Polygons,
    settings: AbundanceSettings,
    progress: Progress,
    area: Polygons | None = None,
) -> Abundance:
    """Share one species' total among the cells and the zones, in every posterior draw.

    The total is the number of animals in all the cells or, if given, in their parts in `area`.
    """
    total = settings.total
    total_se = settings.total_se or 0.0
    surface, *others = model.densities(settings.species)
    if others:
        raise InputError(f"A total is for one species. Name one of: {model.names}.")
    cells = _usable_cells(model, area, progress)
    km = _in_frame(zones, model.cells)
    overlap = cells.shares(km, progress.part(0.3, 0.7))  # w, as (zones, cells)
    zone_area = km.areas()
    covered = _covered(overlap @ cells.areas, zone_area, zones.label)
    draws = population_shares(surface.posterior.log_rate, cells.areas)
    share = draws.mean(axis=0, dtype=float)
    unobserved = share * np.isnan(surface.counts)
    zone_shares = np.concatenate([(overlap @ draws[part].T).T for part in chunks(len(draws), 100)])
    totals = _draw_totals(total, total_se, len(draws), settings.seed)[:, None]
    draws *= totals
    nan_if_outside = np.where(covered > 0, 1, np.nan)
    figures = summarise(zone_shares * totals, progress).columns()
    result = Abundance(
        surface=surface,
        total=total,
        total_se=total_se,
        total_area=float(cells.areas.sum()),
        cell_draws=draws,
        zone_draws=zone_shares * totals * nan_if_outside,
        zones=Summary(*(figure * nan_if_outside for figure in figures.values())),
        zone_share=np.median(zone_shares, axis=0) * nan_if_outside,
        zone_area=zone_area,
        covered=covered,
        extrapolated=overlap @ unobserved / (overlap @ share * nan_if_outside),
        total_extrapolated=float(unobserved.sum()),
    )
    _check_coverage(result, progress)
    return result


def _in_frame(polygons: Polygons, cells: Cells) -> Polygons:
    """The polygons in the cells' frame.

    One around the cells' antipode is refused: it projects inside out, and would hold every animal.
    """
    km = polygons.in_frame(cells.frame)
    if (inverted := km.areas() > _LARGEST_ZONE).any():
        raise InputError(
            f"Row {inverted.argmax() + 1} of {polygons.label} takes in the far side of the Earth "
            "from the model's cells. Select the polygons near the cells, or clip the layer to them."
        )
    return km


def _check_overhang(model: CountModel, progress: Progress) -> None:
    if model.ground_km2 is None:
        progress.note(
            "With no study area, animals are spread over whole cells. If the cells overhang a "
            "coast or a border, that takes animals from the zones inside: give `study_area`."
        )
        return
    overhang = max(1 - model.ground_km2 / model.cells.areas.sum(), 0)
    progress.warn_if(
        overhang > _MUCH_OVERHANG,
        f"Animals are spread over whole cells, {overhang:.0%} of whose area lies beyond the ground "
        "that the records were counted in, so zones inside it come out about that much too low.",
        remedy="Give `study_area`, so that only the parts of cells inside it hold animals.",
        code="coverage",
    )


def _usable_cells(model: CountModel, area: Polygons | None, progress: Progress) -> Overlay:
    cells = model.cells
    if area is None:
        _check_overhang(model, progress)
        return Overlay(cells.km, None, progress)
    km = dissolve(_in_frame(area, cells))
    overlay = Overlay(cells.km, km, progress.part(0, 0.3))
    if not overlay.areas.any():
        raise InputError(f"No cell lies in {area.label}. Check that the layers overlap on the map.")
    if overlay.areas.sum() < _WELL_COVERED * km.areas().sum():
        progress.warn(
            f"The model's cells cover {overlay.areas.sum() / km.areas().sum():.0%} of the study "
            "area and get the whole total, which is too many if animals live in the rest.",
            remedy="Give the total and the study area of the ground that the cells cover.",
            code="coverage",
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


def _draw_totals(total: float, error: float, count: int, seed: int) -> Array:
    """Draws of the total with that mean and sd. They are log-normal, so none is negative."""
    variance = math.log1p((error / total) ** 2)
    return total * np.random.default_rng(seed).lognormal(-variance / 2, math.sqrt(variance), count)


def _check_coverage(result: Abundance, progress: Progress) -> None:
    progress.checked("zones beyond the cells", "animals placed where nobody looked")
    progress.assume("The total is for this whole area, at the time of year of the records.")
    covered = result.covered
    if outside := int((covered == 0).sum()):
        progress.warn(
            f"Zones outside the model's cells are left empty: {outside:,} of them.",
            remedy="Leave those zones out, or fit on cells that cover them.",
            code="zones_outside",
        )
    if partly := int(((covered > 0) & (covered < _WELL_COVERED)).sum()):
        progress.warn(
            f"Some zones reach beyond the model's cells ({partly:,} of them), and only the animals "
            "inside the cells are counted.",
            remedy="Read the field 'covered', or fit on cells that cover the zones.",
            code="zones_outside",
        )
    if guessed := int((result.extrapolated > _MOSTLY).sum()):
        progress.warn(
            f"In some zones ({guessed:,} of them) most animals are placed in cells that nobody is "
            "known to have searched.",
            remedy="Read the field 'extrapolated', and treat those zones' numbers as guesses.",
            code="coverage",
            species=[result.surface.name],
        )
    if result.total_extrapolated > _MOSTLY:
        progress.warn(
            f"{result.total_extrapolated:.0%} of the total is placed in cells without effort, and "
            "every zone's number depends on that.",
            remedy="Fit again with another `bound`, and compare.",
            code="coverage",
            species=[result.surface.name],
        )
    if not result.total_se:
        progress.note("The total has no standard error, so the intervals take it as exact.")
