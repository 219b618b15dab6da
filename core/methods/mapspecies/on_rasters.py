"""Map species on rasters, with a map of each group's effort."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array, chunks
from ...data.records import Located
from ...data.study import Study
from ...progress import Progress
from ..joint.design import bin_on_tiles
from ..joint.estimates import Effort
from ..joint.fit import effort_on
from ..joint.mesh import size_for_records
from ..joint.quadrature import CellQuadrature, thinned
from ..joint.settings import ADAPTIVE, JointSettings
from ..joint.surfaces import study_batches
from .estimates import GroupEffort, MapSpeciesEstimates
from .fit import fit_sample
from .sample import sample_of_study, species_groups
from .settings import MapSpeciesSettings

_EFFORT_POINTS = 100_000


def map_species(
    study: Study,
    records: Located,
    groups: Array | None,
    settings: MapSpeciesSettings,
    progress: Progress,
    compare: bool = True,
    effort: bool = True,
    hold_out: bool = False,
    mapped: Study | None = None,
) -> MapSpeciesEstimates:
    """Sample the rasters, and fit with `fit_sample`.

    `groups` (records,) labels each record with its group. `compare` adds the uncorrected fit,
    `effort` a map of each group's effort, and `hold_out` each species' skill.

    `mapped` is the part of the study area that the maps will show, if that is not all of it. The
    rest stays in the background, where it has little weight: the group may truly be absent there.
    """
    group_of_species = species_groups(records.species, records.species_names, groups, progress)
    sample = sample_of_study(study, records, group_of_species)
    mapped = study if mapped is None else mapped
    batches = partial(study_batches, mapped)
    model = fit_sample(sample, batches, settings, compare, progress.part(0, 0.9), hold_out)
    if not effort:
        return model
    quadrature = CellQuadrature(mapped)
    stage = progress.part(0.9, 1)
    efforts = []
    for group in dict.fromkeys(model.groups):
        species = [index for index, label in enumerate(model.groups) if label == group]
        members = np.isin(records.species_names, [model.species[index] for index in species])
        group_records = records.of_species(members)
        efforts.append(
            GroupEffort(group, _effort(model, species, quadrature, group_records, stage))
        )
    return replace(model, efforts=tuple(efforts))


def _effort(
    model: MapSpeciesEstimates,
    species: list[int],
    quadrature: CellQuadrature,
    records: Located,
    progress: Progress,
) -> Effort:
    """Each cell's records over what its species would give at an even effort.

    The fit has its own, coarser cells. These are only for showing effort as finely as the records
    allow, and their error is that of counting alone.
    """
    study = quadrature.study
    smallest = max(study.pixel_km, float(np.sqrt(study.total_area)) / 100)
    mesh_settings = JointSettings(cell_shape=ADAPTIVE)
    size = size_for_records(records.km, ADAPTIVE, mesh_settings.min_records, smallest)[0]
    binned = bin_on_tiles(quadrature, records, size, mesh_settings, progress)
    kept = (binned.records > 0) & (binned.area > 0)
    most = np.full(kept.sum(), max(_EFFORT_POINTS // max(kept.sum(), 1), 15))
    points = thinned(binned.points.in_cells(kept), study, most)
    total = np.empty(len(points))
    km = study.km(points.pixel)
    for part in chunks(len(points), 5000):
        progress.check()
        log_density = model.log_density(
            model.terms.known(study.at(points.pixel[part])), km[part], species
        )
        total[part] = np.exp(log_density + model.log_abundance[species]).sum(axis=1)
    counts = binned.records[kept]
    log_effort = np.log(counts / np.bincount(points.cell, points.weight * total))
    error = np.sqrt(model.clustering[species[0]] / counts)
    return effort_on(binned, kept, log_effort - log_effort.mean(), error)
