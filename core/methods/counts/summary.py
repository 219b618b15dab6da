"""Posterior draws as the few figures that a map or a table shows."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...arrays import Array, chunks
from ...progress import Progress

_VALUES_AT_ONCE = 1_000_000
_BINS = 160
_BINS_PER_BANDWIDTH = 4


@dataclass(frozen=True)
class Summary:
    """Posterior summaries, each of shape (quantities,). The interval is the central 95%."""

    mean: Array
    median: Array
    mode: Array
    lower: Array
    upper: Array
    sd: Array
    sd_log: Array

    def columns(self, *names: str) -> dict[str, Array]:
        """Those figures by name, or all of them."""
        return {name: getattr(self, name) for name in names or [f.name for f in fields(self)]}


def summarise(draws: Array, progress: Progress, logged: bool = False) -> Summary:
    """Summarise positive quantities from draws (draws, quantities), which may be `logged`."""
    figures = np.empty((len(fields(Summary)), draws.shape[1]))
    for part in chunks(draws.shape[1], _VALUES_AT_ONCE // len(draws)):
        progress.check()
        values = np.ascontiguousarray(draws[:, part].T, dtype=float)
        values = np.exp(values) if logged else values
        lower, first, median, third, upper = np.quantile(values, [0.025, 0.25, 0.5, 0.75, 0.975], 1)
        sd = values.std(1, ddof=1)
        sd_log = np.log(np.maximum(values, 1e-300)).std(1, ddof=1)
        mode = _modes(values, median, np.minimum(sd, (third - first) / 1.34))
        figures[:, part] = values.mean(axis=1), median, mode, lower, upper, sd, sd_log
    return Summary(*figures)


def _modes(values: Array, median: Array, spread: Array) -> Array:
    """The peak of each row's kernel density, with Silverman's bandwidth."""
    width = 0.9 * np.maximum(spread, 1e-300) * values.shape[1] ** -0.2 / _BINS_PER_BANDWIDTH
    bins = np.rint(np.clip((values - median[:, None]) / width[:, None] + _BINS // 2, -1, _BINS))
    rows, columns = np.nonzero((bins >= 0) & (bins < _BINS))
    flat = rows * _BINS + bins[rows, columns].astype(int)
    counts = np.bincount(flat, minlength=len(values) * _BINS).reshape(-1, _BINS).astype(float)
    density = gaussian_filter1d(counts, _BINS_PER_BANDWIDTH, mode="constant")
    top = density[:, 1:-1].argmax(axis=1) + 1
    # A parabola through the top three bins finds the peak between them.
    left, middle, right = np.take_along_axis(density, top[:, None] + [-1, 0, 1], axis=1).T
    peak = top + np.clip((right - left) / np.maximum(4 * middle - 2 * (left + right), 1e-12), -1, 1)
    return np.maximum(median + (peak - _BINS // 2) * width, values.min(axis=1))


def population_shares(log_density: Array, areas: Array) -> Array:
    """Each cell's share of all animals, μᵢ aᵢ / Σⱼ μⱼ aⱼ, in each draw (draws, cells).

    This is equation 6 of Ver Hoef et al. (2021), for cells of unequal areas a (cells,).
    """
    animals = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    animals *= areas
    animals /= animals.sum(axis=1, keepdims=True, dtype=float)
    return animals
