"""Counts in cells: effort, then density, then hotspots and abundance (Ver Hoef et al.)."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ..core.backend import backend
from ..core.data.terms import QUADRATIC
from ..core.errors import InputError
from ..core.geometry.neighbours import bounding_boxes
from ..core.geometry.polygons import Polygons
from ..core.io.study import load_study
from ..core.methods.counts import fit, hexagons
from ..core.methods.counts.abundance import estimate_abundance
from ..core.methods.counts.covariates import CellCovariates
from ..core.methods.counts.hotspots import HotspotRule, find_hotspots
from ..core.methods.counts.model import NEGATIVE_BINOMIAL, CountModel
from ..core.methods.counts.summary import summarise
from ..core.numerics.mcmc.sampler import Sampling
from ..core.progress import Progress
from ..core.report.abundance import abundance_report
from ..core.report.counts import counts_report
from ..core.report.hotspots import hotspot_report
from ..core.report.page import Report
from .inputs import as_polygons, as_records, numbers, optional_polygons, species_field_of
from .model import Model
from .model_tables import summaries
from .raster import open_rasters, with_classes
from .reading import read_table
from .run import calling, listed
from .table import Table, polygon_table, stacked, with_columns


def count_hexagons(
    records: Any,
    *,
    species_field: str = "species",
    observer_field: str = "",
    date_field: str = "",
    count_field: str = "",
    study_area: Any = None,
    cell_size: float | None = None,
) -> Table:
    """Hexagons `cell_size` km wide, with `visits` and a column of animals for each species.

    A visit is one observer on one day in a cell. A cell with nothing on record holds NaN.
    """
    with calling("count_hexagons", locals()) as call:
        table, fields = read_table(records), (observer_field, date_field, count_field)
        if count_field:
            table = with_columns(table, {count_field: numbers(table, count_field)})
        species = species_field_of(table, species_field)
        read = as_records(table, species, call.progress, list(filter(None, fields)))
        area = optional_polygons(study_area)
        counted = hexagons.count_hexagons(read, call.progress, area, cell_size, *fields)
        names = ["visits", *(name + "_2" * (name == "visits") for name in counted.species)]
        counts = np.vstack([counted.visits, counted.counts.T.toarray()])
        columns = dict(zip(names, np.where(counts > 0, counts, np.nan)))
        return polygon_table(columns, counted.polygons, "hexagons")


def fit_effort(
    cells: Any,
    count_field: str = "visits",
    *,
    buffer: int = fit.BUFFER,
    bound: float = fit.BOUND,
    draws: int = Sampling.draws,
    chains: int = Sampling.chains,
    extensions: int = Sampling.extensions,
    seed: int = 1,
) -> Model:
    """Visits per cell, for `fit_density`. Cells past `buffer` rings from any visit are zeros.

    The log of the map stays within `bound` of its level. A run that has not converged is repeated
    at twice the length, up to `extensions` times.
    """
    with calling("fit_effort", locals()) as call:
        table, sampling = read_table(cells), Sampling(chains, draws, extensions, seed)
        polygons, visits = as_polygons(table), numbers(table, count_field)
        model = fit.fit_effort(
            polygons, visits, call.progress, count_field, buffer, bound, sampling
        )
        return Model(model, call, partial(_report, model))


def fit_density(
    cells: Any,
    count_fields: str | Sequence[str],
    effort_model: Model,
    *,
    covariates: Any = None,
    categorical: str | Sequence[str] = (),
    covariate_fields: str | Sequence[str] = (),
    terms: str = QUADRATIC,
    distribution: str = NEGATIVE_BINOMIAL,
    threshold: float = fit.THRESHOLD,
    bound: float = fit.BOUND,
    draws: int = Sampling.draws,
    chains: int = Sampling.chains,
    extensions: int = Sampling.extensions,
    seed: int = 1,
) -> Model:
    """Animals per visit in each cell, for each species, with the uncertainty in effort included.

    A cell with no sighting is a zero if it was visited or its mean effort is above `threshold`.
    """
    with calling("fit_density", locals()) as call:
        log, table, effort = call.progress, read_table(cells), _counts(effort_model, "fit_effort")
        polygons, found = as_polygons(table), []
        if rasters := with_classes(open_rasters(covariates), categorical, log):
            # Its note that parts of the cells are "not mapped" would be untrue here.
            study = load_study(rasters, Progress(on_warning=log.warn), polygons)
            found.append(CellCovariates.from_study(study, polygons, log))
        if names := listed(covariate_fields):
            found.append(CellCovariates.from_columns({n: numbers(table, n) for n in names}))
        joined = reduce(CellCovariates.joined, found) if found else None
        counts = {name: numbers(table, name) for name in listed(count_fields)}
        settings = terms, distribution, threshold, bound, Sampling(chains, draws, extensions, seed)
        model = fit.fit_density(polygons, counts, effort, log, joined, *settings)
        return Model(model, call, partial(_report, model))


def hotspots(
    model: Model,
    *,
    species: str = "",
    neighbours: int = HotspotRule.neighbours,
    radius: float | None = None,
    top_share: float = HotspotRule.top_share,
    significance: float = HotspotRule.significance,
    report: str | os.PathLike[str] | None = None,
) -> Table:
    """The cells of a density model, marking those whose smoothed density is high and well known.

    Density is smoothed over so many `neighbours`, or else over a `radius` in km.
    """
    with calling("hotspots", locals()) as call:
        fitted = _counts(model, "fit_density")
        rule, size = HotspotRule(neighbours, radius, top_share, significance), len(fitted.cells)
        results, parts = find_hotspots(fitted, rule, call.progress, species), []
        for found in results:
            columns = {
                "species": [found.surface.name] * size,
                "cell": np.arange(size) + 1,
                **{
                    n: getattr(found, n)
                    for n in ("hotspot", "probability", "top", "smoothed", "sd")
                },
                "patch": np.ma.masked_equal(found.patch + 1, 0),
            }
            parts.append(polygon_table(columns, fitted.cells.polygons, "hotspots"))
        if report is not None:
            call.write_report(hotspot_report(fitted, results), report)
        return stacked(parts)


def abundance(
    model: Model,
    total: float,
    zones: Any,
    *,
    total_se: float = 0.0,
    study_area: Any = None,
    species: str = "",
    name_field: str = "",
    seed: int = 1,
    report: str | os.PathLike[str] | None = None,
) -> Table:
    """The zones with their animals, from a known `total` in all of a density model's cells.

    Give the `study_area` if the cells overhang a coast or a border, to keep the animals inside it.
    """
    with calling("abundance", locals()) as call:
        log, fitted, table = call.progress, _counts(model, "fit_density"), read_table(zones)
        polygons, area = as_polygons(table), optional_polygons(study_area)
        if area is not None:
            _require_apart(area)
        result = estimate_abundance(fitted, total, polygons, log, total_se, species, seed, area)
        added = {
            **result.zones.columns("mean", "median", "mode", "lower", "upper", "sd"),
            "share": result.zone_share,
            "area_km2": result.zone_area,
            "covered": result.covered,
            "extrapolated": result.extrapolated,
        }
        kept = {name: table[name] for name in table if name.lower() not in added}
        for name in table.columns.keys() - kept.keys():
            log.note(f"The zones' own column '{name}' is replaced in the result.")
        if report is not None:
            numbered = [f"Zone {row + 1}" for row in range(len(table))]
            names = list(map(str, table[name_field])) if name_field else numbered
            cells = summarise(result.cell_draws, log)
            call.write_report(abundance_report(fitted, result, cells, polygons, names), report)
        return Table({**kept, **added}, table.geometry, table.crs, table.name)


def _require_apart(area: Polygons) -> None:
    """Without GDAL's bindings nothing dissolves them, and shared ground would count twice."""
    shapes, (low, high), sizes = (
        list(backend().shapes(area.wkb())),
        bounding_boxes(area),
        area.areas(),
    )
    for row, shape in enumerate(shapes):
        for other in np.flatnonzero(
            ((high[:row] > low[row]) & (low[:row] < high[row])).all(axis=1)
        ):
            if backend().shared_area(shape, shapes[other]) > 1e-3 * min(sizes[[row, other]]):
                raise InputError(
                    f"Rows {other + 1} and {row + 1} of {area.label} overlap. Dissolve them."
                )


def _counts(model: Model, maker: str) -> CountModel:
    fitted = getattr(model, "_fitted", None)
    if not isinstance(fitted, CountModel):
        raise InputError(
            f"This needs the model that {maker}() returns, or that load_model() reads."
        )
    return fitted


def _report(model: CountModel) -> Report:
    return counts_report(model, summaries(model))
