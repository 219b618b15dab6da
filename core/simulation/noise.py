"""Gaussian random fields on a grid, by the spectral method."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..arrays import Array


def random_surface(
    shape: tuple[int, ...], reach: float, rng: np.random.Generator, smoothness: float = 1.5
) -> Array:
    """A surface of mean 0 and sd 1 whose features are up to about `reach` pixels wide.

    It is white noise of this `shape` (rows, columns), filtered to a Matérn spectrum: the amplitude
    at f cycles a pixel is (1 + (2 reach f)²)^(−(smoothness + 0.6) / 2). A `smoothness` of 1 is as
    craggy as terrain, and 3 is smooth.
    """
    # Made larger and cut, so that opposite edges do not match.
    rows, columns = (fft.next_fast_len(size + min(int(reach), size)) for size in shape)
    frequency = np.hypot(fft.fftfreq(rows)[:, None], fft.rfftfreq(columns))
    amplitude = (1 + (2 * reach * frequency) ** 2) ** (-(smoothness + 0.6) / 2)
    spectrum = fft.rfft2(rng.standard_normal((rows, columns))) * amplitude
    surface = fft.irfft2(spectrum, (rows, columns))[: shape[0], : shape[1]]
    return np.asarray((surface - surface.mean()) / (surface.std() or 1))
