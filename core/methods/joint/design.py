"""The design of a joint fit: which cells, species and terms take part."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...data.records import Located, as_text
from ...data.study import Study
from ...data.terms import Terms, make_terms
from ...errors import DesignError, InputError
from ...progress import Progress
from .mesh import Mesh, locate_all, tile_mesh
from .mesh_plan import kept_summary
from .quadrature import CellPoints, CellQuadrature, allowance, by_cell, thinned
from .settings import JointSettings
from .tally import Tally


@dataclass(frozen=True)
class CellTally:
    """Records and ground on a mesh, before anything is left out."""

    study: Study
    mesh: Mesh
    tally: Tally
    points: CellPoints

    @property
    def records(self) -> Array:
        """In each cell, all species together."""
        return self.tally.by_cell(len(self.mesh))

    @property
    def area(self) -> Array:
        """The km² of the study area in each cell."""
        return np.bincount(self.points.cell, self.points.weight, len(self.mesh))


@dataclass(frozen=True)
class JointDesign:
    """`tally` and `points` hold only what is kept, with cells and species numbered afresh."""

    layout: CellTally
    kept: Array  # marks cells of the mesh
    kept_species: Array  # marks species of the layout
    tally: Tally
    points: CellPoints
    values: Array  # the covariates at the points
    terms: Terms
    used: Array  # (species, intercept and terms): what each species' model holds

    @property
    def record_share(self) -> float:
        """Of all records, those in the kept cells."""
        return float(self.layout.records[self.kept].sum() / self.layout.tally.count.sum())

    @property
    def area_share(self) -> float:
        """Of the study area, the part in the kept cells."""
        return float(self.layout.area[self.kept].sum() / self.layout.study.total_area)


def tally_on(mesh: Mesh, records: Located, progress: Progress) -> Tally:
    """Count records by species, cell and pixel."""
    cell = locate_all(mesh, records.km, progress)
    return Tally.of(records.species_names, records.species, cell, records.pixel)


def lay_out(ground: CellQuadrature, records: Located, mesh: Mesh, progress: Progress) -> CellTally:
    """Put records and ground on a mesh."""
    points = by_cell(ground.points(mesh.size), mesh, progress)
    return CellTally(ground.study, mesh, tally_on(mesh, records, progress), points)


def lay_out_tiles(
    ground: CellQuadrature,
    records: Located,
    size: float,
    settings: JointSettings,
    progress: Progress,
) -> CellTally:
    """Put records and ground on a new mesh of this size."""
    filled = ground.points(size).km
    mesh = tile_mesh(size, settings.shape, filled, records.km, settings.min_records, progress)
    return lay_out(ground, records, mesh, progress)


def make_design(
    layout: CellTally,
    settings: JointSettings,
    progress: Progress,
    excluded: Mapping[str, str] | None = None,
) -> JointDesign:
    """Leave out thin cells and rare species, and the species in `excluded`, with their reasons."""
    progress.check()
    full = _full_cells(layout, settings, progress)
    species = _common_species(layout.tally.in_cells(full), settings, excluded or {}, progress)
    tally = layout.tally.of_species(species)
    kept = full & (tally.by_cell(len(full)) > 0)
    progress.leave_out("cells", int((full & ~kept).sum()), "no record of a fitted species")
    tally, whole = tally.in_cells(kept), layout.points.in_cells(kept)
    most = allowance(tally.by_cell(kept.sum()), len(tally.names), settings.points_per_cell)
    points = thinned(whole, layout.study, most)
    if len(points) < len(whole):
        progress.note(f"The fit integrates over {len(points):,} of {len(whole):,} pixels.")
    progress.check()
    values = layout.study.at(points.pixel)
    terms = _terms(layout.study, values, points, tally, settings.terms)
    progress.check()
    used = _used_terms(layout.tally.names, terms, settings.drop_terms)[species]
    design = JointDesign(layout, kept, species, tally, points, values, terms, used)
    progress.note(kept_summary(kept, design.record_share, design.area_share))
    return design


def _full_cells(layout: CellTally, settings: JointSettings, progress: Progress) -> Array:
    records, tally = layout.records, layout.tally
    progress.leave_out("records", tally.count[tally.cell < 0].sum(), "in no cell of the mesh")
    if not records.any():
        raise InputError(
            "No record lies in a cell of the mesh. Check that the mesh covers the records, "
            "and that it has the right CRS."
        )
    thin, bare = records < max(settings.min_records, 1), layout.area == 0
    few = f"fewer than {settings.min_records} records"
    progress.leave_out("cells", int(thin.sum()), few)
    progress.leave_out("records", records[thin].sum(), f"in cells with {few}")
    progress.leave_out("cells", int((bare & ~thin).sum()), "only a sliver of the study area")
    progress.leave_out("records", records[bare & ~thin].sum(), "in cells that are only a sliver")
    if (thin | bare).all():
        raise DesignError(
            f"No cell holds {settings.min_records} records (the fullest has {records.max():,}). "
            "Choose larger cells or the adaptive mesh, or lower `min_records`."
        )
    return np.asarray(~thin & ~bare)


def _common_species(
    tally: Tally, settings: JointSettings, excluded: Mapping[str, str], progress: Progress
) -> Array:
    counts, least = tally.by_species(), max(settings.min_species_records, 1)
    rare = f"fewer than {least} records in the kept cells"
    reasons = np.array(
        [excluded.get(name, rare if n < least else "") for name, n in zip(tally.names, counts)]
    )
    for reason in filter(None, dict.fromkeys(reasons)):
        marked = np.flatnonzero(reasons == reason)
        names = ", ".join(f"{tally.names[i]} ({counts[i]:,})" for i in marked)
        progress.leave_out("species", len(marked), f"{reason}: {names}")
        progress.leave_out("records", counts[marked].sum(), f"of species left out ({reason})")
    if (reasons != "").all() and not excluded:
        raise DesignError(
            f"No species has {least} records in the kept cells (the commonest has "
            f"{counts.max():,}). Choose larger cells, or use `map_species()`, which needs five."
        )
    if (reasons != "").all():
        raise DesignError(
            "The fit diverges for every species: their records cover too few different values of "
            "the covariates. Use fewer covariates, linear terms, or the ridge penalty."
        )
    return np.asarray(reasons == "")


def _terms(study: Study, values: Array, points: CellPoints, tally: Tally, shape: str) -> Terms:
    """Made for the points and the records together, so that no record is of an unknown class."""
    pixels, position = np.unique(tally.pixel, return_inverse=True)
    seen = np.concatenate([values, study.at(pixels)])
    weights = np.append(points.weight, np.zeros(len(pixels)))
    steps = np.linspace(0, tally.count.sum() - 1, 20_000)
    sample = pixels[np.searchsorted(np.cumsum(np.bincount(position, tally.count)), steps, "right")]
    where = "in the kept cells"
    return make_terms(study.covariates, seen, weights, shape, False, study.at(sample), where=where)


def _used_terms(names: tuple[str, ...], terms: Terms, drop: tuple[tuple[str, str], ...]) -> Array:
    used = np.ones((len(names), len(terms) + 1), bool)
    species = {name.casefold(): index for index, name in enumerate(names)}
    columns = {name: np.array(terms.names) == name for name in terms.names}
    columns.update({c.name: terms.of_covariate(i) for i, c in enumerate(terms.covariates)})
    for name, term in drop:
        if as_text(name).casefold() not in species:
            raise InputError(
                f"'{name}' is listed under `drop_terms`, but has no record in the study "
                "area. Check its spelling against the species field."
            )
        if term not in columns:
            raise InputError(
                f"'{term}' is listed under `drop_terms`, but the model has no such "
                f"covariate or term. Choose from: {', '.join(sorted(columns))}."
            )
        used[species[as_text(name).casefold()], 1:] &= ~columns[term]
    return used
