"""The scale of a species' map: a density, or one of Maxent's transforms of it to between 0 and 1.

Cloglog is 1 - exp(-d) and logistic is d / (1 + d), where d is the density divided by its typical
value (Phillips et al. 2017). So on the ground that was fitted, the mean of log d over where the
species lives is 0. That marks a map as a suitability, whatever program made it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.model import typical_log

DENSITY, CLOGLOG, LOGISTIC = SCALES = ("density", "suitability", "logistic suitability")
RANGE = "range"
# Of our own maps, by their names in a result.
SCALE_OF_CONTENT = {
    **dict.fromkeys(["density", "uncorrected", "true density", "lower", "upper"], DENSITY),
    **dict.fromkeys(["suitability", "occupancy"], CLOGLOG),
    "ranges": RANGE,
}
_WORDS = {
    LOGISTIC: "logistic",
    CLOGLOG: "suitab|cloglog|occupancy|probab",
    DENSITY: "densit|abundance|intensity|(?<![a-z])raw(?![a-z])",
}
_ERROR_WORDS = re.compile(
    r"standard.?(error|dev)|std.?(err|dev)|uncertainty|variance"
    r"|density\W*_?s[de](?![a-z])|(^|_)(s[de]|std)$"
)
# The mean standard error of a relative density lies between these, as a rule.
_ERROR_MEANS = (0.005, 0.8)
# How far from 0 the mean of log d may lie: surely, and for a guess.
_SURELY, _PERHAPS = 0.05, 0.7


@dataclass(frozen=True)
class MapSample:
    """An even sample of a map's pixels with their areas, and its extremes."""

    values: Array
    area: Array
    low: float
    high: float


@dataclass(frozen=True)
class MapScale:
    """A suitability runs up to `top`: 1, or 100 or 1,000 where it is stored as whole numbers."""

    kind: str
    top: float = 1.0
    is_known: bool = True

    @property
    def is_suitability(self) -> bool:
        """On either transform."""
        return self.kind in (CLOGLOG, LOGISTIC)

    def density(self, values: Array) -> Array:
        """In proportion to the density. Where a suitability has rounded to its top, it is more."""
        if not self.is_suitability:
            return values
        share = np.minimum(values / self.top, 1 - (2.0**-25 if self.top == 1 else 0.25 / self.top))
        return np.asarray(-np.log1p(-share) if self.kind == CLOGLOG else share / (1 - share))


def top_of(samples: Sequence[MapSample]) -> float | None:
    """What maps run up to if they are suitabilities, or None if they cannot be."""
    high = max(sample.high for sample in samples)
    return next((top for top in (1.0, 100.0, 1000.0) if high <= top), None)


def is_named_as_error(names: Sequence[str]) -> bool:
    """Whether a file's, a layer's or a band's name says that it holds a standard error."""
    return any(_ERROR_WORDS.search(name.casefold()) for name in names)


def looks_like_errors(samples: Sequence[MapSample], names: Sequence[str]) -> bool:
    """Whether several species' maps all fall short of a relative density's mean of 1."""
    if len(samples) < 2 or re.search(_WORDS[DENSITY], " ".join(names).casefold()):
        return False
    means = [np.average(sample.values, weights=sample.area) for sample in samples]
    return bool(_ERROR_MEANS[0] < min(means) and max(means) < _ERROR_MEANS[1])


def recognise_scale(samples: Sequence[MapSample], names: Sequence[str]) -> MapScale:
    """From the values and the names of the bands of one raster. Failing both, it is a guess."""
    text = " ".join(names).casefold()
    named = [kind for kind, words in _WORDS.items() if re.search(words, text)]
    if all(s.high <= 1 and np.isin(s.values, (0, 1)).all() for s in samples):
        return MapScale(RANGE)
    top = top_of(samples)
    if top is None or min(sample.low for sample in samples) < 0:
        return MapScale(DENSITY)
    if top > 1:
        return _above_one(samples, named, top)
    offsets = {kind: _offset(samples, MapScale(kind)) for kind in (CLOGLOG, LOGISTIC)}
    if offsets[CLOGLOG] <= _SURELY and LOGISTIC not in named:
        return MapScale(CLOGLOG, is_known=named != [DENSITY])
    if named and (named == [DENSITY] or DENSITY not in named):
        return MapScale(named[0])
    if offsets[LOGISTIC] <= _SURELY:  # as a cloglog map of poorer ground may be, by chance
        return MapScale(LOGISTIC, is_known=False)
    is_likely = offsets[CLOGLOG] <= _PERHAPS and max(sample.high for sample in samples) > 0.8
    return MapScale(CLOGLOG if is_likely else DENSITY, is_known=False)


def _above_one(samples: Sequence[MapSample], named: Sequence[str], top: float) -> MapScale:
    """A density, unless it may be a suitability in percent or per mille."""
    high = max(sample.high for sample in samples)
    if DENSITY in named or high < top / 3:
        return MapScale(DENSITY)
    if named:
        return MapScale(named[0], top)
    is_whole = all((sample.values % 1 == 0).all() for sample in samples)
    is_capped = all(np.mean(sample.values > 0.9 * top) > 0.005 for sample in samples)
    return MapScale(DENSITY, top, is_known=not (is_whole or is_capped))


def _offset(samples: Sequence[MapSample], scale: MapScale) -> float:
    logs = [np.log(np.maximum(scale.density(sample.values), 1e-45)) for sample in samples]
    return float(np.median([abs(typical_log(log, s.area)) for log, s in zip(logs, samples)]))


def saturated_share(sample: MapSample, scale: MapScale) -> float:
    """The least share of the population that lies where a suitability has rounded to its top."""
    if not scale.is_suitability or sample.high < scale.top:
        return 0.0
    mass = scale.density(sample.values) * sample.area
    return float(mass[sample.values >= scale.top].sum() / mass.sum())
