"""Do a source's records cluster more than habitat and bias explain?

The check is that of Renner et al. (2019, section 3.2). Each source's K function (`k_function.py`)
is set against those of patterns simulated from its fitted Poisson intensity, and so is the cross-K
of each pair of sources. The comparison is a global test (`envelope.py`), with a Bonferroni
correction over the sources, and another over the pairs.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from ...arrays import Array, chunks
from ...audit.stacks import find_stacks
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import InputError
from ...parallel import spread
from ...progress import Progress
from ...wording import quoted
from .envelope import Envelope, global_envelope
from .estimates import IntegratedEstimates, SourceFit
from .k_function import EdgeCorrection, Pattern, cross_k, k_function
from .locate_sources import keep_on_ground, locate, study_width
from .settings import ClusteringSettings

# The chance of any false alarm, over all the sources together.
LEVEL = 0.05
_DISTANCES = 40
# By default, distances run to where a typical record has so many neighbours.
_NEIGHBOURS = 20
_FEW_RECORDS = 20
_BATCH_POINTS = 50_000
# With fewer records, threads only wait on one another.
_THREADS_FROM = 2000


@dataclass(frozen=True)
class SourceCheck:
    """One source's K function. `repeats` counts records at the very spot of another."""

    fit: SourceFit
    records: int
    repeats: int
    envelope: Envelope

    @property
    def clustered(self) -> bool:
        """Whether it has more close pairs than a Poisson process would."""
        return bool(len(self.envelope.above))

    @property
    def regular(self) -> bool:
        """Whether it has fewer close pairs than a Poisson process, and at no distance more."""
        return bool(len(self.envelope.below)) and not self.clustered


@dataclass(frozen=True)
class CrossCheck:
    """The cross-K of two sources. The first was held fixed, and the second simulated."""

    first: SourceCheck
    second: SourceCheck
    envelope: Envelope


@dataclass(frozen=True)
class Clustering:
    """The checks of every source, and of every pair of sources."""

    species: str
    sources: tuple[SourceCheck, ...]
    pairs: tuple[CrossCheck, ...]
    simulations: int

    @property
    def clustered(self) -> bool:
        """Whether any source needs area interaction for its clustering."""
        return any(source.clustered for source in self.sources)

    @property
    def p_value(self) -> float:
        """The smallest of the sources' p-values, times their number (Bonferroni)."""
        return min(1.0, len(self.sources) * min(s.envelope.p_value for s in self.sources))


@dataclass(frozen=True)
class _NullModel:
    """A Poisson process with a source's fitted intensity, given its number of records."""

    study: Study
    intensity: Array  # (pixels,): records per km² at each of the study's pixels
    count: int
    observed: Pattern

    def draw(self, rng: np.random.Generator, patterns: int) -> list[Pattern]:
        """Simulate so many patterns, each of `count` points."""
        study = self.study
        cumulative = np.cumsum(self.intensity * study.area.ravel()[study.pixels])
        index = np.searchsorted(cumulative, rng.random(patterns * self.count) * cumulative[-1])
        pixels = study.pixels[index]
        offsets = rng.random((len(index), 2)) - 0.5
        km = study.km(pixels, offsets)
        outside = np.flatnonzero(~study.contains(km))
        # A pixel on the boundary holds records only in its part inside.
        for _ in range(20):
            if len(outside):
                offsets[outside] = rng.random((len(outside), 2)) - 0.5
                km[outside] = study.km(pixels[outside], offsets[outside])
                outside = outside[~study.contains(km[outside])]
        positions = study.grid.centres(pixels) + offsets
        parts = chunks(len(km), self.count)
        return [Pattern.of(km[p], positions[p], self.intensity[index[p]]) for p in parts]

    def default_distance(self) -> float:
        """The km within which a typical record has `_NEIGHBOURS` others."""
        area = self.study.area.ravel()[self.study.pixels]
        mean_intensity_at_records = (self.intensity**2 * area).sum() / self.count
        return float(np.sqrt(_NEIGHBOURS / (np.pi * mean_intensity_at_records)))


def check_clustering(
    model: IntegratedEstimates,
    records: Mapping[str, Records],
    settings: ClusteringSettings,
    progress: Progress,
) -> Clustering:
    """Test the records of each named source against the model's fit without interaction."""
    simulations = settings.simulations
    max_distance = settings.max_distance
    fits = _matching_fits(model, records, progress)
    width = study_width(model.expected)
    pair_count = len(fits) * (len(fits) - 1) // 2
    _check_settings(simulations, len(fits), max_distance, width)
    if simulations < _fewest_simulations(pair_count):
        progress.warn(
            f"The {pair_count} pairs of sources are not compared, since that needs at least "
            f"{_fewest_simulations(pair_count):,} simulations.",
            remedy="Raise `simulations` to compare them. Each source is checked either way.",
            code="not_checked",
        )
        pair_count = 0
    nulls = [_null_model(model.expected, fit, records[fit.name], progress) for fit in fits]
    reaches = [max_distance or min(null.default_distance(), width / 5) for null in nulls]
    edges = EdgeCorrection.of(model.expected)
    jobs = len(fits) + pair_count

    def test(
        job: int, null: _NullModel, fixed: Pattern | None, reach: float, tests: int
    ) -> Envelope:
        stage = progress.part(job / jobs, (job + 1) / jobs)
        distances = np.linspace(0, reach, _DISTANCES + 1)[1:]
        simulate = partial(_simulate, null, fixed, edges, distances)
        batches = chunks(simulations, _BATCH_POINTS // null.count)
        seeds = [(settings.seed, job, batch.start, batch.stop) for batch in batches]
        observed = _curve(null.observed, fixed, edges, distances, stage)
        simulated: Array = np.vstack(
            list(spread(simulate, seeds, stage, null.count > _THREADS_FROM))
        )
        return global_envelope(distances, observed, simulated, LEVEL / tests)

    checks = []
    pairs = []
    for job, (fit, null, reach) in enumerate(zip(fits, nulls, reaches)):
        repeats = null.count - len(null.observed.km)
        checks.append(
            SourceCheck(fit, null.count, repeats, test(job, null, None, reach, len(fits)))
        )
    for job, pair in zip(range(len(fits), jobs), combinations(range(len(fits)), 2)):
        # The test is exact if the simulated source is Poisson, so the less clustered one is.
        a, b = sorted(pair, key=lambda index: checks[index].envelope.p_value)
        envelope = test(job, nulls[b], nulls[a].observed, min(reaches[a], reaches[b]), pair_count)
        pairs.append(CrossCheck(checks[a], checks[b], envelope))
    _warn_of_clustering(checks, pairs, progress)
    return Clustering(model.species[0], tuple(checks), tuple(pairs), simulations)


def _warn_of_clustering(
    checks: Sequence[SourceCheck], pairs: Sequence[CrossCheck], progress: Progress
) -> None:
    progress.checked("clustering in each source")
    if pairs:
        progress.checked("clusters that two sources share")
    progress.assume("Any clusters are the observers' doing, and not the species' own.")
    dependent = [c.fit.name for c in checks if (c.clustered or c.regular) and not c.fit.radius]
    if dependent:
        progress.warn(
            f"The records of {quoted(dependent, None)} are not independent, so the map is less "
            "certain than its intervals say.",
            remedy="Fit again with 'auto' as the radius of each, or turn on `choose_radius`.",
            code="clustered",
        )
    for pair in pairs:
        if len(pair.envelope.above):
            progress.warn(
                f"'{pair.first.fit.name}' and '{pair.second.fit.name}' gather in the same places: "
                "a covariate may be missing.",
                remedy="Add one that those places share.",
                code="shared_clusters",
            )


def _matching_fits(
    model: IntegratedEstimates, records: Mapping[str, Records], progress: Progress
) -> list[SourceFit]:
    """The model's sources whose records are given. Whatever does not match is reported."""
    names = [source.name for source in model.sources]
    if not names:
        raise InputError("The model has only surveys. Clustering is checked for records alone.")
    fits = [source for source in model.sources if source.name in records]
    if not fits:
        raise InputError(
            f"None of the records is of a source in the model ({', '.join(names)}). Choose the "
            "records that the model was fitted to."
        )
    for name, given in records.items():
        progress.leave_out(
            f"records of '{name}'", len(given) * (name not in names), "not in the model"
        )
    for name in sorted(set(names) - set(records)):
        progress.warn(
            f"The source '{name}' was not checked, since its records were not given.",
            remedy="Add them to `more_records`.",
            code="not_checked",
        )
    return fits


def _fewest_simulations(tests: int) -> int:
    """With fewer, no p-value can be as low as `LEVEL` divided by the number of tests."""
    return round(tests / LEVEL) - 1


def _check_settings(simulations: int, tests: int, max_distance: float | None, width: float) -> None:
    fewest = _fewest_simulations(tests)
    if simulations < fewest:
        raise InputError(
            f"With so few simulations nothing can be found. Set `simulations` to at least {fewest}."
        )
    if max_distance is not None and not 0 < max_distance <= width:
        raise InputError(
            f"`max_distance` is {max_distance:g} km. It must be above 0 and no wider than the "
            f"study area, which is {width:,.3g} km across."
        )


def _as_fitted(study: Study, records: Located, fit: SourceFit, progress: Progress) -> Located:
    """Those on the source's ground, with stacks weighed down if the fit's were."""
    keep = find_stacks(records, records.km, study.total_area, study.pixel_km).keep
    on_ground = np.ones(len(records), bool)
    if fit.ground is not None:
        on_ground = fit.ground.at(study, records.pixel) > 0
    if abs((keep & on_ground).sum() - fit.records) < abs(on_ground.sum() - fit.records):
        reason = "repeats of one spot or one animal, as in the fit"
        progress.leave_out(f"records of '{fit.name}'", int((~keep).sum()), reason)
        records = records.take(keep)
    return keep_on_ground(study, records, fit.ground, fit.name, progress)


def _null_model(study: Study, fit: SourceFit, records: Records, progress: Progress) -> _NullModel:
    located = locate(study, records, "records", fit.name, progress)
    located = _as_fitted(study, located, fit, progress)
    count = len(located)
    if count != fit.records:
        progress.warn(
            f"The model was fitted to {fit.records:,} records of '{fit.name}', but {count:,} are "
            "checked, and any difference in their habitat or bias looks like clustering.",
            remedy="Give the records that the model was fitted to.",
            code="other_records",
        )
    if count < _FEW_RECORDS:
        progress.warn(
            f"With only {count} records of '{fit.name}', clustering may well be missed.",
            remedy="Add records, or compare a fit with `choose_radius`.",
            code="few_records",
        )
    band = [covariate.name for covariate in study.covariates].index(fit.name)
    intensity = study.at(study.pixels)[:, band]
    scale = count / (intensity @ study.area.ravel()[study.pixels])
    positions = study.grid.positions(located.xy, located.crs)
    observed = Pattern.of(located.km, positions, scale * located.values[:, band])
    return _NullModel(study, scale * intensity, count, observed)


def _curve(
    pattern: Pattern,
    fixed: Pattern | None,
    edges: EdgeCorrection,
    distances: Array,
    progress: Progress,
) -> Array:
    """The pattern's K (distances,) or, given a `fixed` pattern, their cross-K."""
    if fixed is None:
        return k_function(pattern, edges, distances, progress)
    return cross_k(fixed, pattern, edges, distances, progress)


def _simulate(
    null: _NullModel,
    fixed: Pattern | None,
    edges: EdgeCorrection,
    distances: Array,
    seed: Sequence[int],
    progress: Progress,
) -> Array:
    """The curves of one batch, whose seed ends with its first and last simulation."""
    patterns = null.draw(np.random.default_rng(list(seed)), seed[-1] - seed[-2])
    return np.array([_curve(pattern, fixed, edges, distances, progress) for pattern in patterns])
