"""What the integrated model is given: sources of records, and surveys."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...arrays import Array
from ...data.covariates import Covariate
from ...data.records import Records
from .ground import Ground

LOGIT, CLOGLOG = LINKS = ("logit", "complementary log-log")


class Bend(NamedTuple):
    """Where the slope of log bias changes, in a covariate's own units."""

    covariate: str
    knot: float


@dataclass(frozen=True)
class Source:
    """Presence-only records. `bias` names covariates of the study.

    `radius` is that of the area interaction in km, and 0 gives a Poisson process. With
    `choose_radius` it is the widest one to try, and 0 leaves that open too. With no `ground` it
    records throughout the study area, unless the fit finds otherwise. The fit chooses its `bends`.
    """

    name: str
    records: Records
    bias: tuple[str, ...] = ()
    radius: float = 0.0
    choose_radius: bool = False
    weight: float = 1.0
    ground: Ground | None = None
    bends: tuple[Bend, ...] = ()


@dataclass(frozen=True)
class Survey:
    """Visits to sites. A missed visit is simply absent.

    Detection depends on `covariates`, and on the covariates of the study that `bias` names.
    """

    name: str
    sites: Records
    area: Array  # of each site, in km²
    site: Array  # for each visit, the index of its site
    detected: Array  # for each visit, 0 or 1
    covariates: tuple[Covariate, ...] = ()
    values: Array | None = None  # (visits, covariates)
    bias: tuple[str, ...] = ()
    link: str = LOGIT
    weight: float = 1.0
