"""Whether Markov chains can be trusted: rank-normalised R-hat and effective sample size.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian
Analysis 16, 667–718. Each chain is split in two, and the draws are replaced by the normal scores
of their ranks. With W the variance within chains of n draws, and B/n that between their means,

    var⁺ = (n − 1)/n W + B/n,    R-hat = √(var⁺ / W),    ESS = all draws / (1 + 2 Σ_t ρ_t),

where ρ_t is the autocorrelation at lag t. The private functions take (quantities, chains, draws).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, special, stats

from ...arrays import Array, chunks
from ...progress import Progress

_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Diagnostics:
    """For each quantity, the bulk effective sample size and the worse of bulk and tail R-hat."""

    ess: Array  # (quantities,)
    rhat: Array  # (quantities,)


def diagnose(draws: Array, progress: Progress | None = None) -> Diagnostics:
    """Diagnose draws (chains, draws, quantities).

    A quantity that never moves gets an effective sample size of 1 and an infinite R-hat.
    """
    chains, length, size = draws.shape
    ess = np.empty(size)
    rhat = np.empty(size)
    for part in chunks(size, _VALUES_AT_ONCE // (chains * length)):
        if progress:
            progress.check()
        halves = _split(np.moveaxis(draws[:, :, part], 2, 0).astype(float))
        bulk = _normal_scores(halves)
        tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        stuck = np.ptp(halves, axis=2).max(axis=1) == 0
        with np.errstate(divide="ignore", invalid="ignore"):
            ess[part] = np.where(stuck, 1.0, _effective_size(bulk))
            rhat[part] = np.where(stuck, np.inf, np.fmax(_rhat(bulk), _rhat(tails)))
    return Diagnostics(ess, rhat)


def _split(draws: Array) -> Array:
    """Each chain as two, so that a drift shows as a disagreement."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """Φ⁻¹((rank − 3/8) / (total + 1/4)), with the ranks taken over all the chains together."""
    pooled = draws.reshape(len(draws), -1)
    total = pooled.shape[1]
    # Ranks are whole or halves, so a short table holds every score.
    scores = special.ndtri((np.arange(2, 2 * total + 1) / 2 - 3 / 8) / (total + 1 / 4))
    doubled = (2 * stats.rankdata(pooled, axis=1)).astype(np.intp)
    return scores[doubled - 2].reshape(draws.shape)


def _variances(draws: Array) -> tuple[Array, Array]:
    """W and var⁺, each (quantities,)."""
    length = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _rhat(draws: Array) -> Array:
    within, overall = _variances(draws)
    return np.sqrt(overall / within)


def _autocorrelation(draws: Array) -> Array:
    """ρ_t (quantities, lags) of all the chains together, by Fourier transform."""
    length = draws.shape[2]
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    within, overall = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / overall[:, None]
    correlation[:, 0] = 1
    return correlation


def _effective_size(draws: Array) -> Array:
    """By Geyer's initial monotone sequence: pairs of lags, while positive, made to decrease."""
    size, chains, length = draws.shape
    correlation = _autocorrelation(draws)
    even = correlation[:, : length - 2 : 2]
    pairs = even + correlation[:, 1 : length - 1 : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    # The first even lag past the end steadies the estimate for antithetic chains.
    end = (np.arange(size), kept.sum(axis=1))
    last = np.where(pairs[end] >= 0, even[end], np.maximum(even[end], 0))
    correlation_time = 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) - 1 + last
    total = chains * length
    return total / np.maximum(correlation_time, 1 / np.log10(total))
