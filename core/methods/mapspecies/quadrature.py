"""Quadrature that follows effort inside cells: most of its weight is on the visited sites.

The integral over the cell c is  Σ_q w_q exp(θ·x_q),  over its sites and background points, with

    w_q = 0.85 × the site's share of the cell's visits, or
    w_q = 0.15 × the background point's share of the cell's area.

The first is the target-group background of Phillips et al. (2009), taken cell by cell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, even_sample
from ...progress import Progress
from ..joint.likelihood import Likelihood, Sums
from ..joint.tally import Tally
from .basis import Basis, cluster_centres
from .sample import Sample

# Records are themselves a sample of where people went, so some effort is left everywhere.
ON_SITES = 0.85
_MOST_CELLS = 100
_RECORDS_PER_CELL = 50
_MOST_SITES = 25_000


@dataclass(frozen=True)
class Group:
    """Species that share one effort, with their likelihood."""

    name: str
    species: Array  # positions among the fitted species
    likelihood: Likelihood
    tally: Tally  # of its own species
    site: Array  # (points,): each quadrature point's site, or -1 for the background


def make_groups(sample: Sample, fitted: Array, basis: Basis, progress: Progress) -> list[Group]:
    """Build the quadrature and the likelihood of each group that has a fitted species.

    `fitted` (species,) marks those to be mapped. The records of the rest count only as visits.
    """
    labels = np.array(sample.groups)
    background = basis.columns(sample.background)
    groups = []
    for name in dict.fromkeys(labels[fitted]):
        members = labels == name
        tally = sample.tally.of_species(members & fitted)
        visits = _visits(sample, members)
        site = np.flatnonzero(visits)
        site_cell, background_cell = _cells(sample, tally)
        tally = replace(tally, cell=site_cell[tally.pixel])
        site, on_sites = _at_most(site, visits[site], site_cell[site])
        cell = np.append(site_cell[site], background_cell)
        weight = np.append(
            ON_SITES * _shares(on_sites, site_cell[site]),
            (1 - ON_SITES) * _shares(sample.weight, background_cell),
        )
        order = np.argsort(cell, kind="stable")
        columns = np.vstack([basis.columns(sample.sites.take(site)), background])[order]
        sums = Sums.of(tally, lambda at: basis.columns(sample.sites.take(at)), progress.check)
        totals = sums.by_species(len(tally.names)), tally.by_cell(cell.max() + 1).astype(float)
        likelihood = Likelihood(columns, weight[order], cell[order], *totals)
        site = np.append(site, np.full(len(background), -1))[order]
        groups.append(Group(str(name), np.flatnonzero(members[fitted]), likelihood, tally, site))
    return groups


def _visits(sample: Sample, members: Array) -> Array:
    """Each site's share (sites,) of a group's visits. `members` (species,) marks the group.

    A group of k species takes 1/k of its visits from the records of all groups.
    """
    tally = sample.tally
    sites = len(sample.sites)
    in_group = np.bincount(tally.pixel, tally.count * members[tally.species], sites)
    others = np.bincount(tally.pixel, tally.count * ~members[tally.species], sites)
    borrowed = 1 / members.sum() if others.any() else 0
    return np.asarray(
        (1 - borrowed) * in_group / in_group.sum()
        + borrowed * (in_group + others) / tally.count.sum()
    )


def _cells(sample: Sample, tally: Tally) -> tuple[Array, Array]:
    """The cell of each site and of each background point: that of the nearest k-means centre."""
    sites = sample.sites.km
    background = sample.background.km
    count = min(tally.count.sum() // _RECORDS_PER_CELL, _MOST_CELLS)
    if sites is None or count < 2 or len(tally.names) < 2:
        return np.zeros(len(sample.sites), int), np.zeros(len(sample.background), int)
    records = np.bincount(tally.pixel, tally.count, len(sites))
    centres = cluster_centres(sites[records > 0], count, records[records > 0])
    tree = cKDTree(centres[np.unique(cKDTree(centres).query(sites[records > 0])[1])])
    return tree.query(sites)[1], tree.query(background)[1]


def _at_most(site: Array, weight: Array, cell: Array) -> tuple[Array, Array]:
    """The sites and their weights or, past `_MOST_SITES`, a systematic sample in each cell."""
    if len(site) <= _MOST_SITES:
        return site, weight
    order = np.argsort(cell, kind="stable")
    drawn = order[even_sample(_shares(weight, cell)[order], _MOST_SITES)]
    picked, times = np.unique(drawn, return_counts=True)
    return site[picked], times.astype(float)


def _shares(weight: Array, cell: Array) -> Array:
    """Each weight as a share of its cell's total."""
    return np.asarray(weight / np.bincount(cell, weight)[cell])


def clustering(group: Group, theta: Array) -> float:
    """The overdispersion φ of the species' counts at sites, which is 1 for independent records.

    Given a site's n records, the counts y are multinomial with the shares p that `theta` (species,
    columns) implies. φ = Σ (y − n p)² / Σ n p (1 − p), over all sites and species.
    """
    visited = np.flatnonzero(group.site >= 0)
    row = np.full(max(group.site.max(), group.tally.pixel.max()) + 1, -1)
    row[group.site[visited]] = np.arange(len(visited))
    tally = group.tally.take(row[group.tally.pixel] >= 0)
    observed = np.zeros((len(visited), len(theta)))
    observed[row[tally.pixel], tally.species] = tally.count
    log_density = group.likelihood.columns[visited] @ theta.T
    share = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    share /= share.sum(axis=1, keepdims=True)
    expected = observed.sum(axis=1, keepdims=True) * share
    variance = (expected * (1 - share)).sum()
    return float(((observed - expected) ** 2).sum() / variance) if variance > 1 else 1.0
