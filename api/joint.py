"""Effort and many species together."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..core.data.terms import QUADRATIC
from ..core.errors import InputError
from ..core.io.study import load_study
from ..core.methods.joint import cross_validation
from ..core.methods.joint import fit as joint
from ..core.methods.joint.chunked_fit import fit_joint_in_chunks
from ..core.methods.joint.settings import MIN_RECORDS, MIN_SPECIES_RECORDS, JointSettings
from ..core.methods.mapspecies import on_fields, on_rasters
from ..core.methods.mapspecies.model import MapSpeciesSettings
from ..core.numerics.penalties import NO_PENALTY
from ..core.progress import Progress
from ..core.report.design import cell_size_report
from ..core.report.joint import joint_report
from ..core.report.mapspecies import mapspecies_report
from .inputs import as_points, as_records, is_chunks, optional_polygons, usable_records
from .model import Model
from .model_tables import rows_table
from .raster import open_rasters, with_classes
from .reading import read_table
from .run import calling, check_arguments, listed
from .table import Table


def map_species(
    records: Any,
    covariates: Any,
    *,
    species_field: str = "species",
    group_field: str = "",
    categorical: str | Sequence[str] = (),
    study_area: Any = None,
    min_species_records: int = 5,
    spatial: bool = True,
) -> Model:
    """Map every species, corrected for where people looked. Use it first: it needs no settings.

    `group_field` names groups that different people record, and each gets its own effort.
    `spatial` lets each map follow its records where the covariates do not explain them.
    """
    with calling("map_species", locals()) as call:
        log = call.progress
        read = as_records(records, species_field, log, [group_field] if group_field else [])
        rasters = with_classes(open_rasters(covariates), categorical, log)
        study = load_study(rasters, log, optional_polygons(study_area), read)
        located, settings = (
            study.locate(read, log),
            MapSpeciesSettings(min_species_records, bool(spatial)),
        )
        model = on_rasters.map_species(
            study, located, located.columns.get(group_field), settings, log
        )
        return Model(model, call, partial(mapspecies_report, model, study, log), study)


def fit_from_fields(
    records: Any,
    background: Any,
    covariate_fields: str | Sequence[str],
    *,
    categorical_fields: str | Sequence[str] = (),
    species_field: str = "species",
    group_field: str = "",
    min_species_records: int = 2,
    spatial: bool = True,
) -> Model:
    """The model of `map_species`, where the covariates are columns and not rasters.

    `background` is some thousands of points, spread evenly or at random over the study area.
    `categorical_fields` are further covariates, of classes. -9999 means no data, as in Maxent.
    """
    with calling("fit_from_fields", locals()) as call:
        log, own = call.progress, list(filter(None, [species_field, group_field]))
        names = on_fields.FieldNames(
            species_field, listed(covariate_fields), listed(categorical_fields), group_field
        )
        seen = as_points(read_table(records), [*names.shared, *own])
        ground = as_points(read_table(background), names.shared)
        seen, ground = (replace(t, crs=t.crs or seen.crs or ground.crs) for t in (seen, ground))
        if seen.xy is not None and not seen.crs:
            log.note("The points have no CRS, and are taken to lie on a plane.")
        settings = MapSpeciesSettings(min_species_records, bool(spatial))
        model = on_fields.fit_from_fields(seen, ground, names, settings, log)
        return Model(model, call, partial(mapspecies_report, model, None, log))


def fit_joint(
    records: Any,
    covariates: Any,
    *,
    species_field: str = "species",
    categorical: str | Sequence[str] = (),
    study_area: Any = None,
    mesh: Any = None,
    cell_size: float | None = None,
    cell_shape: str | None = None,
    min_records: int = MIN_RECORDS,
    min_species_records: int = MIN_SPECIES_RECORDS,
    terms: str = QUADRATIC,
    drop_terms: Mapping[str, str | Sequence[str]] | None = None,
    penalty: str = NO_PENALTY,
    penalty_strength: float | None = None,
    robust: bool = False,
    points_per_cell: int | None = None,
) -> Model:
    """Effort in each cell, and each species' response with standard errors (Botella et al.).

    `records` may also be an iterator or a list of tables, given a `cell_size` in km or a `mesh`
    of polygons: only their counts are kept. `drop_terms` gives, by species, the covariates or
    terms that it goes without. `robust` widens the intervals for clustered records.
    """
    with calling("fit_joint", locals()) as call:
        if not isinstance(drop_terms or {}, Mapping):
            raise InputError("drop_terms must be a dict, as in {'Red kite': ['elevation']}.")
        log, cells = call.progress, optional_polygons(mesh)
        drop = tuple((name, t) for name, own in (drop_terms or {}).items() for t in listed(own))
        mesh_settings = cell_size, cell_shape, min_records, min_species_records
        settings = JointSettings(
            terms, *mesh_settings, drop, penalty, penalty_strength, bool(robust), points_per_cell
        )
        rasters = with_classes(open_rasters(covariates), categorical, log)
        boundary = optional_polygons(study_area) or cells
        if is_chunks(records):
            study = load_study(rasters, log, boundary)
            chunks = partial(_chunks, records, species_field)
            fit = fit_joint_in_chunks(study, chunks, settings, log, cells)
        else:
            read = as_records(records, species_field, log)
            study = load_study(rasters, log, boundary, read)
            fit = joint.fit_joint(study, study.locate(read, log), settings, log, cells)
        return Model(fit.model, call, partial(joint_report, fit), study)


def _chunks(tables: Any, species_field: str, progress: Progress) -> Iterator[Any]:
    for table in map(read_table, tables):
        if len(table):
            yield usable_records(table, species_field, (), progress)


def choose_cell_size(
    records: Any,
    covariates: Any,
    *,
    cell_sizes: Sequence[float] = (),
    species_field: str = "species",
    categorical: str | Sequence[str] = (),
    study_area: Any = None,
    cell_shape: str | None = None,
    min_records: int = MIN_RECORDS,
    min_species_records: int = MIN_SPECIES_RECORDS,
    terms: str = QUADRATIC,
    folds: int = 5,
    seed: int = 1,
    report: str | os.PathLike[str] | None = None,
) -> Table:
    """Cross-validate `fit_joint`'s cell size in km. A row for each; `chosen` marks the best."""
    with calling("choose_cell_size", locals()) as call:
        log, sizes = call.progress, listed(cell_sizes)
        for size in sizes:
            check_arguments({"cell_size": size or 0})
        read = as_records(records, species_field, log)
        rasters = with_classes(open_rasters(covariates), categorical, log)
        study = load_study(rasters, log, optional_polygons(study_area), read)
        settings = JointSettings(terms, None, cell_shape, min_records, min_species_records)
        choice = cross_validation.choose_cell_size(
            study, study.locate(read, log), sizes, settings, folds, seed, log
        )
        if report is not None:
            call.write_report(cell_size_report(choice), report)
        scores = rows_table(cross_validation.SizeScore, choice.scores, "cell sizes")
        return Table({**scores.columns, "chosen": scores["size"] == choice.best}, name=scores.name)
