"""One value of each covariate for each cell, and the columns that a density model makes of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...arrays import Array, chunks
from ...data.covariates import Covariate
from ...data.quadrature import pixel_quadrature
from ...data.study import Study
from ...data.terms import Terms, make_terms
from ...errors import InputError
from ...geometry.polygons import Polygons
from ...progress import Progress

_POINTS_PER_CELL = 100
# Past this share of cells with no pixel, borrowing from the nearest would be making data up.
_MOST_BORROWED = 0.2
# The extreme of a covariate often falls in an unvisited cell by chance.
_FEW_CLAMPED = 0.02


@dataclass(frozen=True)
class CellCovariates:
    """The habitat of each cell."""

    covariates: tuple[Covariate, ...]
    values: Array  # (cells, covariates)

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> CellCovariates:
        """Covariates from numeric fields (cells,) of the cells, which must have no gaps."""
        for name, column in columns.items():
            if not np.isfinite(column).all():
                raise InputError(
                    f"The covariate '{name}' is empty in {(~np.isfinite(column)).sum():,} cells. "
                    "Fill them in, or leave the covariate out."
                )
        return cls(tuple(map(Covariate, columns)), np.column_stack(list(columns.values())))

    @classmethod
    def from_study(cls, study: Study, cells: Polygons, progress: Progress) -> CellCovariates:
        """The mean of each raster over each cell, or its commonest class."""
        km = cells.in_frame(study.frame)
        points = pixel_quadrature(study, _POINTS_PER_CELL * len(km))
        cell: Array = np.full(len(points), -1)
        for part in chunks(len(km), 2000):
            progress.check()
            in_part = km.take(np.isin(np.arange(len(km)), np.r_[part])).locate(points.km)
            cell = np.where(in_part >= 0, in_part + part.start, cell)
        inside = np.flatnonzero(cell >= 0)
        empty = np.setdiff1d(np.arange(len(km)), cell)
        distance, nearest = cKDTree(points.km).query(km.centroids()[empty])
        far = distance > np.sqrt(km.areas()[empty]) / 2 + study.pixel_km
        _check_borrowed(int(far.sum()), len(km), progress)
        used = np.concatenate([inside, nearest])
        owner = np.concatenate([cell[inside], empty])
        columns = [
            _mean_or_commonest(column, owner, points.weight[used], covariate.categorical)
            for covariate, column in zip(study.covariates, study.at(points.pixel[used]).T)
        ]
        return cls(study.covariates, np.column_stack(columns))

    def joined(self, other: CellCovariates) -> CellCovariates:
        """Both sets, side by side."""
        twice = {c.name for c in self.covariates} & {c.name for c in other.covariates}
        if twice:
            raise InputError(f"'{min(twice)}' is both a raster and a field. Use only one of them.")
        values = np.column_stack([self.values, other.values])
        return CellCovariates(self.covariates + other.covariates, values)


def _mean_or_commonest(values: Array, cell: Array, weight: Array, categorical: bool) -> Array:
    if not categorical:
        return np.bincount(cell, weight * values) / np.bincount(cell, weight)
    codes, position = np.unique(values, return_inverse=True)
    return codes[np.ravel(sparse.csr_matrix((weight, (cell, position))).argmax(axis=1))]


def _check_borrowed(count: int, cells: int, progress: Progress) -> None:
    if count > _MOST_BORROWED * cells:
        raise InputError(
            f"{count:,} of the {cells:,} cells lie where a covariate has no value. Use rasters "
            "that cover the cells, or fit both effort and density on the cells that are covered."
        )
    if count:
        progress.warn(
            f"{count:,} cells lie where a covariate has no value, and take the nearest pixel's.",
            remedy="Use rasters that cover all the cells.",
            code="missing_covariates",
        )


def design_matrix(
    covariates: CellCovariates | None, observed: Array, shape: str, progress: Progress
) -> tuple[Terms | None, Array]:
    """The terms, and the design (cells, 1 + terms) whose first column is the intercept's ones.

    The terms are made from the cells that have counts, marked in `observed` (cells,). Other cells
    are clamped to the range of those: the bound limits only the field, and a curve carried past
    its data could put most of a population where nobody looked.
    """
    if covariates is None:
        return None, np.ones((len(observed), 1))
    values = covariates.values
    weights = np.ones(observed.sum())
    where = "in the cells with effort"
    terms = make_terms(covariates.covariates, values[observed], weights, shape, where=where)
    clamped = terms.known(terms.clamp(values))
    changed = (clamped != values).any(axis=1)
    progress.checked("conditions that nobody visited")
    if changed.any():
        progress.warn_if(
            changed.mean() > _FEW_CLAMPED,
            f"{changed.sum():,} cells without effort have covariates unlike any cell with it, "
            "and take the nearest value that was seen or the commonest class.",
            remedy="Treat the map there as a guess, or leave those cells out.",
            code="extrapolation",
        )
    return terms, terms.matrix(clamped, intercept=True)
