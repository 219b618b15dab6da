"""DIC, WAIC and LPML for a point process: their limits for counts in ever smaller cells.

They are the criteria of Sicacha-Parada et al. (2021), section 3.3. With the thinned intensity μ at
each record, its integral Λ, the deviance D = −2 (Σ log μ − Λ), and posterior expectations:

    DIC  = 2 E[D] − D at the posterior mean
    WAIC = −2 (Σ log E[μ] − E[Λ] − Σ var[log μ])
    LPML = −Σ log E[1 / μ] − E[Λ]
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ...arrays import Array, chunks
from .estimates import Criteria


@dataclass(frozen=True, eq=False)
class LogIntensity:
    """The posterior of the thinned log intensity at each record.

    It is a mixture of normals, plus `slopes @ move` for a draw of the thinning weights' `moves`.
    """

    shares: Array  # (components,)
    means: Array  # (components, records)
    variances: Array
    slopes: Array  # (records, weights)
    moves: Array  # (draws, weights), centred

    def mean(self) -> Array:
        return self.shares @ self.means

    def variance(self) -> Array:
        mixture = self.shares @ (self.variances + (self.means - self.mean()) ** 2)
        spread = self.moves.T @ self.moves / len(self.moves)
        return mixture + np.sum(self.slopes @ spread * self.slopes, axis=1)

    def log_moment(self, power: int) -> Array:
        """log E[intensity ** power]."""
        exponents = power * self.means + power**2 * self.variances / 2
        moment = logsumexp(exponents, axis=0, b=self.shares[:, None])
        for part in chunks(len(moment), 2000):
            shifts = power * self.slopes[part] @ self.moves.T
            moment[part] += logsumexp(shifts, axis=1) - np.log(len(self.moves))
        return moment


def information_criteria(
    at_records: LogIntensity, mean_total: float, total_at_mean: float, log_evidence: float
) -> Criteria:
    """From the posterior mean of the intensity's integral, and its integral at the mean."""
    fit = at_records.mean().sum()
    mean_deviance = -2 * (fit - mean_total)
    deviance_at_mean = -2 * (fit - total_at_mean)
    predictive = at_records.log_moment(1).sum() - mean_total
    return Criteria(
        dic=float(2 * mean_deviance - deviance_at_mean),
        waic=float(-2 * (predictive - at_records.variance().sum())),
        lpml=float(-at_records.log_moment(-1).sum() - mean_total),
        log_evidence=log_evidence,
    )
