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
class BinnedData:
    """Records and quadrature points, binned by the cells of a mesh, before any are left out."""

    study: Study
    mesh: Mesh
    tally: Tally
    points: CellPoints

    @property
    def records(self) -> Array:
        """The records (cells,) of all species together."""
        return self.tally.by_cell(len(self.mesh))

    @property
    def area(self) -> Array:
        """The km² of the study area in each cell."""
        return np.bincount(self.points.cell, self.points.weight, len(self.mesh))


@dataclass(frozen=True)
class JointDesign:
    """The cells, species and terms that a fit uses.

    `tally` and `points` hold only what is kept, with cells and species numbered afresh.
    """

    binned: BinnedData
    kept: Array  # marks cells of the mesh
    kept_species: Array  # marks species of `binned`
    tally: Tally
    points: CellPoints
    values: Array  # (points, covariates)
    terms: Terms
    used: Array  # (species, intercept and terms): what each species' model holds

    @property
    def record_share(self) -> float:
        """Of all records, those in the kept cells."""
        return float(self.binned.records[self.kept].sum() / self.binned.tally.count.sum())

    @property
    def area_share(self) -> float:
        """Of the study area, the part in the kept cells."""
        return float(self.binned.area[self.kept].sum() / self.binned.study.total_area)


def tally_on(mesh: Mesh, records: Located, progress: Progress) -> Tally:
    """Count records by species, cell and pixel."""
    cell = locate_all(mesh, records.km, progress)
    return Tally.of(records.species_names, records.species, cell, records.pixel)


def bin_on_mesh(
    quadrature: CellQuadrature, records: Located, mesh: Mesh, progress: Progress
) -> BinnedData:
    """Bin the records and the quadrature points by the cells of a mesh."""
    points = by_cell(quadrature.points(mesh.size), mesh, progress)
    return BinnedData(quadrature.study, mesh, tally_on(mesh, records, progress), points)


def bin_on_tiles(
    quadrature: CellQuadrature,
    records: Located,
    size: float,
    settings: JointSettings,
    progress: Progress,
) -> BinnedData:
    """Bin the records and the quadrature points on a new mesh of cells `size` km wide."""
    filled = quadrature.points(size).km
    mesh = tile_mesh(size, settings.shape, filled, records.km, settings.min_records, progress)
    return bin_on_mesh(quadrature, records, mesh, progress)


def make_design(
    binned: BinnedData,
    settings: JointSettings,
    progress: Progress,
    excluded: Mapping[str, str] | None = None,
) -> JointDesign:
    """Leave out thin cells and rare species, and the species in `excluded`, with their reasons."""
    progress.check()
    full = _full_cells(binned, settings, progress)
    species = _common_species(binned.tally.in_cells(full), settings, excluded or {}, progress)
    tally = binned.tally.of_species(species)
    kept = full & (tally.by_cell(len(full)) > 0)
    progress.leave_out("cells", int((full & ~kept).sum()), "no record of a fitted species")
    tally = tally.in_cells(kept)
    whole = binned.points.in_cells(kept)
    most = allowance(tally.by_cell(kept.sum()), len(tally.names), settings.points_per_cell)
    points = thinned(whole, binned.study, most)
    if len(points) < len(whole):
        progress.note(f"The fit integrates over {len(points):,} of {len(whole):,} pixels.")
    progress.check()
    values = binned.study.at(points.pixel)
    terms = _terms(binned.study, values, points, tally, settings.terms)
    progress.check()
    used = _used_terms(binned.tally.names, terms, settings.drop_terms)[species]
    design = JointDesign(binned, kept, species, tally, points, values, terms, used)
    progress.note(kept_summary(kept, design.record_share, design.area_share))
    return design


def _full_cells(binned: BinnedData, settings: JointSettings, progress: Progress) -> Array:
    """Mark (cells,) those with enough records and some area, and count the rest as left out."""
    records = binned.records
    tally = binned.tally
    progress.leave_out("records", tally.count[tally.cell < 0].sum(), "in no cell of the mesh")
    if not records.any():
        raise InputError(
            "No record lies in a cell of the mesh. Check that the mesh covers the records, "
            "and that it has the right CRS."
        )
    thin = records < max(settings.min_records, 1)
    sliver = binned.area == 0
    few = f"fewer than {settings.min_records} records"
    progress.leave_out("cells", int(thin.sum()), few)
    progress.leave_out("records", records[thin].sum(), f"in cells with {few}")
    progress.leave_out("cells", int((sliver & ~thin).sum()), "only a sliver of the study area")
    progress.leave_out("records", records[sliver & ~thin].sum(), "in cells that are only a sliver")
    if (thin | sliver).all():
        raise DesignError(
            f"No cell holds {settings.min_records} records (the fullest has {records.max():,}). "
            "Choose larger cells or the adaptive mesh, or lower `min_records`."
        )
    return np.asarray(~thin & ~sliver)


def _common_species(
    tally: Tally, settings: JointSettings, excluded: Mapping[str, str], progress: Progress
) -> Array:
    """Mark (species,) those to be fitted, and count the rest as left out."""
    counts = tally.by_species()
    least = max(settings.min_species_records, 1)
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
    """The model's terms, made from points and records so that no record's class is unknown."""
    pixels, position = np.unique(tally.pixel, return_inverse=True)
    seen = np.concatenate([values, study.at(pixels)])
    weights = np.append(points.weight, np.zeros(len(pixels)))
    steps = np.linspace(0, tally.count.sum() - 1, 20_000)
    sample = pixels[np.searchsorted(np.cumsum(np.bincount(position, tally.count)), steps, "right")]
    where = "in the kept cells"
    return make_terms(study.covariates, seen, weights, shape, False, study.at(sample), where=where)


def _used_terms(names: tuple[str, ...], terms: Terms, drop: tuple[tuple[str, str], ...]) -> Array:
    """Mark (species, columns) the coefficients to estimate: all but those in `drop`."""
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
