"""The likelihood of repeat visits to sites that are either occupied or not.

This is the occupancy model of Renner et al. (2019, section 2.1), with a chance of detection for
each visit where the paper has one for each site. With yᵢⱼ = 1 if visit j to site i detects the
species,

    loss = −Σᵢ log(ψᵢ Πⱼ pᵢⱼ^yᵢⱼ (1 − pᵢⱼ)^(1 − yᵢⱼ) + (1 − ψᵢ) · [never detected at i])
    ψᵢ = 1 − exp(−μᵢ Aᵢ),    log μᵢ = β₀ + β · habitatᵢ
    link(pᵢⱼ) = α₀ + α · detection covariatesᵢⱼ

ψ is the chance that a site is occupied, μ the density and A the site's area. So ψ has the
complementary log-log link with log A as an offset, and β means the same as it does for records.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from .sources import CLOGLOG, LOGIT


def log_chances(predictor: Array, link: str) -> tuple[Array, Array]:
    """log p and log(1 − p), where link(p) is `predictor` (n,).

    Each is (3, n): the value, then its first and second derivatives by the predictor.
    """
    if link == LOGIT:
        log_yes = -np.logaddexp(0, -predictor)
        log_no = log_yes - predictor
        yes, no = np.exp(log_yes), np.exp(log_no)
        return np.array([log_yes, no, -yes * no]), np.array([log_no, -yes, -yes * no])
    rate = np.exp(np.minimum(np.maximum(predictor, -300), 300))
    yes = -np.expm1(-rate)
    derivative = rate * np.exp(-rate) / yes
    return np.array([np.log(yes), derivative, derivative * (1 - derivative - rate)]), -np.array(
        [rate] * 3
    )


@dataclass(frozen=True)
class _Posterior:
    """What one set of coefficients says of the sites. Rows of three are as in `log_chances`."""

    loss: float
    occupied: Array  # (sites,): the chance of being occupied, given the site's visits
    present: Array  # (3, sites): log ψ
    absent: Array  # (3, sites): log(1 − ψ)
    outcome: Array  # (3, visits): the log chance of what was seen, were the site occupied


@dataclass(frozen=True)
class OccupancyLoss:
    """One survey's loss, as a function of its coefficients `x` (coefficients,).

    They are those of the columns of `sites`, then of `visits`. If `visits` has no columns, p is 1.
    """

    sites: Array  # (sites, columns): the intercept and the habitat's terms
    offset: Array  # (sites,): the log of the area in km²
    visits: Array  # (visits, columns): the intercept and the terms of detection
    site: Array  # (visits,): the index of each visit's site
    detected: Array  # (visits,) booleans
    km: Array  # (sites, 2)
    detection_link: str = LOGIT
    occupancy_link: str = CLOGLOG

    @cached_property
    def ever_detected(self) -> Array:
        """Booleans (sites,) that mark the sites with a detection."""
        return np.asarray(self._sum_by_site(self.detected) > 0)

    @property
    def detections(self) -> int:
        """At how many sites the species was found."""
        return int(self.ever_detected.sum())

    def _sum_by_site(self, values: Array) -> Array:
        return np.bincount(self.site, values, len(self.sites))

    def _posterior(self, x: Array) -> _Posterior:
        size = self.sites.shape[1]
        present, absent = log_chances(self.sites @ x[:size] + self.offset, self.occupancy_link)
        if self.visits.shape[1]:
            chances = log_chances(self.visits @ x[size:], self.detection_link)
            outcome = np.where(self.detected, *chances)
            history = self._sum_by_site(outcome[0])
        else:
            outcome = np.zeros((3, len(self.site)))
            history = np.where(self.ever_detected, 0, -np.inf)
        if_occupied = present[0] + history
        total = np.where(self.ever_detected, if_occupied, np.logaddexp(if_occupied, absent[0]))
        return _Posterior(
            -float(total.sum()), np.exp(if_occupied - total), present, absent, outcome
        )

    def chance_of_finding(self, x: Array) -> Array:
        """For each site, the chance (sites,) of at least one detection."""
        size = self.sites.shape[1]
        occupied = np.exp(self._posterior(x).present[0])
        if not self.visits.shape[1]:
            return np.asarray(occupied)
        log_missed = log_chances(self.visits @ x[size:], self.detection_link)[1][0]
        return np.asarray(occupied * -np.expm1(self._sum_by_site(log_missed)))

    def _derivatives(self, posterior: _Posterior, order: int) -> tuple[Array, Array]:
        """The complete-data loss's derivatives of this order, averaged over unknown occupancy.

        They are by each site's predictor (sites,) and by each visit's (visits,).
        """
        chance = posterior.occupied
        by_site = chance * posterior.present[order] + (1 - chance) * posterior.absent[order]
        return -by_site, -chance[self.site] * posterior.outcome[order]

    def _visit_columns_by_site(self, values: Array) -> list[Array]:
        """For each column of `visits`, its sum (sites,) weighted by `values` (visits,)."""
        return [self._sum_by_site(values * column) for column in self.visits.T]

    def slope(self, x: Array) -> tuple[float, Array]:
        """The loss and its gradient (coefficients,)."""
        posterior = self._posterior(x)
        by_site, by_visit = self._derivatives(posterior, 1)
        return posterior.loss, np.concatenate([by_site @ self.sites, by_visit @ self.visits])

    def curvature(self, x: Array) -> Array:
        """The Hessian (coefficients, coefficients).

        It is the information that known occupancy would give, less the missing information: the
        variance of the complete-data gradient over whether each site is occupied.
        """
        posterior = self._posterior(x)
        size = self.sites.shape[1]
        by_site, by_visit = self._derivatives(posterior, 2)
        hessian = np.zeros((len(x), len(x)))
        hessian[:size, :size] = (self.sites.T * by_site) @ self.sites
        hessian[size:, size:] = (self.visits.T * by_visit) @ self.visits
        # How each site's gradient differs between occupied and not, as (coefficients, sites).
        contrast = self.sites.T * (posterior.present[1] - posterior.absent[1])
        contrast = np.vstack([contrast, *self._visit_columns_by_site(posterior.outcome[1])])
        occupied = posterior.occupied
        return np.asarray(hessian - (contrast * occupied * (1 - occupied)) @ contrast.T)

    def local_slopes(self, x: Array) -> Array:
        """What each site adds to the gradient, as (sites, coefficients)."""
        by_site, by_visit = self._derivatives(self._posterior(x), 1)
        return np.vstack([self.sites.T * by_site, *self._visit_columns_by_site(by_visit)]).T

    def take(self, keep: Array) -> OccupancyLoss:
        """The loss over the sites that the booleans `keep` (sites,) mark."""
        kept_visits = keep[self.site]
        return replace(
            self,
            sites=self.sites[keep],
            offset=self.offset[keep],
            visits=self.visits[kept_visits],
            site=(np.cumsum(keep) - 1)[self.site[kept_visits]],
            detected=self.detected[kept_visits],
            km=self.km[keep],
        )
