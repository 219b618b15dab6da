"""What the fits of every species and form share: the mesh, the priors and the quadrature.

The field is linear within the triangles of a mesh (Sicacha-Parada et al. 2021, section 3.2.2), and
the likelihood's integral is a weighted sum (section 3.2.3, equation 10):

    ∫ λ(s) q(s) ds ≈ Σ_points area · λ(the point's cell) · q(the point's distances)

The paper's points are the mesh's nodes. Here they are much finer, since q can fall to nothing
within one triangle. The priors follow section 3.1.4: normal on the coefficients, and
penalised-complexity priors on the field's range and sd.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, two_figures
from ...data.access import Access
from ...data.quadrature import pixel_quadrature
from ...data.records import Located
from ...data.study import Study
from ...data.terms import Terms, make_terms
from ...errors import InputError, LimitError
from ...geometry.triangulation import COARSE, ROW_HEIGHT, Triangulation, triangulate
from ...numerics.laplace.latent_poisson import Sites
from ...numerics.laplace.matern import MaternField, MaternPrior
from ...progress import Progress
from .distances import DistanceQuadrature, distance_quadrature
from .effort import EffortBasis, EffortRaster, effort_at, make_basis
from .settings import AccessibilitySettings

USUAL_NODES = 6_000
MAX_NODES = 25_000
# Defaults, as shares of the study area's width: the square root of its area.
MESH_SHARE = 1 / 40
RANGE_SHARE = 1 / 10
MARGIN_SHARE = 1 / 4
CELL_SHARE = 1 / 2  # of a triangle's side: the field is taken at points no further apart
# Of the normal priors on standardised coefficients.
COEFFICIENT_SD = 10.0
HINGE_SD = 1.0


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The study area as a mesh for the field, and as points and cells for the integral."""

    study: Study
    access: tuple[Access, ...]
    terms: Terms
    prior: MaternPrior
    mesh_km: float
    mesh: Triangulation
    field: MaternField
    quadrature: DistanceQuadrature
    cells: Sites  # neighbouring points with the same values, pooled: habitat terms, then effort
    cell: Array  # (points,): the cell of each point of the quadrature
    cell_km: Array  # (coarse points, 2): where each one's cell takes the field
    effort_rasters: tuple[EffortRaster, ...]
    effort_basis: EffortBasis

    def record_sites(self, pixels: Array, km: Array) -> Sites:
        """The sites of records in these pixels (records,), at these places (records, 2).

        Each takes the field where its cell does. Otherwise the field could peak at stacked
        records, between the quadrature's points, and raise the likelihood without end.
        """
        field_km = self.cell_km[self._tree.query(km)[1]]
        sites = make_sites(self.mesh, self.terms, self.study.at(pixels), field_km)
        return _with_effort(sites, self.effort_basis, self.effort_at(pixels))

    def effort_at(self, pixels: Array) -> Array:
        """The values (pixels, rasters) of the rasters of effort."""
        return effort_at(self.effort_rasters, pixels)

    def habitat_only(self, sites: Sites) -> Sites:
        """Sites without their columns of effort, as a fit's density needs them."""
        return sites.with_terms(sites.terms[:, : 1 + len(self.terms)])

    def without_effort(self) -> Discretisation:
        """The same points and cells, for a fit that ignores the rasters of effort."""
        cells = self.habitat_only(self.cells)
        return replace(self, cells=cells, effort_rasters=(), effort_basis=EffortBasis())

    @cached_property
    def cell_area(self) -> Array:
        """The km² (cells,) that each cell stands for."""
        return np.bincount(self.cell, self.quadrature.weight)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.quadrature.coarse.km, 64, compact_nodes=False, balanced_tree=False)

    def coefficient_precision(self) -> Array:
        """The prior precision of the intercept, the habitat's coefficients and those of effort.

        It is vague, except for hinges, which would chase the few records at a covariate's ends.
        """
        hinge = np.array([False, *(term.kind == "hinge" for term in self.terms.terms)])
        of_effort = list(self.effort_basis.priors().values())
        return np.append(np.where(hinge, HINGE_SD, COEFFICIENT_SD), of_effort) ** -2.0


def make_sites(mesh: Triangulation, terms: Terms, values: Array, km: Array) -> Sites:
    """The rows of the linear predictor, for covariates (sites, covariates) at km (sites, 2)."""
    location = mesh.locate(km)
    columns = np.ascontiguousarray(terms.matrix(values, intercept=True))
    return Sites(location.triangle, location.weights, mesh.projector(location), columns)


def _with_effort(sites: Sites, basis: EffortBasis, values: Array) -> Sites:
    return sites.with_terms(np.hstack([sites.terms, basis.columns(values)]))


def discretise(
    study: Study,
    access: Sequence[Access],
    settings: AccessibilitySettings,
    progress: Progress,
    records: Located | None = None,
    effort: Sequence[EffortRaster] = (),
) -> Discretisation:
    """Choose the priors and the mesh, and lay out the quadrature over the study area.

    Flexible terms, and the curves of `effort`, put their knots among the values at `records`.
    """
    width = float(np.sqrt(study.total_area))
    prior = _field_prior(settings, width)
    margin = float(np.clip(prior.range, MARGIN_SHARE * width, width))
    edge = settings.mesh_size or _default_edge(study, width, margin)
    # An estimate of the nodes, so that a mesh too large for memory is refused before it is built.
    nodes = ((width + 2 * margin) ** 2 / COARSE**2 + 0.75 * width**2) / ROW_HEIGHT / edge**2
    _require_small(nodes, edge)
    if edge > width / 2:
        raise InputError(
            f"Triangles of {edge:g} km are too large for a study area of {width**2:,.0f} km². "
            "`mesh_size` is in kilometres: leave it out, or make it smaller."
        )
    quadrature = distance_quadrature(study, access, CELL_SHARE * edge, progress.part(0, 0.9))
    coarse = quadrature.coarse
    values = study.at(coarse.pixel)
    knots_from = None if records is None else records.values
    terms = make_terms(study.covariates, values, coarse.weight, settings.terms, False, knots_from)
    effort_values = effort_at(effort, coarse.pixel)
    recorded = effort_values[:0] if records is None else effort_at(effort, records.pixel)
    basis = make_basis(effort, effort_values, coarse.weight, recorded)
    progress.check()
    mesh = triangulate(coarse.km, edge, margin)
    _require_small(len(mesh.nodes), edge)
    progress.check()
    first, cell = _pool(np.hstack([values, effort_values]), coarse.km, CELL_SHARE * edge)
    area = np.bincount(cell, coarse.weight)
    km = np.column_stack([np.bincount(cell, coarse.weight * axis) / area for axis in coarse.km.T])
    progress.check()
    cells = _with_effort(make_sites(mesh, terms, values[first], km), basis, effort_values[first])
    progress.check()
    field = MaternField(mesh.nodes, mesh.triangles)
    progress.check()
    return Discretisation(
        study=study,
        access=tuple(access),
        terms=terms,
        prior=prior,
        mesh_km=edge,
        mesh=mesh,
        field=field,
        quadrature=quadrature,
        cells=cells,
        cell=cell[quadrature.parent],
        cell_km=km[cell],
        effort_rasters=tuple(effort),
        effort_basis=basis,
    )


def _field_prior(settings: AccessibilitySettings, width: float) -> MaternPrior:
    if settings.prior_range and settings.prior_range > 10 * width:
        raise InputError(
            f"The prior's range, {settings.prior_range:,g} km, is far beyond a study area of "
            f"{width**2:,.0f} km². It is in kilometres: leave it out, or make it smaller."
        )
    field_range = settings.prior_range or two_figures(RANGE_SHARE * width)
    return MaternPrior(field_range, settings.prior_sd, settings.prior_probability)


def _default_edge(study: Study, width: float, margin: float) -> float:
    """Strips and scattered patches need larger triangles, since each has its own surroundings."""
    edge = two_figures(MESH_SHARE * width)
    sample = pixel_quadrature(study, 20_000).km
    nodes = len(triangulate(sample, edge, margin).nodes)
    return edge if nodes <= USUAL_NODES else two_figures(edge * np.sqrt(nodes / USUAL_NODES))


def _require_small(nodes: float, edge: float) -> None:
    if nodes > MAX_NODES:
        enough = two_figures(1.2 * edge * np.sqrt(nodes / MAX_NODES))
        raise LimitError(
            f"A mesh of {edge:g} km triangles would have about {nodes:,.0f} nodes, which is too "
            f"large for memory: the limit is {MAX_NODES:,}. Set `mesh_size` to {enough:g} km "
            "or more, or give a smaller study area."
        )


def _pool(values: Array, km: Array, side: float) -> tuple[Array, Array]:
    """Group into cells the points that have equal covariates and lie within `side` km.

    Gives one point of each cell (cells,), and the cell of each point (points,).
    """
    kind = np.zeros(len(values), dtype=np.int64)
    for column in values.T:
        levels, level = np.unique(column, return_inverse=True)
        kind = np.unique(kind * len(levels) + level, return_inverse=True)[1]
    order = np.argsort(kind, kind="stable")
    starts = np.flatnonzero(np.diff(kind[order], prepend=-1))
    low = np.minimum.reduceat(km[order], starts)
    # Counted from its own corner, a coarse raster's pixel is not cut up.
    square = ((km - low[kind]) // side).astype(np.int64)
    columns, rows = square.max(axis=0) + 1
    keys = (kind * columns + square[:, 0]) * rows + square[:, 1]
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return first, cell
