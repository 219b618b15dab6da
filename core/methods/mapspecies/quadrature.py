"""Quadrature that follows effort inside cells: most of its weight is on the visited sites."""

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
_MOST_CELLS, _RECORDS_PER_CELL = 100, 50
_MOST_SITES = 25_000


@dataclass(frozen=True)
class Group:
    """Species that share one effort. `site` is each point's site, or -1 for the background."""

    name: str
    species: Array  # positions among the fitted species
    likelihood: Likelihood
    tally: Tally  # of its own species
    site: Array


def make_groups(sample: Sample, fitted: Array, basis: Basis, progress: Progress) -> list[Group]:
    """One for each group that has a fitted species. The rarest species count as visits alone."""
    labels, background = np.array(sample.groups), basis.columns(sample.background)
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
    """Each site's share of a group's effort. The fewer its species, the more it leans on others."""
    tally, sites = sample.tally, len(sample.sites)
    own = np.bincount(tally.pixel, tally.count * members[tally.species], sites)
    others = np.bincount(tally.pixel, tally.count * ~members[tally.species], sites)
    borrowed = 1 / members.sum() if others.any() else 0
    return np.asarray(
        (1 - borrowed) * own / own.sum() + borrowed * (own + others) / tally.count.sum()
    )


def _cells(sample: Sample, tally: Tally) -> tuple[Array, Array]:
    """Of every site and background point. Each is the ground nearest a cluster of records."""
    sites, background = sample.sites.km, sample.background.km
    count = min(tally.count.sum() // _RECORDS_PER_CELL, _MOST_CELLS)
    if sites is None or count < 2 or len(tally.names) < 2:
        return np.zeros(len(sample.sites), int), np.zeros(len(sample.background), int)
    records = np.bincount(tally.pixel, tally.count, len(sites))
    centres = cluster_centres(sites[records > 0], count, records[records > 0])
    tree = cKDTree(centres[np.unique(cKDTree(centres).query(sites[records > 0])[1])])
    return tree.query(sites)[1], tree.query(background)[1]


def _at_most(site: Array, weight: Array, cell: Array) -> tuple[Array, Array]:
    """Of very many sites, an even sample in each cell, in proportion to weight."""
    if len(site) <= _MOST_SITES:
        return site, weight
    order = np.argsort(cell, kind="stable")
    drawn = order[even_sample(_shares(weight, cell)[order], _MOST_SITES)]
    picked, times = np.unique(drawn, return_counts=True)
    return site[picked], times.astype(float)


def _shares(weight: Array, cell: Array) -> Array:
    return np.asarray(weight / np.bincount(cell, weight)[cell])


def clustering(group: Group, theta: Array) -> float:
    """How many times more the species' counts at a site vary than independent records would."""
    visited = np.flatnonzero(group.site >= 0)
    row = np.full(max(group.site.max(), group.tally.pixel.max()) + 1, -1)
    row[group.site[visited]] = np.arange(len(visited))
    tally = group.tally.take(row[group.tally.pixel] >= 0)
    observed = np.zeros((len(visited), len(theta)))
    observed[row[tally.pixel], tally.species] = tally.count
    log = group.likelihood.columns[visited] @ theta.T
    share = np.exp(log - log.max(axis=1, keepdims=True))
    share /= share.sum(axis=1, keepdims=True)
    expected = observed.sum(axis=1, keepdims=True) * share
    variance = (expected * (1 - share)).sum()
    return float(((observed - expected) ** 2).sum() / variance) if variance > 1 else 1.0
