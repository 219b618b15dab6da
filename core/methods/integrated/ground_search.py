"""Finding each source's ground from the data.

A gap in a source's records (`gaps.py`) may be where it does not record, or where the species does
not live. It is cut from the source's ground only if other sources or surveys find the species there
often enough that this one should have too. A fit with the wrong ground bends its responses to hide
a gap, so the first round only proposes grounds, and later rounds judge them under a fit with them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...audit.coverage import find_coverage
from ...progress import Progress
from .design import IntegratedDesign, with_grounds
from .gaps import MARGIN_RECORDS, EmptyDiscs, strays
from .ground import Ground, coarse_grid
from .likelihood import Part
from .pilot import pilot_fit
from .residuals import expected_detections, expected_rates

_CELLS = 10_000
_ROUNDS = 3
_FEWEST_RECORDS = 10
# An empty disc counts if so many records were expected in it.
_DISC_RECORDS = 10
# A border is drawn with discs that lack so many times more, which clumps of records do not fray.
# The wider a gap, the more: these are the least and the most.
_SMOOTHING = (1.5, 3)
# Beyond a border, discs that each lack this share of what the gaps lack fill so much of them.
_WIDE_DISC = 1 / 6
_FILLED = 0.7
# A ground must bring this gain in log-likelihood, and cut this share of the expected records.
_GAIN = 20
_LEAST_CUT = 0.05
_GAIN_TO_PROPOSE = 8
# How far a proposal doubts the fitted habitat.
_DOUBT = 0.3
_FEWEST_WITNESSES = 3
_FEWEST_ON_ISLAND = 4
_MOST_STRAYS = 0.15
# From this share of the study area, the audit warns of ground where nobody has a record.
_WIDE_AND_EMPTY = 0.15


@dataclass(frozen=True)
class _Tally:
    """One source's records or one survey's occupied sites, as images of the cells."""

    seen: Array
    expected: Array


@dataclass(frozen=True)
class _Gaps:
    """The gaps in one source's records."""

    number: Array  # an image with each cell's gap, or 0
    missed: Array  # as `EmptyDiscs.missed`
    disc_records: float
    is_stray: Array


def find_grounds(design: IntegratedDesign, progress: Progress) -> IntegratedDesign:
    """The design with a ground for each source that has none given, and that clearly needs one."""
    is_open = [s.ground is None and len(s.records) >= _FEWEST_RECORDS for s in design.sources]
    if len(design.sources) + len(design.surveys) < 2 or not any(is_open):
        return design
    found = design
    for number in range(_ROUNDS):
        progress.step(number / _ROUNDS)
        grounds = _next_grounds(found, is_open, number == 0, progress)
        if not any(ground is not None for ground in grounds):
            return design
        found = with_grounds(design, [new or s.ground for new, s in zip(grounds, design.sources)])
    return _with_empty_ground_restored(found, is_open)


def _with_empty_ground_restored(
    design: IntegratedDesign, is_open: Sequence[bool]
) -> IntegratedDesign:
    """Wide ground where nobody has a record may be beyond the species' range, so it must count.

    While one source keeps it, it does. Where all were cut from it, it is given back to them.
    """
    study = design.study
    if any(source.ground is None for source in design.sources):
        return design
    places = [*map(design.records, design.sources), *map(design.sites, design.surveys)]
    coverage = find_coverage(study, np.vstack([located.km for located in places]))
    if coverage.share < _WIDE_AND_EMPTY:
        return design
    grid = coarse_grid(study.grid, _CELLS)[0]
    centres = np.nan_to_num(grid.km(grid.centres(np.arange(grid.width * grid.height)), study.frame))
    is_empty = ~coverage.covers(centres).reshape(grid.shape)
    grounds = [
        replace(s.ground, shares=np.maximum(s.ground.shares, is_empty))
        if s.ground and is_found
        else s.ground
        for s, is_found in zip(design.sources, is_open)
    ]
    return with_grounds(design, grounds)


def _next_grounds(
    design: IntegratedDesign, is_open: Sequence[bool], proposing: bool, progress: Progress
) -> list[Ground | None]:
    """The ground of each open source under a fit with the design's, or None for no cut."""
    grid, step = coarse_grid(design.study.grid, _CELLS)
    tallies = _tallies(design, step, proposing, progress)
    gaps: dict[int, _Gaps] = {}
    for index in np.flatnonzero(is_open):
        progress.check()
        if (own := _gaps(tallies[index], proposing)) is not None:
            gaps[int(index)] = own
    witnesses = _witnesses(design, tallies, gaps, step)
    grounds: list[Ground | None] = [None] * len(design.sources)
    for index, own in gaps.items():
        others = [witness for other, witness in enumerate(witnesses) if other != index]
        cut = _witnessed(tallies[index], own, others)
        if _is_worth_cutting(tallies[index], cut, proposing):
            grounds[index] = Ground(grid, (~cut).astype(np.float32), given=False)
    return grounds


def _tallies(
    design: IntegratedDesign, step: int, proposing: bool, progress: Progress
) -> list[_Tally]:
    """For the sources, then the surveys. A source's are expected as if it recorded everywhere."""
    combined, x = pilot_fit(design, progress)
    tallies = []
    for source, part in zip(design.sources, combined.parts):
        expected = _expected(design, part, x, proposing)
        seen = _image(design, design.records(source).pixel, None, step)
        tallies.append(_Tally(seen, _image(design, design.points.pixel, expected, step)))
    for survey, part in zip(design.surveys, combined.parts[len(design.sources) :]):
        pixels = design.sites(survey).pixel
        images = (_image(design, pixels, values, step) for values in expected_detections(part, x))
        tallies.append(_Tally(*images))
    return tallies


def _expected(design: IntegratedDesign, part: Part, x: Array, proposing: bool) -> Array:
    """Records (points,). In a proposal some follow bias alone, as the habitat may hide a gap."""
    points = design.points
    fitted = expected_rates(design, part, x, points.pixel) * points.weight
    if not proposing:
        return np.asarray(fitted)
    no_habitat = np.where(np.arange(len(x)) < len(design.habitat), 0, x)
    by_bias = expected_rates(design, part, no_habitat, points.pixel) * points.weight
    return np.asarray((1 - _DOUBT) * fitted + _DOUBT * by_bias * fitted.sum() / by_bias.sum())


def _image(design: IntegratedDesign, pixels: Array, values: Array | None, step: int) -> Array:
    """The sums (rows, columns) in each cell, of values at pixels."""
    height, width = (-(-size // step) for size in design.study.grid.shape)
    row, column = np.divmod(pixels, design.study.grid.width)
    sums = np.bincount(row // step * width + column // step, values, height * width)
    return sums.reshape(height, width).astype(float)


def _cell_shares(design: IntegratedDesign, ground: Ground, step: int) -> Array:
    points = design.points
    inside = _image(design, points.pixel, ground.at(design.study, points.pixel), step)
    return np.asarray(inside / np.maximum(_image(design, points.pixel, None, step), 1))


def _gaps(tally: _Tally, proposing: bool) -> _Gaps | None:
    """A source's gaps, or None if it has none that a border could explain."""
    count = tally.seen.sum()
    finest = max(min(_DISC_RECORDS, count / 4), count / 100)
    discs = EmptyDiscs(tally.seen > 0, tally.expected)
    fine = discs.gaps(finest) > 0
    if not fine.any():
        return None
    # A stray record keeps a little ground of its own, but must not draw the border out to it.
    is_beside_record = discs.missed() < MARGIN_RECORDS
    is_stray = _strays(tally, fine)
    if is_stray.any():
        discs = EmptyDiscs((tally.seen > 0) & ~is_stray, tally.expected)
    if not (proposing or _is_one_void(tally, discs, fine, finest)):
        return None
    smoothing = np.clip(_WIDE_DISC * tally.expected[fine].sum() / finest, *_SMOOTHING)
    number = discs.gaps(finest if proposing else smoothing * finest)
    return _Gaps(number * ~is_beside_record, discs.missed(), finest, is_stray)


def _strays(tally: _Tally, gap: Array) -> Array:
    """Marks the few records that lie alone amid gaps, as a club's do from its members' travels."""
    is_stray = strays(tally.seen, gap, _FEWEST_ON_ISLAND)
    return np.asarray(is_stray & (tally.seen[is_stray].sum() <= _MOST_STRAYS * tally.seen.sum()))


def _is_one_void(tally: _Tally, discs: EmptyDiscs, gap: Array, finest: float) -> bool:
    """Whether a few wide discs fill the gaps, as beyond a border and not amid roads or clumps."""
    lacking = tally.expected[gap].sum()
    wide = discs.gaps(max(_WIDE_DISC * lacking, _SMOOTHING[0] * finest)) > 0
    return bool(tally.expected[gap & wide].sum() >= _FILLED * lacking)


def _witnesses(
    design: IntegratedDesign, tallies: Sequence[_Tally], gaps: Mapping[int, _Gaps], step: int
) -> list[_Tally]:
    """What each shows of the species: on its own ground, and without its stray records."""
    witnesses = list(tallies)
    for index, (source, tally) in enumerate(zip(design.sources, tallies)):
        seen = tally.seen * ~gaps[index].is_stray if index in gaps else tally.seen
        shares = 1 if source.ground is None else _cell_shares(design, source.ground, step)
        witnesses[index] = _Tally(seen, tally.expected * shares)
    return witnesses


def _witnessed(tally: _Tally, gaps: _Gaps, others: Sequence[_Tally]) -> Array:
    """Marks the gaps in which the others find enough that this source's lack cannot be chance."""
    # At a border that all share, the others' outermost records lie just inside this one's gap.
    deep = np.where(gaps.missed >= gaps.disc_records / 2, gaps.number, 0).ravel()

    def by_gap(image: Array) -> Array:
        return np.bincount(deep, image.ravel(), gaps.number.max() + 1)

    seen = np.array([by_gap(other.seen) for other in others])
    expected = np.array([by_gap(other.expected) for other in others])
    # Each counts alone as well as with the rest, or one that shares the border would drown them.
    seen, expected = (np.vstack([rows, rows.sum(axis=0)]) for rows in (seen, expected))
    implied = by_gap(tally.expected) * seen / np.maximum(expected, 1e-9)
    is_shown = ((seen >= _FEWEST_WITNESSES) & (implied >= gaps.disc_records)).any(axis=0)
    return np.asarray(is_shown[gaps.number] & (gaps.number > 0))


def _is_worth_cutting(tally: _Tally, cut: Array, proposing: bool) -> bool:
    kept = tally.expected[~cut].sum() / tally.expected.sum()
    gain = -tally.seen.sum() * np.log(max(kept, 1e-300))
    return bool(gain >= _GAIN_TO_PROPOSE if proposing else gain >= _GAIN and kept <= 1 - _LEAST_CUT)
