"""Certain hotspots: where smoothed density is both high and well known.

From Ver Hoef et al. (2021), section 2.2. In each posterior draw, density μ is averaged over each
cell's neighbourhood Nᵢ (equation 8, here weighted by the cells' areas a):

    sᵢ = Σ aⱼ μⱼ / Σ aⱼ,  over j in Nᵢ

A cell is a hotspot if the posterior mean of sᵢ is in the top share of all cells, and
mean(sᵢ) / sd(sᵢ) is above a normal quantile with Bonferroni's correction (equation 9).

That rule marks the top share of a well-searched map whether or not it is high. On a grid much
smaller than the paper's, smoothing also lends a colony's density to the poor cells around it. So
where the smoothing is automatic and the grid small, μᵢ itself must be above the mean of the map,
and strays that are more likely outside the top share than in it are dropped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ... import limits
from ...arrays import Array, chunks
from ...backend import backend
from ...errors import InputError
from ...geometry.crs import is_geographic
from ...geometry.polygons import Polygons
from ...progress import Progress
from .model import CountModel, Surface
from .quadrature import Cells
from .settings import HotspotSettings
from .summary import Summary, population_shares, summarise

_PAPERS_NEIGHBOURS = 50
SMALL_GRID = 10_000  # cells; the paper's has 11,424
SURELY_ABOVE_MEAN = 0.95
_LIKELY = 0.5  # to be in the top share
# More than this share of a small grid's hotspots should not be expected to lie below the mean.
_BELOW_MEAN = 0.2
_AUTOMATIC = "Leave `neighbours` and `radius` unset, so that the smoothing suits the grid."
_MOST_PAIRS = 50_000_000
_WORK_AT_ONCE = 200_000_000


@dataclass(frozen=True)
class Hotspots:
    """One species' cells, and its patches of touching hotspots, those with most animals first."""

    surface: Surface
    rule: HotspotSettings  # as it was applied
    smoothed: Array  # (cells,): the posterior mean of smoothed density
    sd: Array  # (cells,): its posterior standard deviation
    top: Array  # (cells,): whether the mean is in the top share
    hotspot: Array  # (cells,): whether it also passes the cut-off
    above_mean: Array  # (cells,): the probability that its own density is above the map's mean
    is_trimmed: bool  # whether a hotspot had to be surely above that mean
    probability: Array  # (cells,): of being in the top share
    patch: Array  # (cells,): the number of each cell's patch, or -1
    patch_area: Array  # (patches,), in km²
    patch_share: Summary  # (patches,): of the population
    whole_share: Summary  # (1,): of the population, in all hotspots together


def cut_off(significance: float, cells: int) -> float:
    """The two-sided normal quantile, with Bonferroni's correction for every cell."""
    return float(-special.ndtri(significance / 2 / cells))


def find_hotspots(model: CountModel, rule: HotspotSettings, progress: Progress) -> list[Hotspots]:
    """The hotspots of the species that the rule names or, if it names none, of each."""
    surfaces = model.densities(rule.species)
    is_trimmed = rule.neighbours is None and not rule.radius and len(model.cells) < SMALL_GRID
    rule = _applied(rule, len(model.cells), progress)
    smoother = _smoother(model.cells, rule, progress)
    by_species = []
    for done, surface in enumerate(surfaces):
        stage = progress.part(done / len(surfaces), (done + 1) / len(surfaces))
        by_species.append(_hotspots(model.cells, surface, smoother, rule, is_trimmed, stage))
        _check_hotspots(by_species[-1], progress)
    return by_species


def _applied(rule: HotspotSettings, cells: int, progress: Progress) -> HotspotSettings:
    """The rule with the number of neighbours that will be used."""
    if rule.radius:
        return rule
    top_count = max(int(rule.top_share * cells), 1)
    if rule.neighbours is None:
        by_size = round(_PAPERS_NEIGHBOURS * math.sqrt(min(cells / SMALL_GRID, 1)))
        neighbours = min(by_size, top_count) if cells < SMALL_GRID else by_size
        progress.note(f"To suit a grid of {cells:,} cells, each is smoothed over {neighbours}.")
        return replace(rule, neighbours=neighbours)
    if rule.neighbours < cells:
        return rule
    progress.warn(
        f"There are only {cells:,} cells, so each is smoothed over {top_count:,}, and not over "
        "all of them.",
        remedy=_AUTOMATIC,
        code="oversmoothed",
    )
    return replace(rule, neighbours=top_count)


def _smoother(cells: Cells, rule: HotspotSettings, progress: Progress) -> sparse.csr_matrix:
    """The matrix (cells, cells) that takes μ to s. A neighbourhood includes its own cell."""
    tree = cKDTree(cells.centres)
    size = len(cells)
    remedy = "Smooth over fewer cells."
    if rule.radius:
        counts = tree.query_ball_point(cells.centres, rule.radius, return_length=True)
    else:
        counts = np.full(size, rule.neighbours)
    limits.require_at_most(counts.sum(), _MOST_PAIRS, "pairs of cells", remedy)
    if counts.min() >= size:
        raise InputError(f"Smoothing would average all {size:,} cells into one value. {remedy}")
    if counts.mean() > max(rule.top_share * size, 1):
        progress.warn(
            f"Each cell is smoothed over {counts.mean():.0f} of the {size:,} cells, which is more "
            f"than the top share itself, so small hotspots are lost.",
            remedy=remedy,
            code="oversmoothed",
        )
    if rule.radius:
        near = np.concatenate(tree.query_ball_point(cells.centres, rule.radius))
    else:
        near = tree.query(cells.centres, counts[0])[1].ravel()
    rows = np.repeat(np.arange(size), counts)
    weights = cells.areas[near] / np.bincount(rows, cells.areas[near])[rows]
    return sparse.csr_matrix((weights, (rows, near)), shape=(size, size))


def _hotspots(
    cells: Cells,
    surface: Surface,
    smoother: sparse.csr_matrix,
    rule: HotspotSettings,
    is_trimmed: bool,
    progress: Progress,
) -> Hotspots:
    draws = surface.posterior.log_rate
    top_count = math.ceil(round(rule.top_share * len(cells), 9))
    smoothed = np.empty(draws.shape, np.float32)
    in_top = np.zeros(len(cells))
    for part in chunks(len(draws), min(_WORK_AT_ONCE // smoother.nnz, 100)):
        progress.step(part.start / len(draws))
        smoothed[part] = (smoother @ np.exp(draws[part].T, dtype=float)).T
        in_top += _highest(smoothed[part], top_count).sum(axis=0)
    mean = smoothed.mean(axis=0, dtype=float)
    sd = smoothed.std(axis=0, ddof=1, dtype=float)
    top = _highest(mean[None], top_count)[0]
    hotspot = top & (mean > cut_off(rule.significance, len(cells)) * sd)
    shares = population_shares(draws, cells.areas)
    above_mean = (shares > cells.areas / cells.areas.sum()).mean(axis=0)
    probability = in_top / len(draws)
    if is_trimmed:
        hotspot = _without_strays(hotspot & (above_mean >= SURELY_ABOVE_MEAN), probability)
    patch = _patches(cells, hotspot, shares.mean(axis=0))
    members = sparse.csr_matrix(
        (np.ones(hotspot.sum()), (patch[hotspot], np.arange(hotspot.sum()))),
        shape=(patch.max() + 1, hotspot.sum()),
    )
    patch_shares = (members @ shares[:, hotspot].T).T
    return Hotspots(
        surface=surface,
        rule=rule,
        smoothed=mean,
        sd=sd,
        top=top,
        hotspot=hotspot,
        above_mean=above_mean,
        is_trimmed=is_trimmed,
        probability=probability,
        patch=patch,
        patch_area=members @ cells.areas[hotspot],
        patch_share=summarise(patch_shares, progress),
        whole_share=summarise(patch_shares.sum(axis=1, keepdims=True), progress),
    )


def _without_strays(hotspot: Array, probability: Array) -> Array:
    """Drop the lucky counts that fill up the top share when a colony is smaller than it.

    If they are most of the hotspots, the rest may be luck too. All then stay, and are warned of.
    """
    likely = hotspot & (probability >= _LIKELY)
    return likely if likely.sum() > hotspot.sum() / 2 else hotspot


def _highest(rows: Array, count: int) -> Array:
    """Marks the `count` highest values in each row, and any that tie with them."""
    return rows >= np.partition(rows, -count, axis=1)[:, -count, None]


def _patches(cells: Cells, hotspot: Array, share: Array) -> Array:
    """Number the groups of touching hotspots, from the largest share of the animals down."""
    patch = np.full(len(cells), -1)
    if hotspot.any():
        part = connected_components(cells.adjacency(bridged=False)[hotspot][:, hotspot])[1]
        patch[hotspot] = np.argsort(np.argsort(-np.bincount(part, share[hotspot])))[part]
    return patch


def _check_hotspots(hotspots: Hotspots, progress: Progress) -> None:
    name = hotspots.surface.name
    count = int(hotspots.hotspot.sum())
    unlikely = int((hotspots.probability[hotspots.hotspot] < _LIKELY).sum())
    below_mean = (1 - hotspots.above_mean[hotspots.hotspot]).sum()
    progress.checked("hotspots that do not stand out")
    if not count:
        progress.warn(
            f"No cell is a certain hotspot for '{name}': its highest densities are too uncertain, "
            "or too like the rest.",
            remedy="The field 'probability' shows the likeliest places.",
            code="no_hotspots",
            species=[name],
        )
    elif unlikely > count / 4:
        # The cut-off asks that density be well known, not that it stand out from the rest.
        progress.warn(
            f"{unlikely:,} of the {count:,} hotspots of '{name}' are more likely outside the top "
            "share than in it: density differs little from place to place.",
            remedy="Go by the field 'probability'.",
            code="doubtful_hotspots",
            species=[name],
        )
    elif below_mean > _BELOW_MEAN * count and len(hotspots.hotspot) < SMALL_GRID:
        progress.warn(
            f"About {below_mean:.0f} of the {count:,} hotspots of '{name}' hold fewer animals than "
            "the average cell, and owe their place to their neighbours.",
            remedy=_AUTOMATIC,
            code="oversmoothed",
            species=[name],
        )
    progress.note(f"'{name}' has {count:,} hotspot cells in {len(hotspots.patch_area):,} patches.")


def patch_outlines(cells: Cells, patch: Array, progress: Progress) -> Polygons:
    """The cells of each patch as one polygon, in their own CRS. There must be a patch."""
    members = cells.polygons.take(patch >= 0)
    members = members.unwrapped() if is_geographic(members.crs) else members
    # Grown and shrunk again, to close the hairline gaps that rounding leaves between cells.
    margin = 1e-3 * float(np.sqrt(members.areas().min()))
    groups: list[list[bytes]] = [[] for _ in range(patch.max() + 1)]
    for shape, number in zip(backend().shapes(members.wkb()), patch[patch >= 0]):
        groups[number].append(backend().shape_wkb(backend().grown(shape, margin)))
    outlines = []
    for group in groups:
        progress.check()
        (union,) = backend().shapes([backend().valid_union(group)])
        outlines.append(backend().shape_wkb(backend().grown(union, -margin)))
    return Polygons.from_wkb(outlines, members.crs)
