"""The likelihood of repeat visits to sites that are either occupied or not.

A site adds −log(ψ Π p^y (1 − p)^(1 − y) + (1 − ψ)·[never detected]), where ψ is the chance that
it is occupied and p that of detection on a visit. The complementary log-log link, with the log of
the site's area as an offset, gives ψ = 1 − exp(−density × area).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from .sources import CLOGLOG, LOGIT


def log_chances(predictor: Array, link: str) -> tuple[Array, Array]:
    """The log chances of yes and of no, each as three rows: itself and its two derivatives."""
    if link == LOGIT:
        log_yes = -np.logaddexp(0, -predictor)
        log_no = log_yes - predictor
        yes, no = np.exp(log_yes), np.exp(log_no)
        return np.array([log_yes, no, -yes * no]), np.array([log_no, -yes, -yes * no])
    rate = np.exp(np.minimum(np.maximum(predictor, -300), 300))
    yes = -np.expm1(-rate)
    rise = rate * np.exp(-rate) / yes
    return np.array([np.log(yes), rise, rise * (1 - rise - rate)]), -np.array([rate] * 3)


@dataclass(frozen=True)
class _State:
    """`occupied` is each site's chance of being so, given its visits. The rest are log chances."""

    loss: float
    occupied: Array
    present: Array
    absent: Array
    outcome: Array  # of each visit, were its site occupied


@dataclass(frozen=True)
class OccupancyLoss:
    """The coefficients are those of `sites`, then of `visits`. With none of these, p is 1."""

    sites: Array  # (sites, columns)
    offset: Array
    visits: Array  # (visits, columns)
    site: Array  # of each visit
    detected: Array  # on each visit, as booleans
    km: Array  # of each site
    detection_link: str = LOGIT
    occupancy_link: str = CLOGLOG

    @cached_property
    def found(self) -> Array:
        """Marks the sites with a detection."""
        return np.asarray(self._by_site(self.detected) > 0)

    @property
    def detections(self) -> int:
        """At how many sites the species was found."""
        return int(self.found.sum())

    def _by_site(self, values: Array) -> Array:
        return np.bincount(self.site, values, len(self.sites))

    def _state(self, x: Array) -> _State:
        size = self.sites.shape[1]
        present, absent = log_chances(self.sites @ x[:size] + self.offset, self.occupancy_link)
        if self.visits.shape[1]:
            chances = log_chances(self.visits @ x[size:], self.detection_link)
            outcome = np.where(self.detected, *chances)
            history = self._by_site(outcome[0])
        else:
            outcome, history = np.zeros((3, len(self.site))), np.where(self.found, 0, -np.inf)
        if_occupied = present[0] + history
        total = np.where(self.found, if_occupied, np.logaddexp(if_occupied, absent[0]))
        return _State(-float(total.sum()), np.exp(if_occupied - total), present, absent, outcome)

    def _derivatives(self, state: _State, order: int) -> tuple[Array, Array]:
        """Of the loss by each site's and each visit's predictor, were occupancy known."""
        chance = state.occupied
        by_site = chance * state.present[order] + (1 - chance) * state.absent[order]
        return -by_site, -chance[self.site] * state.outcome[order]

    def _sum_visits(self, values: Array) -> list[Array]:
        return [self._by_site(values * column) for column in self.visits.T]

    def slope(self, x: Array) -> tuple[float, Array]:
        """The loss and its gradient."""
        state = self._state(x)
        by_site, by_visit = self._derivatives(state, 1)
        return state.loss, np.concatenate([by_site @ self.sites, by_visit @ self.visits])

    def curvature(self, x: Array) -> Array:
        """The Hessian: what known occupancy would give, less what not knowing it loses."""
        state, size = self._state(x), self.sites.shape[1]
        by_site, by_visit = self._derivatives(state, 2)
        hessian = np.zeros((len(x), len(x)))
        hessian[:size, :size] = (self.sites.T * by_site) @ self.sites
        hessian[size:, size:] = (self.visits.T * by_visit) @ self.visits
        contrast = self.sites.T * (state.present[1] - state.absent[1])
        contrast = np.vstack([contrast, *self._sum_visits(state.outcome[1])])
        return np.asarray(hessian - (contrast * state.occupied * (1 - state.occupied)) @ contrast.T)

    def local_slopes(self, x: Array) -> Array:
        """What each site adds to the gradient."""
        by_site, by_visit = self._derivatives(self._state(x), 1)
        return np.vstack([self.sites.T * by_site, *self._sum_visits(by_visit)]).T

    def take(self, keep: Array) -> OccupancyLoss:
        """The loss over the sites that a boolean array marks."""
        made = keep[self.site]
        return replace(
            self,
            sites=self.sites[keep],
            offset=self.offset[keep],
            visits=self.visits[made],
            site=(np.cumsum(keep) - 1)[self.site[made]],
            detected=self.detected[made],
            km=self.km[keep],
        )
