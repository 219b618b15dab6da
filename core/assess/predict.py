"""A model's maps, a strip of rows at a time, so that memory does not grow with the map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, chunks
from ..data.model import SurfaceModel
from ..data.records import as_text
from ..data.settings import split_names
from ..data.study import Study
from ..errors import InputError
from ..geometry.grid import Grid
from ..parallel import spread
from ..progress import Progress
from ..wording import first_few, quoted
from .interpretation import suitability

DENSITY = "density"
SUITABILITY = "suitability"
STANDARD_ERROR = "standard error"
UNCORRECTED = "uncorrected"  # the density of the model's uncorrected twin
# Values in one strip's maps.
_STRIP = 6_000_000
_LARGEST_LOG = 80
# Gives the covariates (covariates, rows, columns) of some rows of a grid, with NaN for no data.
ReadRows = Callable[[slice, Grid], Array]


@dataclass(frozen=True)
class Request:
    """Which maps of which species. With `clamp`, covariates are held inside the fit's range."""

    model: SurfaceModel
    species: tuple[int, ...]
    kinds: tuple[str, ...] = (DENSITY,)
    clamp: bool = False

    @property
    def names(self) -> list[str]:
        """Of the species that are asked for."""
        return [self.model.species[index] for index in self.species]

    @cached_property
    def typical_log(self) -> Array:
        """A column with each species' typical log density, which sets its 0–1 scale."""
        return self.model.typical_log_density(self.species)[:, None]


@dataclass(frozen=True)
class Strip:
    """`maps` are (species, rows, columns), by kind; `values` the covariates they came from."""

    row: int
    maps: dict[str, Array]
    values: Array


@dataclass(frozen=True)
class _Coverage:
    """Counts of places, and each species' density summed over all and over the novel ones."""

    places: int
    novel: int
    beyond: Counter[str]
    unknown: Counter[str]
    density: Array
    novel_density: Array

    def __add__(self, other: _Coverage) -> _Coverage:
        return _Coverage(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))


def choose_species(species: Sequence[str], names: Sequence[str]) -> tuple[int, ...]:
    """The positions of these names among some species; of all, if none is named."""
    known = {name.casefold(): index for index, name in enumerate(species)}
    if len(names) == 1 and as_text(names[0]).casefold() not in known:
        # A lone text may list several. A name with a comma in it is whole if it stands alone.
        names = split_names(as_text(names[0]))
    for name in names:
        if as_text(name).casefold() not in known:
            listed = first_few(species, 30)
            raise InputError(f"There is no species '{name}' here. Choose from: {listed}.")
    chosen = dict.fromkeys(known[as_text(name).casefold()] for name in names)
    return tuple(chosen or range(len(species)))


def study_rows(study: Study, model: SurfaceModel) -> ReadRows:
    """Reads the covariates that a model needs from a study area."""
    names = [covariate.name for covariate in study.covariates]
    bands = [names.index(covariate.name) for covariate in model.terms.covariates]
    return partial(_read_study, study, bands)


def _read_study(study: Study, bands: list[int], rows: slice, progress: Progress) -> Array:
    return np.where(study.area[rows] > 0, study.values[bands, rows], np.nan)


def predict_strips(
    request: Request, grid: Grid, read: ReadRows, progress: Progress
) -> Iterator[Strip]:
    """The maps from top to bottom. At the end, warns of whatever was extrapolated."""
    bands = len(request.species) * len(request.kinds)
    remedy = "Predict fewer species at a time, or on a smaller area."
    size = float(grid.width) * grid.height * bands
    limits.require_at_most(size, limits.PREDICTED_VALUES, "predicted values", remedy)
    strips = list(grid.strips(_STRIP // (bands + len(request.model.terms.covariates))))
    if (frame := request.model.location_frame()) is not None and not frame.crs:
        progress.warn(
            "The model was fitted on coordinates with no CRS, which are taken to be those of the "
            "rasters.",
            remedy="If they are not, fit it again with their CRS.",
            code="assumed_crs",
        )
    total = None
    tiles = _Tiles(strips, read)
    for index, (maps, coverage) in enumerate(spread(partial(_tile, request), tiles, progress)):
        total = coverage if total is None else total + coverage
        yield Strip(strips[index][0].start, maps, tiles.held.pop(index))
    if total is None or not total.places:
        raise InputError("No pixel has a value in every raster. Check that the rasters overlap.")
    _warn(request, total, "pixels", progress)


def predict_points(
    request: Request, values: Array, km: Array | None, progress: Progress
) -> dict[str, Array]:
    """Each kind of result (species, points), with NaN where a covariate has no value."""
    predicted, coverage = _predict(
        request, values.T, lambda rows: km if km is None else km[rows], progress
    )
    _warn(request, coverage, "points", progress)
    return predicted


class _Tiles(Sequence[Any]):
    """Each strip is read as it is handed out: a GDAL dataset belongs to one thread."""

    def __init__(self, strips: list[tuple[slice, Grid]], read: ReadRows) -> None:
        self._strips = strips
        self._read = read
        self.held: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self._strips)

    def __getitem__(self, index: Any) -> Any:
        self.held[index] = self._read(*self._strips[index])
        return self._strips[index][1], self.held[index]


def _tile(
    request: Request, tile: tuple[Grid, Array], progress: Progress
) -> tuple[dict[str, Array], _Coverage]:
    grid, values = tile
    frame = request.model.location_frame()

    def places(pixels: Array) -> Array | None:
        return None if frame is None else grid.km(grid.centres(pixels), frame)

    predicted, coverage = _predict(request, values.reshape(len(values), -1), places, progress)
    return {kind: maps.reshape(-1, *grid.shape) for kind, maps in predicted.items()}, coverage


def _predict(
    request: Request, values: Array, places: Callable[[Array], Array | None], progress: Progress
) -> tuple[dict[str, Array], _Coverage]:
    """Each requested kind of map (species, places), from `values` (covariates, places)."""
    model = request.model
    terms = request.model.terms
    species = request.species
    valid = np.flatnonzero(~np.isnan(values).any(axis=0))
    is_complete = len(valid) == values.shape[1]
    given = (values if is_complete else values[:, valid]).T
    km = places(valid)
    maps: dict[str, Array] = {
        kind: np.empty((len(species), len(valid)), np.float32) for kind in request.kinds
    }
    density = maps.get(DENSITY, np.empty((len(species), len(valid)), np.float32))
    for part in chunks(len(valid), 8192):
        progress.check()
        known = terms.known(given[part].astype(float))
        if request.clamp:
            known = terms.clamp(known)
        at = known, None if km is None else km[part], species
        np.minimum(model.log_density(*at).T, _LARGEST_LOG, out=density[:, part], casting="unsafe")
        np.exp(density[:, part], out=density[:, part])
        if STANDARD_ERROR in maps:
            error = np.minimum(model.log_density_se(*at).T, 1000)
            maps[STANDARD_ERROR][:, part] = density[:, part] * error
    if SUITABILITY in maps:
        maps[SUITABILITY] = suitability(density, request.typical_log)
    coverage = _coverage(request, given, density)
    for kind in () if is_complete else request.kinds:
        spaced = np.full((len(species), values.shape[1]), np.nan, np.float32)
        spaced[:, valid] = maps[kind]
        maps[kind] = spaced
    return maps, coverage


def _coverage(request: Request, values: Array, density: Array) -> _Coverage:
    terms = request.model.terms
    novel = np.zeros(len(values), bool)
    beyond: Counter[str] = Counter()
    unknown: Counter[str] = Counter()
    for index, (covariate, column) in enumerate(zip(terms.covariates, values.T)):
        if covariate.categorical:
            unknown[covariate.name] = int((~np.isin(column, terms.classes(index))).sum())
        else:
            outside = (column < terms.low[index]) | (column > terms.high[index])
            beyond[covariate.name] = int(outside.sum())
            novel |= outside
    sums = [maps.sum(axis=1, dtype=float) for maps in (density, density[:, novel])]
    return _Coverage(len(values), int(novel.sum()), +beyond, +unknown, *sums)


def _warn(request: Request, total: _Coverage, places: str, progress: Progress) -> None:
    progress.checked("conditions and classes that the fit never saw")
    for name, count in total.unknown.items():
        progress.warn(
            f"{count:,} {places} hold a class of '{name}' that the fit never saw. They are "
            "given the density of its commonest class.",
            remedy="Check that the codes are those of the fit, or merge the class with another.",
            code="unknown_class",
        )
    if not total.novel:
        return
    listed = quoted([name for name, _ in total.beyond.most_common()], None)
    treated = "held at the edge of that range" if request.clamp else "extrapolated"
    share = total.novel / total.places
    message = (
        f"At {total.novel:,} {places} ({share:.1%}) a covariate lies outside the range that the "
        f"fit saw, and is {treated}: {listed}."
    )
    remedy = "Check that its units are those of the fit, and treat those places as guesses."
    progress.warn_if(share > 0.05, message, remedy=remedy, code="extrapolation")
    heaped = total.novel_density > max(0.25, 2 * share) * total.density
    if heaped.any():
        names = [request.model.species[index] for index in np.array(request.species)[heaped]]
        progress.warn(
            f"Much of the density of {quoted(names, None)} lies where the fit saw no such "
            "conditions.",
            remedy="Treat those parts of the map as guesses.",
            code="extrapolation",
            species=names,
        )
