"""Places that are much less certain than a pixel: stated so, rounded, or the centres of squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, two_figures
from ..data.details import OBSCURED, UNCERTAINTY_KM
from ..data.records import Records
from ..geometry.crs import WGS84, transform
from ..progress import Progress
from ..wording import quoted

# From so many pixels of uncertainty, or of a lattice's step, a record's pixel is seldom its own.
_PIXELS = 2.5
_MANY = 0.15
_OBSCURED_KM = 20  # iNaturalist hides a place in a square of 0.2 degrees
_FEWEST_NODES = 12
_KM_PER_DEGREE = 111.2
_DEGREE_STEPS = (1, 1 / 2, 1 / 4, 1 / 6, 1 / 10, 1 / 12, 1 / 20, 1 / 60, 1 / 100, 1 / 1000)
_STEP_TOLERANCE = 0.01
_MOST_SPOTS = 100_000


@dataclass(frozen=True)
class CoarsePlaces:
    """For each record, whether it says that it is coarse and whether it lies on a lattice."""

    stated: Array
    on_lattice: Array
    step_km: float  # of the lattice, or 0


def find_coarse_places(records: Records, km: Array, pixel_km: float) -> CoarsePlaces:
    """`km` has the records' places, and `pixel_km` is the side of a pixel or a cell."""
    least = _PIXELS * pixel_km
    uncertainty = _uncertainty_km(records)
    lattices = [_rounded_degrees(records, least), _even_lattice(km, least)]
    on_lattice, step = max(lattices, key=lambda lattice: lattice[0].sum())
    # A record that says it is exact may be a plot of a systematic survey.
    return CoarsePlaces(uncertainty >= least, on_lattice & ~(uncertainty < pixel_km), step)


def _uncertainty_km(records: Records) -> Array:
    """An obscured record may still state how exact its true place is."""
    stated = records.details.values.get(UNCERTAINTY_KM, np.full(len(records), np.nan))
    is_obscured = records.details.values.get(OBSCURED, False)
    return np.where(is_obscured, np.fmax(stated, _OBSCURED_KM), stated)


def _rounded_degrees(records: Records, least_km: float) -> tuple[Array, float]:
    """The records on the corners or the centres of a graticule, and its step in km."""
    best = np.zeros(len(records), bool), 0.0
    if not records.crs:
        return best
    degrees = transform(records.xy, records.crs, WGS84)
    for step in _DEGREE_STEPS:
        if step * _KM_PER_DEGREE < least_km:
            break
        halves = degrees / (step / 2)
        is_on = (np.abs(halves - np.round(halves)) < _STEP_TOLERANCE).all(axis=1)
        is_on &= np.round(halves).sum(axis=1) % 2 == 0
        nodes = len(np.unique(np.round(halves[is_on]), axis=0))
        # Every finer step that divides the true one finds as many, and a few more by chance.
        if nodes >= _FEWEST_NODES and is_on.sum() > 1.5 * best[0].sum() + 0.02 * len(records):
            best = is_on, step * _KM_PER_DEGREE
    return best


def _even_lattice(km: Array, least_km: float) -> tuple[Array, float]:
    """The records on a lattice in any projection, whose nodes are all one step from a neighbour.

    Exact records may lie between the nodes, so the spots with repeats are also tried alone.
    """
    best = np.zeros(len(km), bool), 0.0
    spots, spot, repeats = np.unique(km.round(3), axis=0, return_inverse=True, return_counts=True)
    for chosen in (np.flatnonzero(repeats >= fewest) for fewest in (1, 2, 4)):
        if not _FEWEST_NODES <= len(chosen) <= _MOST_SPOTS:
            continue
        gaps = cKDTree(spots[chosen]).query(spots[chosen], 2)[0][:, 1]
        step = _commonest(gaps)
        is_node = np.abs(gaps / step - 1) < _STEP_TOLERANCE
        if step >= least_km and is_node.mean() > 0.4 and is_node.sum() >= _FEWEST_NODES:
            is_on = np.isin(spot.ravel(), chosen[is_node])
            best = max(best, (is_on, step), key=lambda lattice: lattice[0].sum())
    return best


def _commonest(gaps: Array) -> float:
    gaps = np.sort(gaps)
    above = np.searchsorted(gaps, gaps * (1 + _STEP_TOLERANCE))
    return float(gaps[np.argmax(above - np.searchsorted(gaps, gaps * (1 - _STEP_TOLERANCE)))])


def warn_of_coarse_places(
    records: Records, coarse: CoarsePlaces, pixel_km: float, progress: Progress, unit: str = "pixel"
) -> None:
    """Warn if they are many of all the records, or most of a well-recorded species'."""
    progress.checked("coarse and rounded places")
    is_coarse = coarse.stated | coarse.on_lattice
    counts = records.counts()
    coarse_counts = np.bincount(records.species, is_coarse, len(counts))
    is_mostly = (coarse_counts > counts / 2) & (counts >= max(30, 0.02 * len(records)))
    is_general = is_coarse.mean() > _MANY
    if not (is_general or is_mostly.any()):
        return
    names = [] if is_general else [records.species_names[i] for i in np.flatnonzero(is_mostly)]
    which = f"{is_coarse.sum():,} of the {len(records):,} records"
    which = f"All {len(records):,} records" if is_coarse.all() else which
    which = f"Most records of {quoted(names, 4)}" if names else which
    if coarse.stated.sum() >= coarse.on_lattice.sum():
        size = float(np.median(_uncertainty_km(records)[coarse.stated]))
        how = f"are uncertain by about {two_figures(size):g} km"
        others = "leave those records out with the limit on uncertainty in `import_records()`"
        if OBSCURED in records.details and records.details[OBSCURED][coarse.stated].mean() > 0.5:
            how = f"were obscured by their portal, perhaps by {two_figures(size):g} km"
            others = "leave those records out, as `import_records()` does"
    else:
        size = coarse.step_km
        how = f"look rounded to a lattice of about {two_figures(size):g} km"
        others = "leave those records out"
    progress.warn(
        f"{which} {how}, which is {size / pixel_km:.0f} times the side of a {unit}, so they are "
        "matched with the wrong ground.",
        remedy=f"Use {unit}s of about {two_figures(size):g} km, or {others}.",
        code="coarse_places",
        species=names,
    )
