"""Letting a source's bias curve, where its records show that it does.

Recording seldom falls log-linearly: it may drop within a few km of a road and then level off. A
straight line leaves the rest to whichever habitat covariate goes with distance. So log bias is
piecewise linear, with a hinge max(z − knot, 0) for each bend.

Bends are added one at a time, each time the one with the greatest score statistic U² / V. U is the
hinge's sum over the records less its expected sum, net of what the fitted terms explain. V is the
Poisson variance of U or, if greater, its scatter between blocks, so that clumps make no bend.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...progress import Progress
from .blocks import make_blocks
from .design import IntegratedDesign, covariate_indices, source_points
from .pilot import pilot_fit, weak_ridge
from .presence import PresenceLoss
from .settings import CURVED, STRAIGHT
from .sources import Bend, Source

# A straight bias passes this about once in 200, over all the knots that are tried.
_FIRST_BEND = 12.0
_FURTHER_BEND = 5.0
_MOST_BENDS = 4
_KNOT_QUANTILES = np.linspace(0.05, 0.95, 19)
# Each straight piece rests on at least so many records.
_RECORDS_PER_PIECE = 8


def with_bends(design: IntegratedDesign, shape: str, progress: Progress) -> IntegratedDesign:
    """The design with each source's bends, chosen afresh. `shape` is one of `BIAS_SHAPES`."""
    if shape == STRAIGHT:
        return design
    first_bend = 0.0 if shape == CURVED else _FIRST_BEND
    sources = []
    for index, source in enumerate(design.sources):
        progress.step(index / len(design.sources))
        sources.append(_bent(design, replace(source, bends=()), first_bend, progress))
    return replace(design, sources=tuple(sources))


def _bent(
    design: IntegratedDesign, source: Source, first_bend: float, progress: Progress
) -> Source:
    while candidates := _candidates(design, source):
        statistics = _score_statistics(design, source, candidates, progress)
        curved = {bend.covariate for bend in source.bends}
        needed = [_FURTHER_BEND if c.covariate in curved else first_bend for c in candidates]
        if not (statistics > needed).any():
            break
        best = candidates[int(np.argmax(np.where(statistics > needed, statistics, -1)))]
        source = replace(source, bends=tuple(sorted((*source.bends, best))))
    return source


def _candidates(design: IntegratedDesign, source: Source) -> list[Bend]:
    """The bends that may still be added, at quantiles of the records."""
    habitat = {covariate.name for covariate in design.habitat.covariates}
    bends = []
    for name, band in zip(source.bias, covariate_indices(design.study, source.bias)):
        knots = [bend.knot for bend in source.bends if bend.covariate == name]
        # Along a covariate of the habitat too, a bend may as well be the species'.
        is_barred = design.study.covariates[band].categorical or name in habitat
        if not is_barred and len(knots) < _MOST_BENDS:
            values = design.records(source).values[:, band]
            bends += [Bend(name, knot) for knot in _free_knots(values, knots)]
    return bends


def _free_knots(values: Array, knots: Sequence[float]) -> list[float]:
    """Those that leave enough records strictly between any two knots, and beyond the outermost."""
    free = []
    for knot in np.unique(np.quantile(values, _KNOT_QUANTILES)):
        knot = float(f"{knot:.4g}")
        edges = [-np.inf, *sorted([*knots, knot]), np.inf]
        pieces = (values[(values > low) & (values < high)] for low, high in zip(edges, edges[1:]))
        if all(len(piece) >= _RECORDS_PER_PIECE and np.ptp(piece) > 0 for piece in pieces):
            free.append(knot)
    return free


def _score_statistics(
    design: IntegratedDesign, source: Source, bends: Sequence[Bend], progress: Progress
) -> Array:
    """U² / V (bends,) for the source fitted alone."""
    alone = replace(design, sources=(replace(source, weight=1.0),), surveys=())
    combined, x = pilot_fit(alone, progress)
    part = combined.parts[0]
    loss = part.loss
    assert isinstance(loss, PresenceLoss)  # nosec B101  # narrows a type
    expected = loss.area * np.exp(x[part.slots] @ loss.columns)
    columns = np.vstack([loss.columns.T, loss.records])
    residuals = np.append(-expected, np.ones(loss.detections))
    ridge = np.diag(weak_ridge(combined).ridge[part.slots])
    inverse = np.linalg.pinv(loss.curvature(x[part.slots]) + ridge, hermitian=True)
    block = make_blocks(combined, loss.area.sum(), 0).of_parts[0]
    pixels = np.append(source_points(design, source).pixel, design.records(source).pixel)
    names = list(dict.fromkeys(bend.covariate for bend in bends))
    values = design.study.at(pixels)[:, covariate_indices(design.study, names)]
    statistics = np.zeros(len(bends))
    for index, bend in enumerate(bends):
        progress.check()
        hinge = np.maximum(values[:, names.index(bend.covariate)] - bend.knot, 0)
        hinge -= columns @ (inverse @ (loss.columns @ (expected * hinge[: len(expected)])))
        by_block = np.bincount(block, residuals * hinge)
        variance = max(expected @ hinge[: len(expected)] ** 2, len(by_block) * by_block.var())
        statistics[index] = by_block.sum() ** 2 / max(variance, 1e-300)
    return statistics
